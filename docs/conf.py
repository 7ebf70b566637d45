"""`make book`: the README, the docs and the saved notebooks as a site that needs no network."""

from pathlib import Path

project = html_title = "mtg1"
author = "the mtg1 developers"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "data/README.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
html_theme = "sphinx_book_theme"
html_show_copyright = False
html_static_path = html_css_files = ["book.css"]

CONTENTS = """
```{toctree}
:hidden:
:glob:
:caption: The course
notebooks/*
```

```{toctree}
:hidden:
:glob:
:caption: The manual
docs/*
data/README
```
"""


def add_contents(app, name, source):
    """The navigation is added here, so that the README stays plain Markdown."""
    if name == root_doc:
        source[0] += CONTENTS


def add_index(app, error):
    redirect = f'<meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(redirect, encoding="utf-8")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
