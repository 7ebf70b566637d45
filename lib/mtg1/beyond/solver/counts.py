"""The paper's basis: the count of pending secondaries, cut off at n_max (Sections IV-D and E).

`mtg1.paper` does the same in plain arithmetic. The extra care here keeps the digits of rare
counts, and so reaches a larger n_max.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mtg1 import AccuracyError, Queue
from mtg1.paper_checks import USE_SOLVE

from .engine import Basis
from .refinement import Accuracy, Refinement

ACCURACY = Accuracy(goal=1e-8, limit=1e-8, absolute=1e-8)
#: The change in a disturbed copy is a random number, and can be small by chance. It is under a
#: tenth of its usual size one time in twelve, and so in all of three copies one time in 2,000.
COPIES = 3
SAFETY = 10
#: The relative size of an imitated rounding error: about ten times a real one.
IMITATED_ROUNDING = 2e-15
#: Halvings of the logarithm that narrow the whole range of doubles down to one.
HALVINGS = 64
#: Added to every pivot so that none is exactly 0, in units of gamma: far below any rounding error.
TINY_PIVOT = 1e-30
#: The least probability used as a unit, and the least root; dividing by less could overflow.
SMALLEST = 1e-200


@dataclass
class Counts(Basis):
    """Rows (4), (5) and (6), for n = 0, ..., n_max."""

    #: The roots 0 = s_0 < s_1 < ... of det M(s).
    roots: NDArray
    #: Factors for the entries of (9), by which `disturbed` imitates rounding.
    noise: NDArray | float = 1.0

    @classmethod
    def of(cls, queue: Queue, n_max: int) -> "Counts":
        """The basis for a queue with an exponential delay."""
        n = np.arange(n_max + 1)
        gamma = 1 / queue.delay.mean
        # Row (6): at n_max the primary is served, and its secondary is lost.
        births = queue.secondary_rate * (n < n_max)
        up = np.diag(births[:-1], k=-1)
        secondary = np.diag(gamma * n[1:], k=1)
        primary = up + np.diag(queue.rate - births)
        drift = up + secondary - np.diag(births + gamma * n)
        log_poisson = n * np.log(queue.secondary_rate / gamma) - special.gammaln(n + 1)
        pending = special.softmax(log_poisson)  # equation (11)
        basis = cls(queue, drift, primary, secondary, np.ones(n.size), pending, gamma, roots=n)
        return replace(basis, roots=basis._find_roots())

    def disturbed(self, seed: int) -> "Counts":
        """A copy with errors a few times those of rounding, to see how far they spread."""
        errors = np.random.default_rng(seed).normal(0, IMITATED_ROUNDING, (4, *self.drift.shape))
        in_drift, in_pending, in_roots, in_conditions = errors
        # Root k is where entries of up to n_max gamma make up for an eigenvalue of about k gamma.
        magnification = self.size / np.arange(1, self.size + 1)
        return replace(
            self,
            drift=self.drift * (1 + in_drift * np.eye(self.size)),  # only its diagonal is a sum
            pending=self.pending * (1 + in_pending[0]),
            roots=self.roots * (1 + in_roots[0] * magnification),
            noise=1 + in_conditions,
        )

    def _diagonals(self, s: NDArray) -> tuple:
        """The lower, main and upper diagonals of M(s), with a column for each s."""
        u, v = self.service_terms(s)
        lower = np.outer(self.primary.diagonal(-1), np.maximum(1 - u, 0))
        main = s + self.drift.diagonal()[:, None] - np.outer(self.primary.diagonal(), u)
        upper = np.outer(self.secondary.diagonal(1), np.maximum(1 - v, 0))
        return lower, main, upper

    def _pivots(self, lower: NDArray, main: NDArray, upper: NDArray) -> NDArray:
        """The pivots of Gaussian elimination from the top, given those diagonals."""
        tiny = TINY_PIVOT * self.slowest_rate
        pivots = [main[0] + tiny]
        for entry, product in zip(main[1:], lower * upper, strict=True):
            pivots.append(entry - product / pivots[-1] + tiny)
        return np.array(pivots)

    def _find_roots(self) -> NDArray:
        """All roots at once, by bisection.

        For real s, M(s) has real eigenvalues, and eigenvalue k turns positive at root k. As many
        pivots as eigenvalues are positive, so the pivots tell on which side of root k an s lies.
        """
        k = np.arange(1, self.size)
        beyond_all = 4 * (self.queue.rate + k.size * self.slowest_rate)  # by Gershgorin's theorem
        low, high = np.outer([SMALLEST, beyond_all], np.ones(k.size))
        for _ in range(HALVINGS):
            middle = np.sqrt(low) * np.sqrt(high)
            beyond = np.sum(self._pivots(*self._diagonals(middle)) > 0, axis=0) > k
            low, high = np.where(beyond, (low, middle), (middle, high))
        return np.append(0, high)

    def _null_vectors(self, roots: NDArray) -> NDArray:
        """A row y with y M(s) = 0 for each root: any row of the adjugate in (9), up to a factor.

        Eliminating from both ends towards the entry where the two meet best gives even the
        tiny entries to full relative accuracy, which a general routine does not.
        """
        lower, main, upper = self._diagonals(roots)
        from_top = self._pivots(lower, main, upper)
        from_bottom = self._pivots(lower[::-1], main[::-1], upper[::-1])[::-1]
        vectors = np.ones(main.shape)
        for i, meet in enumerate(abs(from_top + from_bottom - main).argmin(axis=0)):
            vectors[:meet, i] = np.cumprod((-lower[:meet, i] / from_top[:meet, i])[::-1])[::-1]
            vectors[meet + 1 :, i] = np.cumprod(-upper[meet:, i] / from_bottom[meet + 1 :, i])
        return vectors.T

    def conditions(self) -> Iterator:
        """Each root other than 0 fills one row with its null vector."""
        points = np.insert(self.roots[1:], self.replaced_row, self.roots[1])  # any will do there
        rows = self._null_vectors(points) * self.noise
        for part in self.batches(self.size):
            yield points[part], np.eye(self.size)[part, :, None] * rows

    def solve_linear(self, matrix: NDArray, right: NDArray) -> NDArray:
        """Solve in units of P(N_A = n), so that rare counts keep their digits."""
        units = np.maximum(self.pending, SMALLEST)
        scaled = matrix * units
        row_sizes = abs(scaled).max(axis=1)
        return units * np.linalg.solve(scaled / row_sizes[:, None], right / row_sizes)

    def checked(self) -> tuple:
        """A refinement, and the error of the moments and of p, found by imitating rounding.

        The refinement's level 0 is the disturbed copy that differs most, and level 1 this basis.
        """
        queue = self.queue
        itself = partial(replace, self)  # unlike a lambda, this can be pickled
        refinements = [
            Refinement(queue, [partial(self.disturbed, seed), itself], ACCURACY, USE_SOLVE)
            for seed in range(COPIES)
        ]
        errors = [SAFETY * refinement.settle() for refinement in refinements]
        worst = refinements[np.argmax(errors)]
        error = max(errors)
        if error <= ACCURACY.limit:
            error = max(error, SAFETY * float(abs(worst[0].idle - worst[1].idle).max()))
        if not error <= ACCURACY.limit:
            raise AccuracyError(
                f"the paper's method loses too many digits to rounding here: with n_max = "
                f"{self.size - 1}, {queue.secondary_rate * queue.delay.mean:.6g} secondaries "
                f"pending on average and load {queue.load:.10g}, its equations are ill-conditioned "
                f"(error about {min(error, 1):.0e}). {USE_SOLVE}"
            )
        return worst, error
