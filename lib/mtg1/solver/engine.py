"""The one engine: from a basis to the idle vector, the moments and the transforms (IV-E to G).

Series here are in powers of t = -s times the mean work of a pair, so that they have no time unit.
"""

from __future__ import annotations

import math

import numpy as np

from ..model import CLASSES
from .basis import Basis

#: The paper's recursion is used while rounding errors grow in it by no more than this factor.
TOLERABLE_LOSS = 1e3


class Stationary:
    """The steady state of a queue in one finite basis."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.queue = basis, basis.queue
        self.weights = {customer: basis.seen_by(customer) for customer in CLASSES}
        self._laws = self.queue.primary, self.queue.secondary
        self._shares = np.array([[law.mean / self.queue.mean_work] for law in self._laws])
        self._arrivals = self.queue.mean_work * np.array([basis.primary, basis.secondary])
        self._busy = float(self._shares[:, 0] @ (basis.ones @ self._arrivals @ basis.pending))
        # The paper's p: the probability of an idle server, split over the basis.
        self.idle, coefficients = self._expand(2)
        self._coefficients = {2: coefficients}

    def _expand(self, order: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """p, and the Taylor coefficients of Phi up to `order`, as far as they exist.

        Equation (7) is first written as L(t) Phi(t) = b(t) with L(0) invertible. Matching powers
        of t then gives each coefficient from the earlier ones.
        """
        basis, spare = self.basis, self.basis.spare
        work = self._work_series(order)
        terms, eye = len(work), np.eye(basis.ones.size)
        kept = min(basis.slowest * self.queue.mean_work, 1) ** (order - 1) * self.queue.load
        as_in_paper = kept * TOLERABLE_LOSS >= 1
        analyticity, divided = self._conditions(0 if as_in_paper else terms)
        analyticity[spare] = basis.ones
        idle = basis.divide(analyticity, (1 - self._busy) * eye[spare])  # (9) and (12)

        if as_in_paper:  # the rows of (7) as they stand, which give (10) and its successors
            series = np.concatenate([[self.queue.mean_work * basis.drift], work[:-1]])
            series[1:2] -= eye
            source = -idle
            source[spare] = 0
        else:  # ours, for long delays: every root is divided out, and nothing is divided by gamma
            series, source = -divided, np.zeros_like(idle)
            series[0] += analyticity
        # The sum of all rows, divided by s, gives (13) and its successors.
        series[:, spare] = -basis.ones @ work
        series[0, spare] += basis.ones

        coefficients = [basis.pending]
        for k in range(1, terms):
            known = sum(series[i] @ coefficients[k - i] for i in range(1, k + 1))
            coefficients.append(basis.divide(series[0], source * (k == 1) - known))
        return idle, coefficients

    def _work_series(self, order: int) -> np.ndarray:
        """The series of (s + M(0) - M(s)) / s. Term k needs moment k + 1 of both service times."""
        taylor = np.array([law.scaled_moments(order + 1)[1:] for law in self._laws])
        taylor = taylor[:, np.isfinite(taylor).all(axis=0)]
        taylor *= self._shares ** np.arange(1, taylor.shape[1] + 1)
        return np.einsum("ck,cij->kij", taylor, self._arrivals)

    def _conditions(self, terms: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrix Y of (9), and that many terms of a series R(t) with (Y - R(t)) Phi(t) = 0.

        At a root z with left null vector y, both y M(z) and y p are 0. So (7) can be divided by
        s - z, which leaves y (M(s) - M(z)) / (s - z) Phi(s) = 0.
        """
        size = self.basis.ones.size
        scales = self._shares ** np.arange(1, terms + 1)
        sums = np.zeros((1 + 2 * terms, size * size))
        for z, rows in self.basis.conditions():
            factors = np.ones((1, z.size))
            if terms:
                remainders = np.vstack([law.taylor_remainders(z, terms) for law in self._laws])
                factors = np.vstack([factors, scales.reshape(-1, 1) * remainders])
            sums += (factors @ rows.reshape(z.size, -1)).real
        by_class = sums[1:].reshape(2, terms, size, size) @ self._arrivals[:, None]
        return sums[0].reshape(size, size), by_class[0] + by_class[1]

    def moment(self, customer: str, k: int) -> float:
        """Moment k of the class's wait, or `inf` if it does not exist."""
        order = max(k, 2)
        if order not in self._coefficients:
            self._coefficients[order] = self._expand(order)[1]
        if k >= len(self._coefficients[order]):
            return np.inf
        coefficient = float(self.weights[customer] @ self._coefficients[order][k])
        return coefficient * math.prod(self.queue.mean_work * j for j in range(1, k + 1))

    def waits(self, customer: str) -> float:
        """The probability that a customer of the class has to wait."""
        excess = self.weights[customer] - self.basis.ones
        return min(max(self._busy - float(excess @ self.idle), 0.0), 1.0)

    def transform(self, customer: str, s: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """E[exp(-sW); W > 0] for the class's wait W, given u(s) and v(s). No s may be a root."""
        weights, result = self.weights[customer], np.empty_like(s)
        used = np.flatnonzero(weights)
        for start in range(0, s.size, 2048):  # as many as fit the processor's cache
            part = slice(start, start + 2048)
            phi = self.basis.solve(s[part], u[part], v[part], self.idle)
            result[part] = np.sum(phi[:, used] * weights[used], axis=1)
        return result
