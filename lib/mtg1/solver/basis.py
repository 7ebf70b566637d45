"""Equation (7), M(s) Phi(s) = s p, in a finite basis for the number of pending secondaries."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..model import Queue


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """The pieces of M(s) = s I + drift - u(s) primary - v(s) secondary.

    Here u and v are one minus the two service transforms.
    """

    queue: Queue
    #: M(0): how the pending secondaries come and go.
    drift: np.ndarray
    #: The parts of that motion which bring a customer of each class to the server.
    primary: np.ndarray
    secondary: np.ndarray
    #: The left null vector of M(0), which adds up probabilities: the paper's vector of ones.
    ones: np.ndarray
    #: The right null vector Phi(0), the law of the number pending: equation (11).
    pending: np.ndarray
    #: The rate at which the slowest disturbance of that law dies out.
    slowest: float

    def matrix(self, s: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """M(s) for a vector of s, stacked along the first axis."""
        matrices = self.drift - u[:, None, None] * self.primary
        matrices -= v[:, None, None] * self.secondary
        np.einsum("kii->ki", matrices)[:] += s[:, None]
        return matrices

    def at(self, s: ArrayLike) -> np.ndarray:
        """M(s), or a stack of them for an array of s."""
        points = np.ravel(s) * 1.0
        u, v = self.queue.primary.one_minus_lst(points), self.queue.secondary.one_minus_lst(points)
        return self.matrix(points, u, v).reshape(*np.shape(s), *self.drift.shape)

    def batches(self, points: int) -> Iterator[slice]:
        """Slices of that many points whose matrices fit in memory together."""
        step = max(1, 2**19 // self.ones.size**2)
        return (slice(start, start + step) for start in range(0, points, step))

    def seen_by(self, customer: str) -> np.ndarray:
        """Weights w with w @ Phi(s) the transform of the wait (Section IV-G).

        An arrival sees each state in proportion to its class's arrival rate there. For primaries
        that is a constant (PASTA); for secondaries it is n gamma (Palm).
        """
        rates = self.ones @ getattr(self, customer)
        return rates / (rates @ self.pending)

    @property
    def spare(self) -> int:
        """The row of (7) that gives way to the sum of all rows, as in (12) and (13)."""
        return int(np.argmax(self.pending))

    @property
    def affordable(self) -> int:
        """About how many values of s `solve` gets through in a few seconds."""
        return max(2**10, 2**27 // (self.ones.size**2 + 2**7))

    @abstractmethod
    def conditions(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Analyticity, equation (9), in batches of points z and matrices Y(z).

        The real part of the sum of all Y(z), times p, is zero. Row `spare` is left empty.
        """

    def divide(self, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The vector x in this basis with matrix @ x = right."""
        return np.linalg.solve(matrix, right)

    def solve(self, s: np.ndarray, u: np.ndarray, v: np.ndarray, idle: np.ndarray) -> np.ndarray:
        """Phi(s) - p, a row for each s: the transform of the workload where it is positive."""
        ones, spare = self.ones, self.spare
        result = np.empty((s.size, ones.size), s.dtype)
        for part in self.batches(s.size):
            z, a, b = s[part, None], u[part, None], v[part, None]
            matrices = self.matrix(s[part], u[part], v[part])
            right = a * (self.primary @ idle) + b * (self.secondary @ idle)
            total = right @ ones
            right -= self.drift @ idle
            # The sum of the rows is free of the drift, whose rounding would swamp a small s.
            matrices[:, spare] = z * ones - a * (ones @ self.primary) - b * (ones @ self.secondary)
            right[:, spare] = total
            result[part] = np.linalg.solve(matrices, right[..., None])[..., 0]
        return result
