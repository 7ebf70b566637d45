"""The sequences of Charlier bases that `solve` goes through."""

from __future__ import annotations

from functools import partial

from ..model import Queue
from . import phase_type
from .ages import AgeFunctions
from .charlier import Charlier, Coordinates
from .contour import Contour
from .modes import links
from .refinement import Accuracy, Refinement

ADVICE = "mtg1.simulate(queue) gives an estimate."

#: Up to this many phases, exact coordinates give more digits than functions of the age can.
MOST_PHASES = 8
#: With one or two phases, the bases grow slowly enough to reach rounding level.
FEW_PHASES = 2

# Each list makes a basis about twice the last. Phase-type roots lie near the real axis, so a
# narrow contour will do; its error is kept a thousand times below the goal.
FEW_PHASES_BUDGETS = (7, 10, 14, 19, 25, 32)
FEW_PHASES_CONTOUR = Contour(angle=0.6, overhang=0.7, sharpness=15)
FEW_PHASES_ACCURACY = Accuracy(goal=3e-10, limit=1e-6, absolute=1e-8)

MANY_PHASES_BUDGETS = (6, 8, 10, 12)
MANY_PHASES_CONTOUR = Contour(angle=0.6, overhang=0.7, sharpness=11)
MANY_PHASES_ACCURACY = Accuracy(goal=3e-7, limit=1e-6, absolute=1e-6)

#: For each level: the least importance of an age function, and the modes of degree 2 or more.
#: Rounding spoils functions below 1e-13, and the last level takes about a second.
AGE_LEVELS = ((1e-7, 15), (1e-9, 35), (1e-11, 80), (1e-12, 170), (1e-13, 340))
#: A fixed delay has roots up to 1.2 radians from the real axis.
AGE_CONTOUR = Contour(angle=1.2, overhang=1.5, sharpness=9)
AGE_ACCURACY = Accuracy(goal=1e-5, limit=1e-3, absolute=1e-3, steady=False)


def refinement_for(queue: Queue) -> Refinement:
    """The most accurate sequence of bases for the queue's delay."""
    phases = phase_type.phase_count(queue.delay)
    if not 1 <= phases <= MOST_PHASES:
        return refinement_by_age(queue)
    budgets: tuple[int, ...]
    if phases <= FEW_PHASES:
        budgets, contour, accuracy = FEW_PHASES_BUDGETS, FEW_PHASES_CONTOUR, FEW_PHASES_ACCURACY
    else:
        budgets, contour, accuracy = MANY_PHASES_BUDGETS, MANY_PHASES_CONTOUR, MANY_PHASES_ACCURACY
    coordinates = phase_type.coordinates(queue.delay)
    bases = [partial(_phase_basis, queue, coordinates, budget, contour) for budget in budgets]
    return Refinement(queue, bases, accuracy, ADVICE)


def refinement_by_age(queue: Queue) -> Refinement:
    """Bases on functions of the age. They serve any delay, and tell the secondaries' ages apart."""
    functions = AgeFunctions(queue, least_importance=AGE_LEVELS[-1][0])
    bases = [partial(_age_basis, functions, *level) for level in AGE_LEVELS]
    return Refinement(queue, bases, AGE_ACCURACY, ADVICE, functions)


def _phase_basis(queue: Queue, coordinates: Coordinates, budget: int, contour: Contour) -> Charlier:
    return Charlier.of(queue, coordinates, links(coordinates.costs, budget=budget), contour)


def _age_basis(functions: AgeFunctions, least_importance: float, modes: int) -> Charlier:
    coordinates = functions.coordinates(least_importance)
    kept = links(coordinates.costs, most=modes)
    return Charlier.of(functions.queue, coordinates, kept, AGE_CONTOUR)
