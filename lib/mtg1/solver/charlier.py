"""Our basis, which is not in the paper: Charlier polynomials of the pending counts.

The numbers pending in the phases of the delay are independent Poisson variables, so a few of the
polynomials orthonormal for that law describe them however large they are. Notebook 10 derives the
case of one phase and notebook 11 the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from ..laws import GammaMixture, Law
from ..model import Queue
from .basis import Basis

MOST_PHASES = 8
HEIGHT = 0.6  # the contour's greatest angle to the real axis


def phase_count(delay: Law) -> int:
    """The number of exponential phases in a delay; 0 if it is not of phase type."""
    if not isinstance(delay, GammaMixture) or any(b.phases % 1 for b in delay.branches):
        return 0
    return sum(_chains(delay).values())


def _chains(delay: GammaMixture) -> dict[float, int]:
    """The length of the chain of phases at each rate; branches of one rate share a chain."""
    return {b.rate: int(b.phases) for b in sorted(delay.branches, key=lambda b: b.phases)}


def balanced(delay: GammaMixture) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A, b, d with density d exp(At) b, and a cost for each coordinate.

    The coordinates are those of balanced truncation in control theory: their Hankel singular values
    say how much each matters to the density, and fall fast. A coordinate's cost grows as its
    value falls, so few polynomials are spent on it.
    """
    chains = _chains(delay)
    if sum(chains.values()) == 1:
        root = np.array([delay.mean**-0.5])
        return np.array([[-1 / delay.mean]]), root, root, np.ones(1)
    motion = linalg.block_diag(*(r * (np.eye(n, k=-1) - np.eye(n)) for r, n in chains.items()))
    motion *= delay.mean
    ends = dict(zip(chains, np.cumsum(list(chains.values())), strict=True))
    entry, leave = np.zeros(len(motion)), -motion.sum(axis=0)
    for weight, phases, rate in delay.branches:
        entry[ends[rate] - int(phases)] += weight

    def gramian_root(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
        gramian = linalg.solve_continuous_lyapunov(matrix, -np.outer(vector, vector))
        values, vectors = np.linalg.eigh(gramian)
        return vectors * np.sqrt(np.maximum(values, 0))

    reach, observe = gramian_root(motion, entry), gramian_root(motion.T, leave)
    left, hankel, right = np.linalg.svd(observe.T @ reach)
    keep = hankel > 1e-11 * hankel[0]
    scale = hankel[keep] ** -0.5
    to, back = (observe @ left[:, keep] * scale).T, reach @ right[keep].T * scale
    cost = 1 + 0.5 * np.log(hankel[0] / hankel[keep])
    unit = delay.mean**-0.5
    return to @ motion @ back / delay.mean, to @ entry * unit, leave @ back * unit, cost


@lru_cache(maxsize=64)
def _ladders(cost: tuple[float, ...], budget: float) -> tuple[np.ndarray, np.ndarray]:
    """The modes within the budget, and for each the index of that with one degree less.

    A mode is a degree for each coordinate. All modes of degree 1 are kept: they are the delay.
    """
    modes: list[tuple[int, ...]] = [()]
    for price in cost:
        modes = [
            (*mode, degree)
            for mode in modes
            for degree in range(1 + int((budget - np.dot(mode, cost[: len(mode)])) / price + 1e-9))
        ]
    steps = np.eye(len(cost), dtype=int)
    modes = sorted({*modes, *map(tuple, steps)}, key=lambda mode: (sum(mode), mode))
    index = {mode: i for i, mode in enumerate(modes)}
    degrees = np.array(modes)
    below = [[index.get(tuple(mode - step), 0) for mode in degrees] for step in steps]
    return degrees.T, np.array(below)


@dataclass(frozen=True, eq=False)
class Charlier(Basis):
    """Products of Charlier polynomials whose degrees, weighted by cost, are within a budget."""

    #: About the rate at which the fastest mode dies out.
    fastest: float
    #: With one phase, M(s) is tridiagonal.
    phases: int

    @classmethod
    def of(cls, queue: Queue, budget: float) -> Charlier:
        """The basis for a queue with a phase-type delay. With one phase: degrees up to `budget`."""
        assert isinstance(queue.delay, GammaMixture)
        motion, entry, leave, cost = balanced(queue.delay)
        degrees, below = _ladders(tuple(cost), budget)
        size = degrees.shape[1]
        lowering = np.zeros((cost.size, size, size))  # takes one off the degree in a coordinate
        coordinates = np.arange(cost.size)[:, None]
        lowering[coordinates, below, np.arange(size)] = np.sqrt(degrees)
        flat = lowering.reshape(cost.size, -1)
        moved = (motion @ flat).reshape(lowering.shape)
        drift = np.sum(np.sqrt(degrees)[..., None] * moved[coordinates, below], axis=0)
        arrivals, root = queue.rate * np.eye(size), math.sqrt(queue.rate)
        primary = arrivals + root * (entry @ flat).reshape(size, size).T
        secondary = arrivals + root * (leave @ flat).reshape(size, size)
        first = np.eye(1, size)[0]
        rates = _chains(queue.delay)
        slowest = min(*rates, 4 / queue.delay.mean)
        fastest = max(*rates, -drift.diagonal().min())
        return cls(queue, drift, primary, secondary, first, first, slowest, fastest, cost.size)

    def conditions(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """M(z)^-1 p has no pole in the right half-plane, so its integral round the roots is 0.

        This is (9) for all roots at once, and holds where they coincide, as they do with several
        phases. The rule need only integrate the true, smooth Phi(z) / z: where the roots lie
        matters for conditioning alone. The path is an ellipse in log z, and conjugate symmetry
        leaves its upper half.
        """
        queue = self.queue
        span = (self.fastest + queue.rate) / self.slowest
        grid = self.slowest * span ** (np.arange(24) / 23)  # brackets the untruncated roots
        rates = np.log([self.slowest, 1.5 * self.fastest])
        low, high = np.interp(rates, np.log(queue.exponent(grid)), np.log(grid))
        length = (high - low) / 2 + 0.7
        focus = math.sqrt(length**2 - HEIGHT**2)
        decay = math.asinh(math.pi / 2 / focus) - math.asinh(HEIGHT / focus)
        nodes = math.ceil((15 if self.phases <= 2 else 11) / decay)
        angle = np.pi / nodes * (np.arange(nodes) + 0.5)
        cos, sin = np.cos(angle), np.sin(angle)
        z = np.exp((low + high) / 2 + length * cos + 1j * HEIGHT * sin)
        weights = z * (HEIGHT * cos + 1j * length * sin) / nodes
        u, v = queue.primary.one_minus_lst(z), queue.secondary.one_minus_lst(z)
        for part in self.batches(nodes):
            rows = np.linalg.inv(self.matrix(z[part], u[part], v[part]))
            rows *= weights[part, None, None]
            rows[:, 0] = 0
            yield z[part], rows

    @property
    def affordable(self) -> int:
        return 2**20 if self.phases == 1 else super().affordable

    def solve(self, s: np.ndarray, u: np.ndarray, v: np.ndarray, idle: np.ndarray) -> np.ndarray:
        """With one phase, tridiagonal elimination runs on all s at once."""
        if self.phases > 1:
            return super().solve(s, u, v, idle)
        link, decay = self.primary.diagonal(-1), self.drift.diagonal()
        by_primary, by_secondary = self.primary @ idle, self.secondary @ idle
        shifted, product = s - self.queue.rate * (u + v), u * v
        result, inverses = np.empty((2, idle.size, s.size), s.dtype)
        for j in reversed(range(idle.size)):
            pivot = shifted + decay[j]
            right = u * by_primary[j] + v * by_secondary[j] - decay[j] * idle[j]
            if j < link.size:
                pivot -= link[j] ** 2 * product * inverses[j + 1]
                right += link[j] * v * result[j + 1]
            np.reciprocal(pivot, out=inverses[j])
            np.multiply(right, inverses[j], out=result[j])
        for j in range(1, idle.size):
            result[j] += link[j - 1] * u * result[j - 1] * inverses[j]
        return result.T
