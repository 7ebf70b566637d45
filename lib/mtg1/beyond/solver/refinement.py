"""Error control: every number is computed in several bases, and their difference is its error.

There are two sequences of bases. A delay of a few exponential phases has exact coordinates.
Any other is described by functions of the age, with slots where those blur.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mtg1.errors import AccuracyError, warn
from mtg1.laws import GammaMixture
from mtg1.model import CLASSES, Queue

from .ages import AgeFunctions
from .charlier import Charlier, Contour, Coordinates, links
from .engine import Stationary
from .slots.services import MOST_SUMMED, Followed, heavy_atoms
from .slots.wait_table import tables_for

#: The relative error of a law's moments in double precision, after a few operations.
INPUT_ROUNDING = 1e-14
#: Unsteady levels may agree by chance, so this share of the change before counts too. Errors fall
#: by about this factor from one level to the next.
EARLIER_SHARE = 1 / 3
#: At a kink the error that probes show falls only slowly, so their difference is enlarged.
PROBE_FACTOR = 1.5
#: More modes are of no use once their effect is this far below that of more age functions.
PROBE_DOMINANCE = 4
#: The last unsteady level costs more than all the others, so it is kept for numbers that miss their
#: goal by this factor.
LAST_LEVEL_FACTOR = 4
#: An answer with a larger error than this is refused, even if it is the best there is.
USELESS_ERROR = 1


class Accuracy(NamedTuple):
    """What a sequence of bases aims for, and what it promises."""

    #: The relative change in a moment at which to stop refining.
    goal: float
    #: The largest relative error of a moment that is returned without comment.
    limit: float
    #: The absolute error promised in a distribution, if the service laws allow.
    absolute: float
    #: The least error that is ever claimed: what no comparison of bases would show.
    least: float = 1e-12
    #: Whether the error falls fast and steadily from each basis to the next. If it does not, two
    #: bases can agree by chance, so three are compared; and an answer that misses `limit` may be
    #: the best there is, so it is returned with a warning.
    steady: bool = True


@dataclass
class Refinement:
    """Ever better solutions of one queue, by level. Each is made when it is first needed."""

    queue: Queue
    #: For each level, a function that makes its basis.
    bases: list
    accuracy: Accuracy
    #: What a user can do when the last level is not good enough.
    advice: str
    #: This many levels come first only to probe an error that the later ones all share.
    probes: int = 0
    #: The level at which the means and variances have settled.
    settled: int = 0
    _solutions: dict = field(default_factory=dict)

    def __getitem__(self, level: int) -> Stationary:
        if level not in self._solutions:
            self._solutions[level] = Stationary(self.bases[level]())
        return self._solutions[level]

    def moments(self, level: int) -> Any:
        """What gives the waits' first two moments at this level, as `Stationary.moment` does."""
        return self[level]

    def moment_goal(self) -> float:
        """The relative change in these at which to stop refining."""
        return self.accuracy.goal

    def refine(self, evaluate: Callable, size: int, goal: Callable) -> tuple:
        """Refine each of `size` numbers on its own, until it changes by less than its goal.

        `evaluate(level, which)` gives the numbers with indices `which`, and `goal(values, which)`
        the changes allowed. Returns the values, their errors, and the last level.
        """
        which = np.arange(size)
        first = self.probes
        steady = self.accuracy.steady
        *probed, values = (evaluate(level, which) for level in range(first + 1))
        # The error that the probes show, and that no later level removes.
        shared = PROBE_FACTOR * np.abs([values, *probed] - values).max(axis=0)
        errors, changes = np.full((2, size), np.inf)
        for level in range(first + 1, len(self.bases)):
            better = evaluate(level, which)
            change = abs(better - values[which])
            errors[which] = change if steady else change + EARLIER_SHARE * changes[which]
            values[which] = better
            changes[which] = change
            enough = goal(better, which)
            if level == len(self.bases) - 2 and not steady:
                enough = enough * LAST_LEVEL_FACTOR
            enough = np.maximum(enough, shared[which] / PROBE_DOMINANCE)
            which = which[~(errors[which] <= enough)]  # this way round, a nan is not enough
            if not which.size:
                break
        return values, errors + shared, level

    def settle(self) -> float:
        """Refine until the means and variances settle, and return their relative error."""
        try:
            with np.errstate(all="ignore"):
                _, errors, self.settled = self.refine(
                    lambda level, which: log_summary(self.moments(level))[which],
                    log_summary(self[0]).size,
                    lambda *_: self.moment_goal(),
                )
        except (np.linalg.LinAlgError, ValueError):  # a system is singular, or a root is lost
            return math.inf

        # All levels share the rounding in 1 - load, and in the variance of a steady wait.
        queue = self.queue
        moment = self.moments(self.settled).moment
        mean = moment("secondary", 1)
        second = moment("secondary", 2)
        cancellation = second / (second - mean**2) if mean**2 < second < math.inf else 1
        inputs = INPUT_ROUNDING + queue.primary.relative_error + queue.secondary.relative_error
        error = errors.max() + inputs * (1 / (1 - queue.load) + cancellation) + self.accuracy.least
        return math.inf if math.isnan(error) else float(error)

    def judge(self, what: str, error: float) -> None:
        """Refuse, or warn, if the error of `what` is above the limit."""
        limit = self.accuracy.limit
        if error <= limit:
            return
        size = f"about {error:.1e}" if error < 1 else "more than its size"
        message = f"{what} may be off by {size}, where we aim for {limit:g}. {self.advice}"
        if self.accuracy.steady or not error < USELESS_ERROR:
            raise AccuracyError(message)
        warn(message, depth=2)


def log_summary(solution: Stationary) -> NDArray:
    """Logarithms of the waits' means and variances, so that their changes are relative.

    A heavy tail may leave none of them finite, and then the chance to wait stands in.
    """
    if solution.queue.tail_index <= 2:
        return np.log1p(solution.busy_probabilities(solution.weights["secondary"][None]))
    numbers = []
    for customer in CLASSES:
        mean = solution.moment(customer, 1)
        second = solution.moment(customer, 2)
        numbers.append(mean)
        if solution.queue.tail_index > 3:
            numbers.append(second - mean * mean)
    return np.log(numbers)


#: Up to this many phases, exact coordinates give more digits than functions of the age can.
MOST_PHASES = 8
#: With one or two phases, the bases grow slowly enough to reach rounding level.
FEW_PHASES = 2
#: Each budget makes a basis about twice the last. The costliest steps are halved, which still cuts
#: the error to a third. Each goal is well inside its promise.
FOR_FEW_PHASES = [7, 10, 14, 19, 25, 32], Accuracy(goal=3e-10, limit=1e-6, absolute=1e-8)
FOR_MORE_PHASES = [6, 8, 10, 11, 12], Accuracy(goal=3e-7, limit=1e-6, absolute=1e-6)
#: Phase-type roots lie near the real axis, so a narrow contour will do. Its rule is exact to
#: rounding level, because the inversion magnifies any error in the idle vector.
CONTOUR = Contour(angle=0.6, sharpness=30)

#: A coordinate with less than this share of the first one's importance is rounding noise.
LEAST_IMPORTANCE = 1e-11
#: Each factor of e by which a coordinate matters less than the first adds this to its cost.
#: A degree in it then costs what its effect on the moments is worth, so the bases stay small.
COST_SLOPE = 0.5
#: No disturbance dies out much faster than this many times in a mean delay, however short the
#: phases are.
MOST_DECAYS_IN_A_DELAY = 4

ADVICE = "mtg1.simulate(queue) gives an estimate."

#: For each level, the modes of degree 2 or more. The last takes about a second.
MODES = (15, 35, 70, 140, 240)
#: The first level is also solved with these shares of the age functions, to see what they miss.
#: That falls slowest for a sharp delay: one with heavy atoms, or with an scv below NARROW.
SHARP_PROBES = (0.8, 0.9)
SMOOTH_PROBES = (0.86, 0.93)
NARROW = 0.03
#: A sharp delay needs pairs of all the age functions more than it needs high degrees. This cost of
#: a degree about halved the moments' errors.
SHARP_DEGREE_COST = 2.4
#: Its levels can agree while all are off. Against simulation that was by up to this share of the
#: effect that triggering has on the mean waits, and by this much at most.
SHARP_ERROR_SHARE = 0.01
SHARP_ERROR = 5e-4
#: If the probes differ by more than this, kinks matter, and the moments follow a primary on slots.
KINK_ERROR = 1e-4
#: That is slower, so the goal is then this; except for a sharp delay, which needs every level.
KINK_GOAL = 1.2e-4
#: It is followed for at least this many slots; in the probes for fewer, to show what slots miss.
STEPS = 48
PROBE_STEPS = 36
#: The inversion magnifies the error of the idle vector some 1e5 times, so the contour's rule is far
#: sharper than the moments need.
CONTOUR_SHARPNESS = 22
#: The estimate is about five times the true error, so this goal gives smooth laws about 1e-5.
ACCURACY = Accuracy(goal=5e-5, limit=1e-3, absolute=1e-3, least=1e-5, steady=False)


def refinement_for(queue: Queue) -> Refinement:
    """The most accurate sequence of bases for the queue's delay: by phases, or else by age."""
    delay = queue.delay
    if not isinstance(delay, GammaMixture) or any(
        length % 1 or length > MOST_PHASES for _, length, _ in delay.branches
    ):
        return AgeRefinement(queue)
    # A phase is a rate, and the phases left at it. Branches of one rate share theirs.
    phases = {(rate, k + 1) for _, n, rate in delay.branches for k in range(int(n))}
    budgets, accuracy = FOR_FEW_PHASES if len(phases) <= FEW_PHASES else FOR_MORE_PHASES
    coordinates, costs = _coordinates(delay, sorted(phases))
    bases = [partial(_basis, queue, coordinates, costs, budget) for budget in budgets]
    return Refinement(queue, bases, accuracy, ADVICE)


def _basis(queue: Queue, coordinates: Coordinates, costs: tuple, budget: int) -> Charlier:
    """The basis of all modes that cost no more than `budget`."""
    return Charlier.of(queue, coordinates, links(costs, budget), CONTOUR)


def _coordinates(delay: GammaMixture, phases: list) -> tuple:
    """The delay in the balanced coordinates of control theory, and the cost of a degree in each.

    Their Hankel singular values say how much each matters to the density, and fall fast. With the
    phases themselves as coordinates, all would matter equally, and the basis would be huge.
    """
    rates, remaining = np.transpose(phases)
    slowest = min(rates[0], MOST_DECAYS_IN_A_DELAY / delay.mean)
    if rates.size == 1:
        return Coordinates(-np.diag(rates), np.sqrt(rates), np.sqrt(rates), slowest), (1,)
    entry = np.zeros(rates.size)
    leave = rates * (remaining == 1)
    motion = np.diag((rates - leave)[1:], k=1) - np.diag(rates)
    for weight, length, rate in delay.branches:
        entry[phases.index((rate, length))] += weight

    reached = _gramian_root(motion, entry)
    observed = _gramian_root(motion.T, leave)
    left, importance, right = np.linalg.svd(observed.T @ reached)
    keep = importance > LEAST_IMPORTANCE * importance[0]
    scale = importance[keep] ** -0.5
    there = (observed @ left[:, keep] * scale).T
    back = reached @ right[keep].T * scale
    costs = tuple(1 + COST_SLOPE * np.log(importance[0] / importance[keep]))
    return Coordinates(there @ motion @ back, there @ entry, leave @ back, slowest), costs


def _gramian_root(matrix: NDArray, vector: NDArray) -> NDArray:
    """R such that R R' is the integral of x x' over all t, for x = exp(matrix t) vector."""
    gramian = linalg.solve_continuous_lyapunov(matrix, -np.outer(vector, vector))
    values, vectors = np.linalg.eigh(gramian)
    return vectors * np.sqrt(np.maximum(values, 0))


class AgeRefinement(Refinement):
    """Bases on functions of the age. They serve any delay, and tell the secondaries' ages apart."""

    def __init__(self, queue: Queue):
        self.ages = AgeFunctions(queue)
        count = self.ages.importance.size
        self._sharp = heavy_atoms(queue.delay).size or queue.delay.scv < NARROW
        cost = SHARP_DEGREE_COST if self._sharp else 1
        shares = SHARP_PROBES if self._sharp else SMOOTH_PROBES
        sizes = [(max(min(round(share * count), count - 1), 1), MODES[0]) for share in shares]
        sizes += [(count, modes) for modes in MODES]
        bases = [partial(self.ages.basis, *size, CONTOUR_SHARPNESS, cost) for size in sizes]
        super().__init__(queue, bases, ACCURACY, ADVICE, probes=len(shares))
        self._followed: dict = {}

    def moments(self, level: int) -> Any:
        """Where kinks matter, they come from following a primary in the basis of this level."""
        if self.has_kinks and level not in self._followed:
            steps = PROBE_STEPS if level < self.probes else STEPS
            self._followed[level] = Followed(self[level], self.ages, steps)
        return self._followed.get(level) or self[level]

    def moment_goal(self) -> float:
        return KINK_GOAL if self.has_kinks and not self._sharp else ACCURACY.goal

    def settle(self) -> float:
        error = super().settle()
        if error == math.inf or not self.has_kinks:
            return error
        followed = self.moments(self.settled)
        error += followed.blur()
        if not self._sharp:
            return error
        ratio = followed.moment("secondary", 1) / followed.moment("primary", 1)
        effect = (ratio - 1) / (1 - self.queue.load)
        return max(error, min(SHARP_ERROR_SHARE * effect, SHARP_ERROR))

    @cached_property
    def has_kinks(self) -> bool:
        """Whether the age functions blur the moments. With sharp laws they may all do so alike."""
        if self.queue.tail_index <= 2:  # there are no moments
            return False
        if self._sharp or heavy_atoms(self.queue.primary).size:
            return True
        *probes, first = (log_summary(self[level]) for level in range(self.probes + 1))
        return abs(probes - first).max() > KINK_ERROR

    def blur(self, x: NDArray) -> NDArray:
        """The share of a tail at each x that the age functions may get wrong, all bases alike.

        If a secondary's own primary found the server idle, its wait has the jumps and kinks of
        that primary's service time, and of sums with those who came during that service.
        """
        queue = self.queue
        times = x / MOST_SUMMED - queue.secondary.mean
        came_during = min(queue.secondary_rate * queue.primary.mean, 1)
        misfit = self.ages.misfit
        return misfit(queue.primary, times) + came_during * misfit(queue.secondary, times)

    @cached_property
    def wait_tables(self) -> list:
        """The tables on slots, which all the distributions share."""
        return tables_for(self.queue)


def by_age(refinement: Refinement) -> AgeRefinement:
    """Bases on functions of the age for the same queue: the same ones, if they are of that kind."""
    return refinement if isinstance(refinement, AgeRefinement) else AgeRefinement(refinement.queue)
