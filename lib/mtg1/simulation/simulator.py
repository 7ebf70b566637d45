"""The queue simulated customer by customer. It shares no mathematics with the solvers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import count
from ..model import CLASSES, Queue, checked
from ..table import Table, Tabular
from .estimates import GROUPS, Estimate

BLOCK = 2**15  # primaries at a time: fits the cache, yet leaves threads little to queue for


class Block(NamedTuple):
    """A stretch of time. Its arrays list the primaries and then the secondaries."""

    primaries: int
    #: Arrival times, counted from the block's start.
    time: np.ndarray
    wait: np.ndarray
    service: np.ndarray
    #: The indices that put the customers in order of arrival.
    order: np.ndarray
    #: The number of secondaries that are pending at the block's end.
    pending: int


def blocks(queue: Queue, seed: int, horizon: float = math.inf) -> Iterator[Block]:
    """An endless run from an idle server. Secondaries due after `horizon` are not kept."""
    rng = np.random.default_rng(seed)
    carried, clock, backlog = np.empty(0), 0.0, 0.0
    while True:
        size = max(BLOCK, min(carried.size // 4, 16 * BLOCK))
        primaries = np.cumsum(rng.standard_exponential(size)) / queue.rate
        span = primaries[-1]
        due = [carried, primaries + queue.delay.sample(rng, size)]
        if size * queue.delay.sf(np.array(clock)) > 1e-9:
            # Primaries from before time 0 send secondaries at rate lambda P(Y > t). With these
            # the arrivals are in steady state from the start, however long the delay.
            early = rng.uniform(0, span, rng.poisson(queue.rate * span))
            due.append(early[queue.delay.sample(rng, early.size) > clock + early])
        times = np.concatenate(due)
        inside = times < span
        secondaries, later = np.sort(times[inside], kind="stable"), times[~inside]
        carried = later[later < horizon - clock] - span

        time = np.concatenate([primaries, secondaries])
        service = np.concatenate(
            [queue.primary.sample(rng, size), queue.secondary.sample(rng, secondaries.size)]
        )
        order = np.argsort(time, kind="stable")
        # Lindley's recursion: the wait is the work brought so far less the time gone by, measured
        # from the lowest point that this difference has reached.
        walk = np.empty(time.size + 1)
        walk[0] = backlog
        np.take(service, order, out=walk[1:], mode="clip")
        np.cumsum(walk, out=walk)
        walk[:-1] -= time[order]
        walk[-1] -= span
        walk -= np.minimum(np.minimum.accumulate(walk), 0)
        wait = np.empty(time.size)
        wait[order] = walk[:-1]
        clock, backlog = clock + span, walk[-1]
        yield Block(size, time, wait, service, order, carried.size)


@dataclass(frozen=True)
class Estimates:
    """What the simulation saw of one class."""

    waiting_time: Estimate
    system_time: Estimate


@dataclass(frozen=True, repr=False)
class Run(Tabular):
    """The result of `simulate`."""

    queue: Queue
    customers: int
    seed: int
    primary: Estimates
    secondary: Estimates

    def table(self) -> Table:
        estimates = (*vars(self.primary).values(), *vars(self.secondary).values())
        return Table(
            ["", "mean", "variance"],
            [[each._name, each.mean(), each.var()] for each in estimates],
            f"Simulation of {self.customers:,} customers with seed {self.seed}",
            digits=4,
        )

    def __repr__(self) -> str:
        return repr(self.table())


def simulate(
    queue: Queue,
    customers: int = 2_000_000,
    seed: int = 0,
    *,
    warmup: int | None = None,
    cooldown: int = 0,
) -> Run:
    """Simulate `customers` arrivals, both classes counted, with any laws.

    The first `warmup` of them (by default a twentieth) and the last `cooldown` are left out of the
    estimates. The same seed gives the same result.
    """
    queue = checked(queue)
    customers, seed = count("customers", customers), count("seed", seed, least=0)
    warmup = customers // 20 if warmup is None else count("warmup", warmup, least=0)
    kept = customers - warmup - count("cooldown", cooldown, least=0)
    if kept < 2 * GROUPS:
        raise ValueError(
            f"customers must exceed the warmup ({warmup}) and cooldown ({cooldown}) by at least "
            f"{2 * GROUPS}, got {customers}"
        )
    edges = warmup + np.arange(GROUPS + 1) * kept // GROUPS
    sums = np.zeros((2, 2, GROUPS, 3))  # class; wait or system time; group; power 0, 1 or 2
    centres = queue.primary.mean, queue.secondary.mean
    horizon = (customers + 50 * math.sqrt(customers)) / (2 * queue.rate)  # past the last arrival
    seen = 0
    for block in blocks(queue, seed, horizon):
        cuts = np.clip(edges - seen, 0, block.time.size)
        groups = np.flatnonzero(np.diff(cuts))
        cuts = np.unique(cuts)
        firsts = np.searchsorted(np.flatnonzero(block.order < block.primaries), cuts)
        for i, ends in enumerate([firsts, block.primaries + cuts - firsts]):
            for group, (start, stop) in zip(groups, itertools.pairwise(ends), strict=True):
                wait = block.wait[start:stop]
                system = wait + (block.service[start:stop] - centres[i])
                sums[i, :, group] += [[x.size, x.sum(), np.square(x).sum()] for x in (wait, system)]
        if (seen := seen + block.time.size) >= customers:
            break
    primary, secondary = (
        Estimates(
            Estimate(f"{name} waiting time", sums[i, 0], 0.0, queue.tail_index),
            Estimate(f"{name} system time", sums[i, 1], centres[i], queue.tail_index),
        )
        for i, name in enumerate(CLASSES)
    )
    return Run(queue, customers, seed, primary, secondary)
