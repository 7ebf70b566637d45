"""A correction to the age functions for service times with heavy atoms.

A secondary with delay y waits for what is left, (T - y)+, of its own primary and of whoever came
in between. With atoms, that has kinks at the sums T of service times, which smooth functions follow
only slowly. So we nudge the least important entries of d in the density d exp(At) b, until it gives
these few averages exactly. In light traffic that removes most of the error in the mean.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg

from ..laws import Atoms, Law
from ..model import Queue
from .ages import COST_SLOPE
from .cells import DelayCells
from .charlier import Coordinates

#: For each average, the number of other services in T and the power: the mean needs the first
#: power and the variance the second. Longer sums made no difference.
MATCHED = ((0, 1), (1, 1), (2, 1), (0, 2), (1, 2))
#: Of each class's atoms, this many of the likeliest are used, if one has this much probability.
MOST_ATOMS, HEAVY_ATOM = 4, 0.05
#: A law with a smaller scv is narrower than the age functions resolve, and counts as one atom.
ALMOST_FIXED = 1e-3
#: Sums that agree to this many digits are one, and of each length this many are kept.
DIGITS, MOST_SUMS = 9, 40
#: An entry of d is free to move in proportion to its function's importance to minus this power.
#: Against the exact slotted queue, 0.1 spoilt the far tails and 0.5 the means.
FREEDOM = 0.2
#: The cost of a nudge beside that of a miss, at full load. It is scaled down with the load, since
#: in light traffic the kinks are nearly all of the error.
RIDGE, LIGHTEST_LOAD = 0.01, 0.05
#: The delay's total probability and mean are right already, and heavy traffic is sensitive to them.
#: So these two are held, with a weight this many times that of a kink.
KEPT_MOMENTS, STRICTNESS = 2, 100


class Kinks:
    """The averages E[(T - Y)+^power exp(-arrivals Y)] / power! that are to be matched."""

    def __init__(self, queue: Queue) -> None:
        # An arrival of either class during the delay would add one more service to T.
        self._arrivals = queue.rate + queue.secondary_rate
        self._unit = queue.primary.mean
        self._ridge = RIDGE * max(queue.load, LIGHTEST_LOAD)
        sums = sums_of_services(queue, max(others for others, _ in MATCHED))
        self._averages = [(*sums[others], power) for others, power in MATCHED]
        delays, masses = DelayCells(queue.delay).rule(np.concatenate([times for times, _ in sums]))
        masses = masses * np.exp(-self._arrivals * delays)
        self._exact = np.empty(len(self._averages))
        for i, (times, chances, power) in enumerate(self._averages):
            left = np.maximum(times[:, None] - delays, 0) / self._unit
            self._exact[i] = chances @ left**power @ masses / math.factorial(power)

    def matched(self, coordinates: Coordinates) -> Coordinates:
        """The coordinates with their d nudged."""
        effects = np.array([self._effect(coordinates, *average) for average in self._averages])
        misses = self._exact - effects @ coordinates.leave
        scale = np.linalg.norm(effects[0])
        moment = coordinates.entry
        for _ in range(KEPT_MOMENTS):  # moment j of the delay is a multiple of d A^-(j+1) b
            moment = np.linalg.solve(coordinates.motion, moment)
            moment *= STRICTNESS * scale / np.linalg.norm(moment)
            effects, misses = np.vstack([effects, moment]), np.append(misses, 0)

        # Least squares, in units of each entry's freedom.
        costs = np.array(coordinates.costs)
        freedom = np.exp(FREEDOM * (costs - costs[-1]) / COST_SLOPE)
        scaled = effects * freedom
        ridge = (self._ridge * scale) ** 2 * np.eye(misses.size)
        multipliers = np.linalg.solve(scaled @ scaled.T + ridge, misses)
        nudge = freedom * (scaled.T @ multipliers)
        return coordinates._replace(leave=coordinates.leave + nudge)

    def _effect(
        self, coordinates: Coordinates, times: np.ndarray, chances: np.ndarray, power: int
    ) -> np.ndarray:
        """One average with exp(Ay) b in place of the density: a block of a matrix exponential."""
        size = len(coordinates.costs)
        motion = coordinates.motion - self._arrivals * np.eye(size)
        bordered = linalg.block_diag(motion, np.eye(power + 1, k=1) / self._unit)
        bordered[:size, size] = coordinates.entry
        return chances @ linalg.expm(times[:, None, None] * bordered)[:, :size, -1]


def sums_of_services(queue: Queue, most_others: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The heavy atoms of X_P plus the service times of 0, 1, ... others, and their probabilities.

    The others are primaries and secondaries in proportion to their rates.
    """
    primary_values, primary_weights = heavy_atoms(queue.primary)
    secondary_values, secondary_weights = heavy_atoms(queue.secondary)
    values = np.append(primary_values, secondary_values)
    weights = np.append(queue.rate * primary_weights, queue.secondary_rate * secondary_weights)
    weights /= queue.rate + queue.secondary_rate
    sums = [(primary_values, primary_weights)]
    for _ in range(most_others):
        times, chances = sums[-1]
        longer = np.add.outer(times, values).ravel()
        rounded = np.round(longer / queue.mean_work, DIGITS)
        _, first, where = np.unique(rounded, return_index=True, return_inverse=True)
        totals = np.bincount(where, np.outer(chances, weights).ravel())
        likeliest = np.argsort(totals, kind="stable")[-MOST_SUMS:]
        sums.append((longer[first][likeliest], totals[likeliest]))
    return sums


def has_heavy_atoms(law: Law) -> bool:
    """Whether some value of the law is likely enough to make a kink that matters."""
    return heavy_atoms(law)[0].size > 0


def heavy_atoms(law: Law) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest values and their probabilities; none, if the law has no heavy atoms."""
    if isinstance(law, Atoms) and law.weights.max() >= HEAVY_ATOM:
        share, atoms = law.likeliest(MOST_ATOMS)
        return atoms.values, share * atoms.weights
    if law.scv < ALMOST_FIXED:
        return np.array([law.mean]), np.ones(1)
    return np.empty(0), np.empty(0)
