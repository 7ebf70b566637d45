"""Error control: every number is computed in two bases, and their difference is its error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model import CLASSES
from .basis import Basis
from .engine import Stationary


@dataclass(eq=False)
class Ladder:
    """Ever better solutions of one queue, each made when it is first needed."""

    #: Each rung's basis, or a function that makes it.
    bases: Sequence[Basis | Callable[[], Basis]]
    #: The relative change in a moment at which to stop climbing, and the most that is accepted.
    goal: float
    limit: float
    #: The absolute error promised in a distribution, if the service laws allow.
    tolerance: float
    #: What a user can do when the top rung is not good enough.
    advice: str
    #: The rung at which the means and variances have settled.
    settled: int = 0
    _made: dict[int, Stationary] = field(default_factory=dict)

    def __getitem__(self, rung: int) -> Stationary:
        if rung not in self._made:
            basis = self.bases[rung]
            self._made[rung] = Stationary(basis() if callable(basis) else basis)
        return self._made[rung]

    def refine(
        self,
        evaluate: Callable[[Stationary, np.ndarray], np.ndarray],
        size: int,
        goal: Callable[[np.ndarray, np.ndarray], np.ndarray | float],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Climb, for each of `size` numbers on its own, until it changes by less than its goal.

        `evaluate(solution, which)` gives the numbers with indices `which`, and `goal(values,
        which)` the changes allowed. Returns the values, their last changes and their rungs.
        """
        which = np.arange(size)
        values = evaluate(self[0], which)
        errors, rungs = np.full(size, np.inf), np.zeros(size, int)
        for rung in range(1, len(self.bases)):
            better = evaluate(self[rung], which)
            errors[which] = np.abs(better - values[which])
            values[which], rungs[which] = better, rung
            which = which[~(errors[which] <= goal(better, which))]
            if not which.size:
                break
        return values, errors, rungs

    def settle(self) -> float:
        """Climb until the means and variances settle, and return their relative error."""
        try:
            with np.errstate(all="ignore"):
                size = _summary(self[0]).size
                _, changes, rungs = self.refine(
                    lambda solution, which: _summary(solution)[which], size, lambda *_: self.goal
                )
        except (np.linalg.LinAlgError, ValueError):  # a system is singular, or a root is lost
            return math.inf
        self.settled = int(rungs.max())
        # Add rounding that all rungs share: in 1 - load, and in the variance of a steady wait.
        queue = self[0].queue
        mean, second = (self[self.settled].moment("secondary", k) for k in (1, 2))
        cancellation = second / (second - mean**2) if mean**2 < second < math.inf else 1
        inputs = 1e-14 + queue.primary.relative_error + queue.secondary.relative_error
        error = float(changes.max()) + inputs * (1 / (1 - queue.load) + cancellation) + 1e-12
        return error if error >= 0 else math.inf


def _summary(solution: Stationary) -> np.ndarray:
    """Logarithms of the waits' means and variances, so that their changes are relative.

    A heavy tail may leave none of them finite, so the chance to wait is always there too.
    """
    index = solution.queue.tail_index
    means, seconds = ([solution.moment(name, k) for name in CLASSES] for k in (1, 2))
    variances = [second - mean * mean for mean, second in zip(means, seconds, strict=True)]
    finite = means * (index > 2) + variances * (index > 3)
    return np.log([*finite, 1 + solution.waits("secondary")])
