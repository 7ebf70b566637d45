"""The tail and density of a wait plus a service time, each with an estimate of its error."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np
from scipy import optimize

from ..laws import Law
from ..model import Queue
from ..solver.engine import Stationary
from ..solver.refinement import Ladder
from . import inversion
from .short_delays import Prompt

EPS = float(np.finfo(float).eps)
BATCH = 36  # points at a time: their first nodes just fit the processor's cache


def decay_rate(queue: Queue) -> float:
    """The eta > 0 with -eta = lambda (1 - P(-eta) S(-eta)): tails fall as exp(-eta x).

    It does not depend on the delay. It is 0 for service laws without a known exponential tail.
    """
    limit = min(queue.primary.mgf_limit, queue.secondary.mgf_limit)
    if limit == 0:
        return 0.0

    def excess(eta: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(queue.exponent(np.array([-eta]))[0] / eta, nan=1e300))

    pair = queue.primary.moment(2) + queue.secondary.moment(2) + queue.mean_work**2
    high = (1 - queue.load) / (queue.rate * pair)
    high = min(high, 1 / queue.mean_work, limit / 2)
    while excess(high) < 0 and high < limit * (1 - 1e-9):
        high = min(2 * high, (high + limit) / 2)
    return high if excess(high) < 0 else optimize.brentq(excess, high * 1e-9, high, xtol=1e-300)


class Tails:
    """Inverts the transform of one class's wait plus an independent `service` time."""

    def __init__(self, ladder: Ladder, customer: str, service: Law | None) -> None:
        self.ladder, self.customer, self.service = ladder, customer, service
        self.queue = queue = ladder[0].queue
        self.prompt = Prompt.of(queue, customer, service)
        #: The least value that the time can take.
        self.least = service.minimum if service else 0.0
        #: The absolute error promised.
        self.tolerance = max(
            queue.primary.distribution_tolerance,
            queue.secondary.distribution_tolerance,
            ladder.tolerance,
        )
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
            absolute *= np.maximum(1 / self.queue.mean_work, values)
        return absolute if kind == "cdf" else np.minimum(absolute, self.relative * values)

    def __call__(
        self, x: np.ndarray, density: bool = False, target: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """P(T > x), or the density, and the errors, at a vector of finite x >= 0.

        A search for the x that has a `target` tail needs less accuracy far from it.
        """
        service, waits = self.service, self.ladder[self.ladder.settled].waits(self.customer)
        alone = np.zeros(x.size)  # the tail or density of those who do not wait
        if service:
            alone = service.pdf(x) if density else service.sf(x)
        # Up to the least service time, nobody who waits is through. Far out, doubles underflow.
        early = (x <= self.least) & (service is not None or not density)
        values, errors = np.where(early, (1 - waits) * alone + waits * (not density), 0), 0.0 * x
        inner = np.flatnonzero(~early & (self.log_bound(x) > -690))
        for part in (inner[i : i + BATCH] for i in range(0, inner.size, BATCH)):
            with np.errstate(all="ignore"):
                near = None if target is None else target[part]
                values[part], errors[part] = _Series(
                    self, x[part], alone[part], density, near
                ).sum()
        if not density:  # T is at least the service time, and equals it if there is no wait
            values[inner] = np.clip(values, alone, 1 - (1 - waits) * (1 - alone))[inner]
        return values, errors


class _Series:
    """The inversion at a batch of points. Its methods take the indices `which` of some of them."""

    def __init__(
        self,
        tails: Tails,
        x: np.ndarray,
        alone: np.ndarray,
        density: bool,
        target: np.ndarray | None,
    ) -> None:
        self.tails, self.alone, self.density, self.target = tails, alone, density, target
        self.x = np.clip(x, 1e-100 * tails.queue.mean_work, 1e30 * tails.queue.mean_work)
        #: Past the clip, a heavy tail is only known to be below its value there.
        self.clipped = x > self.x
        #: For a low percentile the series is that of 1 - tail, so that its errors are as small.
        self.low = np.zeros(x.size, bool) if target is None else target > 0.5
        self.log_size = np.where(self.low, 0, tails.log_bound(self.x))
        prompt = tails.prompt
        self.sharp = prompt.value(self.x, density) if prompt else np.zeros(x.size)
        self.sharp_mass = prompt.mass(self.x) if prompt else np.zeros(x.size)
        nodes = inversion.nodes(self.x, self.log_size, 0, inversion.FIRST_TERMS)
        self.first = self._laws(nodes, np.arange(x.size))
        #: From the last rung tried: the first terms, the part known without them, their rounding.
        self.terms, self.known, self.noise = np.empty(nodes.shape), 0.0 * x, 0.0 * x

    def sum(self) -> tuple[np.ndarray, np.ndarray]:
        """Choose a rung for each point on a short series, and then lengthen the series."""
        ladder, service = self.tails.ladder, self.tails.service
        values, errors, rungs = ladder.refine(self._short_sum, self.x.size, self._goal)
        for rung in np.unique(rungs):
            which, solution = np.flatnonzero(rungs == rung), ladder[int(rung)]
            sums, unsettled = inversion.extend(
                partial(self._further, solution),
                self.terms[which],
                which,
                self.x,
                self.log_size,
                lambda sums, points: self._goal(self.known[points] + sums, points),
                solution.basis.affordable,
            )
            values[which] = self.known[which] + sums
            errors[which] += unsettled
        wrapped = math.exp(-inversion.DAMPING) * (1 - service.sf(3 * self.x) if service else 0)
        errors += self.noise + self.low * (wrapped + EPS) + self.clipped * np.abs(values)
        return values, errors

    def _laws(self, s: np.ndarray, which: np.ndarray) -> list[np.ndarray]:
        """What all rungs share: s, u, v, and the transforms of own service and the sharp part."""
        tails = self.tails
        u, v = (
            tails.queue.primary.one_minus_lst_on_lines(s),
            tails.queue.secondary.one_minus_lst_on_lines(s),
        )
        own = 1 - (u if tails.customer == "primary" else v) if tails.service else np.ones(s.shape)
        sharp = tails.prompt.transform(s, self.x[which]) if tails.prompt else np.zeros(s.shape)
        return [s, u, v, own, sharp]

    def _transform(
        self, solution: Stationary, laws: list[np.ndarray], which: np.ndarray
    ) -> np.ndarray:
        """The transform of the density, or of the tail, of those who wait, less the sharp part."""
        (s, u, v, own, sharp), customer = laws, self.tails.customer
        wait = solution.transform(customer, s.ravel(), u.ravel(), v.ravel()).reshape(s.shape)
        rest = wait * own - sharp
        mass = (solution.waits(customer) - self.sharp_mass[which]) * ~self.low[which]
        return rest if self.density else (mass[:, None] - rest) / s

    def _further(self, solution: Stationary, s: np.ndarray, which: np.ndarray) -> np.ndarray:
        return self._transform(solution, self._laws(s, which), which)

    def _short_sum(self, solution: Stationary, which: np.ndarray) -> np.ndarray:
        x, log_size, low = self.x[which], self.log_size[which], self.low[which]
        terms = self._transform(solution, [part[which] for part in self.first], which)
        waits = solution.waits(self.tails.customer)
        known = (1 - waits) * self.alone[which] + self.sharp[which]
        known += (waits - self.sharp_mass[which]) * low
        cancelled = np.where(low | self.density, 0, solution.queue.load / 10)  # in mass - rest
        size = np.abs(terms).max(axis=1) / x + cancelled
        self.noise[which] = 8 * EPS * np.exp(inversion.DAMPING / 2 + log_size) * size
        self.terms[which], self.known[which] = terms.imag, known
        return known + inversion.total(terms.imag, x, log_size)

    def _goal(self, values: np.ndarray, which: np.ndarray) -> np.ndarray:
        """Well inside the promise, but never below what rounding allows."""
        sizes = np.abs(values - self.low[which])
        goal = self.tails.allowed(sizes, "pdf" if self.density else "sf") / 5
        if self.target is not None:
            goal = np.maximum(goal, np.abs(values - self.target[which]) / 100)
        return np.maximum(goal, self.noise[which] / (1 - self.tails.queue.load))
