"""The distribution of any number of simulated times, in a fixed amount of memory."""

import math

import numpy as np
from numpy.typing import NDArray

LOG_STEP = math.log(1.001)  # neighbouring edges are at most 0.1% apart
PILOT_POINTS = 2000  # these catch each atom with a probability above about 1 in 1,000
SMALLEST = 1e-300  # edges start no lower than this, where doubles still have all their digits


class Histogram:
    """Counts of the times up to each of many edges. Between edges, times are spread evenly.

    The edges grow geometrically, and are extended as new extremes come in. More are put closely
    round the quantiles of a `pilot` sample, so that an atom gets a bin to itself, even if it is
    blurred by `rounding`.
    """

    def __init__(self, pilot: NDArray, rounding: float):
        quantiles = np.sort(pilot)[:: max(pilot.size // PILOT_POINTS, 1)]
        just_below = np.nextafter(quantiles, -math.inf)
        around = [quantiles - rounding / 2, just_below, quantiles, quantiles + rounding / 2]
        self._edges = np.union1d(np.concatenate(around), [-SMALLEST, 0.0])
        #: For each edge, how many of the times are at most that. The last counts them all.
        self._counts = np.zeros(self._edges.size)
        #: The range that the geometric edges reach over.
        self._covered = np.inf, -np.inf
        #: The least and the greatest of the times.
        self.least = math.inf
        self.greatest = -math.inf

    def add(self, times: NDArray) -> None:
        """Count these times too. There is at least one."""
        times = np.sort(times)
        if times[-1] > 0:
            self._cover(times[np.searchsorted(times, 0, side="right")], times[-1])
        self._counts += np.searchsorted(times, self._edges, side="right")
        self.least = min(self.least, times[0])
        self.greatest = max(self.greatest, times[-1])

    def _cover(self, low: float, high: float) -> None:
        """Extend the geometric edges to reach from `low` to `high`, with room to spare."""
        if self._covered[0] < low and high < self._covered[1]:
            return
        self._covered = min(low / 2, self._covered[0]), max(2 * high, self._covered[1])
        first, last = np.log(np.maximum(self._covered, SMALLEST)) // LOG_STEP
        edges = np.union1d(self._edges, np.exp(LOG_STEP * np.arange(first, last + 1)))
        self._counts = np.interp(edges, self._edges, self._counts)
        self._edges = edges

    def count_up_to(self, x: NDArray) -> NDArray:
        """How many of the times are at most x."""
        between = np.interp(x, self._edges, self._counts)
        return np.select([x < self.least, x >= self.greatest], [0, self._counts[-1]], between)

    def value_at(self, rank: NDArray) -> NDArray:
        """The least x that at least `rank` of the times do not exceed, for a rank above 0."""
        upper = np.searchsorted(self._counts, rank)
        ends = np.array([upper - 1, upper])
        low, high = self._edges[ends]
        up_to_low, up_to_high = self._counts[ends]
        fraction = (rank - up_to_low) / (up_to_high - up_to_low)
        x = np.maximum(low + fraction * (high - low), np.nextafter(low, high))
        return np.clip(x, self.least, self.greatest)
