"""Approximate coordinates for any delay, from its transform alone. Notebook 11 derives them.

The age of a pending secondary is the time since its primary arrived. We describe the pending ones
by sums of exp(-rate age), for rates that span every time scale of the queue, and project their
motion on those functions (Galerkin's method). The projection is stable for every law.

Delays of 0, or almost 0, are too short for any of these functions. If there are many beside long
ones, a secondary is called instant with probability exp(-cut Y), and the instant ones get a
function of their own.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mtg1 import Queue
from mtg1.laws import Law

from .cells import COARSE, Cells
from .charlier import Charlier, Contour, Coordinates, links
from .engine import Stationary

#: Rates for each factor of e. With three, an exponential of any rate between is matched to 1e-6.
RATES_PER_E = 3
#: The rates go this far below that at which the queue forgets, since far tails remember longer,
SLOW_MARGIN = 10
#: and this far above one over the shorter mean service, to follow the kink at a service's end.
FAST_MARGIN = 30
#: If all delays are long, every exponential should have faded by exp(-FADED) when they end. One
#: that has only half faded is cut off abruptly, and that made errors thirty times as large.
FADED = 6
#: A delay is long if it lasts this many of the times in which the queue forgets, and in which
#: the longest services end.
LONG_DELAY = 12
#: In a busy queue, all delays may last over LATE services, and still under REMEMBERED of the times
#: in which it forgets. Fast rates then matter little, and only slow the moments' convergence.
LATE = 10
REMEMBERED = 3
#: If a service time has infinite variance, the queue forgets at no definite rate. We then take its
#: memory as this many mean delays, by when nearly all secondaries have arrived.
LONGEST_MEMORY = 100
#: A function with less than this share of the first one's importance is spoilt by rounding.
LEAST_IMPORTANCE = 1e-12
#: Each factor of e by which a coordinate matters less than the first adds this to its cost.
#: Steeper and flatter slopes both gave worse tails against the exact slotted queue.
COST_SLOPE = 0.25
#: A very short delay has few functions, and no use for modes that cost more than this degree does.
HIGHEST_DEGREE = 20
#: The contour stays this far outside the eigenvalues of A, but between these angles: a narrow one
#: needs fewer nodes, and a fixed delay has roots up to 1.2 radians from the real axis.
CLEARANCE = 0.2
ANGLES = (0.85, 1.2)
#: A tail is fitted at this many ages, far more than there are exponentials.
FITTED_AGES = 500

#: The cut, in units of one over the shorter mean service: just beyond what the rates resolve.
CUT = 500
#: Fewer instant secondaries than this share do no harm among the others.
FEWEST_INSTANT = 0.02
#: Nor do they if the delay is simply short: they must be this many times an exponential delay's.
SURPLUS = 3
#: Their delay is taken as exponential with their mean, but at least this share of that service.
SHORTEST_DELAY = 1e-5
#: That mean is a slope at the cut, taken over this share to each side: far above rounding.
SLOPE_STEP = 0.01
#: Their function's importance beside the best exponential's, which gives it a cost of about 2.
INSTANT_IMPORTANCE = 0.1


class AgeFunctions:
    """Functions of the age, orthonormal for the weight P(Y > age), the most useful first.

    With a `memory` above 1, old ages count as if the queue took that many times longer to forget.
    """

    def __init__(self, queue: Queue, memory: float = 1):
        self.queue = queue
        #: The `Slots` made so far for following a primary. All bases on these functions share them.
        self.slots: dict = {}
        delay = queue.delay
        service = min(queue.primary.mean, queue.secondary.mean)
        self._rates, scales = _rates_and_scales(queue, service, memory)
        self._cut = CUT / service
        instant = float(delay.lst(self._cut))  # the share of instant secondaries
        if_exponential = 1 / (1 + self._cut * delay.mean)  # their share for that mean
        self._has_instant = instant > max(FEWEST_INSTANT, SURPLUS * if_exponential)

        # Each exponential's product with another, with another's rate of change, and its entry.
        sums = self._rates[:, None] + self._rates
        left = delay.one_minus_lst(sums.ravel()).reshape(sums.shape)
        if self._has_instant:
            left -= instant - delay.lst(sums + self._cut)
        share = 1 - instant * self._has_instant
        gram = left / sums
        motion = -self._rates[:, None] * gram - (share - left)
        entry = np.full(scales.size, share)
        if self._has_instant:  # their own function; its delay is the slope of -log lst at the cut
            before, after = delay.lst(self._cut * np.array([1 - SLOPE_STEP, 1 + SLOPE_STEP]))
            mean = math.log(before / after) / (2 * SLOPE_STEP * self._cut)
            pending = instant * max(mean, SHORTEST_DELAY * service)
            best = np.max(scales**2 * gram.diagonal())
            scales = np.append(scales, math.sqrt(INSTANT_IMPORTANCE * best / pending))
            gram = linalg.block_diag(gram, pending)
            motion = linalg.block_diag(motion, -instant)
            entry = np.append(entry, instant)

        # Combine them into orthonormal functions, the most important first: eigh has it last.
        importance, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
        keep = np.flatnonzero(importance > LEAST_IMPORTANCE * importance[-1])[::-1]
        #: Each function's share of the first one's importance.
        self.importance = importance[keep] / importance[-1]
        # Row k has function k's coefficient of each exponential.
        self._coefficients = rows = (vectors[:, keep] / np.sqrt(importance[keep])).T * scales
        self._motion = rows @ motion @ rows.T
        self._entry = rows @ entry
        self._leave = self.discounted_means(np.zeros(1))[0]

    def at(self, delays: NDArray) -> NDArray:
        """The functions' mean values for a secondary that arrives: a row for each delay."""
        return self._means(lambda rates: np.exp(-delays[:, None] * rates))

    def discounted_means(self, s: NDArray) -> NDArray:
        """The mean of exp(-sY) times `at(Y)`: a row for each s."""
        return self._means(lambda rates: self.queue.delay.lst(s[:, None] + rates))

    def _means(self, of_exponentials: Callable) -> NDArray:
        """Any kind of mean of the functions, from that of exp(-rate Y) for given rates."""
        means = of_exponentials(self._rates)
        if self._has_instant:
            others = means - of_exponentials(self._rates + self._cut)
            means = np.hstack([others, of_exponentials(self._cut)])
        return means @ self._coefficients.T

    def surplus(self, solution: Stationary, delays: NDArray, k: int) -> NDArray:
        """E[W^k - V^k] for each delay: what a secondary finds beyond the stationary workload."""
        weights = age_weights(solution)[1:]
        return self.at(delays)[:, : len(weights)] @ solution.moments(weights, k)

    def due(self, times: NDArray) -> NDArray:
        """What a unit of each function adds to the number who arrive within each of these times.

        One with delay Y does so if its age is between Y - t and Y. Instant ones do not count.
        """
        delays, masses = Cells(self.queue.delay, COARSE).rule()
        faded = [
            masses @ np.expm1(-np.outer(np.maximum(delays - time, 0), self._rates))
            for time in [0, *times]
        ]
        integrals = (faded[1:] - faded[0]) / self._rates * math.sqrt(self.queue.secondary_rate)
        return self._coefficients[:, : self._rates.size] @ integrals.T

    def misfit(self, law: Law, times: NDArray) -> NDArray:
        """How far the best sum of our exponentials is from the law's tail, from each time on."""
        ages = np.geomspace(1 / self._rates[-1], 1 / self._rates[0], FITTED_AGES)
        columns = np.exp(-np.outer(ages, self._rates))
        tail = law.sf(ages)
        misses = abs(columns @ np.linalg.lstsq(columns, tail, LEAST_IMPORTANCE**0.5)[0] - tail)
        later = np.interp(times, ages, np.maximum.accumulate(misses[::-1])[::-1], right=0)
        return np.minimum(later, law.sf(times))  # the fit rings on where the law has ended

    def basis(self, count: int, modes: int, sharpness: float, degree_cost: float = 1) -> Charlier:
        """The basis on the first `count` functions, with that many `modes` of degree 2 or more.

        A lower `degree_cost` prefers high degrees in a few functions to low degrees in many.
        """
        motion = self._motion[:count, :count]
        rates = np.linalg.eigvals(-motion)
        costs = tuple(degree_cost - COST_SLOPE * np.log(self.importance[:count]))
        coordinates = Coordinates(motion, self._entry[:count], self._leave[:count], min(abs(rates)))
        kept = links(costs, HIGHEST_DEGREE * degree_cost, modes)
        angle = np.clip(np.angle(rates).max() + CLEARANCE, *ANGLES)
        return Charlier.of(self.queue, coordinates, kept, Contour(angle, sharpness))


def age_weights(solution: Stationary) -> NDArray:
    """The rows that, with the factors 1, f_1(y), f_2(y), ..., give the weights for delay y."""
    basis = solution.basis
    weights = np.eye(1 + basis.coordinates.entry.size, basis.size)
    weights[1:] /= math.sqrt(solution.queue.secondary_rate)
    return weights


def _rates_and_scales(queue: Queue, service: float, memory: float) -> tuple:
    """The exponentials' rates, and for each about how much of it the solution contains.

    What a primary leaves behind fades between one `service` time and the time in which the queue
    forgets. Rates outside that range are scaled down, so that their functions come last.
    """
    forgetting = (1 - queue.load) ** 2 / (queue.rate * queue.work_second_moment)
    if forgetting == 0:
        forgetting = 1 / (LONGEST_MEMORY * queue.delay.mean)
    forgetting = min(forgetting, 1 / queue.mean_work)
    slowest = forgetting / SLOW_MARGIN
    delay = queue.delay
    earliest = max(delay.minimum, delay.mean * (1 - 2 * math.sqrt(delay.scv)))
    service_tail_rate = min(queue.primary.mgf_limit, queue.secondary.mgf_limit)
    if earliest * min(forgetting, service_tail_rate) > LONG_DELAY:
        slowest = max(slowest, FADED / earliest)
    low = math.log(slowest)
    high = math.log(FAST_MARGIN / service)
    rates = np.exp(np.arange(low, high, 1 / RATES_PER_E))
    scales = rates / np.sqrt(rates + forgetting / memory) / (1 + rates * service)
    if LATE * service < earliest < REMEMBERED / forgetting:
        scales /= 1 + rates * earliest / LATE
    return rates, scales
