"""What Sphinx does to the book's pages, so that their sources stay as Jupyter and GitHub want."""

from pathlib import Path

from docutils import nodes

#: The menu's headings, and the numbers of the notebooks under each.
PARTS = {
    "Part I: the paper": range(0, 10),
    "Part II: beyond the paper": range(10, 16),
    "Problems": range(16, 100),
}
#: The manual starts with these pages. Any others follow in alphabetical order.
FIRST_IN_MANUAL = ["api", "accuracy", "performance", "teaching", "formulas", "reading", "site"]


def notebooks(app):
    return sorted(name for name in app.env.found_docs if name.startswith("notebooks/"))


def menu(app):
    """Each heading of the menu, with its pages."""
    pages = {
        heading: [name for name in notebooks(app) if int(Path(name).name[:2]) in numbers]
        for heading, numbers in PARTS.items()
    }
    others = app.env.found_docs - {app.config.root_doc, *notebooks(app)}
    first = [f"docs/{name}" for name in FIRST_IN_MANUAL if f"docs/{name}" in others]
    pages["The manual"] = first + sorted(others - set(first))
    return pages


def add_menu(app, name, source):
    if name != app.config.root_doc:
        return
    for heading, pages in menu(app).items():
        lines = ["```{toctree}", ":hidden:", f":caption: '{heading}'", *pages, "```"]
        source[0] += "\n\n" + "\n".join(lines)


def add_button(app, name, template, context, doctree):
    """Start a page with a link to its notebook in JupyterLite, or else to the first notebook."""
    if not app.config.lite_folder or "body" not in context:
        return
    if name in notebooks(app):
        notebook, label = name, "Run this notebook in your browser"
    else:
        notebook, label = notebooks(app)[0], "Run the course in your browser"
    lab = context["pathto"](f"{app.config.lite_folder}/lab/index.html", resource=True)
    button = f'<a href="{lab}?path={notebook}.ipynb">▶ {label}</a>'
    note = "<small>There is nothing to install.</small>"
    context["body"] = f'<p class="run-live">{button} {note}</p>' + context["body"]


def keep_equations(app, doctree):
    """Sphinx would put an equation of several lines inside `split`, where no \\tag is allowed."""
    for equation in doctree.findall(nodes.math_block):
        equation["no-wrap"] = True
        equation.children = [nodes.Text(rf"\[{equation.astext()}\]")]


def add_index(app, error):
    redirect = f'<meta http-equiv="refresh" content="0; url={app.config.root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(redirect, encoding="utf-8")


def setup(app):
    # Where JupyterLite lies within the site. Without it, the pages have no button.
    app.add_config_value("lite_folder", "", "html")
    app.connect("source-read", add_menu)
    app.connect("doctree-read", keep_equations)
    app.connect("html-page-context", add_button)
    app.connect("build-finished", add_index)
