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
#: Cutting the basis off can move the largest root outwards, by less than this factor.
ROOT_MARGIN = 1.5


class Contour(NamedTuple):
    """An ellipse in the plane of log z, so that roots of very different sizes are alike to it."""

    #: Half its height: the greatest angle between z and the real axis. Below pi / 2.
    angle: float
    #: How far it reaches past the smallest and the largest root.
    overhang: float
    #: The rule's error is about exp(-2 sharpness).
    sharpness: float

    def rule(self, queue: Queue, slowest: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights on the upper half of the path; the lower half is its mirror image.

        Modes die out at rates from `slowest` to `fastest`. Without truncation, a mode of rate r has
        its root where `queue.exponent` equals r.
        """
        span = (fastest + queue.rate) / slowest
        table = slowest * span ** (np.arange(TABLE_POINTS) / (TABLE_POINTS - 1))
        log_rates = np.log([slowest, ROOT_MARGIN * fastest])
        low, high = np.interp(log_rates, np.log(queue.exponent(table)), np.log(table))
        centre, length = (low + high) / 2, (high - low) / 2 + self.overhang

        # The midpoint rule converges at a rate set by the largest ellipse with the same foci in
        # which Phi is smooth: the one that touches the imaginary axis of z, at height pi / 2.
        focus = math.sqrt(length**2 - self.angle**2)
        convergence = math.asinh(math.pi / 2 / focus) - math.asinh(self.angle / focus)
        count = math.ceil(self.sharpness / convergence)

        turn = np.pi / count * (np.arange(count) + 0.5)
        cos, sin = np.cos(turn), np.sin(turn)
        nodes = np.exp(centre + length * cos + 1j * self.angle * sin)
        return nodes, nodes * (self.angle * cos + 1j * length * sin) / count
