"""A run that can be played again, which is how it answers later questions in little memory."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model import Queue
from .blocks import Block, blocks
from .histogram import Histogram
from .intervals import GROUPS

#: Rounding in a wait stays well below this fraction of its block's length.
WAIT_ROUNDING = 1e-14
#: Adding a delay to a service time rounds by less than this fraction of the sum.
SUM_ROUNDING = 2**-51
#: The last arrival comes, in effect surely, within this many standard deviations of its mean time.
HORIZON_DEVIATIONS = 50


class Time(NamedTuple):
    """Which time is measured: that of which class, and what is added to the wait."""

    name: str
    customer: str
    with_service: bool = False
    with_delay: bool = False

    def minimum(self, queue: Queue) -> float:
        """A value that this time is never below."""
        least = getattr(queue, self.customer).minimum if self.with_service else 0.0
        if self.with_delay:  # a secondary waits out the delay, and its own primary's service
            least += max(queue.delay.minimum, queue.primary.minimum)
        return least


TIMES = (
    Time("primary waiting time", "primary"),
    Time("primary system time", "primary", with_service=True),
    Time("secondary waiting time", "secondary"),
    Time("secondary system time", "secondary", with_service=True),
    Time("end-to-end time", "secondary", with_service=True, with_delay=True),
)


class Customers(NamedTuple):
    """The customers of one class in one block."""

    wait: np.ndarray
    service: np.ndarray
    delay: np.ndarray | float
    #: For each group that reaches into the block, where its customers stand in these arrays.
    groups: dict[int, slice]
    #: A bound on the rounding error in `wait`.
    rounding: float

    def values(self, time: Time, centre: float) -> np.ndarray:
        """Each customer's `time` less `centre`, which is 0 for a wait."""
        if not time.with_service:
            return self.wait
        values = self.service - centre
        if time.with_delay:
            values += self.delay
        values += self.wait
        return values


class Recording:
    """The run that `rng` is about to give, of which `kept` customers after `warmup` count."""

    def __init__(
        self, queue: Queue, rng: np.random.Generator, customers: int, warmup: int, kept: int
    ) -> None:
        self.queue, self._customers = queue, customers
        self._rng_at_start = copy.deepcopy(rng)
        #: Group g holds the arrivals, of both classes, from number edges[g] up to edges[g + 1].
        self._edges = warmup + np.arange(GROUPS + 1, dtype=np.int64) * kept // GROUPS

    def play(self, rng: np.random.Generator) -> Iterator[dict[str, Customers]]:
        """The "primary" and the "secondary" customers of each block."""
        arrival_rate = self.queue.rate * (1 + self.queue.trigger_probability)
        most_arrivals = self._customers + HORIZON_DEVIATIONS * math.sqrt(self._customers)
        seen = 0
        for block in blocks(self.queue, rng, horizon=most_arrivals / arrival_rate):
            yield _by_class(block, self._edges - seen)
            seen += block.time.size
            if seen >= self._customers:
                return

    def replay(self) -> Iterator[dict[str, Customers]]:
        """The same blocks once more."""
        return self.play(copy.deepcopy(self._rng_at_start))

    def group_totals(self, time: Time, total: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Replay the run, and add up `total(values of time)` over each group: a row for each."""
        totals = np.zeros((GROUPS, *np.shape(total(np.empty(0)))))
        for classes in self.replay():
            customers = classes[time.customer]
            values = self._rounded_down(customers, time)
            for group, members in customers.groups.items():
                totals[group] += total(values[members])
        return totals

    @cached_property
    def histograms(self) -> dict[Time, Histogram]:
        """The histogram of each time, all from one replay."""
        histograms = {}
        for classes in self.replay():
            for time in TIMES:
                customers = classes[time.customer]
                values = self._rounded_down(customers, time)
                if time not in histograms:
                    histograms[time] = Histogram(values, customers.rounding)
                if kept := [values[members] for members in customers.groups.values()]:
                    histograms[time].add(np.concatenate(kept))
        return histograms

    def _rounded_down(self, customers: Customers, time: Time) -> np.ndarray:
        """Each customer's `time`, less its possible rounding error.

        So a time that in truth equals x, such as a wait of 0 or of a fixed service time less a
        fixed delay, is never counted as exceeding x.
        """
        values = np.maximum(customers.wait - customers.rounding, 0)
        if time.with_service:
            values += customers.service
        if time.with_delay:
            values = np.maximum(values + customers.delay, time.minimum(self.queue))
            values *= 1 - SUM_ROUNDING
        return values


def _by_class(block: Block, edges: np.ndarray) -> dict[str, Customers]:
    """Split a block by class. The groups' `edges` are counted from the block's first arrival."""
    edges = np.clip(edges, 0, block.time.size)
    of_primaries, of_secondaries = {}, {}
    for group in np.flatnonzero(np.diff(edges)).tolist():
        start, stop = edges[group : group + 2].tolist()
        first, last = block.primaries_among_first(start), block.primaries_among_first(stop)
        of_primaries[group] = slice(first, last)
        of_secondaries[group] = slice(start - first, stop - last)
    wait, service, split = block.wait, block.service, block.primaries
    rounding = WAIT_ROUNDING * block.time[split - 1]
    return {
        "primary": Customers(wait[:split], service[:split], 0.0, of_primaries, rounding),
        "secondary": Customers(
            wait[split:], service[split:], block.delay, of_secondaries, rounding
        ),
    }
