"""The laws of service times and delays. To follow the paper you need only `fit`.

This folder imports nothing of mtg1 but `errors` and `table`.
"""

from .discrete import Atoms, Deterministic, Empirical
from .fitting import as_law, fit
from .law import Branch, Exponential, GammaMixture, Law, poisson_weight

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
