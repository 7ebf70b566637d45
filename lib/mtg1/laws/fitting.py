"""The ways of naming a law."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from ..errors import number
from .continuous import Continuous, describe
from .discrete import Deterministic
from .law import Branch, Exponential, Law, Mixture, erlang_mixture, hyperexponential


def fit(mean: float, scv: float) -> Law:
    """The paper's law with this mean and squared coefficient of variation (Section V).

    It is deterministic at scv 0, a mixture of Erlang laws with k - 1 and k phases below 1,
    exponential at 1, and hyperexponential with balanced means above 1.
    """
    mean, scv = number("mean", mean), number("scv", scv, zero=True)
    if 1 + scv == 1:
        return Deterministic(mean)
    if scv == 1:
        return Exponential(mean)
    return erlang_mixture(mean, scv) if scv < 1 else hyperexponential(mean, scv)


def as_law(name: str, law: Any) -> Law:
    """Return the argument `name` as one of our laws, adapting a frozen `scipy.stats` one."""
    if isinstance(law, Law):
        return law
    stats = sys.modules.get("scipy.stats")  # slow to import, and loaded if `law` came from it
    if stats and isinstance(law, stats.rv_histogram):
        law = law.freeze()
    if not (stats and isinstance(getattr(law, "dist", None), stats.rv_continuous)):
        raise TypeError(
            f"{name} must be a law: mtg1.fit(mean, scv), Exponential, Deterministic, Empirical or "
            f"a frozen continuous scipy.stats distribution such as lognorm(0.8); got {law!r:.80}"
        )
    with np.errstate(all="ignore"):
        low, high = law.support()
    if np.ndim(low) or not (low < high and np.isfinite(law.median())):
        raise ValueError(f"{name} needs valid, scalar parameters, got {describe(law)}")
    if low < 0:
        raise ValueError(
            f"{name} cannot be negative, but the support of {describe(law)} starts at {low}"
        )
    if low == 0 and type(law.dist) in map(type, (stats.expon, stats.gamma, stats.erlang)):
        mean, shape = float(law.mean()), float(law.mean() / law.std()) ** 2
        shape = round(shape) if math.isclose(shape, round(shape), rel_tol=1e-14) else shape
        gamma = Mixture("Gamma", mean, (Branch(1.0, shape, shape / mean),))
        return Exponential(mean) if shape == 1 else gamma
    adapted = Continuous(law)
    if adapted.mean == math.inf:
        raise ValueError(f"{name} needs a finite mean, but that of {describe(law)} is infinite")
    return adapted
