"""A path round the roots of det M(s), and a rule for integrating along it.

M(z)^-1 p has no pole in the right half-plane, so its integral round the roots is 0. That is
equation (9) for all roots at once, and it holds where they are complex or coincide. The rule need
only integrate the true, smooth Phi(z) / z: where the roots lie matters for conditioning alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model import Queue

#: Points at which `Queue.exponent` is tabulated. The roots need only be placed within a tenth.
TABLE_POINTS = 24
#: Cutting the basis off can move the roots, by less than this factor.
ROOT_MARGIN = 1.5
#: The terms of z(t) fall as exp(-|t|), so those further away than this are below rounding level.
REACH = 40


class Contour(NamedTuple):
    """A path that follows two rays from the origin, and turns round beyond the roots at each end.

    It is z(t) = largest * (sum over j of sech(t - j period)), for t = x + i angle. Real t give the
    range of the roots, and the imaginary axis of z is not reached until the angle is pi / 2. So
    the midpoint rule in x converges geometrically, and roots of all sizes are alike to it.
    """

    #: The angle between the rays and the real axis.
    angle: float
    #: The rule's error is about exp(-sharpness).
    sharpness: float

    def rule(self, queue: Queue, slowest: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights on one half of the path; the other half is its mirror image.

        Modes die out at rates from `slowest` to `fastest`. Without truncation, a mode of rate r has
        its root where `queue.exponent` equals r.
        """
        span = (fastest + queue.rate) / slowest
        table = slowest * span ** (np.arange(TABLE_POINTS) / (TABLE_POINTS - 1))
        log_rates = np.log(queue.exponent(table))
        log_roots = np.interp(np.log([slowest, fastest]), log_rates, np.log(table))
        smallest, largest = np.exp(log_roots) * [1 / ROOT_MARGIN, ROOT_MARGIN]

        half_period = math.log(4 * largest / smallest)  # where z(t) has fallen to the smallest
        step = 2 * math.pi * (math.pi / 2 - self.angle) / self.sharpness
        count = math.ceil(half_period / step)
        x = (np.arange(count) + 0.5) * half_period / count
        periods = math.ceil(REACH / (2 * half_period))
        t = x[:, None] - 2 * half_period * np.arange(-periods, periods + 1) + 1j * self.angle
        terms = largest / np.cosh(t)
        slopes = -np.sum(terms * np.tanh(t), axis=1)
        return terms.sum(axis=1), slopes * half_period / (1j * math.pi * count)
