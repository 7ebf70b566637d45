"""The one engine: from a basis to the idle vector, the moments and the transforms (IV-E to G)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .basis import Basis
from .model import CLASSES

#: The paper's recursion is used while it loses no more than this factor to rounding.
TOLERABLE_LOSS = 1e3


class Stationary:
    """The steady state of a queue in one finite basis."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.queue = basis, basis.queue
        self.weights = {customer: basis.seen_by(customer) for customer in CLASSES}
        laws = self.queue.primary, self.queue.secondary
        load = laws[0].mean * basis.primary + laws[1].mean * basis.secondary
        self._busy = float(basis.ones @ load @ basis.pending)
        # The paper's p: the probability of an idle server, split over the basis.
        self.idle, coefficients = self._expand(2)
        self._coefficients = {2: coefficients}

    def _expand(self, order: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """Find p, and the Taylor coefficients of Phi at 0 up to `order` where they exist.

        Both forms below turn (7) into L(s) Phi(s) = b(s) with L(0) invertible, so that matching
        powers of s gives each coefficient from the earlier ones. They are powers of -s times the
        mean work of a pair, which makes them independent of the time unit.
        """
        basis, unit = self.basis, self.queue._work
        laws, size = (self.queue.primary, self.queue.secondary), basis.ones.size
        taylor = np.array([law._taylor(order + 1) for law in laws])
        terms = int(np.isfinite(taylor).all(axis=0).sum()) - 1  # moment k needs service's k + 1
        scales = np.array([[law.mean / unit] for law in laws]) ** np.arange(terms + 1)
        taylor = taylor[:, : terms + 1] * scales
        arrivals = unit * np.array([basis.primary, basis.secondary])
        # Work brought in, term by term: (s + M(0) - M(s)) = s * sum of work[k] (-s unit)^k.
        work = (taylor.T[1:] @ arrivals.reshape(2, -1)).reshape(terms, size, size)
        loss = min(basis.slowest * unit, 1) ** (1 - order) / self.queue.load
        divide_all = loss > TOLERABLE_LOSS

        sums = np.zeros((1 + 2 * terms * divide_all, size * size))
        for z, rows in basis.conditions():
            factors = [np.ones((1, z.size))]
            if divide_all:
                factors += [
                    scale[1:, None] * law._remainders(z, terms)
                    for law, scale in zip(laws, scales, strict=True)
                ]
            sums += (np.concatenate(factors) @ rows.reshape(z.size, -1)).real
        analyticity, *remainders = sums.reshape(-1, size, size)
        analyticity[basis.spare] = basis.ones
        right = np.zeros((max(terms, 2), size))
        right[0, basis.spare] = 1 - self._busy
        idle = basis.divide(analyticity, right[0])  # (9) and (12)

        if divide_all:
            # Ours: y (M(s) - M(z)) / (s - z) Phi(s) = 0 at every root z. Nothing is divided by gamma.
            series = [
                -(remainders[k] @ arrivals[0] + remainders[terms + k] @ arrivals[1])
                for k in range(terms)
            ]
            series[0] += analyticity
        else:
            # The paper's: the rows of (7) as they stand, which gives (10) and its successors.
            series = [unit * basis.drift, *work[:-1]]
            if terms > 1:
                series[1] = series[1] - np.eye(size)
            right[1] = -idle
        # In both, the sum of all rows divided by s gives (13) and its successors.
        for k in range(terms):
            series[k] = series[k].copy()
            series[k][basis.spare] = basis.ones * (k == 0) - basis.ones @ work[k]
        right[1, basis.spare] = 0

        coefficients = [basis.pending]
        for k in range(1, terms):
            known = sum(series[i] @ coefficients[k - i] for i in range(1, k + 1))
            coefficients.append(basis.divide(series[0], right[k] - known))
        return idle, coefficients

    def moment(self, customer: str, k: int) -> float:
        """Moment k of the class's wait, or `inf` if it does not exist."""
        order = max(k, 2)
        if order not in self._coefficients:
            self._coefficients[order] = self._expand(order)[1]
        if k >= len(self._coefficients[order]):
            return np.inf
        coefficient = self.weights[customer] @ self._coefficients[order][k]
        return float(coefficient * np.prod(self.queue._work * np.arange(1, k + 1)))

    def waits(self, customer: str) -> float:
        """The probability that a customer of the class has to wait."""
        excess = self.weights[customer] - self.basis.ones
        return min(max(self._busy - float(excess @ self.idle), 0.0), 1.0)

    def transform(self, customer: str, s: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """E[exp(-sW); W > 0] for the class's wait W, given u(s) and v(s). No s may be a root."""
        weights = self.weights[customer]
        used = np.flatnonzero(weights)
        parts = (
            slice(i, i + 4096) for i in range(0, s.size or 1, 4096)
        )  # fits the processor's cache
        return np.concatenate(
            [
                np.sum(self.basis.solve(s[p], u[p], v[p], self.idle)[:, used] * weights[used], 1)
                for p in parts
            ]
        )


@dataclass(eq=False)
class Ladder:
    """Ever better solutions of one queue, made when first needed.

    The change from one to the next is the error estimate for every number that the library gives.
    """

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

    def __len__(self) -> int:
        return len(self.bases)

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
        for rung in range(1, len(self)):
            better = evaluate(self[rung], which)
            errors[which] = np.abs(better - values[which])
            values[which], rungs[which] = better, rung
            which = which[~(errors[which] <= goal(better, which))]
            if not which.size:
                break
        return values, errors, rungs
