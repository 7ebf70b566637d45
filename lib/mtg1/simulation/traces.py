"""Every customer of a simulated run, for the notebooks' pictures and checks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import count
from ..model import Queue, checked
from .simulator import blocks


@dataclass(frozen=True, eq=False)
class Trace:
    """Every customer of a run, in order of arrival."""

    #: Arrival times; the warm-up ends at 0.
    time: np.ndarray
    is_secondary: np.ndarray
    #: The workload found on arrival.
    wait: np.ndarray
    service: np.ndarray
    #: The number of secondaries pending just before the arrival; a secondary counts itself.
    pending: np.ndarray

    def state(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pair (N_A, V) at times `t` between the first and the last arrival."""
        if np.min(t) < self.time[0] or np.max(t) > self.time[-1]:
            raise ValueError(f"t must lie between {self.time[0]:g} and {self.time[-1]:g}")
        last = np.searchsorted(self.time, t, side="right") - 1
        workload = self.wait[last] + self.service[last] - (t - self.time[last])
        return self.pending[last] + 1 - 2 * self.is_secondary[last], np.maximum(workload, 0)

    def snapshots(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The pair (N_A, V) at `size` evenly spaced times: a sample of the steady state."""
        return self.state(np.linspace(self.time[0], self.time[-1], size))


def trace(queue: Queue, customers: int, seed: int = 0, warmup: int = 10_000) -> Trace:
    """Keep `customers` arrivals after a warm-up.

    `pending` is exact provided that the run outlasts the delays under way at its start.
    """
    stop = count("warmup", warmup, least=0) + count("customers", customers)
    parts, clock, seen = [], 0.0, 0
    for block in blocks(checked(queue), count("seed", seed, least=0)):
        order = block.order
        parts.append(
            (
                clock + block.time[order],
                order >= block.primaries,
                block.wait[order],
                block.service[order],
            )
        )
        clock, seen = parts[-1][0][-1], seen + order.size
        if seen >= stop:
            break
    time, is_secondary, wait, service = map(np.concatenate, zip(*parts, strict=True))
    pending = block.pending - np.cumsum((1 - 2 * is_secondary)[::-1])[::-1]
    columns = (time - time[int(warmup)], is_secondary, wait, service, pending)
    return Trace(*(column[int(warmup) : stop] for column in columns))
