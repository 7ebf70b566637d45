"""The time from a primary's arrival to the departure of its secondary: Y + W_S + X_S.

The wait depends on the delay, since a secondary that comes soon finds its own primary still there.
A basis of age functions f_k shows how: given Y = y, a secondary has the weights 1 on the constant
and f_k(y) / sqrt(rate of secondaries) on function k. We average that over the delay's own law, so
its atoms and its tail are exact.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ..laws import Atoms
from ..solver.ages import AgeFunctions
from ..solver.cells import Cells
from ..solver.engine import Stationary
from ..solver.kinks import heavy_atoms
from ..solver.refinement import Refinement
from ..solver.untruncated import refinement_by_age
from . import inversion, jumps
from .distribution import Distribution
from .own_primary import OwnPrimary
from .series import Series
from .stay import Stay
from .tails import PartialSums, Tails

#: The stay is tabulated at this many points to an octave. A straight line between them is then
#: right to 0.3% even in a tail of 1e-9.
PER_OCTAVE = 128
#: The table starts at this fraction of the shorter mean service, below which a stay is as good as
#: 0, and has at most this many octaves.
SHORTEST, MOST_OCTAVES = 2**-7, 100
#: It ends where the logarithm of the stay's tail falls below this, which is then its error.
LOG_NEGLIGIBLE = -50
#: Every octave of the table needs its series, so they are kept short.
MOST_TERMS = 256
#: Atoms of a service time that are followed exactly. The others have at most a 2% share each.
MOST_ATOMS = 50


class EndToEnd(Distribution):
    """A secondary's delay plus its system time, `stay`."""

    def __init__(self, stay: Stay) -> None:
        super().__init__("end-to-end time")
        self.stay, self.queue = stay, stay.refinement.queue

    @cached_property
    def refinement(self) -> Refinement:  # type: ignore[override]
        own = self.stay.refinement
        return own if own.ages else refinement_by_age(self.queue)

    @cached_property
    def tails(self) -> EndToEndTails:
        return EndToEndTails(self.refinement)

    def mean(self) -> float:
        return self.queue.delay.mean + self.stay.mean()

    def var(self) -> float:
        delay = self.queue.delay
        apart = delay.scv * delay.mean**2 + self.stay.var()
        if apart == math.inf:
            return math.inf

        def with_covariance(solution: Stationary) -> float:
            return apart + 2 * self._covariance(solution, delay_power=1, wait_power=1)

        return self.refined_moment(2, with_covariance)

    def raw_moment(self, k: int) -> float:
        if k <= 1:
            return self.mean() if k else 1.0
        delay, service = self.queue.delay, self.queue.secondary
        if math.inf in (self.stay.moment(k), delay.moment(k)):
            return math.inf
        apart = sum(
            math.comb(k, j) * delay.moment(j) * self.stay.moment(k - j) for j in range(k + 1)
        )

        def with_covariances(solution: Stationary) -> float:
            total = apart
            for j in range(1, k):
                for i in range(1, k - j + 1):
                    ways = math.comb(k, j) * math.comb(k - j, i)
                    total += ways * service.moment(k - j - i) * self._covariance(solution, j, i)
            return total

        return self.refined_moment(k, with_covariances)

    def _covariance(self, solution: Stationary, delay_power: int, wait_power: int) -> float:
        """The covariance of a power of the delay and a power of the secondary's wait."""
        delays, masses = self.tails.cells.rule()
        weights = _weights(solution)[1:]
        functions = self.tails.ages.at(delays)[:, : len(weights)]
        extra_wait = functions @ solution.moments(weights, wait_power)
        spread = delays**delay_power - self.queue.delay.moment(delay_power)
        return float(np.sum(masses * spread * extra_wait))

    def transform(self, solution: Stationary, s: np.ndarray) -> np.ndarray:
        weights = _weights(solution)
        discounted = self.tails.ages.discounted_means(s)[:, : len(weights) - 1]
        factors = np.column_stack([self.queue.delay.lst(s), discounted])
        return np.sum(factors * solution.lst(weights, s), axis=1) * self.queue.secondary.lst(s)


def _weights(solution: Stationary) -> np.ndarray:
    """The rows that, with the factors 1, f_1(y), f_2(y), ..., give the weights for delay y."""
    functions = len(solution.basis.coordinates.costs)  # type: ignore[attr-defined]
    weights = np.eye(1 + functions, solution.basis.size)
    weights[1:] /= math.sqrt(solution.queue.secondary_rate)
    return weights


class AgeSeries(Series):
    """The series of the secondaries' stay for each row of `_weights`, less the part of `own`."""

    def __init__(self, tails: EndToEndTails, solution: Stationary) -> None:
        super().__init__(tails.lines, solution, _weights(solution), "secondary")
        self.own: OwnPrimary | None = None
        if isinstance(solution.queue.primary, Atoms):
            share, primary = solution.queue.primary.likeliest(MOST_ATOMS)
            self.own = OwnPrimary(solution, share, primary, exact=False)
            self.mass[1:] -= self.own.mass_in_basis()
        #: The probability of not being in the series: of not waiting, or of being in `own`.
        self.outside = np.eye(1, self.mass.size)[0] - self.mass
        self._tables: dict[tuple[str, int], np.ndarray] = {}

    def transform(self, lines: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        result = super().transform(lines, u, v)
        if self.own:
            result[..., 1:] -= self.own.in_basis(lines) * (1 - v)[..., None]
        return result

    def table(self, kind: str, stays: np.ndarray, rows: np.ndarray, terms: int) -> np.ndarray:
        """`sums` at stays[rows], each computed only once. Stay 0 is the least service time."""
        if (kind, terms) not in self._tables:
            table = np.full((len(inversion.LENGTHS), stays.size, self.mass.size), np.nan)
            table[:, 0] = 0 if kind == "density" else self.mass
            self._tables[kind, terms] = table
        table = self._tables[kind, terms]
        missing = rows[np.isnan(table[0, rows, 0])]
        if missing.size:
            table[:, missing] = self.sums(kind, stays[missing], terms)
        return table[:, rows]


class EndToEndTails(Tails):
    """P(Y + stay > x), as the sum over cells of the delay of P(stay > x - y | Y = y)."""

    def __init__(self, refinement: Refinement) -> None:
        super().__init__(refinement)
        assert refinement.ages
        queue = self.queue
        self.ages: AgeFunctions = refinement.ages
        self.cells = Cells(queue.delay)
        service = queue.secondary
        # A secondary starts no earlier than its own arrival, or than its primary's departure.
        self.least = max(queue.delay.minimum, queue.primary.minimum) + service.minimum
        self.atoms = np.empty(0)
        shortest = SHORTEST * min(queue.primary.mean, service.mean)
        steps = np.arange(MOST_OCTAVES * PER_OCTAVE) / PER_OCTAVE
        stays = service.minimum + np.append(0, shortest * 2**steps)
        #: The stays at which the series are tabulated.
        self.stays = stays[self.lines.log_bound(stays) > LOG_NEGLIGIBLE]
        self._service_atoms = np.empty(0)
        if isinstance(service, Atoms):
            self._service_atoms = service.likeliest(MOST_ATOMS)[1].values
        delays, masses = self.cells.rule()
        times, sizes = jumps.busy_sums(queue, delays)
        self._busy_sums = times, sizes @ masses
        self._series: dict[int, AgeSeries] = {}

    def most_terms(self, level: int) -> int:
        return MOST_TERMS

    def series(self, level: int) -> AgeSeries:
        if level not in self._series:
            self._series[level] = AgeSeries(self, self.refinement[level])
        return self._series[level]

    def evaluate(
        self, kind: str, x: np.ndarray, target: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Point by point, since each has its own cells."""
        kind = "tail" if kind == "head" else kind
        values = np.full(x.size, 0.0 if kind == "density" else 1.0)
        errors = np.zeros(x.size)
        late = x >= self.least
        for i in np.flatnonzero(late):
            near = None if target is None else target[i : i + 1]
            (values[i],), (errors[i],) = self.converge(self._sums_at(x[i], kind), 1, kind, near)
        if kind == "density":
            return values, errors
        times, sizes = self._busy_sums
        for own, weight in zip(*heavy_atoms(self.queue.secondary), strict=True):
            errors[late] += jumps.rounding_off(x[late], times + own, times, weight * sizes)
        return np.clip(values, 0, 1), errors

    def _sums_at(self, x: float, kind: str) -> PartialSums:
        """Lay out the cells for one x, and return the function that sums over them."""
        service, density = self.queue.secondary, kind == "density"
        delays, masses = self.cells.rule(cuts=x - np.append(self.stays, self._service_atoms))
        stays = x - delays
        factors = masses[:, None] * self._factors(delays)

        # Those who do not wait stay for their service. For a tail, that covers all with Y > x too.
        ages, shares = delays, masses * (service.pdf(stays) if density else service.sf(stays))
        if density and isinstance(service, Atoms):  # then it is the delay that has the density
            ages = np.maximum(x - service.values, 0)
            shares = service.weights * self.queue.delay.pdf(x - service.values)
        not_waiting = shares @ self._factors(ages)

        # The others' stay is read off the table, by straight lines between its rows.
        tabulated = stays < self.stays[-1]
        position = np.interp(stays[tabulated], self.stays, np.arange(self.stays.size))
        lower = position.astype(int)
        rows, where = np.unique([lower, lower + 1], return_inverse=True)
        parts = np.concatenate([1 - (position - lower), position - lower])
        cell = np.tile(np.flatnonzero(tabulated), 2)
        row_factors = sparse.coo_array((parts, (where.ravel(), cell)), (rows.size, stays.size))
        row_factors = row_factors @ factors
        left_out = masses[~tabulated].sum() * math.exp(self.lines.log_bound(self.stays[-1]))

        def partial_sums(level: int, _: np.ndarray, terms: int) -> tuple[np.ndarray, np.ndarray]:
            series = self.series(level)
            used = slice(series.mass.size)
            table = series.table(kind, self.stays, rows, terms)
            total = np.sum(table * row_factors[:, used], axis=(1, 2))
            total += series.outside @ not_waiting[used]
            if series.own:  # these were counted just now as if they did not wait
                total += series.own.end_to_end(x, service, density)
                total -= shares @ series.own.given_delay(ages)
            return total[:, None], np.array([left_out])

        return partial_sums

    def _factors(self, delays: np.ndarray) -> np.ndarray:
        """1, f_1(y), f_2(y), ...: a row for each delay y."""
        return np.column_stack([np.ones(delays.size), self.ages.at(delays)])
