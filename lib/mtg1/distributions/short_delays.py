"""Secondaries that arrive while their own primary, which found the server idle, is in service.

They wait X_P - Y. When X_P has atoms and the delay is short, that is almost a jump in the
distribution, too sharp for a Fourier series. It is known exactly, so it is taken out of the
transform before inversion and added back afterwards. Its weight need only be about right.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..laws import Atoms, GammaMixture, Law
from ..laws.law import Branch, poisson_weight
from ..model import Queue
from .inversion import DAMPING

MOST_PAIRS = 250_000


class Prompt:
    """The law of X_P - Y + `service`, on the event X_P > Y, weighted by the idle probability."""

    def __init__(self, queue: Queue, service: Atoms) -> None:
        assert isinstance(queue.primary, Atoms) and isinstance(queue.delay, GammaMixture)
        # With many atoms on both sides, only pairs of heavy ones are sharp enough to matter.
        share = max(MOST_PAIRS // service.values.size, int(MOST_PAIRS**0.5))
        first, self._primary = queue.primary.likeliest(share)
        second, self._service = service.likeliest(MOST_PAIRS // self._primary.values.size or 1)
        scale = (1 - queue.load) * first * second
        self._branches = [b._replace(weight=b.weight * scale) for b in queue.delay.branches]

    @classmethod
    def of(cls, queue: Queue, customer: str, service: Law | None) -> Prompt | None:
        """The sharp part of the class's wait plus `service`, if it has one."""
        service = service or Atoms(np.zeros(1), np.ones(1))
        sharp = isinstance(queue.primary, Atoms) and customer == "secondary"
        return cls(queue, service) if sharp and isinstance(service, Atoms) else None

    @staticmethod
    def _weight(branch: Branch, x: np.ndarray) -> np.ndarray:
        """Slow Erlang branches are smooth already, and would divide by almost 0 below."""
        return branch.weight * ((branch.phases == 1) | (branch.rate * x > DAMPING))

    def mass(self, x: np.ndarray) -> np.ndarray:
        """The probability that is taken out when inverting at each x."""
        values, weights = self._primary.values, self._primary.weights
        return np.sum(
            [
                self._weight(b, x) * np.sum(weights * special.gammainc(b.phases, b.rate * values))
                for b in self._branches
            ],
            axis=0,
        )

    def transform(self, s: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The transform at the nodes `s` that belong to the points `x`."""
        values, weights = self._primary.values, self._primary.weights
        start, total = 1 - self._primary.one_minus_lst_on_lines(s), np.zeros_like(s)
        for branch in self._branches:
            rest = start
            for phase in range(int(branch.phases)):  # take one phase of Y off what is left of X_P
                ends = np.sum(weights * poisson_weight(phase, branch.rate * values))
                rest = (rest - ends) * branch.rate / (branch.rate - s)
            total += self._weight(branch, x)[:, None] * rest
        return total * (1 - self._service.one_minus_lst_on_lines(s))

    def value(self, x: np.ndarray, density: bool) -> np.ndarray:
        """The tail, or the density, at each x."""
        first = self._primary.values[:, None]
        weights = np.outer(self._primary.weights, self._service.weights)
        result = np.zeros(x.shape)
        for i in np.flatnonzero(x < first[-1] + self._service.values[-1]):
            wait = x[i] - self._service.values
            delay = first - np.maximum(wait, 0)
            live = (delay > 0) & ((wait >= 0) | (not density))
            for branch in self._branches:
                _, phases, rate = branch
                y = rate * delay[live]
                each = (
                    rate * poisson_weight(phases - 1, y) if density else special.gammainc(phases, y)
                )
                result[i] += self._weight(branch, x[i]) * np.sum(weights[live] * each)
        return result
