"""Tails, densities and percentiles, with their errors, and what is promised of them.

A transform is inverted in ever larger bases and ever longer series, until they settle. It is that
of the wait plus the service time of the customers who have to wait.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.optimize import elementwise

from mtg1.errors import AccuracyError, warn
from mtg1.laws import Atoms, Law

from ..laws.discrete import distribution_tolerance, one_minus_lst_on_lines
from ..solver.engine import Stationary
from ..solver.refinement import Refinement
from .inversion import FIRST_TERMS, LENGTHS, Inversion, series_error

#: The absolute error of smooth laws, and the relative errors in a tail with and without them.
BEST_ABSOLUTE = 1e-8
BEST_RELATIVE = 1e-4
OTHER_RELATIVE = 1e-2
#: With unsteady bases, tails down to COMMON_TAIL are promised to COMMON_RELATIVE. Rarer ones, and
#: all where service and delay both have atoms, are promised to RARE_RELATIVE.
COMMON_TAIL = 1e-6
COMMON_RELATIVE = 0.02
RARE_RELATIVE = 0.1
#: An x this close below a jump is at the jump: 0.3 is less than 0.1 + 0.2 only by rounding.
ROUNDING = 1e-14
#: The service time that is added to a plain wait.
NO_SERVICE = Atoms(np.zeros(1), np.ones(1))

EPSILON = math.ulp(1)
#: The search for the decay rate stays this fraction away from 0 and from a transform's pole.
MARGIN = 1e-9
#: The inversion picks up this share of the error that the bases promise. Any less would magnify
#: their own errors, and rounding, for no gain.
ALIASING_SHARE = 0.03
#: We aim this far inside the promise, since an error is only estimated.
SAFETY = 5
#: A series this long is costly, and its estimate is then on the safe side. So it may use this many
#: times the goal, which with the basis's error still keeps the promise.
LONG_SERIES = 2**15
LONG_SLACK = 3.5
#: Far from the tail that a search is after, this fraction of the gap is accuracy enough.
SEARCH_SLACK = 0.01

#: The relative precision of the search, far below the error of any tail.
PRECISION = 1e-10
#: A probability counts as inside the first atom, despite rounding, if it exceeds the atom by less
#: than the first fraction of what lies beyond, and less than the second of the atom itself.
ATOM_ROUNDING = 1e-9
SMALL_ATOM_ROUNDING = 1e-3
#: A search that ends within this fraction of a jump has closed in on it.
JUMP_WIDTH = 10 * PRECISION
#: 1 - q has no correct digit left for a q much below this.
LEAST_HEAD = 1e-12
#: A low percentile is held to an error this many times that of a tail: it is 1 less a tail.
HEAD_ALLOWANCE = 100
#: Inside a jump, any error below this fraction of the way to its foot gives the same percentile.
JUMP_ALLOWANCE = 0.1
#: Tails further below the target than this are noise to the search.
LEAST_RATIO = 1e-6
#: The upper bracket grows by this factor, at most this often: 30 decades in all.
GROWTH = 4
MOST_GROWTHS = 50
#: Enough halvings to close in on a jump from any bracket.
MOST_ITERATIONS = 400


class Tails:
    """The tail and the density of the wait of a `customer`, plus a `service` time.

    The `customer` is "primary", "secondary", or "end_to_end", whose clock starts a delay earlier.
    """

    #: A subclass's method of (kind, x, target), which does the work of a call. The kind is "pdf",
    #: "sf" or "head": a tail near 1, whose error should be small beside what it lacks of 1.
    evaluate: Callable
    #: Its method that gives a solution's rows of weights (Section IV-G), whose waits are inverted.
    weights: Callable

    def __init__(self, refinement: Refinement, customer: str, service: Law):
        self.refinement = refinement
        self.customer = customer
        self.service = service
        self.queue = queue = refinement.queue
        self.steady = refinement.accuracy.steady
        tolerances = map(distribution_tolerance, (queue.primary, queue.secondary))
        #: The absolute error promised.
        self.absolute = max(refinement.accuracy.absolute, *tolerances)
        #: The least value that the time can take.
        self.least = service.minimum
        if customer == "end_to_end":  # the secondary must have come, and its primary have left
            self.least += max(queue.delay.minimum, queue.primary.minimum)
        self.damping = -math.log(ALIASING_SHARE * refinement.accuracy.absolute)
        self._inversions: dict = {}
        self._last_lines = np.empty(0)

    def relative(self, tails: NDArray) -> NDArray | float:
        """The relative errors promised in tails of these sizes."""
        if self.steady:
            return BEST_RELATIVE if self.absolute <= BEST_ABSOLUTE else OTHER_RELATIVE
        if isinstance(self.queue.delay, Atoms) and isinstance(self.queue.primary, Atoms):
            return RARE_RELATIVE
        return np.where(tails >= COMMON_TAIL, COMMON_RELATIVE, RARE_RELATIVE)

    def allowed(self, values: NDArray, method: str) -> NDArray:
        """The errors promised in these values of a "cdf", a "pdf", or else a tail."""
        absolute = np.full(values.shape, self.absolute)
        if method == "cdf":
            return absolute
        if method == "pdf":  # in the natural unit of time
            absolute *= np.maximum(1 / self.queue.mean_work, values)
        return np.minimum(absolute, self.relative(values) * values)

    def __call__(self, x: NDArray, density: bool = False, target: NDArray | None = None) -> tuple:
        """P(T > x) or the density at a vector of x below `inf`, and their errors.

        A search for the x that has a `target` tail needs less accuracy far from it. A target of
        nan stands for none.
        """
        target = np.full(x.size, np.nan) if target is None else target
        kinds = np.where(target > 0.5, "head", "pdf" if density else "sf")
        possible = x * (1 + ROUNDING) >= self.least
        values = np.full(x.size, 0.0 if density else 1.0)
        errors = np.zeros(x.size)
        with np.errstate(all="ignore"):
            for kind in np.unique(kinds[possible]):
                here = possible & (kinds == kind)
                values[here], errors[here] = self.evaluate(kind, x[here], target[here])
        return values, errors

    def mass(self, solution: Stationary) -> NDArray:
        """The probability of the customers that each series describes."""
        return solution.busy_probabilities(self.weights(solution))

    def transform(self, solution: Stationary, lines: NDArray) -> NDArray:
        """The transform of their density, with a last axis for the rows of `weights`."""
        if not np.array_equal(lines, self._last_lines):  # the next basis often asks for the same
            laws = self.queue.primary, self.queue.secondary
            self._last_terms = [one_minus_lst_on_lines(law, lines).ravel() for law in laws]
            self._last_lines = lines
        u, v = self._last_terms
        stays = solution.transforms(self.weights(solution), lines.ravel(), u, v)
        if self.service.mean > 0:
            stays *= 1 - (u if self.customer == "primary" else v)[:, None]
        return stays.reshape(*lines.shape, -1)

    def inversion(self, level: int, kind: str) -> Inversion:
        """The series for a "pdf", an "sf", or a "head", which is the tail less `mass`."""
        if (level, kind) not in self._inversions:
            transform = partial(self._transform_of, self.refinement[level], kind)
            bound = np.zeros_like if kind == "head" else self.log_bound
            unit = self.queue.mean_work
            self._inversions[level, kind] = Inversion(transform, bound, unit, self.damping)
        return self._inversions[level, kind]

    def _transform_of(self, solution: Stationary, kind: str, lines: NDArray) -> NDArray:
        density = self.transform(solution, lines)
        if kind == "pdf":
            return density
        at_zero = self.mass(solution) if kind == "sf" else 0
        return (at_zero - density) / lines[..., None]

    def converge(
        self, partial_sums: Callable, kind: str, target: NDArray, most_terms: float = math.inf
    ) -> tuple:
        """The values and errors at as many points as there are targets.

        `partial_sums(level, which, terms)` gives the tail or density at the points with indices
        `which`, with a row for each of `LENGTHS`, and its rounding error.

        Each point's basis is chosen on a short series, which is then lengthened as far as needed.
        """
        size = target.size
        latest = np.empty((len(LENGTHS), size))
        rounding = np.zeros(size)
        smallest = self.refinement.probes  # the first true level
        by_smallest = np.empty(size)

        def short_sums(level: int, which: NDArray) -> NDArray:
            latest[:, which], rounding[which] = partial_sums(level, which, FIRST_TERMS)
            if level == smallest:
                by_smallest[which] = latest[0, which]
            return latest[0, which]

        def goal(values: NDArray, which: NDArray) -> NDArray:
            goals = self.allowed(abs(1 - values if kind == "head" else values), kind) / SAFETY
            goals = np.fmax(goals, SEARCH_SLACK * abs(values - target[which]))
            return np.maximum(goals, rounding[which] / (1 - self.queue.load))

        values, basis_errors, _ = self.refinement.refine(short_sums, size, goal)

        # Later terms only sharpen kinks, on which the bases agree. So the smallest supplies them.
        improvement = values - by_smallest
        which = np.arange(size)
        terms = FIRST_TERMS
        while 2 * terms <= min(most_terms, self.refinement[smallest].basis.most_terms):
            sums = latest[:, which]
            slack = LONG_SLACK if terms >= LONG_SERIES else 1
            which = which[series_error(sums) > slack * goal(sums[0], which)]
            if not which.size:
                break
            terms *= 2
            latest[:, which] = partial_sums(smallest, which, terms)[0] + improvement[which]
        return latest[0], basis_errors + series_error(latest) + rounding

    def log_bound(self, x: NDArray) -> NDArray:
        """A Chernoff bound on log P(stay > x): a stay is at most V plus one pair's work."""
        queue = self.queue
        decay = self.decay_rate
        log_factor = math.log1p(decay / queue.rate) - math.log(queue.trigger_probability)
        return np.minimum(log_factor - decay * x, 0)

    @cached_property
    @np.errstate(all="ignore")
    def decay_rate(self) -> float:
        """The eta > 0 at which `queue.exponent(-eta)` is 0: tails fall at least as exp(-eta x).

        It does not depend on the delay. It is 0 for service laws without a known exponential tail.
        """
        queue = self.queue
        pole = min(queue.primary.mgf_limit, queue.secondary.mgf_limit)
        if pole == 0:
            return 0.0

        def excess(eta: float) -> float:
            value = queue.exponent(np.array([-eta]))[0] / eta
            return value if math.isfinite(value) else 1 / EPSILON  # overflow: far too large

        heavy_traffic = (1 - queue.load) / (queue.rate * queue.work_second_moment)
        high = min(heavy_traffic, 1 / queue.mean_work, pole / 2)
        while excess(high) < 0 and high < pole * (1 - MARGIN):
            high = min(2 * high, (high + pole) / 2)
        if excess(high) < 0:
            return high
        return optimize.brentq(excess, high * MARGIN, high, xtol=EPSILON * high)

    def percentiles(self, below: NDArray, above: NDArray) -> NDArray:
        """The least x with probability `below` up to it and `above` beyond; these add up to 1."""
        result = np.where(above > 0, self.least, np.inf)
        result[~((below >= 0) & (above >= 0))] = np.nan  # no probability, or nan
        inner = (above > 0) & (below > 0)
        if inner.any():
            (beyond_least,), _ = self(np.array([self.least]))
            atom = 1 - beyond_least
            inner &= below > atom + min(ATOM_ROUNDING * (1 - atom), SMALL_ATOM_ROUNDING * atom)
        if inner.any():
            result[inner], found = self._search(above[inner])
            self._judge(result[inner], found, below[inner], above[inner])
        return result

    def _search(self, target: NDArray) -> tuple:
        """Where the tail falls through each target, and whether that place was found."""

        def gap(x: NDArray, target: NDArray) -> NDArray:
            """Almost a straight line in x, which suits the root finder."""
            values, _ = self(x.ravel(), target=target.ravel())
            return np.log(np.maximum(values.reshape(x.shape) / target, LEAST_RATIO))

        bracket = elementwise.bracket_root(
            gap,
            self.least,
            self.least + self.queue.mean_work,
            xmin=self.least,
            factor=GROWTH,
            args=(target,),
            maxiter=MOST_GROWTHS,
        ).bracket
        found = elementwise.find_root(
            gap, bracket, args=(target,), tolerances={"xrtol": PRECISION}, maxiter=MOST_ITERATIONS
        )
        x = np.where(found.f_x <= 0, found.x, found.bracket[1])
        if isinstance(self.service, Atoms):  # the search closes in on a jump, but never lands on it
            atoms = self.service.values
            atom = atoms[np.searchsorted(atoms, x, side="right") - 1]
            x = np.where(abs(x - atom) < JUMP_WIDTH * x, atom, x)
        return np.where(found.success, x, self.least), found.success

    def _judge(self, x: NDArray, found: NDArray, below: NDArray, above: NDArray) -> None:
        """Refuse, or warn, unless the tail at each x is as accurate as promised."""
        values, errors = self(x, target=above)
        smaller = np.minimum(below, above)
        sizes = np.where(above > 0.5, HEAD_ALLOWANCE * below, above)
        allowed = self.allowed(sizes, "sf")
        resolved = errors <= np.maximum(allowed, JUMP_ALLOWANCE * (above - values))
        usable = resolved if self.steady else resolved | (errors < smaller / 2)
        usable = usable & found & (below > LEAST_HEAD)
        if not usable.all():
            raise AccuracyError(
                f"the percentile with a tail of {smaller[~usable][0]:.3g} is beyond what the "
                "inversion resolves. Ask for a less extreme one."
            )
        if not resolved.all():
            first = np.argmin(resolved)
            warn(
                f"the percentile {x[first]:.6g} is not fully resolved: its tail of "
                f"{above[first]:.3g} may be off by {errors[first]:.0e}",
                depth=4,
            )
