"""What a simulation tells of one time: its moments, its distribution, and how sure they are.

Intervals come from batch means. A run is cut into groups of consecutive customers. A group's
*excess* is the sum over its customers of their value less the overall average,
divided by the mean group size.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..errors import AccuracyError, choice, number, numbers_array, warn
from ..scipy_methods import ScipyMethods
from .histogram import Histogram
from .recording import BATCHES, GROUPS, SUM_ROUNDING, Recording, Time

FEWEST_IN_A_TAIL = 10  # with fewer customers beyond x, not even the first digit of sf(x) is known
FEWEST_EPISODES = 10  # with half as many bursts beyond x, intervals for sf(x) cover too rarely

CORRELATED = 0.4  # batches are too short if neighbouring groups correlate more than this


class Estimate(ScipyMethods):
    """A simulated waiting, system or end-to-end time, with methods named as in `scipy.stats`.

    The mean, the variance and their intervals are ready at once. The first use of a distribution
    plays the run again, and so does each higher moment and each interval for a tail.
    """

    def __init__(self, time: Time, recording: Recording, sums: NDArray):
        """`sums` are those of `Recording.sums`."""
        self._time = time
        self._recording = recording
        self._sums = sums
        self._minimum = time.minimum(recording.queue)
        self._centre = time.centre(recording.queue)
        self.name = time.name
        #: The number of customers whose time was measured.
        self.size = int(sums[:, 0].sum())

    def mean(self) -> float:
        """The sample mean."""
        return float(self._centre + self._averages[1])

    def var(self) -> float:
        """The sample variance."""
        _, first, second = self._averages
        return max(float(second - first**2), 0.0) / (1 - 1 / self.size)

    def central_moment(self, k: int) -> float:
        """The average of the k-th powers of the times less their mean."""
        return self.raw_moment(k, self.mean())

    def raw_moment(self, k: int, about: float = 0) -> float:
        """The average of the k-th powers of the times, measured from `about`."""
        offset = self.mean() - about
        if k < 2:
            return offset**k
        if k == 2:
            return offset**2 + self.var() * (1 - 1 / self.size)
        totals = self._recording.group_totals(self._time, lambda t: np.sum((t - about) ** k))
        return float(totals.sum() / self.size)

    def cdf(self, x: ArrayLike) -> Any:
        """The fraction of the times that are at most x, resolved to 0.1% in x."""
        return (self._histogram.count_up_to(numbers_array("x", x)) / self.size)[()]

    def sf(self, x: ArrayLike) -> Any:
        """The fraction of the times above x. Warns if that is only a handful of customers."""
        points = numbers_array("x", x)
        beyond = self.size - self._histogram.count_up_to(points)
        unseen = (beyond < FEWEST_IN_A_TAIL) & np.isfinite(points)
        if unseen.any():
            self._warn_of_unseen_tail(f"beyond x = {points[unseen].min():.6g}", depth=2)
        return (beyond / self.size)[()]

    def percentiles(self, below: NDArray, above: NDArray) -> NDArray:
        """To 0.1% in x. Warns if only a handful of customers lie on one side."""
        x = np.select([below == 0, above == 0], [self._minimum, math.inf], math.nan)
        inner = (below > 0) & (above > 0)
        if inner.any():
            x[inner] = np.maximum(self._histogram.value_at(below[inner] * self.size), self._minimum)
        # No unseen lower tail can lie below the least time that is possible.
        tail = np.where(x > self._minimum, np.minimum(below, above), above)
        unseen = inner & (tail * self.size < FEWEST_IN_A_TAIL)
        if unseen.any():
            self._warn_of_unseen_tail(f"in a tail of {tail[unseen].max():.3g}", depth=3)
        return x

    def confidence_interval(
        self, statistic: str = "mean", level: float = 0.95, *, x: ArrayLike | None = None
    ) -> tuple:
        """(low, high) for the steady-state "mean", "var", or "sf" at `x` (a number or an array).

        Successive customers are correlated, so the interval rests on long batches of them. An
        `AccuracyWarning` says when it cannot be trusted to cover at its `level`.
        """
        statistic = choice("statistic", statistic, ("mean", "var", "sf"))
        level = number("level", level, below=1)
        if (statistic == "sf") != (x is not None):
            raise ValueError(
                'x goes with the statistic "sf" and no other, as in confidence_interval("sf", '
                f"x=10); got {statistic!r} and x={x!r:.80}"
            )
        self._require_customers()
        if x is not None:
            low, high, doubt = self._tail_intervals(numbers_array("x", x), level)
        else:
            low, high, doubt = self._moment_interval(statistic, level)
        if doubt:
            warn(f"the interval for the {self.name} may not cover at its level: {doubt}", depth=1)
        return low, high

    def _moment_interval(self, statistic: str, level: float) -> tuple:
        """(low, high) for the "mean" or "var", and any reason to doubt it."""
        sizes, first, second = self._sums.T
        if statistic == "mean":
            order = 1
            value = self.mean()
            totals = first + self._centre * sizes
        else:
            shift = self.mean() - self._centre
            order = 2
            value = self.var()
            totals = second - 2 * shift * first + shift**2 * sizes
        # The power `order` of a wait needs a variance, and so its moment 2 order. That takes one
        # more of the service times, and the correlation between waits takes another.
        low, high, doubt = self._interval(totals, value, level, moment=2 * order + 2)
        if self._time.with_delay and self._recording.queue.delay.tail_index <= 2 * order + 1:
            doubt = f"the delay needs a finite moment {2 * order + 1} for it"
        return max(low, 0.0), high, doubt

    def _tail_intervals(self, x: NDArray, level: float) -> tuple:
        """(low, high) for the tail at each x, and any reason to doubt one of them."""
        if np.isnan(x).any():
            raise ValueError("x must not be nan")

        def count_beyond(times: NDArray) -> NDArray:
            return times.size - np.searchsorted(np.sort(times), x.ravel(), side="right")

        counts = self._recording.group_totals(self._time, count_beyond)
        low = x.copy()
        high = x.copy()
        doubts = [""] * x.size
        for i, point in enumerate(x.flat):
            low.flat[i], high.flat[i], doubts[i] = self._tail_interval(point, counts[:, i], level)
        return low[()], high[()], max(doubts, default="")

    def _tail_interval(self, x: float, beyond: NDArray, level: float) -> tuple:
        """The same at one x, which `beyond` of each group's customers exceeded."""
        tail = beyond.sum() / self.size
        if x == math.inf or x < self._minimum * (1 - SUM_ROUNDING):
            return tail, tail, ""
        low, high, doubt = self._interval(beyond, tail, level, moment=3)
        if low == high:  # all that is known is that no group saw an exception
            margin = -math.log((1 - level) / 2) / min(GROUPS, self.size)
            low = tail - margin
            high = tail + margin
        rarer_side = beyond if tail < 0.5 else self._sums[:, 0] - beyond
        if episodes(rarer_side) < FEWEST_EPISODES:
            doubt = f"the run crossed x = {x:.6g} in too few episodes; simulate more customers"
        return max(low, 0.0), min(high, 1.0), doubt

    def _interval(self, totals: NDArray, average: float, level: float, moment: int) -> tuple:
        """(low, high) from each group's total, and any reason to doubt it.

        Batch means need that `moment` of the service times.
        """
        sizes = self._sums[:, 0]
        excess = totals - average * sizes
        excess = (excess - excess.mean()) / sizes.mean()
        doubt = ""
        if self._recording.queue.tail_index <= moment:
            doubt = f"service times need a finite moment {moment} for it"
        elif self.size < GROUPS or too_short(excess):
            doubt = "the run is too short for this load; simulate more customers"
        return *interval(average, excess, level), doubt

    @property
    def _averages(self) -> NDArray:
        """Of the powers 0, 1 and 2 of the times less their centre."""
        self._require_customers()
        return self._sums.sum(axis=0) / self.size

    @property
    def _histogram(self) -> Histogram:
        self._require_customers()
        return self._recording.histograms[self._time]

    def _require_customers(self) -> None:
        if self.size < 2:
            raise AccuracyError(
                f"the run measured the {self.name} of {self.size} customers; simulate more of them"
            )

    def _warn_of_unseen_tail(self, where: str, depth: int) -> None:
        warn(
            f"the run has seen too little of the {self.name}: fewer than {FEWEST_IN_A_TAIL} of "
            f"its {self.size:,} customers lie {where}. Simulate more customers.",
            depth,
        )

    def __repr__(self) -> str:
        if self.size < 2:
            return f"<simulated {self.name}: too few customers>"
        return f"<simulated {self.name}: mean {self.mean():.4g}, variance {self.var():.4g}>"


def interval(average: float, excess: NDArray, level: float) -> tuple:
    """(low, high) round `average`: Student's interval with Willink's correction for skewness."""
    batches = excess.reshape(BATCHES, -1).mean(axis=1)
    standard_error = batches.std(ddof=1) / math.sqrt(BATCHES)
    if standard_error == 0:
        return average, average
    # The groups measure the skewness of the overall average far better than the batches can.
    scaled = excess / abs(excess).max()
    skewness = np.mean(scaled**3) / np.mean(scaled**2) ** 1.5 / math.sqrt(GROUPS)
    quantile = special.stdtrit(BATCHES - 1, (1 + level) / 2)
    t = np.array([quantile, -quantile]) - skewness / 6
    root = np.cbrt(1 + skewness * t)
    corrected = 3 * t / (root**2 + root + 1)  # 3 (root - 1) / skewness, safe at skewness 0
    low, high = average - corrected * standard_error
    return float(low), float(high)


def too_short(excess: NDArray) -> bool:
    """Whether the groups show no variation, or are too correlated for the batches to be trusted."""
    if not excess.any():
        return True
    scaled = excess / abs(excess).max()
    return bool(np.sum(scaled[1:] * scaled[:-1]) > CORRELATED * np.sum(scaled**2))


def episodes(events: NDArray) -> float:
    """How many equal, independent bursts would be as informative as these counts for each group."""
    return float(events.sum() ** 2 / np.sum(events**2)) if events.any() else 0.0
