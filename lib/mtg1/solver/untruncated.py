"""The sequences of Charlier bases that `solve` goes through."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..model import Queue
from . import jumps, phase_type
from .ages import AgeFunctions
from .charlier import Charlier, Coordinates
from .contour import Contour
from .kinks import Kinks, has_heavy_atoms
from .modes import links
from .refinement import Accuracy, Refinement

ADVICE = "mtg1.simulate(queue) gives an estimate."

#: Up to this many phases, exact coordinates give more digits than functions of the age can.
MOST_PHASES = 8
#: With one or two phases, the bases grow slowly enough to reach rounding level.
FEW_PHASES = 2

#: Each budget makes a basis about twice the last, and each goal is well inside its promise.
FEW_PHASES_BUDGETS = (7, 10, 14, 19, 25, 32)
FEW_PHASES_ACCURACY = Accuracy(goal=3e-10, limit=1e-6, absolute=1e-8)
MANY_PHASES_BUDGETS = (6, 8, 10, 12)
MANY_PHASES_ACCURACY = Accuracy(goal=3e-7, limit=1e-6, absolute=1e-6)
#: Phase-type roots lie near the real axis, so a narrow contour will do. Its rule is exact to
#: rounding level, because the inversion magnifies any error in the idle vector.
PHASE_CONTOUR = Contour(angle=0.6, sharpness=30)

#: For each level, the modes of degree 2 or more. The last takes about a second.
AGE_MODES = (15, 35, 70, 140, 240)
#: A very short delay has few functions, and no use for modes that cost more than this.
AGE_BUDGET = 20
#: The first level is also solved with these shares of the age functions, to see what they miss. At
#: a kink the error falls only as a power of their number, so the difference is enlarged. It falls
#: slowest for a sharp delay: one with heavy atoms, or with an scv below NARROW.
SHARP_PROBES, SMOOTH_PROBES, PROBE_FACTOR, NARROW = (0.8, 0.9), (0.86, 0.93), 1.5, 0.03
#: It is solved without the correction for kinks too. This share of that may be left as error.
SHARP_KINK_FACTOR, SMOOTH_KINK_FACTOR = 0.5, 0.1
#: The contour stays this far outside the eigenvalues of A, but between these angles: a narrow one
#: needs fewer nodes, and a fixed delay has roots up to 1.2 radians from the real axis.
AGE_CLEARANCE, AGE_ANGLES = 0.2, (0.85, 1.2)
#: The inversion magnifies the error of the idle vector some 1e5 times, so the rule is far sharper
#: than the moments need.
AGE_SHARPNESS = 22
#: The estimate is about five times the true error, so this goal gives smooth laws about 1e-5.
AGE_ACCURACY = Accuracy(goal=5e-5, limit=1e-3, absolute=1e-3, least=1e-5, steady=False)


def refinement_for(queue: Queue) -> Refinement:
    """The most accurate sequence of bases for the queue's delay."""
    phases = phase_type.phase_count(queue.delay)
    if not 1 <= phases <= MOST_PHASES:
        return refinement_by_age(queue)
    budgets: tuple[int, ...]
    if phases <= FEW_PHASES:
        budgets, accuracy = FEW_PHASES_BUDGETS, FEW_PHASES_ACCURACY
    else:
        budgets, accuracy = MANY_PHASES_BUDGETS, MANY_PHASES_ACCURACY
    coordinates = phase_type.coordinates(queue.delay)
    bases = [partial(_phase_basis, queue, coordinates, budget) for budget in budgets]
    return Refinement(queue, bases, accuracy, ADVICE)


def refinement_by_age(queue: Queue) -> Refinement:
    """Bases on functions of the age. They serve any delay, and tell the secondaries' ages apart."""
    functions = AgeFunctions(queue)
    kinks = Kinks(queue) if has_heavy_atoms(queue.primary) else None
    count = functions.importance.size
    first_modes = AGE_MODES[0]
    sharp = has_heavy_atoms(queue.delay) or queue.delay.scv < NARROW
    shares = SHARP_PROBES if sharp else SMOOTH_PROBES
    fewer = [min(round(share * count), count - 1) for share in shares]
    probes = [partial(_age_basis, functions, kinks, max(size, 1), first_modes) for size in fewer]
    factors = [PROBE_FACTOR] * len(probes)
    if kinks:
        factors.append(SHARP_KINK_FACTOR if sharp else SMOOTH_KINK_FACTOR)
        probes.append(partial(_age_basis, functions, None, count, first_modes))
    bases = [partial(_age_basis, functions, kinks, count, modes) for modes in AGE_MODES]
    unseen = jumps.error_in_mean_wait(queue) if kinks and sharp else 0.0
    return Refinement(queue, probes + bases, AGE_ACCURACY, ADVICE, functions, factors, unseen)


def _phase_basis(queue: Queue, coordinates: Coordinates, budget: int) -> Charlier:
    """The basis of all modes that cost no more than `budget`."""
    return Charlier.of(queue, coordinates, links(coordinates.costs, budget=budget), PHASE_CONTOUR)


def _age_basis(functions: AgeFunctions, kinks: Kinks | None, count: int, modes: int) -> Charlier:
    """The basis on the first `count` functions, with that many `modes` of degree 2 or more."""
    coordinates = functions.coordinates(count)
    if kinks:
        coordinates = kinks.matched(coordinates)
    kept = links(coordinates.costs, AGE_BUDGET, modes)
    widest = np.angle(np.linalg.eigvals(-coordinates.motion)).max()
    angle = float(np.clip(widest + AGE_CLEARANCE, *AGE_ANGLES))
    return Charlier.of(functions.queue, coordinates, kept, Contour(angle, AGE_SHARPNESS))
