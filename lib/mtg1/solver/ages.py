"""Approximate coordinates for any delay, from its transform alone. Notebook 11 derives them.

The age of a pending secondary is the time since its primary arrived. We describe the pending ones
by sums of exp(-rate age), for rates that span every time scale of the queue, and project their
motion on those functions (Galerkin's method). The projection is stable for every law.
"""

from __future__ import annotations

import math

import numpy as np

from ..model import Queue
from .charlier import Coordinates

#: Rates for each factor of e. With three, an exponential of any rate between is matched to 1e-6.
RATES_PER_E = 3
#: The rates go this far below that at which the queue forgets, since far tails remember longer,
SLOW_MARGIN = 100
#: and this far above one over the shorter mean service, to follow the kink at a service's end.
FAST_MARGIN = 30
#: Service with no variance never forgets at a definite rate. Then we go down to this many times
#: the mean delay, by when nearly all secondaries have arrived.
LONGEST_MEMORY = 100
#: Each factor of e by which a coordinate matters less than the first adds this to its cost.
COST_SLOPE = 0.25


class AgeFunctions:
    """Functions of the age, orthonormal for the weight P(Y > age), the most useful first."""

    def __init__(self, queue: Queue, least_importance: float) -> None:
        self.queue = queue
        self.rates, scales = _rates_and_scales(queue)
        sums = self.rates[:, None] + self.rates
        distinct, where = np.unique(sums, return_inverse=True)
        one_minus_lst = queue.delay.one_minus_lst(distinct)[where].reshape(sums.shape)

        # Inner products of the exponentials, and of each with another's rate of change.
        gram = one_minus_lst / sums
        motion = -self.rates[:, None] * gram - (1 - one_minus_lst)

        importance, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
        importance, vectors = importance[::-1], vectors[:, ::-1]
        keep = importance > least_importance * importance[0]
        #: Each function's share of the first one's importance.
        self.importance = importance[keep] / importance[0]
        #: Row k has function k's coefficient of each exponential.
        self.coefficients = (vectors[:, keep] / np.sqrt(importance[keep])).T * scales
        self._motion = self.coefficients @ motion @ self.coefficients.T

    def at(self, ages: np.ndarray) -> np.ndarray:
        """The functions' values: a row for each age."""
        return np.exp(-np.outer(ages, self.rates)) @ self.coefficients.T

    def discounted_means(self, s: np.ndarray) -> np.ndarray:
        """E[exp(-sY) f(Y)] for each function f: a row for each s."""
        return self.queue.delay.lst(s[:, None] + self.rates) @ self.coefficients.T

    def coordinates(self, least_importance: float) -> Coordinates:
        """The delay as seen through the functions that matter more than this."""
        count = int(np.count_nonzero(self.importance > least_importance))
        motion = self._motion[:count, :count]
        return Coordinates(
            motion=motion,
            entry=self.at(np.zeros(1))[0, :count],
            leave=self.discounted_means(np.zeros(1))[0, :count],
            costs=tuple(1 - COST_SLOPE * np.log(self.importance[:count])),
            slowest_rate=float(np.abs(np.linalg.eigvals(motion)).min()),
        )


def _rates_and_scales(queue: Queue) -> tuple[np.ndarray, np.ndarray]:
    """The exponentials' rates, and for each about how much of it the solution contains.

    What a primary leaves behind fades between one service time and the time in which the queue
    forgets. Rates outside that range are scaled down, so that their functions come last.
    """
    service = min(queue.primary.mean, queue.secondary.mean)
    forgetting = (1 - queue.load) ** 2 / (queue.rate * queue.work_second_moment)
    if forgetting == 0:
        forgetting = 1 / (LONGEST_MEMORY * queue.delay.mean)
    forgetting = min(forgetting, 1 / queue.mean_work)
    low, high = math.log(forgetting / SLOW_MARGIN), math.log(FAST_MARGIN / service)
    rates = np.exp(np.arange(low, high, 1 / RATES_PER_E))
    return rates, rates / np.sqrt(rates + forgetting) / (1 + rates * service)
