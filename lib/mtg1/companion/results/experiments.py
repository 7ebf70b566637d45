"""The experiments of the paper's Section V: 34 queues for Fig. 3 and 18 for Table I."""

from __future__ import annotations

import itertools
import os
import platform
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from importlib import metadata
from typing import NamedTuple

import numpy as np

from ...errors import count
from ...laws import Exponential, fit
from ...model import CLASSES, Queue
from ...simulation.simulator import Run, simulate
from ...solving import solve_truncated

CUSTOMERS = 20_000_000
FEWEST_CUSTOMERS = 1_000
SEED = 1
METRICS = {"mean": "mean", "variance": "var"}  # the tables' word, and the method's name


class Experiment(NamedTuple):
    """A queue of Section V: both classes have unit mean service and the same `scv`."""

    load: float
    scv: float
    mean_delay: float

    def queue(self) -> Queue:
        service = fit(1, self.scv)
        return Queue(self.load / 2, service, service, Exponential(self.mean_delay))


SCVS = (0.1, *(k / 4 for k in range(1, 17)))
FIGURE3 = tuple(Experiment(load, scv, 1) for load in (0.4, 0.8) for scv in SCVS)
TABLE1 = tuple(
    itertools.starmap(Experiment, itertools.product((0.3, 0.6, 0.9), (0.25, 1, 2.25), (1, 10)))
)


class Point(NamedTuple):
    """The mean or the variance of one class's system time in one experiment."""

    analysis: float
    simulation: float
    #: Half the width of the simulation's 95% confidence interval.
    half_width: float

    @property
    def error_percent(self) -> float:
        """The paper's measure of error in Table I."""
        return 100 * abs(self.analysis - self.simulation) / self.simulation

    @property
    def half_width_percent(self) -> float:
        return 100 * self.half_width / self.simulation


#: An experiment, a class and a metric.
Key = tuple[Experiment, str, str]


def keys(experiments: Sequence[Experiment]) -> list[Key]:
    """Every number that these experiments give."""
    return list(itertools.product(experiments, CLASSES, METRICS))


@dataclass(frozen=True)
class Results:
    """What a sweep found, and what it was run with."""

    points: dict[Key, Point]
    customers: int
    seed: int
    #: How many of the intervals come from runs too short to trust them.
    doubtful: int
    versions: dict[str, str]

    def __repr__(self) -> str:
        runs = len({experiment for experiment, *_ in self.points})
        note = (
            f"; {self.doubtful} intervals are from runs too short to trust" if self.doubtful else ""
        )
        return f"{runs} runs of {self.customers:,} customers with seed {self.seed}{note}"


def discarded(customers: int) -> int:
    """The customers left out at each end of a run: the paper's 10^6 of 2 * 10^7."""
    return customers // 20


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(experiment: Experiment, customers: int, seed: int) -> Run:
    """Each experiment has a stream of its own, whichever worker takes it."""
    entropy = [seed, *np.array(experiment, float).view(np.uint64).tolist()]
    own = int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])
    ends = discarded(customers)
    return simulate(experiment.queue(), customers, own, warmup=ends, cooldown=ends)


def sweep(
    executor: Executor | None = None,
    customers: int = CUSTOMERS,
    seed: int = SEED,
    experiments: Sequence[Experiment] = FIGURE3 + TABLE1,
    progress: Callable[[str], object] | None = None,
) -> Results:
    """Solve each experiment by the paper's method, and simulate it on the executor.

    By default that is a thread for each core; NumPy lets them run side by side. The results do
    not depend on the executor.
    """
    customers, seed = (
        count("customers", customers, least=FEWEST_CUSTOMERS),
        count("seed", seed, least=0),
    )
    if executor is None:
        with ThreadPoolExecutor(cores()) as threads:
            return sweep(threads, customers, seed, experiments, progress)
    futures = [executor.submit(_run, each, customers, seed) for each in experiments]
    points, doubtful = {}, 0
    try:
        for done, (experiment, future) in enumerate(zip(experiments, futures, strict=True), 1):
            solution, run = solve_truncated(experiment.queue()), future.result()
            for key in keys([experiment]):
                exact, seen = (getattr(result, key[1]).system_time for result in (solution, run))
                method = METRICS[key[2]]
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    low, high = seen.confidence_interval(method)
                values = getattr(exact, method)(), getattr(seen, method)(), (high - low) / 2
                points[key] = Point(*(float(f"{value:.10g}") for value in values))  # as stored
                doubtful += bool(caught)
            if progress:
                progress(f"simulated {done} of {len(experiments)}")
    finally:
        for future in futures:
            future.cancel()
    versions = {name: metadata.version(name) for name in ("mtg1", "numpy", "scipy", "matplotlib")}
    return Results(
        points, customers, seed, doubtful, {"python": platform.python_version(), **versions}
    )
