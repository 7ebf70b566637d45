"""The queue of the paper's Section III, and the ways of naming its three laws."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .atoms import Deterministic
from .continuous import Continuous, describe
from .errors import number
from .laws import Branch, Exponential, Law, Mixture, erlang_mixture, hyperexponential
from .table import Table, Tabular

CLASSES = ("primary", "secondary")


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


@dataclass(frozen=True)
class Queue(Tabular):
    """An M^T/G/1 queue.

    Primary customers arrive as a Poisson process of the given `rate` (the paper's lambda). Each
    triggers a secondary customer after a time drawn from `delay`. One server takes both classes
    in order of arrival, with service times drawn from `primary` and `secondary`.
    """

    rate: float
    primary: Law
    secondary: Law
    delay: Law

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", number("rate", self.rate))
        for name in (*CLASSES, "delay"):
            object.__setattr__(self, name, as_law(name, getattr(self, name)))
        if not 1e-100 < self._work < 1e100:
            raise ValueError(
                f"primary and secondary have a total mean of {self._work:g}, whose powers would "
                "overflow or vanish: choose another time unit"
            )
        if self.load >= 1:
            raise ValueError(
                f"rate {self.rate:.10g} overloads the queue: the load is {self.load:.10g} and must "
                f"be below 1, so the largest stable rate is just under {1 / self._work:.10g}"
            )

    @property
    def load(self) -> float:
        """The fraction of time that the server is busy: rho of equation (1)."""
        return self.rate * self._work

    @property
    def _work(self) -> float:
        """The mean service time of a primary and its secondary together."""
        return self.primary.mean + self.secondary.mean

    @property
    def _index(self) -> float:
        """Both service times have the moments below this order."""
        return min(self.primary._index, self.secondary._index)

    def _exponent(self, s: np.ndarray) -> np.ndarray:
        """s - lambda (1 - P(s) S(s)). Without truncation it is k gamma at root k of det M(s)."""
        u, v = self.primary._complement(s), self.secondary._complement(s)
        return s - self.rate * (u + v - u * v)

    def _table(self) -> Table:
        laws = {name: getattr(self, name) for name in (*CLASSES, "delay")}
        return Table(
            ["time", "law", "mean", "scv"],
            [[name, repr(law), law.mean, law.scv] for name, law in laws.items()],
            f"Queue with rate {self.rate:.6g} and load {self.load:.6g}",
        )


def checked(queue: object) -> Queue:
    """Return `queue` if it is one."""
    if not isinstance(queue, Queue):
        raise TypeError(f"queue must be an mtg1.Queue, got {queue!r:.80}")
    return queue
