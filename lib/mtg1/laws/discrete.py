"""Laws that take finitely many values: a constant, or measured samples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..errors import numbers_array
from .exponential_sums import ByOctave, Cells, fourier_pays, sum_on_line
from .law import DURATION_ADVICE, DURATIONS, OUTLIER, Law, positive_time, remainders_of_mixture

FEW_ATOMS = 8  # up to this many, the plain sum is the fastest way to the transform


class Atoms(Law):
    """The law with probabilities in proportion to `weights` on the increasing `values`."""

    values: np.ndarray
    weights: np.ndarray
    distribution_tolerance = 1e-5
    _known_moments: np.ndarray

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        weights = weights / weights.sum()
        values.flags.writeable = weights.flags.writeable = False
        vars(self).update(
            values=values,
            weights=weights,
            mean=float(np.sum(values * weights)),
            minimum=float(values[0]),
            maximum=float(values[-1]),
            _known_moments=np.empty(0),
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a law cannot be changed: make a new one to set {name}")

    @property
    def scv(self) -> float:
        return float(np.sum(self.weights * (self.values / self.mean - 1) ** 2))

    def sf(self, x: np.ndarray) -> np.ndarray:
        return self._tails[np.searchsorted(self.values, x, side="right")]

    @cached_property
    def _tails(self) -> np.ndarray:
        """Entry i is the probability of value i or a later one."""
        from_the_top = np.cumsum(self.weights[::-1])[::-1]
        return np.concatenate([[1.0], from_the_top[1:], [0.0]])

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(x))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.choice(self.values, size, p=self.weights)

    def scaled_moments(self, order: int) -> np.ndarray:
        moments = self._known_moments
        if moments.size <= order:
            moments, term, scaled = np.empty(order + 1), self.weights, self.values / self.mean
            for k in range(order + 1):
                moments[k] = term.sum()
                term = term * scaled / (k + 1)
            vars(self).update(_known_moments=moments)
        return moments[: order + 1].copy()

    def one_minus_lst(self, s: np.ndarray) -> np.ndarray:
        if self.values.size > FEW_ATOMS:
            return self._pooled(s)
        return -np.sum(self.weights * special.expm1(-np.outer(s, self.values)), axis=1)

    @cached_property
    def _pooled(self) -> ByOctave:
        return ByOctave(partial(Cells, self.values, self.weights), self.values[-1])

    def one_minus_lst_on_lines(self, s: np.ndarray) -> np.ndarray:
        result = np.empty_like(s)
        by_fourier = np.array([fourier_pays(line, self.values) for line in s], bool)
        for row in np.flatnonzero(by_fourier):
            result[row] = 1 - sum_on_line(s[row], self.values, self.weights)
        result[~by_fourier] = super().one_minus_lst_on_lines(s[~by_fourier])
        return result

    def taylor_remainders(self, s: np.ndarray, order: int) -> np.ndarray:
        if self.values[-1] > OUTLIER * self.mean:
            return remainders_of_mixture(self._bulk_and_outliers, s, order)
        return super().taylor_remainders(s, order)

    @cached_property
    def _bulk_and_outliers(self) -> list[tuple[float, Law]]:
        outliers = self.values > OUTLIER * self.mean
        return [self._part(~outliers), self._part(outliers)]

    def _part(self, which: np.ndarray) -> tuple[float, Atoms]:
        return float(self.weights[which].sum()), Atoms(self.values[which], self.weights[which])

    def likeliest(self, most: int) -> tuple[float, Atoms]:
        """The total weight of the `most` likeliest atoms, and their law."""
        if self.values.size <= most:
            return 1.0, self
        return self._part(np.sort(np.argsort(self.weights, kind="stable")[-most:]))


@dataclass(frozen=True)
class Deterministic(Atoms):
    """A time that always equals `mean`."""

    mean: float

    def __post_init__(self) -> None:
        super().__init__(np.array([positive_time("mean", self.mean)]), np.ones(1))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.full(size, self.mean)


class Empirical(Atoms):
    """The law that picks one of the measured `samples`, each equally likely.

    `samples` is a list, an array, a column or any other iterable of non-negative numbers.
    """

    _samples: np.ndarray

    def __init__(self, samples: ArrayLike | Iterable[float]) -> None:
        times = _measured_times(samples)
        super().__init__(*np.unique(times, return_counts=True))
        vars(self).update(_samples=np.sort(times))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.choice(self._samples, size)

    def __repr__(self) -> str:
        return (
            f"Empirical({self._samples.size:,} samples, mean={self.mean:.6g}, scv={self.scv:.6g})"
        )


def _measured_times(samples: Any) -> np.ndarray:
    """`samples` as a vector of floats, if they can be the times of a law."""
    if np.ma.is_masked(samples):
        raise ValueError("samples has masked entries: drop them with samples.compressed()")
    if isinstance(samples, Mapping):
        raise TypeError("samples is a mapping: give its values(), or whichever part has the times")
    is_array_or_text = hasattr(samples, "__array__") or isinstance(samples, str | bytes)
    if isinstance(samples, Iterable) and not is_array_or_text:
        samples = list(samples)
    first = samples[:1] if isinstance(samples, list) else np.asarray(samples).flat[:1]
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
