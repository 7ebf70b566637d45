"""From a law of SciPy's to a `Law`: summed as atoms, or integrated over panels.

SciPy has two generations of distribution objects. The older are frozen members of a family, such as
`stats.lognorm(0.8)`. The newer, such as `stats.Uniform(a=1, b=2)`, have no family.

Neither has a transform, and both can report a finite number for a moment that does not exist. So we
work from the density.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # `scipy.stats` is slow to import, and this way it is loaded on first use
from numpy.typing import NDArray
from scipy import special

from mtg1 import AccuracyError
from mtg1.laws import Atoms, Law
from mtg1.laws.gamma import gamma_law

from .discrete import ManyAtoms
from .panels import Panels, fit_panels

NEWER_NAMES = {"sf": "ccdf", "ppf": "icdf", "var": "variance"}
UNNAMED = "Distribution"  # what SciPy calls a histogram, or a class of the user's
#: A support that starts below 0 by less than this fraction of the median does so by rounding.
SUPPORT_ROUNDING = 1e-12

DOUBLINGS = 130  # to 1e39 times the start: as far as the eighth power of x can be formed
VANISHING = 1e-240  # a smaller density may have lost digits to underflow inside its formula
STEADY = 1e-7  # a slope that changes less than this in a doubling is that of a power
WHOLE = 1e-9  # an index this near a whole number is that number: it decides whether a moment exists
FINE_STEPS = 64  # points in the last doubling, to see how the density vanishes
ABRUPT = 1e-16  # a density that drops to 0 from above this has reached the end of its support

IGNORABLE = 1e-13  # the share of a moment that may be left out, unknown, beyond the end
PANEL_ROUNDING = 1e-13  # the relative error of integrals over panels that fit well
#: A discrete law's values are listed this many steps to each side of the median, and then twice as
#: many, up to the most that can be solved in a few seconds.
REACHES = 2 ** np.arange(6, 20)
#: SciPy's probabilities for a Poisson law of mean 1e6 add up about so well.
LARGEST_MASS_ERROR = 1e-8

SHAPE_ROUNDING = 1e-14  # a gamma law's shape this near a whole number is that number

#: Far out in a tail, SciPy's formulas overflow and vanish harmlessly. So may a moment that does not
#: exist.
quietly = np.errstate(all="ignore")


def is_among(family: Any, *names: str) -> bool:
    """Whether `family` is one of these members of `scipy.stats`."""
    return any(type(family) is type(getattr(scipy.stats, name, ...)) for name in names)


class ScipyLaw(Law):
    """A law as SciPy gives it, with no transform. A queue gets it only if it cannot be integrated.

    `name` is that of the argument, for the errors that refuse it.
    """

    #: Why it could not be integrated.
    cause: str

    def __init__(self, name: str, original: Any):
        self.original = original
        self.family = getattr(original, "dist", None)
        low, high = original.support()
        self.median = original.median() if np.ndim(low) == 0 and low <= high else math.nan
        if not np.isfinite(self.median):
            raise ValueError(f"{name} needs valid, scalar parameters, got {self}")
        if low < -SUPPORT_ROUNDING * self.median:
            advice = "Cut it off at 0, with scipy.stats.truncnorm or scipy.stats.truncate."
            if self.family and self.parameters()["loc"] < 0 and low > -math.inf:
                advice = "If it was fitted to data, fix its location: fit(data, floc=0)."
            raise ValueError(
                f"{name} cannot be negative, but the support of {self} starts at {low}. {advice}"
            )
        self.minimum = max(float(low), 0.0)
        self.maximum = float(high)
        # SciPy does not export the newer base class, and gives its continuous laws a `pmf` too.
        bases = [base.__name__ for base in type(original).__mro__]
        self.is_discrete = "DiscreteDistribution" in bases or hasattr(self.family, "pmf")
        parts = [ScipyLaw(name, part) for part in getattr(original, "components", [])]
        #: The parts of a mixture, or else the whole.
        self.parts = parts or [self]

    def __repr__(self) -> str:
        if not self.family:
            return " ".join(str(self.original).split())
        name = type(self.family).__name__ if self.family.name == UNNAMED else self.family.name
        keywords = (f"{key}={value}" for key, value in self.original.kwds.items())
        return f"{name}({', '.join([*map(str, self.original.args), *keywords])})"

    def parameters(self) -> dict:
        """A frozen law's shape parameters, `loc` and `scale`, by name."""
        shapes = (self.original.dist.shapes or "").replace(",", " ").split()
        by_position = dict(zip([*shapes, "loc", "scale"], self.original.args, strict=False))
        return {"loc": 0.0, "scale": 1.0} | by_position | self.original.kwds

    @quietly
    def call(self, method: str, *arguments: object) -> Any:
        """Call a method of SciPy's by its older name."""
        name = method if self.family else NEWER_NAMES.get(method, method)
        return getattr(self.original, name)(*arguments)

    def sf(self, x: NDArray) -> NDArray:
        return self.call("sf", x)

    def pdf(self, x: NDArray) -> NDArray:
        """The density; 0 where SciPy's formula gives `nan`, as some do far out in the tail."""
        density = self.call("pdf", x)
        if is_among(self.family, "ncf"):
            better = _noncentral_f_density(np.asarray(x), **self.parameters())
            density = np.where(np.isfinite(better), better, density)
        return np.where(np.isnan(density), 0.0, density)

    def pmf(self, steps: NDArray) -> NDArray:
        """The probabilities at whole numbers of `steps` from the median."""
        if not self.family:
            return self.original.pmf(self.median + steps)
        shapes = self.parameters()  # without `loc`, since SciPy misses a value that it has rounded
        loc = shapes.pop("loc")
        del shapes["scale"]
        return self.family.pmf(round(self.median - loc) + steps, **shapes)

    def sample(self, rng: np.random.Generator, size: int) -> NDArray:
        """Draws as floats, none of them negative by rounding."""
        if not size:
            return np.empty(0)
        draws = self.original.rvs(size, rng) if self.family else self.original.sample(size, rng=rng)
        return np.maximum(draws, 0.0, dtype=float)

    @property
    def scv(self) -> float:
        return float(self.call("var")) / self.mean**2 if self.tail_index > 2 else math.inf

    def one_minus_lst(self, s: Any) -> NDArray:
        raise AccuracyError(f"{self.cause}. A queue with this law can still be simulated.")

    def scaled_moments(self, order: int) -> NDArray:
        return self.one_minus_lst(order)


@quietly
def _noncentral_f_density(
    x: NDArray, dfn: float, dfd: float, nc: float, loc: float, scale: float
) -> NDArray:
    """The density of `stats.ncf`, whose own formula loses a digit for each decade of x."""
    odds = dfn / dfd * (x - loc) / scale
    kummer = scipy.special.hyp1f1(-dfd / 2, dfn / 2, -nc / 2 * odds / (1 + odds))
    return np.exp(scipy.stats.f.logpdf(x, dfn, dfd, loc, scale) - nc / 2 / (1 + odds)) * kummer


@dataclass(frozen=True)
class FarTail:
    """What lies beyond `end`, where x times the density is `height`.

    If `index` is finite, P(X > x) falls from there as x to minus that power. If not, all that is
    known is that `height` is about the probability left.
    """

    end: float
    height: float = 0.0
    index: float = math.inf

    def sf(self, x: NDArray) -> NDArray:
        """P(X > x) from the end on, and P(X > end) before it."""
        return self.height / self.index * (self.end / np.maximum(x, self.end)) ** self.index


def find_far_tail(law: ScipyLaw, near: float = 0) -> FarTail:
    """Follow the density by doublings of x: from the median, or only the last two up to `near`."""
    if law.maximum < math.inf:
        return FarTail(law.maximum)
    start = 1 if law.is_discrete else law.median  # a discrete law counts steps from its median
    x = near * 2.0 ** np.arange(-2, 1) if near else start * 2.0 ** np.arange(DOUBLINGS + 1)
    heights, last = _heights(law, x)
    if last >= 2:
        earlier, index = -np.diff(np.log2(heights[last - 2 : last + 1]))
        if abs(index - earlier) < STEADY:
            index = round(index) if abs(index - round(index)) < WHOLE else float(index)
            return FarTail(x[last], heights[last], index)
    x = x[last] * np.linspace(1, 2, FINE_STEPS + 1)
    heights, last = _heights(law, x)
    if heights[last] > ABRUPT and last < FINE_STEPS:
        return FarTail(x[last + 1])
    return FarTail(x[last], heights[last])


def _heights(law: ScipyLaw, x: NDArray) -> tuple:
    """x times the density, and the place of the last that has not vanished."""
    heights = x * (law.pmf(np.round(x)) if law.is_discrete else law.pdf(x))
    visible = np.isfinite(heights) & (heights > VANISHING * np.maximum(x, 1))
    return heights, np.flatnonzero(visible).max(initial=0)


class Integrated(ScipyLaw):
    """The law `source` as a `body`, and beyond it a `tail` so rare that only moments feel it."""

    body: ManyAtoms
    tail: FarTail

    def __init__(self, source: ScipyLaw, body: ManyAtoms, tail: FarTail):
        vars(self).update(vars(source), body=body, tail=tail)
        vars(self).update(mean=body.mean * (1 + float(self._beyond(1)[1])))

    def one_minus_lst(self, s: NDArray) -> NDArray:
        return self.body.one_minus_lst(s)

    @property
    def scv(self) -> float:
        return self.body.scv + 2 * float(self._beyond(2)[2])

    @quietly
    def scaled_moments(self, order: int) -> NDArray:
        k = np.arange(order + 1)
        whole = self.body.scaled_moments(order) + self._beyond(order)
        return np.where(k < self.tail_index, whole * (self.body.mean / self.mean) ** k, np.inf)

    @quietly
    def _beyond(self, order: int) -> NDArray:
        """What the tail adds to the body's scaled moments. An unknown one must not count."""
        k = np.arange(order + 1)
        tail = self.tail
        logs = np.log(tail.height) + special.xlogy(k, np.divide(tail.end, self.body.mean))
        sizes = np.exp(logs - special.gammaln(k + 1))
        counts = (sizes > IGNORABLE * self.body.scaled_moments(order)) & (k < self.tail_index)
        if tail.index == math.inf and counts.any():
            raise AccuracyError(f"the tail of {self} is too long to find its moment {k[counts][0]}")
        return np.where(k < self.tail_index, sizes / (tail.index - k), np.inf)


class Continuous(Integrated):
    """A density with a row of `series`, as in `Panels`, between each two `edges`."""

    distribution_tolerance = 1e-6

    def __init__(self, source: ScipyLaw, edges: NDArray, series: NDArray, tail: FarTail):
        occupied = series[:, 0] > 0
        panels = Panels(edges[:-1][occupied], edges[1:][occupied], series[occupied])
        super().__init__(source, panels, tail)
        self.mgf_limit = math.inf if self.maximum < math.inf else 0.0
        self.relative_error = abs(series[:, 0].sum() - 1) + PANEL_ROUNDING

    def sf(self, x: NDArray) -> NDArray:
        """From the panels, as SciPy's own can be slow, or wrong far out."""
        tail = np.minimum(self.body.sf(x) + self.tail.sf(x), 1)
        return np.where(np.less_equal(x, self.minimum), 1.0, tail)


class Lattice(Integrated, Atoms):
    """Probabilities `weights` on `values`. Any further values have about `left_out` together."""

    sf = Atoms.sf
    pdf = Atoms.pdf

    def __init__(self, source: ScipyLaw, values: NDArray, weights: NDArray, left_out: float = 0.0):
        mass_error = abs(weights.sum() - 1)
        if not mass_error < LARGEST_MASS_ERROR:
            raise AccuracyError(
                f"{source} has too many values, or probabilities that do not add up: the "
                f"{values.size:,} round its median have a total of {weights.sum():.10g}"
            )
        body = ManyAtoms(np.maximum(values[weights > 0], 0.0), weights[weights > 0])
        super().__init__(source, body, FarTail(body.maximum, left_out))
        vars(self).update(
            vars(body),
            mean=self.mean,
            maximum=source.maximum if left_out else body.maximum,
            mgf_limit=0.0 if left_out > VANISHING else math.inf,
            relative_error=mass_error,
        )

    def sample(self, rng: np.random.Generator, size: int) -> NDArray:
        """SciPy's draws only if values are left out, as its general method is slow."""
        sample = super().sample if self.tail.height > VANISHING else self.body.sample
        return sample(rng, size)


def list_values(source: ScipyLaw) -> tuple:
    """Values a whole number of steps from the median, their probabilities, and what is left out."""
    below, above = np.round([source.median - source.minimum, source.maximum - source.median])
    for reach in REACHES:
        steps = np.arange(-min(reach, below), min(reach, above) + 1.0)
        values = source.median + steps
        weights = source.pmf(steps)
        left_out = values[-1] * weights[-2:].max() if reach < above else 0.0
        all_found = left_out < VANISHING and weights.sum() > 1 - LARGEST_MASS_ERROR
        if all_found and (reach >= below or weights[0] < VANISHING):
            break
    return values, weights, left_out


@quietly
def from_scipy(name: str, given: Any) -> Law | None:
    """The argument `name` as one of our laws, or None if it is not a complete law of SciPy's."""
    families = scipy.stats.rv_continuous, scipy.stats.rv_discrete
    # A histogram, say, is complete as it stands. A bare `stats.expon` is a slip.
    if isinstance(given, families) and not (given.numargs or is_among(given, given.name)):
        given = given.freeze()
    is_frozen = isinstance(getattr(given, "dist", None), families)
    is_newer = hasattr(given, "ccdf") and not isinstance(given, type)
    if not (is_frozen or is_newer):
        return None
    source = ScipyLaw(name, given)
    law = _in_closed_form(source) or _integrated(name, source)
    if not law.mean > 0:
        raise ValueError(f"{name} needs a positive mean, but {source} is always 0")
    return law


def _in_closed_form(source: ScipyLaw) -> Law | None:
    """A gamma law, a histogram or a table of values, or else None."""
    family = source.family
    if family is None:
        return None
    parameters = source.parameters()
    loc = parameters["loc"]
    if is_among(family, "expon", "gamma", "erlang") and loc == 0:
        shape = float(parameters.get("a", 1))
        if math.isclose(shape, round(shape), rel_tol=SHAPE_ROUNDING):
            shape = round(shape)
        return gamma_law("Gamma", float(source.call("mean")), shape)
    if hasattr(family, "_hbins"):  # rv_histogram has no public name for its edges
        edges = np.asarray(family._hbins, float)
        masses = np.diff(edges) * family.pdf(edges[:-1])
        edges = np.maximum(loc + parameters["scale"] * edges, 0)
        occupied = np.flatnonzero(masses)
        source.minimum, source.maximum = edges[[occupied[0], occupied[-1] + 1]].tolist()
        return Continuous(source, edges, masses[:, None] / masses.sum(), FarTail(source.maximum))
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return Lattice(source, np.asarray(family.xk, float) + loc, np.asarray(family.pk, float))
    return None


def _integrated(name: str, source: ScipyLaw) -> Law:
    """The law integrated or summed. If that fails it stays as it is, and can only be simulated."""
    tails = [find_far_tail(part) for part in source.parts]
    source.tail_index = min(tail.index for tail in tails)
    tail = max(tails, key=lambda tail: tail.end)
    if len(tails) > 1 and tail.height:  # a mixture ends where its longest part does
        tail = find_far_tail(source, near=tail.end)
    if source.tail_index > 1:
        try:
            if source.is_discrete:
                return Lattice(source, *list_values(source))
            return Continuous(source, *fit_panels(source, tail.end), tail)
        except AccuracyError as error:
            source.cause = str(error)
            source.mean = float(source.call("mean"))
        if math.isfinite(source.mean):
            return source
    raise ValueError(f"{name} needs a finite mean, but that of {source} is infinite")
