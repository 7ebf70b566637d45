"""Laws that take finitely many values: a constant, or measured samples."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..errors import number, numbers_array
from .law import Law

CELL_TERMS = 26  # Taylor terms in a cell, enough for |s| * width <= 2
NEGLIGIBLE = 40.0  # exp(-40) is below rounding level


class Atoms(Law):
    """The law with probability `weights` on the increasing `values`."""

    values: np.ndarray
    weights: np.ndarray
    distribution_tolerance = 1e-5
    _known_taylor: list[float]
    _known_cells: dict[int, tuple[np.ndarray, float, np.ndarray]]

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        weights = weights / weights.sum()
        values.flags.writeable = weights.flags.writeable = False
        vars(self).update(values=values, weights=weights, mean=float(np.sum(values * weights)))
        vars(self).update(minimum=float(values[0]), _known_taylor=[], _known_cells={})
        vars(self).update(maximum=float(values[-1]))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a law cannot be changed: make a new one to set {name}")

    @property
    def scv(self) -> float:
        return float(np.sum(self.weights * (self.values / self.mean - 1) ** 2))

    @cached_property
    def _tails(self) -> np.ndarray:
        """Entry i is the probability of value i or a later one."""
        return np.concatenate([[1.0], np.cumsum(self.weights[:0:-1])[::-1], [0.0]])

    def sf(self, x: np.ndarray) -> np.ndarray:
        return self._tails[np.searchsorted(self.values, x, side="right")]

    def pdf(self, x: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(x))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.choice(self.values, size, p=self.weights)

    def scaled_moments(self, order: int) -> np.ndarray:
        known = self._known_taylor
        if len(known) <= order:
            term, scaled, known = self.weights, self.values / self.mean, []
            for k in range(order + 1):
                known.append(term.sum())
                term = term * scaled / (k + 1)
            self._known_taylor[:] = known
        return np.array(known[: order + 1])

    def one_minus_lst(self, s: np.ndarray) -> np.ndarray:
        """Sum over the atoms; many atoms are first pooled into cells narrow beside 1 / |s|."""
        if self.values.size <= 8:
            return -np.sum(self.weights * special.expm1(-np.outer(s, self.values)), axis=1)
        result = np.empty_like(s)
        levels = np.maximum(np.frexp(np.abs(s) * self.values[-1])[1], 1)
        for level in np.unique(levels):
            starts, width, moments = self._cells(int(level))
            chosen = np.flatnonzero(levels == level)
            for part in np.array_split(
                chosen, min(chosen.size, 1 + chosen.size * starts.size // 2**20)
            ):
                z = s[part]
                live = np.searchsorted(starts * max(z.real.min(), 0), NEGLIGIBLE)
                change = special.expm1(-np.outer(z, starts[:live]))
                powers = np.vander(-z * width, len(moments), increasing=True)[:, 1:]
                inside = np.sum(powers * ((1 + change) @ moments[1:, :live].T), axis=1)
                result[part] = moments[0, live:].sum() - change @ moments[0, :live] - inside
        return result

    def one_minus_lst_on_lines(self, s: np.ndarray) -> np.ndarray:
        """For long rows and many atoms, round the atoms to a grid: the sum is then an FFT."""
        length = s.shape[1]
        if length < 800 or self.values.size < 200:
            return super().one_minus_lst_on_lines(s)
        result, grid, steps = np.ones_like(s), 4 * length, np.arange(length) - length // 2
        for row, line in zip(result, s, strict=True):
            spacing = (line[-1] - line[0]).imag / (length - 1)
            live = self.values * line[0].real < NEGLIGIBLE
            position = self.values[live] * spacing * grid / (2 * np.pi)
            nearest = np.round(position)
            cell, factor = (nearest % grid).astype(int), np.ones(length, complex)
            term = self.weights[live] * np.exp(-line[length // 2] * self.values[live])
            for k in range(1, 14):  # Taylor's series in the distance to the grid
                pooled = np.bincount(cell, term.real, grid) + 1j * np.bincount(
                    cell, term.imag, grid
                )
                row -= factor * np.fft.fft(pooled)[steps]
                term, factor = (
                    term * (position - nearest),
                    factor * steps * (-2j * np.pi / grid / k),
                )
        return result

    def _cells(self, level: int) -> tuple[np.ndarray, float, np.ndarray]:
        """Each occupied cell's first atom, the width, and the Taylor terms about those atoms."""
        cache = self._known_cells
        if level not in cache:
            width = math.ldexp(self.values[-1], 1 - level)
            _, first, cell = np.unique(self.values // width, return_index=True, return_inverse=True)
            if first.size > self.values.size / 2:  # pooling no longer pays
                return self.values, 0.0, self.weights[None]
            offsets = (self.values - self.values[first][cell]) / width
            term, moments = self.weights, []
            for k in range(CELL_TERMS):
                moments.append(np.add.reduceat(term, first))
                term = term * offsets / (k + 1)
            cache[level] = self.values[first], width, np.array(moments)
        return cache[level]

    def likeliest(self, most: int) -> tuple[float, Atoms]:
        """The total weight of the `most` likeliest atoms, and their law."""
        if self.values.size <= most:
            return 1.0, self
        keep = np.sort(np.argsort(self.weights, kind="stable")[-most:])
        return float(self.weights[keep].sum()), Atoms(self.values[keep], self.weights[keep])


@dataclass(frozen=True)
class Deterministic(Atoms):
    """A time that always equals `mean`."""

    mean: float

    def __post_init__(self) -> None:
        super().__init__(np.array([number("mean", self.mean)]), np.ones(1))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.full(size, self.mean)


class Empirical(Atoms):
    """The law that picks one of the measured `samples`, each equally likely.

    `samples` is a list, an array, a column or any other iterable of non-negative numbers.
    """

    _samples: np.ndarray

    def __init__(self, samples: ArrayLike) -> None:
        if np.ma.is_masked(samples):
            raise ValueError("samples has masked entries: drop them with samples.compressed()")
        lazy = hasattr(samples, "__next__")
        data = numbers_array("samples", list(samples) if lazy else samples)  # type: ignore[arg-type]
        if data.size == 0:
            raise ValueError("samples is empty: give at least one measured time")
        if data.ndim == 0 or data.size != max(data.shape):
            raise ValueError(f"samples must be one column of numbers, got shape {data.shape}")
        data = data.ravel()
        bad = np.flatnonzero(~np.isfinite(data) | (data < 0))
        if bad.size:
            raise ValueError(
                f"samples must be finite and not negative, but samples[{bad[0]}] is {data[bad[0]]}"
            )
        if not data.any():
            raise ValueError("samples are all 0, but a law needs a positive mean")
        super().__init__(*np.unique(data, return_counts=True))
        vars(self)["_samples"] = np.sort(data)

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.choice(self._samples, size)

    def __repr__(self) -> str:
        return (
            f"Empirical({self._samples.size:,} samples, mean={self.mean:.6g}, scv={self.scv:.6g})"
        )
