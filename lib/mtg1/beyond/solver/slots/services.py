"""Time cut into short slots, and one extra primary followed through them.

Service times with atoms give the queue jumps and kinks, at their sums. Smooth functions round these
off, but on slots that divide the service times they are exact. Other times are shared among slots.

A secondary with delay y finds the stationary queue, plus its own primary of age y (Slivnyak's
theorem). If service times are sharp, what that primary leaves behind has jumps and kinks in y,
which the age functions round off. Here its age is the clock, and so is exact. The basis describes
everybody else.

The *surplus* of order k is E[W^k - V^k]: what a secondary finds beyond the stationary workload,
because of that primary. The conservation of work turns the first two into the waits' moments.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from numpy.typing import NDArray
from scipy import interpolate, linalg, ndimage

from mtg1 import Queue
from mtg1.laws import Atoms, Law

from ..ages import AgeFunctions, age_weights
from ..cells import FINE, Cells
from ..engine import Stationary

#: Of each law's atoms, this many of the likeliest count as heavy, if one has this much probability.
MOST_ATOMS = 4
HEAVY_ATOM = 0.05
#: A law with a smaller scv is narrower than the age functions resolve, and counts as one atom.
ALMOST_FIXED = 1e-3
#: Times this close to whole slots are moved there: their jumps then stay sharp.
LARGEST_MOVE = 0.01
#: Sums of more service times than this are too many and too alike to leave a jump.
MOST_SUMMED = 12
#: A slot that stands out from its neighbours by this much probability makes a jump that matters.
SPIKE = 0.01
#: Numbers of slots that agree to this many decimals differ only by rounding.
DIGITS = 9

#: A workload beyond the range that is followed wraps round, and is damped by this factor.
WRAP_DAMPING = 1e-7
#: The polynomials are fitted at multiples of this u and v: near 0, where the mean work is decided.
SPACING = 0.2

#: The primary is followed past the delay's heavy atoms, and DEVIATIONS standard deviations past its
#: mean. That age is kept between these many mean services; later kinks are too slight to matter.
DEVIATIONS = 4
SHORTEST_REACH = 2
LONGEST_REACH = 24
#: Atoms of the delay that are this many times earlier than that get shorter slots of their own.
EARLY = 3
#: These slots are long, so two arrivals of a class in one of them matter.
SLOT_DEGREE = 2
#: Against the exact slotted queue, the error was up to about this share of what `blur` finds.
BLUR_SHARE = 0.7


class Slots:
    """Both service times on `count` slots, each between half of `longest_slot` and all of it.

    A time between slots is shared `among` several. Three keep its mean and variance. Four keep its
    third moment too, but can give a short time a transform above 1, which would spoil a tail.
    """

    #: Whether every service is a whole number of slots, so that every jump is in its place.
    exact = True
    #: Whether, on the contrary, some jumps lie between slots and are smeared over several.
    smeared = False
    #: The most by which a service time was changed, to be a whole number of slots.
    moved = 0.0
    #: The part of the load that is lost by cutting the longest services short.
    lost_load = 0.0

    def __init__(self, queue: Queue, longest_slot: float, count: int, among: int = 3):
        self.length = _best_length(queue, longest_slot)
        self._among = among
        #: The weights of 0, 1, 2, ... slots. They act as probabilities, but some are negative.
        self.primary = self._weights(queue.primary, queue.rate, count)
        self.secondary = self._weights(queue.secondary, queue.secondary_rate, count)

    def transforms(self, size: int, radius: float) -> NDArray:
        """u and v where exp(-s length) is `radius` times a root of unity, in the order of `rfft`.

        Services of `size` slots or more are left out.
        """
        powers = radius ** np.arange(self.primary.size)
        return 1 - np.fft.rfft(powers * [self.primary, self.secondary], size)

    def _weights(self, law: Law, rate: float, count: int) -> NDArray:
        """Share each time among the nearest slots, with the weights of interpolation."""
        times, masses = Cells(law, FINE).rule(cuts=self.length * (np.arange(count) + 0.5))
        kept = np.minimum(times, self.length * (count - self._among))
        self.lost_load += rate * masses @ (times - kept)
        in_slots = np.round(kept / self.length, DIGITS)
        nearest = np.round(in_slots).astype(int)
        if (move := abs(in_slots - nearest).max()) < LARGEST_MOVE:
            in_slots = nearest
            self.moved = max(self.moved, move * self.length)

        between = np.bincount(nearest, masses * (in_slots != nearest), count)
        spikes = between - ndimage.median_filter(between, 3, mode="constant")
        self.exact &= isinstance(law, Atoms) and not between.any()
        self.smeared |= spikes.max() > SPIKE

        first = np.maximum(in_slots + 1 - self._among / 2, 0).astype(int)
        steps = np.arange(self._among)
        parts = np.vander(in_slots - first, self._among) @ np.linalg.inv(np.vander(steps))
        return np.bincount(np.add.outer(steps, first).ravel(), (masses * parts.T).ravel(), count)


def _best_length(queue: Queue, longest: float) -> float:
    """The slot that divides one heavy atom, and comes closest to dividing all the others."""
    atoms = np.hstack([heavy_atoms(queue.primary), heavy_atoms(queue.secondary)])
    values, weights = atoms[:, atoms[0] > longest / 2]
    if not values.size:
        return longest
    commonest = values[np.argmax(weights)]
    fewest = math.ceil(commonest / longest)
    lengths = commonest / np.arange(fewest, 2 * fewest)
    in_slots = values / lengths[:, None]
    misfits = abs(np.round(in_slots) / in_slots - 1) @ weights
    return lengths[np.argmin(np.round(misfits, DIGITS))]


def longer_service(queue: Queue) -> float:
    """The longer of the two mean service times, by which slots and their ranges are measured."""
    return max(queue.primary.mean, queue.secondary.mean)


def heavy_atoms(law: Law) -> NDArray:
    """In two rows, the values that are likely enough to make a kink, and their probabilities."""
    if isinstance(law, Atoms) and law.weights.max() >= HEAVY_ATOM:
        likeliest = np.argsort(law.weights, kind="stable")[-MOST_ATOMS:]
        return np.array([law.values, law.weights])[:, likeliest]
    return np.array([[law.mean], [1]]) if law.scv < ALMOST_FIXED else np.empty((2, 0))


def idle_vectors(solution: Stationary, slots: Slots, steps: int, size: int, degree: int) -> NDArray:
    """The idle vector (p, or c in notebook 11) when the extra primary is 0 to `steps` slots old.

    Looking back from an idle moment shows that p only changes at the ages where a busy period
    could end, had that primary begun one. So we follow that busy period, with workloads below
    `size` slots, and add up the ways in which it has ended.

    In a slot, exp(length (M(s) - s)) moves the state and adds the work. It is what Poisson
    arrivals would do, times a matrix. Few come in a slot, so a polynomial of this `degree` in each
    of u and v will do for that matrix.
    """
    queue = solution.queue

    def terms(u: NDArray, v: NDArray) -> NDArray:
        poisson = np.exp(-slots.length * (queue.rate * u + queue.secondary_rate * v))
        return poisson * polyvander2d(u, v, [degree, degree]).T

    u, v = SPACING * np.indices([degree + 1, degree + 1]).reshape(2, -1)
    samples = linalg.expm(slots.length * solution.basis.matrix(0 * u, u, v))
    one_slot = np.concatenate(np.tensordot(np.linalg.inv(terms(u, v).T), samples, axes=1), axis=1)

    radius = WRAP_DAMPING ** (1 / size)
    u, v = slots.transforms(size, radius)
    z = radius * np.exp(-2j * np.pi * np.arange(u.size) / size)  # exp(-s) for one slot of work
    at_zero = np.fft.irfft(np.eye(u.size), size)[:, 0]  # from a transform to P(no work)
    factors = terms(u, v)[:, None].copy() / z  # dividing by z takes one slot of work away

    workload = np.outer(solution.idle, 1 - u)  # its transform, while the busy period lasts
    ended = []
    for _ in range(steps + 1):
        ended.append((workload @ at_zero).real)
        parts = (factors * (workload - ended[-1][:, None])).reshape(-1, u.size)
        workload = (one_slot @ parts.view(float)).view(complex)  # a real product is much faster
    return np.cumsum(ended, axis=0)


class Followed:
    """The waits' moments, from following a primary in `solution` for at least `steps` slots.

    It is followed up to the age `reach`; by default, as far as the delay needs.
    """

    def __init__(self, solution: Stationary, ages: AgeFunctions, steps: int, reach: float = 0):
        self.queue = queue = solution.queue
        self._solution = solution
        self._ages = ages
        reach = reach or _reach(queue)
        # Within a slot the surplus is taken as straight, which an early atom of the delay feels.
        atoms = heavy_atoms(queue.delay)[0]
        service = queue.primary.mean
        shorter = atoms[atoms < reach / EARLY].max(initial=0)
        self._finer = None
        if shorter and reach > EARLY * service:
            self._finer = Followed(solution, ages, steps, max(shorter, service))
        key = reach / steps, 4 * steps
        if key not in ages.slots:
            ages.slots[key] = Slots(queue, *key, among=4)
        self._slots = slots = ages.slots[key]
        steps = math.ceil(reach / slots.length) + 1
        self._idle = idle_vectors(solution, slots, steps, steps + 1, SLOT_DEGREE)
        self._cells = Cells(queue.delay)
        self._times = slots.length * np.arange(steps + 1)

    def moment(self, customer: str, k: int) -> float:
        """Moment 1 or 2 of the class's wait, or `inf` if it does not exist."""
        queue = self.queue
        if queue.tail_index <= k + 1:
            return math.inf
        _, masses, surpluses = self.by_delay
        surplus = surpluses[k - 1] @ masses
        # E[V^k] follows from this, since V^(k + 1) drains as fast as the arrivals raise it.
        raised = queue.secondary_rate * (k + 1) * queue.secondary.mean * surplus
        for name, rate in ("primary", queue.rate), ("secondary", queue.secondary_rate):
            service = getattr(queue, name)
            raised += rate * service.moment(k + 1)
            if k == 2:
                raised += rate * 3 * self.moment(name, 1) * service.moment(2)
        workload = raised / ((k + 1) * (1 - queue.load))
        return float(workload + surplus if customer == "secondary" else workload)

    @cached_property
    def by_delay(self) -> tuple:
        """Delays, their probabilities, and both surpluses for each."""
        delays, masses = self._cells.rule(cuts=self._times)
        late = delays > self._times[-1]
        surpluses = np.nan_to_num(self._followed_to(delays))
        for k in (1, 2):
            if self.queue.tail_index > k + 1:
                surpluses[k - 1, late] = self._ages.surplus(self._solution, delays[late], k)
        # A surplus only falls with age, so the last one followed is a bound. But over a spread of
        # delays the age functions' errors cancel, and clipping some of them would spoil that.
        if late.all():
            surpluses = np.clip(surpluses, 0, np.abs(self._followed_to(self._times[-1:])))
        return delays, masses, surpluses

    def _followed_to(self, delays: NDArray) -> NDArray:
        """Both surpluses at these delays; `nan` at those that are beyond the reach."""
        first, second, slopes = self._surpluses_by_age
        spline = interpolate.CubicHermiteSpline(self._times, second, slopes, extrapolate=False)
        surpluses = np.array([np.interp(delays, self._times, first, right=np.nan), spline(delays)])
        if not self._finer:
            return surpluses
        finer = self._finer._followed_to(delays)
        return np.where(np.isnan(finer), surpluses, finer)

    @cached_property
    def _surpluses_by_age(self) -> tuple:
        """After each slot, the two surpluses and the slope of the second.

        Split over the basis, the first surplus is a vector. It drifts like any state, and falls
        while only the extra primary keeps the server busy. The second grows by twice the first,
        times the rate at which work comes less the rate at which it is done.
        """
        solution = self._solution
        length = self._slots.length
        basis = solution.basis
        primary = self.queue.primary
        secondary = self.queue.secondary
        size = len(age_weights(solution))  # work comes at a rate that needs no higher degrees
        work = primary.mean * basis.primary + secondary.mean * basis.secondary
        growth = 2 * (work[0] - basis.ones)[:size]

        # One linear system, for the first surplus, the second and the idle change, in slots.
        rates = np.zeros((2 * size + 1, 2 * size + 1))
        rates[:size, :size] = length * basis.drift[:size, :size]
        rates[:size, size + 1 :] = np.eye(size)
        rates[size, :size] = growth
        one_slot = linalg.expm(rates)[: size + 1]
        first = primary.mean * basis.pending[:size]
        second = primary.moment(2) + 2 * primary.mean * solution.moment("primary", 1)
        states = [np.append(first / length, second / length**2)]
        for idle in self._idle[:-1]:
            states.append(one_slot @ np.append(states[-1], (idle - solution.idle)[:size]))

        firsts, seconds = np.split(length * np.array(states), [size], axis=1)
        return firsts[:, 0], length * seconds[:, 0], firsts @ growth

    def blur(self) -> float:
        """About the relative error in the secondaries' mean wait that every basis has alike.

        The other pairs still have the basis's rounded delay, with the density d exp(At) b. That
        misjudges E[(T - Y)+], where T is the extra primary's busy period and one more service.
        """
        queue = self.queue
        slots = self._slots
        ends = np.diff(self._idle[:, 0], prepend=0)
        arrivals = queue.rate * slots.primary + queue.secondary_rate * slots.secondary
        weights = np.convolve(ends, arrivals)[: arrivals.size - 2]
        times = slots.length * np.arange(weights.size)
        weights *= 1 - queue.delay.sf(times + queue.primary.mean / 2)  # its secondary has come

        exact = self._cells.mean_shortfall(times)
        motion, entry, leave, _ = self._solution.basis.coordinates
        twice_integrated = linalg.block_diag(motion * slots.length, [[0, 1], [0, 0]])
        twice_integrated[:-2, -2] = entry * slots.length**2
        one_slot = linalg.expm(twice_integrated)
        rounded = [leave @ np.linalg.matrix_power(one_slot, k)[:-2, -1] for k in range(times.size)]
        error = weights @ (rounded - exact) * queue.secondary.mean
        return BLUR_SHARE * abs(error) / self.moment("secondary", 1)


def _reach(queue: Queue) -> float:
    """The age up to which the primary is followed."""
    delay = queue.delay
    service = queue.primary.mean
    late = delay.mean * (1 + DEVIATIONS * math.sqrt(delay.scv))
    late = heavy_atoms(delay)[0].max(initial=min(late, delay.maximum))
    # Slots must resolve the primary's service, unless no secondary comes that soon.
    unit = np.clip(2 * delay.minimum / LONGEST_REACH, service, longer_service(queue))
    return np.clip(late, SHORTEST_REACH * service, LONGEST_REACH * unit)
