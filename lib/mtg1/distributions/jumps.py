"""The error near jumps that the age functions round off.

If a secondary's own primary found the server idle, and the server has been busy since, then the
secondary's service starts at a sum T of service times after that primary came. If service times
have atoms, so has T, and the secondary's distribution jumps. `own_primary` restores the jump for
T = X_P. The others are rounded off, and at the jump itself every basis agrees on a value halfway
up. So we estimate their sizes, as if the other arrivals were Poisson, and add them to the error of
the points nearby.
"""

from __future__ import annotations

import numpy as np

from ..laws import poisson_weight
from ..model import Queue
from ..solver.kinks import sums_of_services

#: Sums with more than this many other services are too many and too alike to leave a jump.
MOST_OTHERS = 20
#: A jump is spread over about this share of its T, as measured against simulation.
WIDTH = 0.05


def busy_sums(queue: Queue, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sums T, and about the probability of each, with a column for each delay."""
    arrivals = (queue.rate + queue.secondary_rate) * delays
    all_times, all_sizes = [], []
    sums = sums_of_services(queue, MOST_OTHERS)
    for others in range(1, MOST_OTHERS + 1):
        times, chances = sums[others]
        times, chances = times[times > 0], chances[times > 0]  # services of 0 keep nobody busy
        that_many = poisson_weight(others, arrivals)
        left = times[:, None] - delays
        # The ballot theorem bounds the chance that the server has stayed busy.
        never_idle = np.minimum((left + queue.primary.mean) / times[:, None], 1)
        sizes = (1 - queue.load) * chances[:, None] * that_many * never_idle
        all_times.append(times)
        all_sizes.append(np.where(left > -WIDTH * times[:, None], sizes, 0))
    return np.concatenate(all_times), np.concatenate(all_sizes)


def rounding_off(
    x: np.ndarray, places: np.ndarray, times: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """The error in a tail at each x, from jumps of these sizes and sums T at these places."""
    distances = (x[:, None] - places) / (WIDTH * times)
    return np.exp(-np.abs(distances)) @ sizes / 2
