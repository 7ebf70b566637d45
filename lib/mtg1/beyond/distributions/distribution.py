"""What users call on a solved time, and the moments and transforms of its two kinds.

The methods are named, and behave, as in `scipy.stats`.
"""

from collections.abc import Callable
from functools import cached_property
from math import comb, inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mtg1.errors import AccuracyError, numbers_array, warn
from mtg1.scipy_methods import ScipyMethods
from mtg1.table import Table, Tabular

from ..solver.ages import age_weights
from ..solver.cells import Cells
from ..solver.engine import Stationary
from ..solver.refinement import AgeRefinement, Refinement, by_age
from .series import EndToEndTails, StayTails
from .tails import NO_SERVICE, Tails

#: Factorials overflow soon after this order.
HIGHEST_MOMENT = 100
#: Below this s, in units of one over the mean work, a transform is 1 to every digit.
NEGLIGIBLE_S = 1e-100


class Distribution(ScipyMethods, Tabular):
    """The distribution of a waiting time, a system time, an end-to-end time or the workload."""

    name: str
    #: The sequence of bases in which it is computed.
    refinement: Refinement
    #: Its tail and density, with their errors.
    tails: Any
    #: A subclass's method for its transform in one basis, at a vector of complex s other than 0.
    transform: Callable

    def cdf(self, x: ArrayLike) -> Any:
        """P(T <= x). For a wait, `cdf(0)` is the probability of not waiting."""
        return 1 - self._evaluate(x, "cdf")

    def sf(self, x: ArrayLike) -> Any:
        """P(T > x). A tail too small to resolve is returned as 0, with an `AccuracyWarning`."""
        return self._evaluate(x, "sf")

    def pdf(self, x: ArrayLike) -> Any:
        """The density. Atoms, such as that of a wait at 0, are left out."""
        return self._evaluate(x, "pdf")

    def percentiles(self, below: NDArray, above: NDArray) -> NDArray:
        return self.tails.percentiles(below, above)

    def lst(self, s: ArrayLike) -> Any:
        """The transform E[exp(-sT)], for real or complex s with a real part of 0 or more."""
        points = numbers_array("s", s, kinds="iufc")
        if (points.real < 0).any():
            raise ValueError(f"s must have a real part of 0 or more, got {points.real.min()}")
        refinement = self.refinement
        result = np.where(np.isnan(points), np.nan, np.ones_like(points))
        if np.isinf(points).any():
            result[np.isinf(points)] = self.cdf(0)
        sizes = abs(points) * refinement.queue.mean_work
        inner = np.isfinite(points) & (sizes > NEGLIGIBLE_S)
        if inner.any():
            z = points[inner].astype(complex)
            values, errors, _ = refinement.refine(
                lambda level, which: self.transform(refinement[level], z[which]),
                z.size,
                lambda *_: refinement.accuracy.goal,
            )
            refinement.judge(f"the transform of the {self.name}", errors.max())
            result[inner] = values if np.iscomplexobj(points) else np.clip(values.real, 0, 1)
        return result[()]

    def refined_moment(self, k: int, compute: Callable) -> float:
        """A positive moment of order k, computed at ever higher levels until it settles."""
        refinement = self.refinement
        what = f"moment {k} of the {self.name}"
        if k > HIGHEST_MOMENT:
            raise AccuracyError(f"{what} overflows. {refinement.advice}")
        with np.errstate(all="ignore"):
            (value,), (error,), _ = refinement.refine(
                lambda level, _: np.array([compute(level)]),
                1,
                lambda value, _: refinement.accuracy.goal * value,
            )
        if not 0 < value < inf:
            raise AccuracyError(f"{what} overflows or is lost to rounding. {refinement.advice}")
        refinement.judge(what, error / value)
        return float(value)

    def _evaluate(self, x: ArrayLike, method: str) -> Any:
        """The density, or else the tail, with a warning if it misses the accuracy of `method`."""
        points = numbers_array("x", x)
        result = np.where(np.isnan(points), np.nan, 0.0)
        inner = points < inf
        values, errors = self.tails(points[inner], density=method == "pdf")
        # With steady bases a value below its error is rounding noise; otherwise it is an estimate.
        noise = errors if self.tails.steady and method != "cdf" else 0
        result[inner] = np.where(values > noise, values, 0)
        missed = np.flatnonzero(~(errors <= self.tails.allowed(values, method)))
        if missed.size:
            first = missed[0]
            warn(
                f"{method} of the {self.name} is not resolved at {missed.size} point(s): at "
                f"x = {points[inner][first]:.6g} it may be off by {errors[first]:.0e}. A tail or "
                "density that is lost in rounding is returned as 0.",
                depth=2,
            )
        return result[()]

    def __repr__(self) -> str:
        return f"<{self.name}: mean {self.mean():.6g}, variance {self.var():.6g}>"

    def table(self) -> Table:
        return moment_table(self)


def moment_table(*distributions: Distribution, title: str = "") -> Table:
    """A row of mean, variance and standard deviation for each distribution."""
    rows = [[each.name, each.mean(), each.var(), each.std()] for each in distributions]
    return Table(["", "mean", "variance", "std"], rows, title)


class Stay(Distribution):
    """The wait of one class of customers, with their own service time added if `served`."""

    def __init__(self, name: str, refinement: Refinement, customer: str, served: bool):
        self.name = name
        self.refinement = refinement
        self.customer = customer
        self.service = getattr(refinement.queue, customer) if served else NO_SERVICE

    @cached_property
    def tails(self) -> Tails:
        return StayTails(self.refinement, self.customer, self.service)

    def mean(self) -> float:
        """The mean."""
        return self._wait_moment(1) + self.service.mean

    def var(self) -> float:
        """The variance; `inf` if it does not exist."""
        second = self._wait_moment(2)
        if second == inf:
            return inf
        return second - self._wait_moment(1) ** 2 + self.service.scv * self.service.mean**2

    def raw_moment(self, k: int) -> float:
        highest = self._wait_moment(k)
        if self.service.mean == 0 or highest == inf:
            return highest
        return highest + sum(
            comb(k, j) * self._wait_moment(j) * self.service.moment(k - j) for j in range(k)
        )

    def _wait_moment(self, k: int) -> float:
        refinement = self.refinement
        if k == 0:
            return 1.0
        if k <= 2:  # the solver has checked these
            return refinement.moments(refinement.settled).moment(self.customer, k)
        if refinement.queue.tail_index <= k + 1:
            return inf
        return self.refined_moment(k, lambda level: refinement[level].moment(self.customer, k))

    def transform(self, solution: Stationary, s: NDArray) -> NDArray:
        return solution.lst(solution.weights[self.customer][None], s)[:, 0] * self.service.lst(s)


class EndToEnd(Distribution):
    """A secondary's delay plus its system time, `stay`: Y + W_S + X_S.

    The wait depends on the delay, since a secondary that comes soon finds its own primary still
    there. A basis of age functions f_k shows how: given Y = y, a secondary has the weights 1 on the
    constant and f_k(y) / sqrt(rate of secondaries) on function k. We average that over the delay's
    own law, so its atoms and its tail are exact.
    """

    name = "end-to-end time"

    def __init__(self, stay: Stay):
        self.stay = stay
        self.queue = stay.refinement.queue

    @cached_property
    def refinement(self) -> AgeRefinement:  # type: ignore[override]
        return by_age(self.stay.refinement)

    @cached_property
    def tails(self) -> Tails:
        return EndToEndTails(self.refinement)

    def mean(self) -> float:
        """The mean."""
        return self.queue.delay.mean + self.stay.mean()

    def var(self) -> float:
        """The variance; `inf` if it does not exist."""
        delay = self.queue.delay
        if_independent = delay.scv * delay.mean**2 + self.stay.var()
        if if_independent == inf:
            return inf
        return self.refined_moment(2, lambda level: if_independent + 2 * self._covariance(level))

    def raw_moment(self, k: int) -> float:
        if k <= 1:
            return self.mean() if k else 1.0
        delay = self.queue.delay
        service = self.queue.secondary
        if inf in (self.stay.moment(k), delay.moment(k)):
            return inf
        if_independent = sum(
            comb(k, j) * delay.moment(j) * self.stay.moment(k - j) for j in range(k + 1)
        )

        def with_covariances(level: int) -> float:
            """Add, for each term Y^j W^i X^(k - j - i) of the power, what dependence changes."""
            total = if_independent
            for j in range(1, k):
                for i in range(1, k - j + 1):
                    ways = comb(k, j) * comb(k - j, i)
                    total += ways * service.moment(k - j - i) * self._covariance(level, j, i)
            return total

        return self.refined_moment(k, with_covariances)

    def _covariance(self, level: int, delay_power: int = 1, wait_power: int = 1) -> float:
        """The covariance of a power of the delay and a power of the secondary's wait."""
        refinement = self.refinement
        if refinement.has_kinks and wait_power <= 2:
            delays, masses, surpluses = refinement.moments(level).by_delay
            surplus = surpluses[wait_power - 1]
        else:
            delays, masses = Cells(self.queue.delay).rule()
            surplus = refinement.ages.surplus(refinement[level], delays, wait_power)
        spread = delays**delay_power - self.queue.delay.moment(delay_power)
        return masses @ (spread * surplus)

    def transform(self, solution: Stationary, s: NDArray) -> NDArray:
        weights = age_weights(solution)
        discounted = self.refinement.ages.discounted_means(s)[:, : len(weights) - 1]
        factors = np.column_stack([self.queue.delay.lst(s), discounted])
        return np.sum(factors * solution.lst(weights, s), axis=1) * self.queue.secondary.lst(s)
