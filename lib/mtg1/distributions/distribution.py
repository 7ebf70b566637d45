"""The distribution of a waiting time, a system time or the workload."""

from __future__ import annotations

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import AccuracyError, AccuracyWarning, count, numbers_array
from ..laws import Law
from ..solver.engine import Stationary
from ..solver.refinement import Ladder
from ..table import Table, Tabular
from .percentiles import percentiles
from .tails import Tails

HIGHEST_MOMENT = 100  # factorials overflow soon after


class Distribution(Tabular):
    """One class's wait, plus an independent `service` time if given.

    The methods are named, and treat their arguments, as in `scipy.stats`.
    """

    def __init__(self, name: str, ladder: Ladder, customer: str, service: Law | None) -> None:
        self._name, self._ladder, self._customer, self._own = name, ladder, customer, service

    def mean(self) -> float:
        """The mean; `inf` if it does not exist."""
        return self.moment(1)

    def var(self) -> float:
        """The variance; `inf` if it does not exist."""
        if (second := self._wait_moment(2)) == math.inf:
            return math.inf
        own = self._own.scv * self._own.mean**2 if self._own else 0.0
        return second - self._wait_moment(1) ** 2 + own

    def std(self) -> float:
        """The standard deviation; `inf` if it does not exist."""
        return math.sqrt(self.var())

    def moment(self, k: int) -> float:
        """The raw moment E[T^k]; `inf` unless both service times have a moment k + 1."""
        k = count("k", k, least=0)
        highest = self._wait_moment(k)
        if not self._own or highest == math.inf:
            return highest
        return highest + sum(
            math.comb(k, j) * self._wait_moment(j) * self._own.moment(k - j) for j in range(k)
        )

    def _wait_moment(self, k: int) -> float:
        ladder, customer = self._ladder, self._customer
        if k <= 2:  # the solver has checked these
            return ladder[ladder.settled].moment(customer, k) if k else 1.0
        if ladder[0].queue.tail_index <= k + 1:
            return math.inf
        if k <= HIGHEST_MOMENT:
            with np.errstate(all="ignore"):
                (value,), (error,), _ = ladder.refine(
                    lambda solution, _: np.array([solution.moment(customer, k)]),
                    1,
                    lambda value, _: ladder.goal * value,
                )
            if 0 < value < math.inf and error <= ladder.limit * value:
                return float(value)
        raise AccuracyError(
            f"moment {k} of the {self._name} overflows or is lost to rounding. {ladder.advice}"
        )

    def lst(self, s: ArrayLike) -> Any:
        """The transform E[exp(-sT)], for real or complex s with a real part of 0 or more."""
        points = numbers_array("s", s, kinds="iufc")
        if (points.real < 0).any():
            raise ValueError(f"s must have a real part of 0 or more, got {points.real.min()}")
        ladder, customer = self._ladder, self._customer
        queue = ladder[0].queue
        result = np.where(np.isnan(points), np.nan, np.ones_like(points))
        result[np.isinf(points)] = self.cdf(0)
        inner = np.isfinite(points) & (np.abs(points) * queue.mean_work > 1e-100)
        z = points[inner].astype(complex)
        # On and near the real axis lie the roots, where (7) is 0 / 0: use Cauchy's formula there.
        turns = np.exp(2j * np.pi * (np.arange(48) + 0.5) / 48) / 2

        def evaluate(solution: Stationary, which: np.ndarray) -> np.ndarray:
            def at(s: np.ndarray) -> np.ndarray:
                u, v = queue.primary.one_minus_lst(s), queue.secondary.one_minus_lst(s)
                return 1 - solution.waits(customer) + solution.transform(customer, s, u, v)

            values, near = z[which], np.abs(z[which].imag) < 0.1 * z[which].real
            centres = values[near, None]
            circles = at(np.ravel(centres.real * (1 + turns))).reshape(-1, turns.size)
            values[near] = np.mean(circles * turns / (turns - 1j * centres.imag / centres.real), 1)
            values[~near] = at(values[~near])
            return values

        values, errors, _ = ladder.refine(evaluate, z.size, lambda *_: ladder.goal)
        if not (errors <= ladder.limit).all():
            raise AccuracyError(
                f"the transform is off by about {errors.max():.0e}. {ladder.advice}"
            )
        values *= self._own.lst(z) if self._own else 1
        result[inner] = values if np.iscomplexobj(points) else np.clip(values.real, 0, 1)
        return result[()]

    def cdf(self, x: ArrayLike) -> Any:
        """P(T <= x). For a wait, `cdf(0)` is the probability of not waiting."""
        return 1 - self._evaluate(x, "cdf")

    def sf(self, x: ArrayLike) -> Any:
        """P(T > x). A tail too small to resolve is returned as 0, with an `AccuracyWarning`."""
        return self._evaluate(x, "sf")

    def pdf(self, x: ArrayLike) -> Any:
        """The density. Atoms, such as that of a wait at 0, are left out."""
        return self._evaluate(x, "pdf")

    def ppf(self, q: ArrayLike) -> Any:
        """The least x with P(T <= x) >= q. Raises `AccuracyError` if q is too extreme."""
        levels = numbers_array("q", q)
        return percentiles(self._tails, levels, 1 - levels)[()]

    def isf(self, q: ArrayLike) -> Any:
        """The least x with P(T > x) <= q. Raises `AccuracyError` if q is too extreme."""
        levels = numbers_array("q", q)
        return percentiles(self._tails, 1 - levels, levels)[()]

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self._ladder, self._customer, self._own)

    def _evaluate(self, x: ArrayLike, kind: str) -> Any:
        """The density, or else the tail, with a warning if it misses the accuracy of `kind`."""
        points, tails = numbers_array("x", x), self._tails
        result = np.where(np.isnan(points), np.nan, (points < 0) & (kind != "pdf"))
        inner = np.isfinite(points) & (points >= 0)
        values, errors = tails(points[inner], density=kind == "pdf")
        doubtful = ~(errors <= tails.allowed(values, kind))
        result[inner] = np.where(errors < values, values, 0) if kind != "cdf" else values
        if doubtful.any():
            first = np.argmax(doubtful)
            warnings.warn(
                f"{kind} of the {self._name} is not resolved at {doubtful.sum()} point(s): at "
                f"x = {points[inner][first]:.6g} it may be off by {errors[first]:.0e}. Tails and "
                "densities below their error are returned as 0.",
                AccuracyWarning,
                stacklevel=3,
            )
        return result[()]

    def __repr__(self) -> str:
        return f"<{self._name}: mean {self.mean():.6g}, variance {self.var():.6g}>"

    def table(self) -> Table:
        return moment_table(self)


def moment_table(*distributions: Distribution, title: str = "") -> Table:
    """A row of mean, variance and standard deviation for each distribution."""
    rows = [[each._name, each.mean(), each.var(), each.std()] for each in distributions]
    return Table(["", "mean", "variance", "std"], rows, title)
