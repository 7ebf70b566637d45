"""The laws of service times and delays. To follow the paper you need only `fit`.

- `law` says what every law must provide.
- `gamma` and `discrete` are our own laws, and `fitting` chooses among them as the paper does.
- `adapting` turns whatever a user gives into a law. It reads SciPy's objects through
  `scipy_objects`, and makes the laws of `continuous` and `lattice`.
- `exponential_sums`, `panels`, `panel_fitting` and `far_tail` are their numerical tools.

This folder imports nothing of mtg1 but `errors`, `table` and `old_names`.
"""

from .adapting import as_law
from .discrete import Atoms, Deterministic, Empirical
from .fitting import fit
from .gamma import Branch, Exponential, GammaMixture, poisson_weight
from .law import Law

__all__ = [
    "Atoms",
    "Branch",
    "Deterministic",
    "Empirical",
    "Exponential",
    "GammaMixture",
    "Law",
    "as_law",
    "fit",
    "poisson_weight",
]
