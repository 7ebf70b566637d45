"""A run that can be played again, which is how it answers later questions in little memory."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Queue
from .blocks import Block, blocks
from .histogram import Histogram

BATCHES = 16  # few, so that each is long beside the time over which customers are correlated
GROUPS = 16 * BATCHES  # finer than the batches, to see whether those are long enough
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

    def centre(self, queue: Queue) -> float:
        """Its mean without the wait. Sums about this do not cancel in a variance."""
        service = getattr(queue, self.customer).mean if self.with_service else 0.0
        return service + queue.delay.mean if self.with_delay else service

    def values(self, block: Block, wait: NDArray) -> NDArray:
        """This time for each customer of its class, given the `wait` of all in the block."""
        who = slice(block.primaries) if self.customer == "primary" else slice(block.primaries, None)
        values = wait[who] + block.service[who] if self.with_service else wait[who]
        return values + block.delay if self.with_delay else values


TIMES = (
    Time("primary waiting time", "primary"),
    Time("primary system time", "primary", with_service=True),
    Time("secondary waiting time", "secondary"),
    Time("secondary system time", "secondary", with_service=True),
    Time("end-to-end time", "secondary", with_service=True, with_delay=True),
)


class Recording:
    """The run that `rng` is about to give, of which `kept` customers after `warmup` count."""

    def __init__(
        self, queue: Queue, rng: np.random.Generator, customers: int, warmup: int, kept: int
    ):
        self.queue = queue
        self._customers = customers
        self._rng_at_start = copy.deepcopy(rng)
        #: Group g holds the arrivals, of both classes, from number edges[g] up to edges[g + 1].
        #: They are floats, since NumPy's integers have only 32 bits in a browser.
        self._edges = warmup + np.arange(GROUPS + 1.0) * kept // GROUPS

    def play(self, rng: np.random.Generator | None = None) -> Iterator:
        """Each block; and for each class, the slice of its customers that is in each group.

        Without the `rng` of the first run, this plays that run again.
        """
        arrival_rate = self.queue.rate + self.queue.secondary_rate
        most_arrivals = self._customers + HORIZON_DEVIATIONS * np.sqrt(self._customers)
        rng = rng or copy.deepcopy(self._rng_at_start)
        seen = 0
        for block in blocks(self.queue, rng, horizon=most_arrivals / arrival_rate):
            edges = np.clip(self._edges - seen, 0, block.time.size).astype(int)
            primaries = block.primaries_among_first(edges)
            yield block, {"primary": _groups(primaries), "secondary": _groups(edges - primaries)}
            seen += block.time.size
            if seen >= self._customers:
                return

    def sums(self, rng: np.random.Generator) -> dict:
        """For each time and group, the sums of the powers 0, 1 and 2 of it less its centre."""
        sums = {time: np.zeros((GROUPS, 3)) for time in TIMES}
        for block, groups in self.play(rng):
            for time in TIMES:
                values = time.values(block, block.wait)
                if time.with_service:
                    values -= time.centre(self.queue)
                for group, members in groups[time.customer].items():
                    part = values[members]
                    sums[time][group] += part.size, part.sum(), np.square(part).sum()
        return sums

    def group_totals(self, time: Time, total: Callable) -> NDArray:
        """Replay the run, and add up `total(values of time)` over each group: a row for each."""
        totals = np.zeros((GROUPS, *np.shape(total(np.empty(0)))))
        for block, groups in self.play():
            values = self._rounded_down(block, time)
            for group, members in groups[time.customer].items():
                totals[group] += total(values[members])
        return totals

    @cached_property
    def histograms(self) -> dict:
        """The histogram of each time, all from one replay."""
        histograms = {}
        for block, groups in self.play():
            for time in TIMES:
                values = self._rounded_down(block, time)
                if time not in histograms:
                    histograms[time] = Histogram(values, block.rounding)
                if kept := [values[members] for members in groups[time.customer].values()]:
                    histograms[time].add(np.concatenate(kept))
        return histograms

    def _rounded_down(self, block: Block, time: Time) -> NDArray:
        """Each customer's `time`, less its possible rounding error.

        So a time that in truth equals x, such as a wait of 0 or of a fixed service time less a
        fixed delay, is never counted as exceeding x.
        """
        values = time.values(block, np.maximum(block.wait - block.rounding, 0))
        if time.with_delay:
            return np.maximum(values, time.minimum(self.queue)) * (1 - SUM_ROUNDING)
        return values


def _groups(edges: NDArray) -> dict:
    """The groups that are not empty, if group g runs from edges[g] up to edges[g + 1]."""
    return {g: slice(edges[g], edges[g + 1]) for g in np.flatnonzero(np.diff(edges))}
