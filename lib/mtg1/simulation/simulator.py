"""`simulate`, and the run that it returns."""

import numbers
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import count
from ..model import Queue, checked
from ..table import Table, Tabular
from .blocks import Seed, generator
from .estimates import Estimate
from .recording import GROUPS, Recording

WARMUP_DIVISOR = 20  # a twentieth of a run is ample warm-up, if the run is long enough at all


class Estimates(NamedTuple):
    """What the simulation saw of one class."""

    waiting_time: Estimate
    system_time: Estimate


@dataclass(frozen=True, repr=False)
class Run(Tabular):
    """The result of `simulate`."""

    queue: Queue
    customers: int
    seed: Seed
    primary: Estimates
    secondary: Estimates
    #: From a primary's arrival to the departure of its secondary.
    end_to_end_time: Estimate

    def table(self) -> Table:
        estimates = *self.primary, *self.secondary, self.end_to_end_time
        rows = [[each.name, each.mean(), each.var()] for each in estimates if each.size > 1]
        title = f"Simulation of {self.customers:,} customers"
        if isinstance(self.seed, numbers.Real):
            title += f" with seed {int(self.seed)}"
        return Table(["", "mean", "variance"], rows, title, digits=4)


def simulate(
    queue: Queue,
    customers: int = 2_000_000,
    seed: Seed = 0,
    *,
    warmup: int | None = None,
    cooldown: int = 0,
) -> Run:
    """Simulate `customers` arrivals, both classes counted, with any laws.

    The first `warmup` of them (by default a twentieth) and the last `cooldown` are left out of the
    estimates. `seed` is anything that `numpy.random.default_rng` takes, and the same seed gives
    the same result.
    """
    queue = checked(queue)
    customers = count("customers", customers)
    rng = generator(seed)
    warmup = customers // WARMUP_DIVISOR if warmup is None else count("warmup", warmup, least=0)
    kept = customers - warmup - count("cooldown", cooldown, least=0)
    if kept < 2 * GROUPS:
        raise ValueError(
            f"customers must exceed the warmup ({warmup}) and cooldown ({cooldown}) by at least "
            f"{2 * GROUPS}, got {customers}"
        )
    recording = Recording(queue, rng, customers, warmup, kept)
    estimates = [Estimate(time, recording, sums) for time, sums in recording.sums(rng).items()]
    primary = Estimates(*estimates[:2])
    secondary = Estimates(*estimates[2:4])
    return Run(queue, customers, seed, primary, secondary, end_to_end_time=estimates[4])
