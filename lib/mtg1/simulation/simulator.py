"""The queue simulated customer by customer. It shares no mathematics with the solvers."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..errors import count
from ..model import CLASSES, Queue, checked
from ..table import Table, Tabular
from .blocks import Seed, blocks, generator
from .estimates import GROUPS, Estimate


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
    seed: Seed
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
    seed: Seed = 0,
    *,
    warmup: int | None = None,
    cooldown: int = 0,
) -> Run:
    """Simulate `customers` arrivals, both classes counted, with any laws.

    The first `warmup` of them (by default a twentieth) and the last `cooldown` are left out of the
    estimates. The same seed gives the same result.
    """
    queue = checked(queue)
    customers, rng = count("customers", customers), generator(seed)
    warmup = customers // 20 if warmup is None else count("warmup", warmup, least=0)
    kept = customers - warmup - count("cooldown", cooldown, least=0)
    if kept < 2 * GROUPS:
        raise ValueError(
            f"customers must exceed the warmup ({warmup}) and cooldown ({cooldown}) by at least "
            f"{2 * GROUPS}, got {customers}"
        )
    edges = warmup + np.arange(GROUPS + 1, dtype=np.int64) * kept // GROUPS
    sums = np.zeros((2, 2, GROUPS, 3))  # class; wait or system time; group; power 0, 1 or 2
    centres = queue.primary.mean, queue.secondary.mean
    horizon = (customers + 50 * math.sqrt(customers)) / (
        (1 + queue.trigger_probability) * queue.rate
    )  # past the last arrival
    seen = 0
    for block in blocks(queue, rng, horizon):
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
