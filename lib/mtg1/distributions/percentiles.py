"""Percentiles, by searching the tail."""

from __future__ import annotations

import numpy as np
from scipy.optimize import elementwise

from ..errors import AccuracyError
from ..laws import Atoms
from .tails import Tails


def percentiles(tails: Tails, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """The least x with probability `below` up to it and `above` beyond it; these add up to 1."""
    result = np.where((below >= 0) & (above >= 0), np.where(above > 0, tails.least, np.inf), np.nan)
    atom = 1 - tails(np.array([tails.least]))[0][0]
    inner = (above > 0) & (below > atom + 1e-9 * min(1 - atom, 1e6 * atom))
    target, smaller = np.asarray(above)[inner], np.asarray(np.minimum(below, above))[inner]
    if target.size:
        x, found = _search(tails, target)
        values, errors = tails(x, target=target)
        allowed = tails.allowed(np.where(target > 0.5, 100 * smaller, smaller), "sf")
        allowed = np.maximum(allowed, (target - values) / 10)  # inside a jump there is room
        resolved = found & (errors <= allowed) & (smaller > 1e-12 * target)
        if not resolved.all():
            raise AccuracyError(
                f"the percentile with a tail of {smaller[~resolved][0]:.3g} is beyond what the "
                "inversion resolves. Ask for a less extreme one."
            )
        result[inner] = x
    return result


def _search(tails: Tails, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the tail falls through each target, and whether that place was found."""

    def gap(x: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Almost a straight line in x, which suits the root finder."""
        values = tails(x.ravel(), target=target.ravel())[0].reshape(x.shape)
        return np.log(np.maximum(values / target, 1e-6))

    low = np.full(target.size, tails.least)
    high, short = low + tails.queue.mean_work, np.arange(target.size)
    for _ in range(50):
        if not (short := short[gap(high[short], target[short]) > 0]).size:
            break
        low[short], high[short] = high[short], 4 * high[short]
    found = elementwise.find_root(
        gap, (low, high), args=(target,), tolerances={"xrtol": 1e-10}, maxiter=400
    )
    low, high = found.bracket
    tight = high - low < 1e-9 * high
    x = np.where(found.success, np.where(tight, high, found.x), tails.least)
    if isinstance(tails.service, Atoms):  # the search closes in on a jump, but never lands on it
        values = tails.service.values
        jump = values[np.searchsorted(values, high, side="right") - 1]
        x = np.where(tight & (jump >= low), jump, x)
    return x, found.success
