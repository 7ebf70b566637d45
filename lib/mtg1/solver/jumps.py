"""The error near jumps that the age functions round off.

If a secondary's own primary found the server idle, and the server has been busy since, then the
secondary's service starts at a sum T of service times after that primary came. If service times
have atoms, so has T, and the secondary's distribution jumps. Every basis rounds these jumps off in
much the same way, so comparing bases does not show the error. We estimate their sizes instead, as
if the other arrivals were Poisson.
"""

from __future__ import annotations

import numpy as np

from ..laws import Atoms, poisson_weight
from ..model import Queue
from .kinks import ALMOST_FIXED, heavy_atoms, sums_of_services

#: Sums with more than this many other services are too many and too alike to leave a jump.
MOST_OTHERS = 20
#: A jump is spread over about this share of its T, as measured against simulation.
WIDTH = 0.05


def busy_sums(queue: Queue, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sums T, and about the probability of each, with a column for each delay.

    True atoms of X_P alone are left out: the distributions restore those jumps exactly.
    """
    arrivals = (queue.rate + queue.secondary_rate) * delays
    all_times, all_sizes = [], []
    sums = sums_of_services(queue, MOST_OTHERS)
    for others in range(1 if isinstance(queue.primary, Atoms) else 0, MOST_OTHERS + 1):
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


def error_in_mean_wait(queue: Queue) -> float:
    """The error in the secondaries' mean wait, from atoms of the delay that lie at some sum T.

    A secondary then waits (T - y)+, and rounding off that corner adds about its width.
    """
    delays, masses = heavy_atoms(queue.delay)
    if not delays.size:  # a narrow law counts as part of an atom
        delays, masses = np.array([queue.delay.mean]), np.array([ALMOST_FIXED / queue.delay.scv])
    times, sizes = busy_sums(queue, delays)
    if isinstance(queue.primary, Atoms):  # `kinks` corrects for T = X_P, the less so at high load
        own_times, chances = heavy_atoms(queue.primary)
        own_times, chances = own_times[own_times > 0], chances[own_times > 0]
        alone = np.exp(-(queue.rate + queue.secondary_rate) * delays)
        own_sizes = queue.load * (1 - queue.load) * np.outer(chances, alone)
        times, sizes = np.append(times, own_times), np.vstack([sizes, own_sizes])
    widths = WIDTH * times[:, None]
    nearness = np.exp(-np.abs(times[:, None] - delays) / widths)
    left_over = float(np.sum(sizes * masses * widths * nearness))
    # By the conservation of work, what secondaries find left over lengthens every other wait too.
    return left_over * (1 + queue.secondary_rate * queue.secondary.mean / (1 - queue.load))
