"""Means and variances from a simulation, with confidence intervals by batch means."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..errors import AccuracyWarning, choice, number

BATCHES = 16
GROUPS = 16 * BATCHES  # finer than the batches, to see whether those are long enough
CORRELATED = 0.4  # they are not, if neighbouring groups correlate more than this


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """The simulated waiting or system time of one class."""

    _name: str
    #: For each group of consecutive customers, the sums of powers 0, 1 and 2 of time less centre.
    _sums: np.ndarray
    _centre: float
    #: Service times have the moments below this order.
    tail_index: float

    def mean(self) -> float:
        """The sample mean."""
        size, first, _ = self._sums.sum(axis=0)
        return float(self._centre + first / size)

    def var(self) -> float:
        """The sample variance."""
        size, first, second = self._sums.sum(axis=0)
        return max(float(second - first**2 / size) / float(size - 1), 0.0)

    def std(self) -> float:
        """The sample standard deviation."""
        return math.sqrt(self.var())

    def confidence_interval(
        self, statistic: str = "mean", level: float = 0.95
    ) -> tuple[float, float]:
        """(low, high) for the steady-state "mean" or "var".

        Successive customers are correlated, so the interval rests on long batches of them, with
        Willink's correction for skewness. An `AccuracyWarning` says when it cannot be trusted.
        """
        power = 1 + (choice("statistic", statistic, ("mean", "var")) == "var")
        level = number("level", level, below=1)
        size, first, second = self._sums.T
        shift, value = self.mean() - self._centre, (self.mean(), self.var())[power - 1]
        if power == 1:
            excess = first - shift * size
        else:
            excess = second - 2 * shift * first + (shift**2 - value) * size
        excess = (excess - excess.mean()) / size.mean()
        batches = excess.reshape(BATCHES, -1).mean(axis=1)
        spread = batches.std(ddof=1)
        if self.tail_index <= 2 * power + 2:
            self._distrust(f"service times need a finite moment {2 * power + 2} for it")
        elif spread == 0 or np.sum(excess[1:] * excess[:-1]) > CORRELATED * np.sum(excess**2):
            self._distrust("the run is too short for this load; simulate more customers")
        if spread == 0:
            return value, value
        # The groups measure the skewness of the overall mean far better than the batches can.
        skew = np.mean(excess**3) / np.mean(excess**2) ** 1.5 / (6 * math.sqrt(GROUPS))
        t = special.stdtrit(BATCHES - 1, (1 + level) / 2) * np.array([1, -1]) - skew
        root = np.cbrt(1 + 6 * skew * t)
        low, high = value - 3 * t / (root**2 + root + 1) * spread / math.sqrt(BATCHES)
        return max(float(low), 0.0), float(high)

    def _distrust(self, reason: str) -> None:
        message = f"the interval for the {self._name} may not cover at its level: {reason}"
        warnings.warn(message, AccuracyWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<simulated {self._name}: mean {self.mean():.4g}, variance {self.var():.4g}>"
