"""How much traffic a deadline admits."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize, special

from .distributions.tails import Tails
from .errors import AccuracyError, choice, number
from .model import CLASSES, Queue, checked
from .solving import charlier_ladder

PRECISION = 1e-9
HEAVIEST = 1 - 1e-6


def max_rate(queue: Queue, deadline: float, miss: float, customer: str = "both") -> float:
    """The largest rate at which P(system time > `deadline`) is at most `miss`.

    `customer` is "primary", "secondary" or "both", which asks it of each class. The queue gives
    the three laws; its own rate is ignored. Raises `ValueError` if no rate meets the deadline.
    """
    queue = checked(queue)
    deadline, miss = number("deadline", deadline), number("miss", miss, below=1)
    both = choice("customer", customer, (*CLASSES, "both")) == "both"
    classes = CLASSES if both else (customer,)
    for name in classes:
        if (floor := getattr(queue, name).sf(np.array(deadline))) >= miss:
            raise ValueError(
                f"no rate can meet deadline {deadline:g} with miss {miss:g}: a {name}'s own "
                f"service time exceeds it with probability {floor:.3g}"
            )

    @cache
    def missed(odds: float) -> tuple[float, bool]:
        """The worse class's tail at the load with these log odds, and whether it is resolved."""
        ladder = charlier_ladder(replace(queue, rate=special.expit(odds) / queue.mean_work))
        tails = [Tails(ladder, name, getattr(queue, name)) for name in classes]
        values, errors = np.hstack(
            [each(np.array([deadline]), target=np.array([miss])) for each in tails]
        )
        allowed = np.maximum(tails[0].relative * miss, np.abs(values - miss) / 2)
        return float(values.max()), bool((errors <= allowed).all())

    def excess(odds: float) -> float:
        return math.log(max(missed(odds)[0] / miss, 1e-6))

    # More primaries only add work, so the tail rises with the rate. Step out from load 1/2.
    lightest, heaviest = math.log(min(1e-3 * miss, 1e-8)), special.logit(HEAVIEST)
    low = high = 0.0
    while excess(high) <= 0:
        if high == heaviest:
            return HEAVIEST / queue.mean_work
        low, high = high, min(2 * high + 2, heaviest)
    while excess(low) > 0:
        if low == lightest and missed(low)[1]:
            raise ValueError(
                f"no rate can meet deadline {deadline:g} with miss {miss:g}: even in an almost "
                f"empty queue it is missed with probability {missed(low)[0]:.3g} (a secondary may "
                "have to wait for its own primary)"
            )
        if low == lightest:
            break
        low, high = max(2 * low - 2, lightest), low
    odds = optimize.brentq(excess, low, high, xtol=PRECISION) if excess(low) <= 0 else low
    if not missed(odds)[1]:
        raise AccuracyError(f"miss {miss:g} is a smaller tail than the inversion resolves here")
    step = 4 * PRECISION
    while excess(odds) > -PRECISION and odds > lightest:  # end on the safe side
        odds, step = odds - step, 4 * step
    return float(special.expit(odds)) / queue.mean_work
