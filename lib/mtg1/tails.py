"""The tail and density of a wait plus a service time, each with an estimate of its error."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np
from scipy import optimize

from . import inversion
from .engine import Ladder, Stationary
from .laws import Law
from .model import Queue
from .prompt import Prompt

EPS = float(np.finfo(float).eps)


def decay_rate(queue: Queue) -> float:
    """The eta > 0 with -eta = lambda (1 - P(-eta) S(-eta)): tails fall as exp(-eta x).

    It does not depend on the delay. It is 0 for service laws without a known exponential tail.
    """
    limit = min(queue.primary._abscissa, queue.secondary._abscissa)
    if limit == 0:
        return 0.0

    def excess(eta: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(queue._exponent(np.array([-eta]))[0] / eta, nan=1e300))

    pair = queue.primary.moment(2) + queue.secondary.moment(2) + queue._work**2
    high = (1 - queue.load) / (queue.rate * pair)
    high = min(high, 1 / queue._work, limit / 2)
    while excess(high) < 0 and high < limit * (1 - 1e-9):
        high = min(2 * high, (high + limit) / 2)
    return high if excess(high) < 0 else optimize.brentq(excess, high * 1e-9, high, xtol=1e-300)


class Tails:
    """Inverts the transform of one class's wait plus an independent `service` time."""

    def __init__(self, ladder: Ladder, customer: str, service: Law | None) -> None:
        self.ladder, self.customer, self.service = ladder, customer, service
        self.queue = queue = ladder[0].queue
        self._prompt = Prompt.of(queue, customer, service)
        #: The absolute error promised.
        self.tolerance = max(queue.primary._tolerance, queue.secondary._tolerance, ladder.tolerance)
        #: The relative error promised in a tail.
        self.relative = 1e-4 if self.tolerance <= 1e-8 else 1e-2

    @cached_property
    def _decay(self) -> float:
        return decay_rate(self.queue)

    def log_bound(self, x: np.ndarray) -> np.ndarray:
        """A Chernoff bound on the tail's logarithm: no more than a pair's work is added to V."""
        return np.minimum(math.log1p(self._decay / self.queue.rate) - self._decay * x, 0)

    def allowed(self, values: np.ndarray, kind: str) -> np.ndarray:
        """The errors promised in these values of a "cdf", "sf" or "pdf"."""
        absolute = np.full(values.shape, self.tolerance)
        if kind == "pdf":  # in the natural unit of time
            absolute *= np.maximum(1 / self.queue._work, values)
        return absolute if kind == "cdf" else np.minimum(absolute, self.relative * values)

    def __call__(
        self, x: np.ndarray, density: bool = False, target: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """P(T > x), or the density, and the errors, at a vector of finite x >= 0.

        A search for the x that has a `target` value needs less accuracy far from it.
        """
        service = self.service
        if service:
            alone = service.pdf(x) if density else service.sf(x)
        else:
            alone = np.zeros(x.size)
        # Those who do not wait need no inversion, and up to the least service time there are no others.
        start = service._low if service else 0.0
        waits = self.ladder[self.ladder.settled].waits(self.customer)
        values, errors = (1 - waits) * alone, np.zeros(x.size)
        early = (x <= start) & (service is not None or not density)
        values[early] += 0 if density else waits
        inner = np.flatnonzero(~early & (self.log_bound(x) > -690))  # beyond, doubles underflow
        values[~early] = 0
        for part in (inner[i : i + 512] for i in range(0, inner.size, 512)):
            with np.errstate(all="ignore"):
                values[part], errors[part] = self._invert(
                    x[part], alone[part], density, None if target is None else target[part]
                )
        if not density:  # a system time is at least the service time, and equal if there is no wait
            values[inner] = np.clip(
                values[inner], alone[inner], 1 - (1 - waits) * (1 - alone[inner])
            )
        return values, np.where(values == np.inf, 0, errors)

    def _invert(
        self, x: np.ndarray, alone: np.ndarray, density: bool, target: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """First choose a rung for each x on a short series, then lengthen the series."""
        queue, service, customer = self.queue, self.service, self.customer
        beyond = (
            x > 1e30 * queue._work
        )  # there a heavy tail is only known to be below its value here
        x = np.clip(x, 1e-100 * queue._work, 1e30 * queue._work)
        # For a low percentile the series is that of 1 - tail, so that its errors are as small.
        left = np.zeros(x.size, bool) if target is None else target > 0.5
        log_size = np.where(left, 0, self.log_bound(x))
        sharp = self._prompt.value(x, density) if self._prompt else np.zeros(x.size)

        def laws_at(s: np.ndarray, which: np.ndarray) -> list[np.ndarray]:
            u, v = queue.primary._along(s), queue.secondary._along(s)
            own = 1 - (u if customer == "primary" else v) if service else np.ones(s.shape)
            taken = (
                self._prompt.transform(s, x[which]) if self._prompt else np.zeros((2, len(s), 1))
            )
            return [s, u, v, own, *taken, left[which, None]]

        def transform(solution: Stationary, laws: list[np.ndarray]) -> np.ndarray:
            s, u, v, own, mass, taken, low = laws
            wait = solution.transform(customer, s.ravel(), u.ravel(), v.ravel()).reshape(s.shape)
            rest = wait * own - taken
            return rest if density else ((solution.waits(customer) - mass) * ~low - rest) / s

        everything = np.arange(x.size)
        first = laws_at(inversion.nodes(x, log_size, 0, inversion.FIRST_TERMS), everything)
        terms, known, noise = np.empty(first[0].shape), np.empty(x.size), np.empty(x.size)

        cancelled = np.where(left | density, 0, queue.load * x / 10)  # lost in mass - rest

        def evaluate(solution: Stationary, which: np.ndarray) -> np.ndarray:
            values = transform(solution, [part[which] for part in first])
            terms[which] = values.imag
            waits, mass = solution.waits(customer), first[4][which, 0]
            known[which] = (1 - waits) * alone[which] + sharp[which] + (waits - mass) * left[which]
            magnified = np.exp(inversion.DAMPING / 2 + log_size[which]) / x[which]
            noise[which] = 8 * EPS * magnified * (np.abs(values).max(axis=1) + cancelled[which])
            return known[which] + inversion.total(values.imag, x[which], log_size[which])

        def goal(values: np.ndarray, which: np.ndarray) -> np.ndarray:
            sizes = np.abs(values - left[which])
            allowed = self.allowed(sizes, "pdf" if density else "sf") / 5
            if target is not None:
                allowed = np.maximum(allowed, np.abs(values - target[which]) / 100)
            return np.maximum(allowed, noise[which] / (1 - queue.load))

        def further(solution: Stationary, s: np.ndarray, which: np.ndarray) -> np.ndarray:
            return transform(solution, laws_at(s, which))

        values, errors, rungs = self.ladder.refine(evaluate, x.size, goal)
        for rung in np.unique(rungs):
            which, solution = np.flatnonzero(rungs == rung), self.ladder[int(rung)]
            sums, unsettled = inversion.extend(
                partial(further, solution),
                terms[which],
                which,
                x,
                log_size,
                lambda sums, points: goal(known[points] + sums, points),
                solution.basis.affordable,
            )
            values[which] = known[which] + sums
            errors[which] += unsettled
        wrapped = math.exp(-inversion.DAMPING) * (1 - service.sf(3 * x) if service else 0)
        return values, errors + noise + left * (wrapped + EPS) + beyond * np.abs(values)
