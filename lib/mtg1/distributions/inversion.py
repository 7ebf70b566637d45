"""From a Laplace transform back to its function, by a Fourier series along a vertical line.

The midpoint rule turns the Bromwich integral for f(x) into an alternating series, which Euler
summation finishes early (Abate and Whitt's method). No node is real, so none falls on a root of
det M(s).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

#: The series picks up exp(-DAMPING) f(3x), and magnifies rounding by exp(DAMPING / 2).
DAMPING = 22.0
FIRST_TERMS = 56
EULER_ORDER = 16

#: Given nodes, a row for each point, and those points' indices: the transform at the nodes.
Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]


def nodes(x: np.ndarray, log_size: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Nodes `start` to `stop` for each x.

    `log_size` is the logarithm of a bound on f(x). Moving the line left by that much keeps the
    errors small beside f(x), however far out in the tail it is.
    """
    steps = 1j * np.pi * (np.arange(start, stop) + 0.5)
    return ((DAMPING / 2 + log_size)[:, None] + steps) / x[:, None]


@cache
def _taper(terms: int) -> np.ndarray:
    """Signed weights that fade the series out: Euler's binomial ones, widened to calm kinks."""
    binomial = special.comb(EULER_ORDER, np.arange(EULER_ORDER + 1))
    fade = np.convolve(binomial, np.kaiser(max(terms // 2 - EULER_ORDER, 1), 14))
    weights = np.ones(terms)
    weights[-fade.size :] = np.cumsum(fade)[::-1] / fade.sum()
    weights[::2] *= -1
    return weights


def total(terms: np.ndarray, x: np.ndarray, log_size: np.ndarray) -> np.ndarray:
    """f(x) from the imaginary parts of its transform at the nodes."""
    return np.exp(DAMPING / 2 + log_size) / x * np.sum(terms * _taper(terms.shape[1]), axis=1)


def extend(
    transform: Transform,
    terms: np.ndarray,
    which: np.ndarray,
    x: np.ndarray,
    log_size: np.ndarray,
    goal: Callable[[np.ndarray, np.ndarray], np.ndarray],
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Double the terms of points `which`, each on its own, until its sum settles within the goal.

    Returns the sums and estimates of their errors.
    """
    length = terms.shape[1]
    value, *shorter = (
        total(terms[:, : length * eighths // 8], x[which], log_size[which]) for eighths in (8, 6, 5)
    )
    error = 2 * np.abs(value - shorter).max(axis=0)
    unsettled = np.flatnonzero(error > goal(value, which)) if length < most else which[:0]
    step = max(1, 2**16 // length)
    for rows in (unsettled[i : i + step] for i in range(0, unsettled.size, step)):
        points = which[rows]
        more = transform(nodes(x[points], log_size[points], length, 2 * length), points).imag
        longer = np.concatenate([terms[rows], more], axis=1)
        value[rows], error[rows] = extend(transform, longer, points, x, log_size, goal, most)
    return value, error
