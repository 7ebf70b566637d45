"""What the notebooks use besides the mathematics. It may import all of mtg1, and IPython.

`parameters` starts a notebook, `checks` compares results with independent ones, `marking` marks
a student's answers, `own_code` carries the student's solver from notebook 4 to notebook 7, and
`sliders` makes a picture interactive.
"""

from ... import old_names
from ...table import Table
from .checks import check, check_averages, stated_range
from .marking import mark
from .parameters import start
from .sliders import explore

__all__ = ["Table", "check", "check_averages", "explore", "mark", "start", "stated_range"]


def __getattr__(name: str) -> object:
    """Give notebooks of release 0.1 the one name that only they use."""
    if name == "folded":
        return old_names.folded
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
