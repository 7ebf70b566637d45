"""Error control: every number is computed in several bases, and their difference is its error."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import AccuracyError, AccuracyWarning
from ..model import CLASSES, Queue
from .ages import AgeFunctions
from .basis import Basis
from .engine import Stationary

#: The relative error of a law's moments in double precision, after a few operations.
INPUT_ROUNDING = 1e-14
#: The least error that we ever claim: what rounding leaves in the best-conditioned queue.
LEAST_ERROR = 1e-12
#: An answer with a larger error than this is refused, even if it is the best there is.
USELESS_ERROR = 0.5


@dataclass(frozen=True)
class Accuracy:
    """What a sequence of bases aims for, and what it promises."""

    #: The relative change in a moment at which to stop refining.
    goal: float
    #: The largest relative error of a moment that is returned without comment.
    limit: float
    #: The absolute error promised in a distribution, if the service laws allow.
    absolute: float
    #: Whether the error falls fast and steadily from each basis to the next. If it does not, two
    #: bases can agree by chance, so three are compared; and an answer that misses `limit` may be
    #: the best there is, so it is returned with a warning.
    steady: bool = True


@dataclass(eq=False)
class Refinement:
    """Ever better solutions of one queue, by level. Each is made when it is first needed."""

    queue: Queue
    #: For each level, a function that makes its basis.
    bases: Sequence[Callable[[], Basis]]
    accuracy: Accuracy
    #: What a user can do when the last level is not good enough.
    advice: str
    #: The functions of the age on which the bases are built, if they are.
    ages: AgeFunctions | None = None
    #: The level at which the means and variances have settled.
    settled: int = 0
    _solutions: dict[int, Stationary] = field(default_factory=dict)

    def __getitem__(self, level: int) -> Stationary:
        if level not in self._solutions:
            self._solutions[level] = Stationary(self.bases[level]())
        return self._solutions[level]

    def refine(
        self,
        evaluate: Callable[[int, np.ndarray], np.ndarray],
        size: int,
        goal: Callable[[np.ndarray, np.ndarray], np.ndarray | float],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Refine each of `size` numbers on its own, until it changes by less than its goal.

        `evaluate(level, which)` gives the numbers with indices `which`, and `goal(values, which)`
        the changes allowed. Returns the values, their errors and their levels.
        """
        which = np.arange(size)
        values = evaluate(0, which)
        errors, changes = np.full((2, size), np.inf)
        levels = np.zeros(size, int)
        for level in range(1, len(self.bases)):
            better = evaluate(level, which)
            change = np.abs(better - values[which])
            errors[which] = change if self.accuracy.steady else change + changes[which] / 2
            values[which], changes[which], levels[which] = better, change, level
            good_enough = errors[which] <= goal(better, which)
            which = which[~good_enough]
            if not which.size:
                break
        return values, errors, levels

    def settle(self) -> float:
        """Refine until the means and variances settle, and return their relative error."""
        try:
            with np.errstate(all="ignore"):
                _, changes, levels = self.refine(
                    lambda level, which: _log_summary(self[level])[which],
                    _log_summary(self[0]).size,
                    lambda *_: self.accuracy.goal,
                )
        except (np.linalg.LinAlgError, ValueError):  # a system is singular, or a root is lost
            return math.inf
        self.settled = int(levels.max())
        error = float(changes.max()) + self._shared_rounding()
        return math.inf if math.isnan(error) else error

    def judge(self, what: str, error: float) -> None:
        """Refuse, or warn, if the error of `what` is above the limit."""
        if error <= self.accuracy.limit:
            return
        size = f"about {error:.1e}" if error < 1 else "more than its size"
        message = f"{what} may be off by {size}, where we aim for {self.accuracy.limit:g}"
        if self.accuracy.steady or not error < USELESS_ERROR:
            raise AccuracyError(f"{message}. {self.advice}")
        warnings.warn(f"{message}. {self.advice}", AccuracyWarning, stacklevel=3)

    def _shared_rounding(self) -> float:
        """The error that no change shows: in 1 - load, and in the variance of a steady wait."""
        queue = self.queue
        mean, second = (self[self.settled].moment("secondary", k) for k in (1, 2))
        cancellation = second / (second - mean**2) if mean**2 < second < math.inf else 1
        inputs = INPUT_ROUNDING + queue.primary.relative_error + queue.secondary.relative_error
        return inputs * (1 / (1 - queue.load) + cancellation) + LEAST_ERROR


def _log_summary(solution: Stationary) -> np.ndarray:
    """Logarithms of the waits' means and variances, so that their changes are relative.

    A heavy tail may leave none of them finite, so the chance to wait is always there too.
    """
    numbers = [1 + solution.busy_probabilities(solution.weights["secondary"])]
    for customer in CLASSES:
        mean, second = solution.moment(customer, 1), solution.moment(customer, 2)
        if solution.queue.tail_index > 2:
            numbers.append(mean)
        if solution.queue.tail_index > 3:
            numbers.append(second - mean * mean)
    return np.log(numbers)
