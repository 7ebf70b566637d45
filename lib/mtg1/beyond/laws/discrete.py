"""Laws with many values, such as measured times, and fast ways to their transform.

That is a sum of w exp(-sx) over many points x, wanted at many s.
Values of s are sorted into octaves by their size. For one octave, points that lie close together
beside 1 / |s| are pooled into a cell, and a Taylor series stands for all of them. Along a vertical
line the sum is a Fourier transform instead.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from mtg1.errors import numbers_array
from mtg1.laws import Atoms, Law
from mtg1.laws.law import DURATION_ADVICE, DURATIONS

FEW_ATOMS = 8  # up to this many, the plain sum is the fastest way to the transform
#: Rare values beyond this many means would keep a Taylor series from being used where the rest of
#: the law needs it. So they are set apart, in bands that each span this factor.
BAND = 16

SERIES_RATIO = 0.5  # a Taylor series is summed only where each term is this far below the last
SERIES_TERMS = 54  # terms that halve each time reach rounding level after this many

NEGLIGIBLE = 40.0  # exp(-40) is below rounding level
CELL_RADIUS = 2.0  # |s| times the distance from a cell's centre; more would cancel in the series
CELL_TERMS = 24  # the first term left out, 2^24 / 24!, is below rounding level
CHUNK = 2**16  # exponentials at a time, to stay in the cache

#: The Fourier grid is this many times as long as the line. On it each point is spread as a Gaussian
#: of this variance, cut off at this many steps. Together they keep errors near rounding level.
OVERSAMPLING = 3
SPREAD_VARIANCE = 2.6
SPREAD_STEPS = 14


class ManyAtoms(Atoms):
    """`Atoms` with faster ways to the transform."""

    def one_minus_lst(self, s: NDArray) -> NDArray:
        """Octave by octave of |s|. That of 1 / maximum serves all smaller s too."""
        if self.values.size <= FEW_ATOMS:
            return super().one_minus_lst(s)
        result = np.empty_like(s)
        _, octaves = np.frexp(np.maximum(abs(s), 1 / self.maximum))
        prepared = vars(self).setdefault("_prepared", {})
        for octave in np.unique(octaves).tolist():
            if octave not in prepared:
                prepared[octave] = self._for_octave(math.ldexp(1, octave))
            chosen = octaves == octave
            result[chosen] = sum(term(s[chosen]) for term in prepared[octave])
        return result

    def _for_octave(self, bound: float) -> list:
        """Functions that add up to `one_minus_lst` for bound / 2 <= |s| <= bound."""
        return [pooled(self.values, self.weights, bound)]

    def lst_on_line(self, line: NDArray) -> NDArray:
        """The transform up a vertical line, or `nan` where `one_minus_lst` is the better way."""
        return sum_on_line(line, self.values, self.weights)

    @cached_property
    def bands(self) -> list:
        """The bulk of the law and each band beyond it: its probability, and its own law."""
        return [
            (self.weights[which].sum(), ManyAtoms(self.values[which], self.weights[which]))
            for which in in_bands(self.values / self.mean)
        ]


def in_bands(sizes: NDArray) -> list:
    """For each band, which of these multiples of the mean lie in it."""
    band = np.log(np.maximum(sizes, 1)) // math.log(BAND)
    return [band == each for each in np.unique(band)]


class Empirical(ManyAtoms):
    """The law that picks one of the measured `samples`, each equally likely.

    `samples` is a list, an array, a column or any other iterable of non-negative numbers.
    """

    _samples: NDArray

    def __init__(self, samples: ArrayLike | Iterable[float]):
        counted = np.unique(_measured_times(samples), return_counts=True)
        super().__init__(*counted)
        vars(self).update(_samples=np.repeat(*counted))

    def sample(self, rng: np.random.Generator, size: int) -> NDArray:
        return rng.choice(self._samples, size)

    def __repr__(self) -> str:
        return (
            f"Empirical({self._samples.size:,} samples, mean={self.mean:.6g}, scv={self.scv:.6g})"
        )


def _measured_times(samples: Any) -> NDArray:
    """`samples` as a vector of floats, if they can be the times of a law."""
    if np.ma.is_masked(samples):
        raise ValueError("samples has masked entries: drop them with samples.compressed()")
    if isinstance(samples, Mapping):
        raise TypeError("samples is a mapping: give its values(), or whichever part has the times")
    is_array_or_text = hasattr(samples, "__array__") or isinstance(samples, str | bytes)
    if isinstance(samples, Iterable) and not is_array_or_text:
        samples = list(samples)
    first = samples[:1] if isinstance(samples, list) else np.ravel(samples)[:1]
    if any(isinstance(entry, DURATIONS) for entry in first):
        raise TypeError(f"samples are timedeltas, but {DURATION_ADVICE}")

    times = numbers_array("samples", samples)
    if times.size == 0:
        raise ValueError("samples is empty: give at least one measured time")
    if times.ndim == 0 or times.size != max(times.shape):
        raise ValueError(f"samples must be one column of numbers, got shape {times.shape}")
    times = times.ravel()
    bad = np.flatnonzero(~np.isfinite(times) | (times < 0))
    if bad.size:
        raise ValueError(
            f"samples must be finite and not negative, but samples[{bad[0]}] is {times[bad[0]]}"
        )
    if not times.any():
        raise ValueError("samples are all 0, but a law needs a positive mean")
    return times


def distribution_tolerance(law: Law) -> float:
    """The absolute accuracy promised for distributions when this law is a service time."""
    return getattr(law, "distribution_tolerance", 1e-5 if isinstance(law, Atoms) else 1e-8)


def one_minus_lst_on_lines(law: Law, lines: NDArray) -> NDArray:
    """`one_minus_lst` where each row of `lines` is evenly spaced points up a vertical line."""
    body = getattr(law, "body", law)
    if not isinstance(body, ManyAtoms):
        return law.one_minus_lst(lines.ravel()).reshape(lines.shape)
    result = 1 - np.reshape([body.lst_on_line(line) for line in lines], lines.shape)
    left_over = np.isnan(result)
    result[left_over] = law.one_minus_lst(lines[left_over])
    return result


def taylor_remainders(law: Law, s: NDArray, order: int) -> NDArray:
    """What is left of the transform after its first k Taylor terms, over (-s mean)^k.

    There is a row for each k = 1, ..., order, and a column for each s.
    """
    body = getattr(law, "body", law)
    if not isinstance(body, ManyAtoms):
        return _remainders(law, s, order)
    k = np.arange(1, order + 1)[:, None]
    scaled = [  # the share goes inside the power, which alone might overflow
        (share ** (1 / k) * band.mean / law.mean) ** k * _remainders(band, s, order)
        for share, band in body.bands
        if band.mean > 0
    ]
    return np.sum(scaled, axis=0)


def _remainders(law: Law, s: NDArray, order: int) -> NDArray:
    """The same for a law that has all moments, and no rare values far beyond its mean."""
    z = s * law.mean
    taylor = law.scaled_moments(order + SERIES_TERMS)
    rows = np.empty((order, s.size), s.dtype)
    rows[0] = law.one_minus_lst(s) / z
    for k in range(1, order):
        rows[k] = (taylor[k] - rows[k - 1]) / z
    # Those subtractions cancel near s = 0, so there the rest of the series is summed instead.
    ratios = taylor[1:] / taylor[:-1]
    for k in range(2, order + 1):
        near = abs(z) * ratios[k:].max() < SERIES_RATIO
        if near.any():
            terms = np.cumprod(np.outer(-z[near], ratios[k:]), axis=1)
            rows[k - 1, near] = taylor[k] * (1 + terms.sum(axis=1))
    return rows


def pooled(points: NDArray, weights: NDArray, bound: float) -> Callable:
    """The sum of weights (1 - exp(-s points)), as a function of s in the octave below `bound`."""
    split = np.searchsorted(points, CELL_RADIUS / bound, side="right")  # the points increase
    # The cell round 0 is kept apart: without its constant term, nothing cancels at small s.
    near = _taylor_terms(points[:split] * bound, weights[:split], firsts=np.zeros(1, int))[:, 0]
    points = points[split:]
    weights = weights[split:]
    near[0] = -weights.sum()

    width = 2 * CELL_RADIUS / bound
    centres = width * np.round(points / width)
    firsts = np.flatnonzero(np.diff(centres, prepend=-width))
    if 2 * firsts.size > points.size:  # pooling would not pay
        return partial(_pooled_sum, bound, near, points, weights[None])
    terms = _taylor_terms((points - centres) * bound, weights, firsts)
    return partial(_pooled_sum, bound, near, centres[firsts], terms)


def _pooled_sum(bound: float, near: NDArray, centres: NDArray, far: NDArray, s: NDArray) -> NDArray:
    z = -s / bound
    return -polynomial_sum(s, centres, far, z) - np.vander(z, CELL_TERMS, increasing=True) @ near


def _taylor_terms(offsets: NDArray, weights: NDArray, firsts: NDArray) -> NDArray:
    """Row k has the sum of weights offsets^k / k! over each cell; cells begin at `firsts`."""
    rows = np.zeros((CELL_TERMS, firsts.size))
    if offsets.size:
        term = weights.copy()
        for k in range(CELL_TERMS):
            rows[k] = np.add.reduceat(term, firsts) / math.factorial(k)
            term *= offsets
    return rows


def polynomial_sum(s: NDArray, points: NDArray, coefficients: NDArray, z: NDArray) -> NDArray:
    """For each s and its z, the sum of coefficients[k, j] z^k exp(-s points[j]) over k and j."""
    result = np.empty_like(s)
    order = np.argsort(s.real)
    start = 0
    while start < s.size:
        slowest_decay = max(s.real[order[start]], 0)
        live = np.searchsorted(points * slowest_decay, NEGLIGIBLE)
        at_a_time = 1 + CHUNK // (live + CELL_TERMS)
        chunk = order[start : start + at_a_time]
        by_power = np.exp(np.outer(-s[chunk], points[:live])) @ coefficients[:, :live].T
        powers = np.vander(z[chunk], len(coefficients), increasing=True)
        result[chunk] = np.sum(by_power * powers, axis=1)
        start += chunk.size
    return result


def sum_on_line(line: NDArray, points: NDArray, weights: NDArray) -> NDArray:
    """The sum of weights exp(-s points), for evenly spaced s up a vertical line.

    This is a non-uniform fast Fourier transform: spread each point over a regular grid as a
    Gaussian, transform the grid, and divide by the transform of the Gaussian. If a term for each s
    and each cell would be less work, it gives `nan` instead.
    """
    live = points * line[0].real < NEGLIGIBLE
    points = points[live]
    middle = line.size // 2
    cells = min(points.size, abs(line).max() * points.max(initial=0) / CELL_RADIUS)
    few = points.size < 2 * SPREAD_STEPS or cells <= SPREAD_STEPS
    if few or cells * line.size <= SPREAD_STEPS * points.size:
        return np.full_like(line, np.nan)
    weights = weights[live] * np.exp(-line[middle] * points)

    grid = np.zeros(fft.next_fast_len(OVERSAMPLING * line.size), complex)
    spacing = (line[-1] - line[0]).imag / (line.size - 1)
    whole, fraction = np.divmod(points * (spacing * grid.size / (2 * np.pi)), 1)
    whole = (whole % grid.size).astype(np.intp)
    for step in range(1 - SPREAD_STEPS, 1 + SPREAD_STEPS):
        gaussian = np.exp(-((step - fraction) ** 2) / (2 * SPREAD_VARIANCE))
        np.add.at(grid, (whole + step) % grid.size, weights * gaussian)

    steps = np.arange(line.size) - middle
    frequency = 2 * np.pi * steps / grid.size
    blur = math.sqrt(2 * np.pi * SPREAD_VARIANCE) * np.exp(-SPREAD_VARIANCE * frequency**2 / 2)
    return fft.fft(grid)[steps] / blur
