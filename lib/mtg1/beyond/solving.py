"""What users call: `solve` and `solve_truncated` with their solutions, and `max_rate`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from mtg1 import paper, paper_checks
from mtg1.errors import AccuracyError, choice, number, warn
from mtg1.model import CLASSES, Queue, checked
from mtg1.table import Table, Tabular

from .distributions.distribution import Distribution, EndToEnd, Stay, moment_table
from .distributions.tails import LEAST_RATIO, ROUNDING
from .solver.cells import Cells
from .solver.counts import Counts
from .solver.refinement import Refinement, refinement_for

#: A table shows no smaller error estimate, since rounding noise differs between machines.
LEAST_ERROR_SHOWN = 1e-8

#: The search runs over the log odds of the load. Its precision is far below the tails' error,
#: both where they are known to many digits and where they are known to a few.
STEADY_PRECISION = 1e-9
UNSTEADY_PRECISION = 1e-4
#: The heaviest load tried; tails lose their digits soon after.
HEAVIEST = 1 - 1e-6
#: The lightest load tried is this, or this share of `miss`: other traffic then hardly matters.
LIGHTEST = 1e-8
LIGHTEST_SHARE = 1e-3
#: The search leaves load 1/2 by steps of this much in the log odds, and doubles them each time.
FIRST_STEP = 2


@dataclass(frozen=True)
class Times(Tabular):
    """What one class of customers goes through."""

    #: From arrival at the server's queue to the start of service.
    waiting_time: Stay
    #: From arrival at the server's queue to the end of service.
    system_time: Stay

    def table(self) -> Table:
        return moment_table(self.waiting_time, self.system_time)


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Tabular):
    """The steady state of a queue."""

    queue: Queue
    primary: Times
    secondary: Times
    #: The unfinished work at a random moment.
    workload: Stay
    #: The solver's estimate of the largest relative error in the means and variances of these.
    error_estimate: float

    @cached_property
    def end_to_end_time(self) -> Distribution:
        """From a primary's arrival to the departure of its secondary, the delay included."""
        return EndToEnd(self.secondary.system_time)

    def table(self) -> Table:
        times = *vars(self.primary).values(), *vars(self.secondary).values()
        error = max(self.error_estimate, LEAST_ERROR_SHOWN)
        title = f"{self._title()}; relative error estimate at most {error:.0e}"
        return moment_table(*times, self.workload, title=title)

    def _title(self) -> str:
        return f"Solution at rate {self.queue.rate:.6g} and load {self.queue.load:.6g}"


@dataclass(frozen=True, repr=False, eq=False)
class TruncatedSolution(Solution):
    """The steady state of the paper's truncated model."""

    #: The most secondaries that can be pending.
    n_max: int
    #: The n_max + 1 roots of det M(s) in the closed right half-plane, rising from s_0 = 0.
    roots: np.ndarray
    #: The paper's p: P(n pending and the server idle), for n = 0, ..., n_max.
    idle_probabilities: np.ndarray

    @property
    def end_to_end_time(self) -> Distribution:
        raise AttributeError(
            "the paper's method counts the pending secondaries but does not know their ages, so it "
            "has no end-to-end time. Use mtg1.solve(queue).end_to_end_time."
        )

    def _title(self) -> str:
        return f"{super()._title()}, truncated at n_max = {self.n_max}"


def solve(queue: Queue) -> Solution:
    """Solve a queue with any delay, without truncation. The method is ours, not the paper's.

    With a delay of up to eight exponential phases, the means and variances are right to 1e-6 or
    `AccuracyError` is raised. With any other they are right to 1e-3, or an `AccuracyWarning` gives
    the solution's `error_estimate`.
    """
    refinement = refinement_for(checked(queue))
    error = refinement.settle()
    if refinement.accuracy.steady and not error <= refinement.accuracy.limit:
        raise AccuracyError(
            f"the moments cannot be had to 1e-6, only to about {error:.0e}: a load of "
            f"{queue.load:.15g} with these laws is too extreme for double precision. "
            f"{refinement.advice}"
        )
    refinement.judge("the means and variances, relative to their size,", error)
    return Solution(queue, *_results(refinement), error)


def solve_truncated(
    queue: Queue, n_max: int | None = None, tail: float = 1e-9
) -> TruncatedSolution:
    """Solve a queue with an exponential delay by the paper's method (Section IV).

    At most `n_max` secondaries can be pending; by default, the least number that the real queue
    exceeds with probability below `tail`. The result is right to 1e-8 for that truncated model, or
    `AccuracyError` is raised. A trigger probability, which the paper lacks, is honoured.
    """
    tail = number("tail", tail, below=1)
    # As many secondaries are pending in this queue, which is of the paper's kind.
    alike = replace(checked(queue), rate=queue.secondary_rate, trigger_probability=1)
    n_max = paper.choose_n_max(alike, tail) if n_max is None else n_max
    n_max = paper_checks.counts(alike, n_max).size - 1
    basis = Counts.of(queue, n_max)
    refinement, error = basis.checked()
    idle = np.maximum(refinement[1].idle, 0)
    return TruncatedSolution(queue, *_results(refinement), error, n_max, basis.roots.copy(), idle)


def _results(refinement: Refinement) -> tuple[Times, Times, Stay]:
    """The primaries' times, the secondaries' times and the workload."""
    primary, secondary = (
        Times(
            Stay(f"{customer} waiting time", refinement, customer, served=False),
            Stay(f"{customer} system time", refinement, customer, served=True),
        )
        for customer in CLASSES
    )
    return primary, secondary, Stay("workload", refinement, "primary", served=False)  # PASTA


def max_rate(queue: Queue, deadline: float, miss: float, customer: str = "both") -> float:
    """The largest rate at which P(time > `deadline`) is at most `miss`.

    The time is the system time of the `customer`: "primary", "secondary", or "both", which asks it
    of each class. With "end_to_end" it runs from a primary's arrival to its secondary's departure.
    The queue gives the laws and the trigger probability; its own rate is ignored. Raises
    `ValueError` if no rate meets the deadline.
    """
    queue = checked(queue)
    deadline = number("deadline", deadline)
    miss = number("miss", miss, below=1)
    customer = choice("customer", customer, (*CLASSES, "both", "end_to_end"))
    customers = CLASSES if customer == "both" else (customer,)
    hopeless = f"no rate can meet deadline {deadline:g} with miss {miss:g}"
    for name in customers:
        cause, floor = _unavoidable(queue, name, deadline)
        if floor >= miss:
            raise ValueError(f"{hopeless}: {cause} exceeds it with probability {floor:.3g}")

    def rate(log_odds: float) -> float:
        return float(special.expit(log_odds)) / queue.mean_work

    def tails_at(log_odds: float) -> list:
        """Those of each customer's time."""
        refinement = refinement_for(replace(queue, rate=rate(log_odds)))
        if customer == "end_to_end":
            return [EndToEnd(Stay("", refinement, "secondary", served=True)).tails]
        return [Stay("", refinement, name, served=True).tails for name in customers]

    promises = tails_at(0)[0]  # the same at every rate
    precision = STEADY_PRECISION if promises.steady else UNSTEADY_PRECISION
    x = np.array([deadline])
    target = np.array([miss])
    misses = {}

    def excess(log_odds: float) -> float:
        """Positive where the deadline is missed too often, or all but so."""
        if log_odds not in misses:
            misses[log_odds] = np.hstack([tails(x, target=target) for tails in tails_at(log_odds)])
        return math.log(max(*misses[log_odds][0] / miss, LEAST_RATIO)) + precision

    # More primaries only add work, so the excess rises with the load. Step out from load 1/2.
    lightest = math.log(min(LIGHTEST_SHARE * miss, LIGHTEST))
    heaviest = special.logit(HEAVIEST)
    low = high = 0.0
    while excess(high) <= 0 and high < heaviest:
        low = high
        high = min(2 * high + FIRST_STEP, heaviest)
    while excess(low) > 0 and low > lightest:
        low, high = max(2 * low - FIRST_STEP, lightest), low
    if excess(low) <= 0 < excess(high):
        optimize.brentq(excess, low, high, xtol=precision)  # it tries loads on both sides
    log_odds = max((each for each in misses if excess(each) <= 0), default=lightest)

    values, errors = misses[log_odds]
    harmless = abs(values - miss) / 2  # such an error cannot change the verdict
    resolved = all(errors <= np.maximum(promises.relative(target) * miss, harmless))
    if not resolved and (promises.steady or not errors.max() < miss / 2):
        raise AccuracyError(f"miss {miss:g} is a smaller tail than the inversion resolves here")
    if values.max() > miss:
        raise ValueError(
            f"{hopeless}: even in an almost empty queue it is missed with probability "
            f"{values.max():.3g} (a secondary may have to wait for its own primary)"
        )
    if not resolved:
        warn(
            f"at the rate found, the probability of a miss may be off by {errors.max():.0e}",
            depth=1,
        )
    return rate(log_odds)


def _unavoidable(queue: Queue, customer: str, deadline: float) -> tuple:
    """The part of the time that is spent even without waiting, and its tail at the deadline."""
    if customer in CLASSES:
        service = getattr(queue, customer)
        return f"a {customer}'s own service time", service.sf(deadline)
    delays, masses = Cells(queue.delay).rule(cuts=deadline - Cells(queue.secondary).edges)
    tail = masses @ queue.secondary.sf(deadline * (1 + ROUNDING) - delays)
    return "the delay plus the secondary's own service time", tail
