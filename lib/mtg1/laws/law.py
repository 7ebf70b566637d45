"""What the solvers and the simulator ask of a law, and the laws that are mixtures of gammas."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..errors import count, number, numbers_array
from ..old_names import link_law_members
from ..table import Table, Tabular

SERIES_TERMS = 54  # terms that halve each time reach rounding level after this many


class Law(Tabular, ABC):
    """The law of a time X >= 0 with a finite, positive mean."""

    mean: float
    #: Absolute accuracy promised for distributions when this law is a service time.
    distribution_tolerance = 1e-8
    #: Relative error of the law's own moments and transform.
    relative_error = 0.0
    #: Moments of this order and above are infinite: P(X > x) falls as x to minus this power.
    tail_index = math.inf
    #: The least value that X can take.
    minimum = 0.0
    #: The greatest value that X can take.
    maximum = math.inf

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        link_law_members(cls)

    @property
    def scv(self) -> float:
        """The squared coefficient of variation, Var X / E[X]^2."""
        return max(2 * float(self.scaled_moments(2)[2]) - 1, 0.0)

    def moment(self, k: int) -> float:
        """E[X^k], or `inf` if it does not exist."""
        k = count("k", k, least=0)
        return float(self.scaled_moments(k)[k] * np.prod(self.mean * np.arange(1, k + 1)))

    def lst(self, s: ArrayLike) -> np.ndarray:
        """The transform E[exp(-sX)], to an absolute accuracy near rounding level."""
        points = numbers_array("s", s, kinds="iufc")
        return 1 - self.one_minus_lst(points.ravel()).reshape(points.shape)

    @abstractmethod
    def sf(self, x: np.ndarray) -> np.ndarray:
        """P(X > x)."""

    @abstractmethod
    def pdf(self, x: np.ndarray) -> np.ndarray:
        """The density of X, atoms left out."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Independent draws of X."""

    @abstractmethod
    def scaled_moments(self, order: int) -> np.ndarray:
        """E[(X / mean)^k] / k! for k = 0, ..., order."""

    @abstractmethod
    def one_minus_lst(self, s: np.ndarray) -> np.ndarray:
        """1 - E[exp(-sX)] at a vector of real or complex s, without cancellation near 0."""

    def one_minus_lst_on_lines(self, s: np.ndarray) -> np.ndarray:
        """`one_minus_lst` on rows of evenly spaced points up a vertical line."""
        return self.one_minus_lst(s.ravel()).reshape(s.shape)

    @property
    def mgf_limit(self) -> float:
        """E[exp(tX)] is finite, and can be computed, for t below this."""
        return math.inf

    def taylor_remainders(self, s: np.ndarray, order: int) -> np.ndarray:
        """Row k - 1 is the transform less its first k Taylor terms, over (-s mean)^k, k <= order.

        Peeling one term at a time cancels near s = 0, so there the rest of the series is summed.
        """
        x = s * self.mean
        taylor = self.scaled_moments(order + SERIES_TERMS)
        rows = np.empty((order, s.size), s.dtype)
        rows[0] = self.one_minus_lst(s) / x
        for k in range(1, order):
            rows[k] = (taylor[k] - rows[k - 1]) / x
        ratios = taylor[1:] / taylor[:-1]
        for k in range(2, order + 1):
            near = np.abs(x) * ratios[k:].max() < 0.5
            if near.any():
                terms = np.cumprod(np.outer(-x[near], ratios[k:]), axis=1)
                rows[k - 1, near] = taylor[k] * (1 + terms.sum(axis=1))
        return rows

    def table(self) -> Table:
        return Table(["law", "mean", "scv"], [[repr(self), self.mean, self.scv]])


link_law_members(Law)


class Branch(NamedTuple):
    """With probability `weight`, the sum of `phases` exponential times of rate `rate`."""

    weight: float
    phases: float
    rate: float


class GammaMixture(Law):
    """A mixture of gamma laws: the Erlang and hyperexponential fits, and the exponential."""

    branches: tuple[Branch, ...]

    def sf(self, x: np.ndarray) -> np.ndarray:
        x = np.maximum(x, 0)
        return np.sum([w * special.gammaincc(n, rate * x) for w, n, rate in self.branches], axis=0)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        t = np.maximum(x, 0)
        terms = [w * rate * poisson_weight(n - 1, rate * t) for w, n, rate in self.branches]
        return np.where(np.less(x, 0), 0.0, np.sum(terms, axis=0))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        (_, phases, rate), *others = self.branches
        draws = rng.standard_gamma(phases, size) if phases != 1 else rng.standard_exponential(size)
        draws /= rate
        for weight, phases, rate in others:  # at most one
            chosen = np.flatnonzero(rng.random(size) < weight)
            draws[chosen] = rng.gamma(phases, 1 / rate, chosen.size)
        return draws

    def scaled_moments(self, order: int) -> np.ndarray:
        k = np.arange(1, order + 1)
        taylor = np.zeros(order + 1)
        taylor[0] = 1
        for weight, phases, rate in self.branches:
            taylor[1:] += weight * np.cumprod((phases - 1 + k) / (k * (rate * self.mean)))
        return taylor

    def one_minus_lst(self, s: np.ndarray) -> np.ndarray:
        total = np.zeros_like(s)
        for weight, phases, rate in self.branches:
            if phases == 1:
                total += weight * s / (rate + s)
            else:
                total -= weight * special.expm1(-phases * special.log1p(s / rate))
        return total

    @property
    def mgf_limit(self) -> float:
        return min(branch.rate for branch in self.branches)


@dataclass(frozen=True)
class Exponential(GammaMixture):
    """The exponential law with the given mean. As a delay, the paper's gamma is 1 / mean."""

    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", number("mean", self.mean))
        object.__setattr__(self, "branches", (Branch(1.0, 1, 1 / self.mean),))


@dataclass(frozen=True, repr=False)
class Mixture(GammaMixture):
    """One or two branches, the likelier first. Made by `fit`, and from SciPy's gamma."""

    name: str
    mean: float
    branches: tuple[Branch, ...]

    def __repr__(self) -> str:
        return f"{self.name}(mean={self.mean:.6g}, scv={self.scv:.6g})"


def poisson_weight(k: float, mean: np.ndarray) -> np.ndarray:
    """exp(-mean) mean^k / k!, for any real k > -1."""
    return np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))


def erlang_mixture(mean: float, scv: float) -> Mixture:
    """Erlang laws of k - 1 and k phases with one rate, where 1/k <= scv < 1/(k - 1)."""
    k = math.ceil((1 - 1e-15) / scv)  # the nudge keeps scv = 1/k at k phases despite rounding
    shorter = (k * scv - math.sqrt(max(k * (1 - (k - 1) * scv), 0))) / (1 + scv)
    if not 1e-15 * k < shorter < 1:
        k -= shorter >= 1
        return Mixture(f"Erlang{k}", mean, (Branch(1.0, k, k / mean),))
    rate = (k - shorter) / mean
    branches = sorted([Branch(1 - shorter, k, rate), Branch(shorter, k - 1, rate)], reverse=True)
    return Mixture("ErlangMixture", mean, tuple(branches))


def hyperexponential(mean: float, scv: float) -> Mixture:
    """Two exponential branches that each contribute half of the mean."""
    rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
    branches = tuple(Branch(weight, 1, 2 * weight / mean) for weight in (1 - rare, rare))
    return Mixture("Hyperexponential", mean, branches)
