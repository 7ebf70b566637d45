"""The paper's basis: the count of pending secondaries, cut off at n_max (Sections IV-D and E)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize, special

from ..model import Queue
from .basis import Basis


@dataclass(frozen=True, eq=False)
class Counts(Basis):
    """Rows (4), (5) and (6), for n = 0, ..., n_max."""

    #: Relative changes to the entries of (9), by which `disturbed` imitates rounding.
    noise: np.ndarray | float = 0.0
    #: The basis that this one is a disturbed copy of.
    original: Counts | None = None

    @classmethod
    def of(cls, queue: Queue, n_max: int) -> Counts:
        """The basis for a queue with an exponential delay."""
        n, gamma = np.arange(n_max + 1), 1 / queue.delay.mean
        primary = queue.rate * np.eye(n_max + 1, k=-1)
        primary[-1, -1] = queue.rate  # (6): the primary is served, its secondary is lost
        secondary = np.diag(gamma * n[1:], k=1)
        drift = primary + secondary - np.diag(queue.rate + gamma * n)
        drift[-1, -1] = -gamma * n_max
        pending = special.softmax(n * np.log(queue.rate / gamma) - special.gammaln(n + 1))
        return cls(queue, drift, primary, secondary, np.ones(n_max + 1), pending, gamma)

    def disturbed(self, rng: np.random.Generator) -> Counts:
        """A copy with errors a few times those of rounding, to see how far they spread."""
        first, second, third = 2e-15 * rng.standard_normal((3, *self.drift.shape))
        drift = self.drift * (1 + first * np.eye(self.ones.size))
        pending = self.pending * (1 + second[0])
        return replace(self, drift=drift, pending=pending, noise=third, original=self)

    def _diagonals(self, s: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lower, main and upper diagonals of M(s)."""
        point = np.array([s])
        u, v = self.queue.primary.one_minus_lst(point), self.queue.secondary.one_minus_lst(point)
        return (
            np.maximum(1 - u, 0) * self.primary.diagonal(-1),
            s + self.drift.diagonal() - u * self.primary.diagonal(),
            np.maximum(1 - v, 0) * self.secondary.diagonal(1),
        )

    @cached_property
    def roots(self) -> np.ndarray:
        """The roots 0 = s_0 < s_1 < ... of det M(s) in the right half-plane.

        For real s, M(s) is similar to a symmetric matrix. Its k-th largest eigenvalue starts below
        0 and ends above, so it gives root k.
        """
        n_max = self.ones.size - 1

        def eigenvalue(s: float, k: int) -> float:
            lower, main, upper = self._diagonals(s)
            return linalg.eigvalsh_tridiagonal(
                main, np.sqrt(lower * upper), "i", (n_max - k,) * 2, check_finite=False, tol=1e-300
            )[0]

        top = 4 * (self.queue.rate + n_max * self.slowest)  # past every Gershgorin disc
        roots = [0.0]
        for k in range(1, n_max + 1):
            low, high = roots[-1], top
            if self.original:  # a root that rounding moves further than this is refused
                low, high = self.original.roots[k] * np.array([1 - 1e-7, 1 + 1e-7])
            roots.append(optimize.brentq(eigenvalue, low, high, (k,), 1e-300, maxiter=500))
        return np.array(roots)

    def _null_vector(self, root: float) -> np.ndarray:
        """The left null vector of M(root): any row of the adjugate in (9), up to a factor.

        Eliminating from both ends towards the entry where the two meet best gives even the
        tiny entries to full relative accuracy, which a general routine does not.
        """
        lower, main, upper = self._diagonals(root)
        down, up = main.copy(), main.copy()
        tiny = 1e-30 * self.slowest  # stands in for a pivot that is exactly 0
        for n in range(1, main.size):
            down[n - 1], up[-n] = down[n - 1] or tiny, up[-n] or tiny
            down[n] -= lower[n - 1] * upper[n - 1] / down[n - 1]
            up[-n - 1] -= lower[-n] * upper[-n] / up[-n]
        meet = int(np.argmin(np.abs(down + up - main)))
        before = np.cumprod((-lower[:meet] / down[:meet])[::-1])[::-1]
        return np.concatenate([before, [1.0], np.cumprod(-upper[meet:] / up[meet + 1 :])])

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = np.array([self._null_vector(root) for root in self.roots[1:]])
        return np.insert(rows, self.spare, 0, axis=0) * (1 + self.noise)

    def conditions(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each root other than 0 fills one row with its null vector."""
        points = np.insert(self.roots[1:], self.spare, self.roots[1])
        selectors = np.eye(points.size)
        for part in self.batches(points.size):
            yield points[part], selectors[part, :, None] * self._rows

    def divide(self, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solve in units of P(N_A = n), so that rare counts keep their digits."""
        units = np.maximum(self.pending, 1e-200)
        scaled = matrix * units
        sizes = np.abs(scaled).max(axis=1)
        return units * np.linalg.solve(scaled / sizes[:, None], right / sizes)
