"""The customers of a run: a block at a time, so that memory does not grow, or all in a `trace`."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import count, numbers_array
from ..model import Queue, checked

BLOCK = 2**15  # primaries at a time: fits the cache, yet leaves threads little to queue for
LARGEST_BLOCK = 16 * BLOCK  # keeps a block's arrays to a few megabytes each
#: Each block looks through all who are pending, so it has at least one primary for this many.
PENDING_PER_PRIMARY = 4
NEGLIGIBLE_CUSTOMERS = 1e-9  # an expected number of arrivals so small that none need be drawn
WAIT_ROUNDING = 1e-14  # rounding in a wait stays well below this fraction of its block's length
NOBODY = np.empty((2, 0))

Seed: TypeAlias = (
    "int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator"
    " | np.random.Generator | None"
)


def generator(seed: Seed) -> np.random.Generator:
    """`numpy.random.default_rng(seed)`, with errors that name the argument."""
    if isinstance(seed, numbers.Real):
        seed = count("seed", seed, least=0)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "seed must be a whole number, or anything else that numpy.random.default_rng takes, "
            f"got {seed!r:.80}"
        ) from None


class Block(NamedTuple):
    """A stretch of time. `time`, `wait` and `service` list the primaries, then the secondaries."""

    #: The number of primaries. The last of them ends the block.
    primaries: int
    #: Arrival times, counted from the block's start.
    time: NDArray
    wait: NDArray
    service: NDArray
    #: The indices that put the customers in order of arrival.
    order: NDArray
    #: For each primary, whether it triggers a secondary.
    triggers: NDArray
    #: For each secondary, the time since its own primary arrived.
    delay: NDArray
    #: The number of secondaries that are pending at the block's end.
    pending: int

    @property
    def rounding(self) -> float:
        """A bound on the rounding error in `wait`."""
        return WAIT_ROUNDING * self.time[self.primaries - 1]

    def primaries_among_first(self, arrivals: NDArray) -> NDArray:
        """How many of the block's first `arrivals` are primaries, from the next one's index."""
        index = self.order.take(arrivals, mode="clip")
        before = np.where(index < self.primaries, index, arrivals - (index - self.primaries))
        return np.where(arrivals == self.order.size, self.primaries, before)


def blocks(queue: Queue, rng: np.random.Generator, horizon: float = np.inf) -> Iterator:
    """An endless run from an idle server. Secondaries due after `horizon` are not kept.

    Secondaries are held in two rows: when each is due, counted from the block's start, and its
    delay. The order of the draws from `rng` decides what a seed gives, so it must stay as it is.
    """
    pending = NOBODY
    clock = 0.0
    workload = 0.0
    while True:
        size = min(max(BLOCK, pending.shape[1] // PENDING_PER_PRIMARY), LARGEST_BLOCK)
        primaries = parents = np.cumsum(rng.standard_exponential(size)) / queue.rate
        span = primaries[-1]
        triggers = np.ones(size, bool)
        if queue.trigger_probability < 1:
            triggers = rng.random(size) < queue.trigger_probability
            parents = primaries[triggers]
        delay = queue.delay.sample(rng, parents.size)
        inherited = _triggered_before_the_run(queue, rng, clock, primaries)

        due = np.hstack([pending, [parents + delay, delay], inherited])
        due = due.take(_order_of(due[0]), axis=1)
        cut, last = np.searchsorted(due[0], [span, max(span, horizon - clock)])
        secondaries, delay = due[:, :cut]
        pending = due[:, cut:last] - [[span], [0]]

        time = np.append(primaries, secondaries)
        service = np.append(
            queue.primary.sample(rng, size), queue.secondary.sample(rng, delay.size)
        )
        order = _order_of(time)  # at a tie, the primary goes first
        wait, workload = _waits(time, service, order, workload, span)
        clock += span
        yield Block(size, time, wait, service, order, triggers, delay, last - cut)


def _triggered_before_the_run(
    queue: Queue, rng: np.random.Generator, clock: float, primaries: NDArray
) -> NDArray:
    """The secondaries in the block that starts at `clock` whose primaries came before time 0.

    In the steady state all secondaries together form a Poisson process, each with an independent
    delay. Draw that, and keep those whose delay reaches back beyond time 0. With them the arrivals
    are in the steady state from the start, however long the delay.
    """
    if primaries.size * queue.delay.sf(np.array(clock)) <= NEGLIGIBLE_CUSTOMERS:
        return NOBODY
    time = rng.uniform(0, primaries[-1], rng.poisson(queue.secondary_rate * primaries[-1]))
    delay = queue.delay.sample(rng, time.size)
    return np.compress(delay > clock + time, [time, delay], axis=1)


def _order_of(times: NDArray) -> NDArray:
    """The indices that sort `times`. Floats of 0 or more sort as their bits do, which is faster."""
    return np.argsort(times.view(np.int64), kind="stable")


def _waits(time: NDArray, service: NDArray, order: NDArray, workload: float, span: float) -> tuple:
    """Each customer's wait, and the workload at time `span`, given the `workload` at time 0.

    This is Lindley's recursion without a loop: the wait is the work brought so far less the time
    gone by, measured from the lowest point that this difference has reached.
    """
    walk = np.append(workload, service.take(order))
    np.cumsum(walk, out=walk)
    walk[:-1] -= time.take(order)
    walk[-1] -= span
    lowest = np.minimum.accumulate(walk)
    walk -= np.minimum(lowest, 0, out=lowest)
    wait = np.empty(time.size)
    wait[order] = walk[:-1]
    return wait, walk[-1]


@dataclass(frozen=True, eq=False)
class Trace:
    """The result of `trace`: arrays with an entry for each customer, in order of arrival."""

    #: Arrival times. The first is 0.
    time: NDArray
    #: False for a primary, True for a secondary.
    is_secondary: NDArray
    #: The waiting time, which is the workload found on arrival.
    wait: NDArray
    #: The service time.
    service: NDArray
    #: The number of secondaries pending just before the arrival; a secondary counts itself.
    pending: NDArray
    #: For a secondary, the time since its own primary arrived; 0 for a primary.
    delay: NDArray
    #: True for a primary that triggers a secondary.
    triggers: NDArray

    def state(self, t: ArrayLike) -> tuple[NDArray, NDArray]:
        """The number pending and the workload, (N_A, V), at times `t` within the trace."""
        t = numbers_array("t", t)
        if not np.all((self.time[0] <= t) & (t <= self.time[-1])):
            raise ValueError(f"t must lie between {self.time[0]:g} and {self.time[-1]:g}")
        last = np.searchsorted(self.time, t, side="right") - 1
        change = self.triggers[last].astype(int) - self.is_secondary[last]
        workload = self.wait[last] + self.service[last] - (t - self.time[last])
        return self.pending[last] + change, np.maximum(workload, 0)

    def snapshots(self, size: int) -> tuple[NDArray, NDArray]:
        """The pair (N_A, V) at `size` evenly spaced times: a sample of the steady state."""
        return self.state(np.linspace(self.time[0], self.time[-1], count("size", size)))


def trace(queue: Queue, customers: int, seed: Seed = 0, warmup: int = 10_000) -> Trace:
    """Simulate the queue, and keep every one of `customers` arrivals that follow `warmup` others.

    Both classes are counted. `seed` is anything that `numpy.random.default_rng` takes, and gives
    the same customers as in `simulate`. The column `pending` leaves out any secondary that was
    triggered before the run began and is still pending when it ends.
    """
    queue = checked(queue)
    rng = generator(seed)
    start = count("warmup", warmup, least=0)
    stop = start + count("customers", customers)
    parts = []
    clock = 0.0
    seen = 0
    for block in blocks(queue, rng):
        columns = (
            clock + block.time,
            np.arange(block.time.size) >= block.primaries,
            block.wait,
            block.service,
            np.pad(block.delay, (block.primaries, 0)),
            np.pad(block.triggers, (0, block.delay.size)),
        )
        parts.append([column[block.order] for column in columns])
        clock += block.time.max()
        seen += block.time.size
        if seen >= stop:
            break
    time, is_secondary, wait, service, delay, triggers = map(np.hstack, zip(*parts, strict=True))
    # The number pending is known at the end of the last block, so count backwards from there.
    changes = triggers.astype(int) - is_secondary
    pending = block.pending - np.cumsum(changes[::-1])[::-1]
    whole = time - time[start], is_secondary, wait, service, pending, delay, triggers
    return Trace(*(column[start:stop] for column in whole))
