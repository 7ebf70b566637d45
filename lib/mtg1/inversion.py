"""From a transform back to probabilities. The paper stops at the transforms; this step is ours.

The method is Abate and Whitt's Euler algorithm (ORSA Journal on Computing 7, 1995). A result is
right to 1e-6, as an absolute error, or comes with an `AccuracyWarning`. For far tails, fixed
service times and percentiles, use `mtg1.solve`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from . import paper
from .errors import numbers_array, warn
from .laws import GammaMixture
from .model import Queue
from .paper_checks import ACCURACY

#: The method's own error is exp(-DAMPING) = 1e-8, and it magnifies rounding by exp(DAMPING / 2).
DAMPING = 18.4
#: So many terms of the series are summed, and the next partial sums are averaged.
TERMS = 25
AVERAGED = 12


def euler(
    transform: Callable[[complex], complex], x: float, damping: float = DAMPING, terms: int = TERMS
) -> float:
    """P(T > x) for x > 0, given `transform(s)` = E[exp(-sT)]. It does not check its accuracy."""
    k = np.arange(terms + AVERAGED + 1)
    points = (damping / 2 + 1j * np.pi * k) / x  # up a vertical line
    values = np.array([(1 - transform(s)) / s for s in points]).real  # the tail's own transform
    values[0] /= 2  # the trapezoidal rule
    partial_sums = np.exp(damping / 2) / x * np.cumsum((-1.0) ** k * values)
    weights = special.binom(AVERAGED, np.arange(AVERAGED + 1)) / 2**AVERAGED
    return float(weights @ partial_sums[terms:])


def wait_tail(queue: Queue, n_max: int, customer: str, x: ArrayLike) -> NDArray:
    """P(W > x) for the wait of a "primary" or a "secondary", at one x > 0 or an array of them."""
    return _tail(queue, n_max, customer, x, served=False)


def system_time_tail(queue: Queue, n_max: int, customer: str, x: ArrayLike) -> NDArray:
    """The same for the wait plus the service."""
    return _tail(queue, n_max, customer, x, served=True)


def _tail(queue: Queue, n_max: int, customer: str, x: ArrayLike, served: bool) -> NDArray:
    times = numbers_array("x", x)
    if not np.all((times > 0) & np.isfinite(times)):
        raise ValueError(f"x must be positive and finite, got {x!r:.80}")
    weights = paper.palm_weights(queue, n_max, customer)
    p = paper.idle_probabilities(queue, n_max)

    def transform(s: complex) -> complex:
        wait = weights @ np.linalg.solve(paper.matrix(queue, n_max, s), s * p)  # equation (8)
        return wait * getattr(queue, customer).lst(s) if served else wait

    tails = np.array([euler(transform, time) for time in times.flat])
    # Another line and more terms have other errors, so the difference shows how large they are.
    again = np.array([euler(transform, time, DAMPING - 1, 2 * TERMS) for time in times.flat])
    cause = ""
    if not (_is_smooth(queue.primary) and _is_smooth(queue.secondary)):
        cause = "a sharp service time gives the tail kinks or jumps, which it rounds off"
    elif not all(abs(tails - again) < ACCURACY / 2):
        cause = f"two runs of it differ by {abs(tails - again).max():.0e}"
    if cause:
        warn(f"the plain inversion may be off by more than 1e-6: {cause}. Use mtg1.solve.", depth=2)
    return np.clip(tails, 0, 1).reshape(times.shape)[()]


def _is_smooth(law: object) -> bool:
    """Whether it is one of the paper's laws, and wide enough for TERMS waves to follow it."""
    return isinstance(law, GammaMixture) and law.scv > 1 / (2 * TERMS)
