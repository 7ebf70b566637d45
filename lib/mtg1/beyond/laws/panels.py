"""A density cut into polynomial pieces, which can be integrated exactly against exp(-sx)."""

import contextlib
import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from mtg1 import AccuracyError

from .discrete import ManyAtoms, in_bands, polynomial_sum, pooled, sum_on_line

ORDER = 16  # Gauss nodes in a panel: enough to follow a power of x over a doubling, to 1e-12
NODES, WEIGHTS = legendre.leggauss(ORDER)
#: Entry [j, n] is Legendre polynomial n at node j.
AT_NODES = legendre.legvander(NODES, ORDER - 1)
#: Entry [end, n, m] is derivative m of Legendre polynomial n at the left or the right end.
AT_ENDS = np.array(
    [legendre.legval([-1, 1], legendre.legder(np.eye(ORDER), m)) for m in range(ORDER)]
).T
#: Gauss's rule is right while |s| times a panel's width is below this. Integration by parts is
#: stable from half of it upwards.
WIDE = 16.0
#: A histogram's transform is summed from its jumps only if that magnifies rounding less than this.
LARGEST_MAGNIFICATION = 100

TO_SERIES = np.linalg.inv(AT_NODES)
#: The first edges include these quantiles, so that no panel overlooks the bulk of the law.
QUANTILES = np.array([1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - 1e-6])
MOST_PANELS = 20_000  # a jump takes about 50, and more than this would make every transform slow

#: A polynomial may miss the density by this fraction. Its integrals are far better than that.
RELATIVE_MISFIT = 1e-11
#: A probability that does not count. Beyond the median it is weighed by x to `WEIGHED_POWER`, so
#: that the moments up to that order are right.
IGNORABLE_MASS = 1e-16
WEIGHED_POWER = 8
UNDERFLOW = 1e-290  # a smaller density has lost digits
#: A fraction of x that is lost in rounding, with a margin: no narrower panel can be fitted.
X_ROUNDING = 2e-14
#: The left end is tested this share of the width further in. That matters only beside 0, where the
#: next double is so small that a density's formula may fail.
INSIDE = 2**-54
POLE_MISFIT = 1e-12  # a panel that puts more than this in the wrong place lies beside a pole
NEAR_ZERO = 1e-3  # below this fraction of the median, a pole is followed no more finely than there

MISSING_MASS = 1e-13  # if more probability than this is missing, a mode is sought
#: The suspect panels are cut into this many pieces, up to this many times.
SEARCH_PIECES = 32
SEARCH_ROUNDS = 10
SEARCH_DOUBLINGS = 30  # it may also lie a billion times further out than the density seemed to end
#: A density whose integral is then still this far from 1 is refused.
LARGEST_MASS_ERROR = 1e-9


def nodes_of(left: NDArray, right: NDArray) -> NDArray:
    """The Gauss nodes, in a row for each panel."""
    return left[:, None] + np.outer((right - left) / 2, 1 + NODES)


class Panels(ManyAtoms):
    """A density on the increasing, disjoint intervals from `left` to `right`.

    On each it is a polynomial. A row of `series` has its Legendre coefficients, scaled so that the
    first is the panel's probability. The atoms are the nodes of Gauss's rule, and give the moments.
    """

    left: NDArray
    right: NDArray
    series: NDArray

    def __init__(self, left: NDArray, right: NDArray, series: NDArray):
        weights = series @ AT_NODES.T[: series.shape[1]] * WEIGHTS
        super().__init__(nodes_of(left, right).ravel(), weights.ravel())
        vars(self).update(left=left, right=right, series=series / series[:, 0].sum())

    def sf(self, x: NDArray) -> NDArray:
        panel = np.minimum(np.searchsorted(self.right, x), self.right.size - 1)
        left = self.left[panel]
        right = self.right[panel]
        position = np.clip(2 * (x - left) / (right - left) - 1, -1, 1)
        tail_series, later_masses = self._tail_parts
        within = legendre.legval(position, tail_series[:, panel], tensor=False)
        within = np.where(position < 1, np.clip(within, 0, self.series[panel, 0]), 0)
        return later_masses[panel] + within

    @cached_property
    def _tail_parts(self) -> tuple:
        """For each panel, the probability beyond a point of it, in two parts.

        That within the panel is a column of Legendre coefficients. The rest is in later panels.
        """
        later_masses = np.append(np.cumsum(self.series[:0:-1, 0])[::-1], 0)
        return -legendre.legint(self.series.T, lbnd=1) / 2, later_masses

    @cached_property
    def bands(self) -> list:
        return [
            (
                self.series[which, 0].sum(),
                Panels(self.left[which], self.right[which], self.series[which]),
            )
            for which in in_bands(self.right / self.mean)
        ]

    def _for_octave(self, bound: float) -> list:
        wide = (self.right - self.left) * bound > WIDE
        narrow = np.repeat(~wide, ORDER)
        by_gauss = pooled(self.values[narrow], self.weights[narrow], bound)
        if not wide.any():
            return [by_gauss]
        return [by_gauss, partial(_sum_by_parts, bound, *self._by_parts(wide, bound))]

    def lst_on_line(self, line: NDArray) -> NDArray:
        """A histogram's transform is the sum of its density's jumps times exp(-sx) / s."""
        if self.series.shape[1] > 1:
            return np.full_like(line, np.nan)
        _, edges, (jumps,) = self._by_parts(slice(None), 1)
        stable = abs(jumps).sum() < LARGEST_MAGNIFICATION * abs(line)
        return np.where(stable, sum_on_line(line, edges, jumps) / line, np.nan)

    def _by_parts(self, chosen: NDArray | slice, bound: float) -> tuple:
        """Integrate 1 - exp(-sx) over the `chosen` panels by parts, for |s| near `bound`.

        That gives their probability, less exp(-s end) times a polynomial in bound / s for each of
        their ends. Returns the probability, the ends and the polynomials' coefficients.
        """
        left = self.left[chosen]
        right = self.right[chosen]
        series = self.series[chosen]
        terms = series.shape[1]
        scales = np.vander(2 / (bound * (right - left)), terms + 1, increasing=True)
        at_left, at_right = series @ AT_ENDS[:, :terms, :terms] * scales[:, 1:] / 2
        ends, place = np.unique(np.append(left, right), return_inverse=True)
        coefficients = np.zeros((terms, ends.size))  # neighbours share an end
        np.add.at(coefficients.T, place, np.concatenate([at_left, -at_right]))
        return series[:, 0].sum(), ends, coefficients


def _sum_by_parts(bound: float, mass: float, ends: NDArray, terms: NDArray, s: NDArray) -> NDArray:
    return mass - bound / s * polynomial_sum(s, ends, terms, bound / s)


def fit_panels(law: Any, end: float) -> tuple[NDArray, NDArray]:
    """The edges of panels for the density up to `end`, and their series as `Panels` takes them.

    Panels are halved until they fit. That finds every jump and pole, but a narrow mode can slip
    between the nodes. It then shows as missing probability, and is sought with finer panels.
    """
    edges = _first_edges(law, end)
    for _ in range(1 + SEARCH_ROUNDS):
        edges, series = _halve_until_fitted(law, edges)
        missing = 1 - series[:, 0].sum()
        fitted = edges
        edges = _search(law, edges, series[:, 0], missing)
        if edges.size == fitted.size:
            break
    if not abs(missing) < LARGEST_MASS_ERROR:
        raise AccuracyError(f"the density of {law} integrates to {1 - missing:.10g}, not 1")
    return fitted, series


def _first_edges(law: Any, end: float) -> NDArray:
    """The ends and quantiles of each part of the law, and doublings of the median."""
    edges = [end, *law.median * 2 ** np.arange(np.log2(end / law.median))]
    for part in law.parts:
        edges += part.minimum, part.maximum
        with contextlib.suppress(ValueError, RuntimeError):  # SciPy's search for one can fail
            edges.extend(part.call("ppf", QUANTILES))
    return np.unique([edge for edge in edges if law.minimum <= edge <= end])


def _halve_until_fitted(law: Any, edges: NDArray) -> tuple:
    """More edges, and the series between them."""
    left = edges[:-1]
    right = edges[1:]
    done_left = np.empty(0)
    done_series = []
    while left.size:
        series, done = _fit(law, left, right)
        done_left = np.append(done_left, left[done])
        done_series.append(series[done])
        middle = (left + right)[~done] / 2
        left = np.append(left[~done], middle)
        right = np.append(middle, right[~done])
        if done_left.size + left.size > MOST_PANELS:
            raise AccuracyError(f"the density of {law} is too rough to integrate")
    order = np.argsort(done_left)
    return np.append(done_left[order], edges[-1]), np.vstack(done_series)[order]


def _fit(law: Any, left: NDArray, right: NDArray) -> tuple:
    """Each panel's series, and whether it fits or is as good as a point."""
    width = right - left
    just_inside = np.nextafter(left, right) + width * INSIDE, np.nextafter(right, left)
    values = law.pdf(np.column_stack([nodes_of(left, right), *just_inside])) * width[:, None]
    series = np.nan_to_num(values[:, :ORDER], posinf=0) @ TO_SERIES.T

    # The probability in the wrong place shows in the last two terms, or in the density just inside
    # each end, where a jump could hide from the nodes.
    at_ends = abs(values[:, ORDER:] - series @ AT_ENDS[:, :, 0].T).max(axis=1)
    misfit = (at_ends + abs(series[:, -2:]).sum(axis=1)) / 2
    ignorable = IGNORABLE_MASS * np.minimum(law.median / right, 1) ** WEIGHED_POWER
    allowed = RELATIVE_MISFIT * series[:, 0] + ignorable + UNDERFLOW * width
    fits = misfit <= allowed + series[:, 0] * X_ROUNDING * right / width
    is_point = width < X_ROUNDING * np.maximum(right, NEAR_ZERO * law.median)

    # Beside a pole, rounding spoils the density's values, so the probability is the cdf's.
    series[is_point, 1:] = 0
    at_pole = is_point | (fits & (misfit > np.maximum(allowed, POLE_MISFIT)))
    if at_pole.any():
        series[at_pole, 0] = _probability(law, left[at_pole], right[at_pole])
    return series, fits | is_point


def _probability(law: Any, left: NDArray, right: NDArray) -> NDArray:
    """P(left < X <= right), from whichever tail is the smaller."""
    ends = np.array([left, right])
    # At an end of the support, SciPy's rounding could lose a pole's probability.
    ends[ends <= law.minimum] = -np.inf
    ends[ends >= law.maximum] = np.inf
    below = law.call("cdf", ends)
    above = law.sf(ends)
    return np.where(below[0] < 1 / 2, below[1] - below[0], above[0] - above[1])


def _search(law: Any, edges: NDArray, masses: NDArray, missing: float) -> NDArray:
    """`edges`, and more in the panel or the doubling beyond that holds the `missing` probability.

    SciPy's cdf tells which that is. If it has missed the mode too, all are searched, once.
    """
    if not missing > MISSING_MASS:
        return edges
    further = edges[-1] * 2.0 ** np.arange(1, SEARCH_DOUBLINGS + 1)
    ends = np.append(edges, further[further < law.maximum])
    with warnings.catch_warnings(action="ignore"):  # SciPy may integrate for its cdf, and complain
        shortfall = -np.diff(law.sf(ends))
    shortfall[: masses.size] -= masses
    least = missing / SEARCH_PIECES
    suspects = (shortfall > least) & (shortfall < 2 * missing)
    if missing < LARGEST_MASS_ERROR and shortfall.min() < -least:  # it goes both ways: rounding
        return edges
    if missing > LARGEST_MASS_ERROR and not suspects.any():
        suspects[:] = suspects.size * SEARCH_PIECES < MOST_PANELS
    return np.union1d(edges, np.linspace(ends[:-1], ends[1:], SEARCH_PIECES + 1)[:, suspects])
