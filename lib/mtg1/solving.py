"""The two solvers: the same engine on the Charlier basis and on the paper's truncated counts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from .distributions.distribution import Distribution, moment_table
from .errors import AccuracyError, count, number
from .laws import Law
from .model import CLASSES, Queue, checked
from .solver.charlier import MOST_PHASES, Charlier, phase_count
from .solver.counts import Counts
from .solver.refinement import Ladder
from .table import Table, Tabular

LARGEST_N_MAX = 250
USE_SOLVE = "Use mtg1.solve(queue), which needs no truncation."
USE_SIMULATE = "mtg1.simulate(queue) gives an estimate."


@dataclass(frozen=True)
class Times(Tabular):
    """What one class of customers goes through."""

    #: From arrival at the server's queue to the start of service.
    waiting_time: Distribution
    #: From arrival at the server's queue to the end of service.
    system_time: Distribution

    def table(self) -> Table:
        return moment_table(self.waiting_time, self.system_time)


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Tabular):
    """The steady state of a queue."""

    queue: Queue
    primary: Times
    secondary: Times
    #: The unfinished work at a random moment.
    workload: Distribution
    #: The solver's estimate of the largest relative error in the means and variances.
    error_estimate: float

    def table(self) -> Table:
        times = (*vars(self.primary).values(), *vars(self.secondary).values(), self.workload)
        return moment_table(*times, title=self._title())

    def _title(self) -> str:
        return f"Solution at rate {self.queue.rate:.6g} and load {self.queue.load:.6g}"

    def __repr__(self) -> str:
        return repr(self.table())


@dataclass(frozen=True, repr=False, eq=False)
class TruncatedSolution(Solution):
    """The steady state of the paper's truncated model."""

    #: The most secondaries that can be pending.
    n_max: int
    #: The n_max + 1 roots of det M(s) in the closed right half-plane, rising from s_0 = 0.
    roots: np.ndarray
    #: The paper's p: P(n pending and the server idle), for n = 0, ..., n_max.
    idle_probabilities: np.ndarray

    def _title(self) -> str:
        return f"{super()._title()}, truncated at n_max = {self.n_max}"


def solve(queue: Queue) -> Solution:
    """Solve a queue without truncation. The method is ours, not the paper's.

    The delay is exponential or `fit(mean, scv)` with scv >= 0.125. Raises `AccuracyError` if the
    means and variances cannot be had to 1e-6.
    """
    ladder = charlier_ladder(queue)
    error = ladder.settle()
    if not error <= ladder.limit:
        raise AccuracyError(
            f"the moments cannot be had to 1e-6, only to about {error:.0e}: a load of "
            f"{queue.load:.15g} with these laws is too extreme for double precision. {USE_SIMULATE}"
        )
    return Solution(queue, *_results(ladder), error)


def charlier_ladder(queue: Queue) -> Ladder:
    """Charlier bases of growing size; with many phases they grow fast, and less is promised."""
    phases = phase_count(checked(queue).delay)
    if not 1 <= phases <= MOST_PHASES:
        raise ValueError(
            f"delay must be of phase type with at most {MOST_PHASES} phases, got {queue.delay!r}. "
            f"The nearest solvable delay is {_nearest(queue.delay)}; mtg1.simulate takes any delay."
        )
    if phases <= 2:
        budgets, goal, tolerance = [7, 10, 14, 19, 25, 32], 3e-10, 1e-8
    else:
        budgets, goal, tolerance = [6, 8, 10, 12], 3e-7, 1e-6
    makers = [partial(Charlier.of, queue, budget) for budget in budgets]
    return Ladder(makers, goal, 1e-6, tolerance, USE_SIMULATE)


def solve_truncated(
    queue: Queue, n_max: int | None = None, tail: float = 1e-9
) -> TruncatedSolution:
    """Solve a queue with an exponential delay by the paper's method (Section IV).

    At most `n_max` secondaries can be pending; by default, the least number that the real queue
    exceeds with probability below `tail`. The result is right to 1e-8 for that truncated model, or
    `AccuracyError` is raised.
    """
    tail = number("tail", tail, below=1)
    if phase_count(checked(queue).delay) != 1:
        raise ValueError(
            f"delay must be exponential for the paper's method, got {queue.delay!r}. "
            "mtg1.solve takes phase-type delays, and mtg1.simulate takes any."
        )
    pending = queue.rate * queue.delay.mean
    if n_max is None:
        n_max = 1 + int(np.sum(special.pdtrc(np.arange(1, LARGEST_N_MAX + 1), pending) >= tail))
    if (n_max := count("n_max", n_max)) > LARGEST_N_MAX:
        raise AccuracyError(
            f"n_max is above {LARGEST_N_MAX} ({pending:.6g} secondaries are pending on average), "
            f"too many for the conditions (9) and (12) in double precision. {USE_SOLVE}"
        )
    basis, rng = Counts.of(queue, n_max), np.random.default_rng(0)
    # Solve again with imitated rounding errors; the copy that strays most measures the error.
    ladders = [Ladder([basis.disturbed(rng), basis], 1e-8, 1e-8, 1e-8, USE_SOLVE) for _ in range(3)]
    errors = [10 * ladder.settle() for ladder in ladders]
    ladder, error = ladders[int(np.argmax(errors))], max(errors)
    if error <= ladder.limit:
        error = max(error, 10 * float(np.abs(ladder[0].idle - ladder[1].idle).max()))
    if not error <= ladder.limit:
        raise AccuracyError(
            f"the paper's method loses too many digits to rounding here: with n_max = {n_max}, "
            f"{pending:.6g} secondaries pending on average and load {queue.load:.10g}, its "
            f"equations are ill-conditioned (error about {min(error, 1):.0e}). {USE_SOLVE}"
        )
    idle = np.maximum(ladder[1].idle, 0)
    return TruncatedSolution(queue, *_results(ladder), error, n_max, basis.roots.copy(), idle)


def _results(ladder: Ladder) -> tuple[Times, Times, Distribution]:
    primary, secondary = (
        Times(
            Distribution(f"{name} waiting time", ladder, name, None),
            Distribution(f"{name} system time", ladder, name, getattr(ladder[0].queue, name)),
        )
        for name in CLASSES
    )
    return primary, secondary, Distribution("workload", ladder, "primary", None)  # PASTA


def _nearest(delay: Law) -> str:
    scv = max(delay.scv, 1 / MOST_PHASES) if math.isfinite(delay.scv) else 100
    return f"mtg1.fit(mean={delay.mean:.6g}, scv={scv:.4g})"
