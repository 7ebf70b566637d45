"""A frozen `scipy.stats` law, seen through a piecewise polynomial fit of its density.

SciPy gives no transforms, and can return a finite number for a moment that does not exist. So the
density is cut into panels, on each of which a polynomial matches it, and everything is integrated
from those. A tail that falls as a power is recognised, and decides which moments are infinite.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..errors import AccuracyError
from .discrete import NEGLIGIBLE, Deterministic
from .law import Law

ORDER = 16  # Gauss nodes in a panel
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))
#: The Legendre polynomials' derivatives at a panel's ends: [end, polynomial, derivative].
END_DERIVATIVES = np.array(
    [legendre.legval([-1, 1], legendre.legder(np.eye(ORDER), j)) for j in range(ORDER)]
).T
OSCILLATORY = 6.0  # Gauss's rule gives way to integration by parts at this |s| * half-width
MOST_PANELS = 20_000


class Continuous(Law):
    """Adapter for a frozen continuous `scipy.stats` distribution on [0, inf)."""

    distribution_tolerance = 1e-6

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.minimum, self.maximum = map(float, frozen.support())
        with np.errstate(all="ignore"):
            self._median = float(frozen.median())
            self._fit(self._first_edges())
            self.mean = self._median * self._integral(1)

    def __repr__(self) -> str:
        return describe(self.frozen)

    def sf(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.frozen.sf(x)

    def pdf(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.frozen.pdf(x)

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.frozen.rvs(size=size, random_state=rng)

    @property
    def mgf_limit(self) -> float:
        return math.inf if math.isfinite(self.maximum) else 0.0

    def _first_edges(self) -> np.ndarray:
        """Quantiles, then doublings until the density vanishes; notes how the tail ends."""
        quantiles = self.frozen.ppf([1e-6, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - 1e-6])
        far = self._median * 2.0 ** np.arange(131)
        height = far * self.pdf(far)
        last = int(np.flatnonzero(height > 1e-240 * np.maximum(far, 1)).max(initial=0))
        slopes = -np.diff(np.log2(height[max(last - 2, 0) : last + 1]))
        power = self.maximum == math.inf and last >= 2 and abs(slopes[1] - slopes[0]) < 1e-7
        if power:  # a whole index must stay whole: it decides whether that moment exists
            index = float(slopes[1])
            self.tail_index = round(index) if abs(index - round(index)) < 1e-9 else index
        end = self.maximum if math.isfinite(self.maximum) else far[last] * (1 if power else 2)
        self._end = (
            end,
            (0.0 if math.isfinite(self.maximum) else float(end * self.pdf(np.array(end)))),
        )
        edges = np.concatenate([[self.minimum, end], quantiles, far])
        return np.unique(edges[(edges >= self.minimum) & (edges <= end)])

    def _fit(self, edges: np.ndarray) -> None:
        """Halve each panel until its polynomial matches the density, or it is almost a point."""
        left, right, done = edges[:-1], edges[1:], []
        while left.size:
            half = (right - left) / 2
            values = np.nan_to_num(self.pdf(left[:, None] + half[:, None] * (1 + NODES)), posinf=0)
            series = values @ TO_LEGENDRE.T
            mass = 2 * half * series[:, 0]
            inside = np.nextafter(left, right) + 1e-16 * half, np.nextafter(right, left)
            ends = self.pdf(np.array(inside))
            misses = np.abs(np.nan_to_num(ends) - END_DERIVATIVES[:, :, 0] @ series.T)
            misfit = half * (misses.max(axis=0) + np.abs(series[:, -2:]).sum(axis=1))
            # Rounding in x limits the fit on a narrow panel; the far tail counts through x^8.
            allowed = mass * (1e-11 + 1e-14 * right / half)
            allowed += 1e-16 / np.maximum(right / self._median, 1) ** 8 + 1e-290 * half
            point = half < 1e-14 * np.maximum(right, 1e-3 * self._median)
            good = point | (misfit <= allowed)
            series[point] = np.eye(ORDER)[0] * series[point, :1]
            for i in np.flatnonzero(good & ~(misfit < 1e-12)):  # beside a pole, trust the cdf
                exact = np.diff(self.frozen.cdf([left[i], right[i]]))[0]
                series[i, 0] = exact / (2 * half[i])
            done.append((left[good], half[good], series[good]))
            middle = (left + half)[~good]
            left, right = np.append(left[~good], middle), np.append(middle, right[~good])
            if left.size + sum(len(part[0]) for part in done) > MOST_PANELS:
                raise AccuracyError(f"the density of {self!r} is too rough to integrate")
        self._left, self._half, series = map(np.concatenate, zip(*done, strict=True))
        series *= self._half[:, None]
        self._x = self._left[:, None] + self._half[:, None] * (1 + NODES)
        self._weights = series @ legendre.legvander(NODES, ORDER - 1).T * WEIGHTS
        self._ends = series @ END_DERIVATIVES
        self.relative_error = abs(self._integral(0) - 1) + 1e-13
        if not self.relative_error < 1e-9:
            raise AccuracyError(f"the density of {self!r} integrates to {self._integral(0)}, not 1")

    def _integral(self, k: int) -> float:
        """E[(X / median)^k]: the panels, and what a power tail adds beyond them."""
        if k >= self.tail_index:
            return math.inf
        end, height = self._end
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.abs(self._weights)) + special.xlogy(k, self._x / self._median)
            total = float(np.sum(np.sign(self._weights) * np.exp(logs)))
            beyond = float(np.exp(np.log(height) + k * math.log(end / self._median)))
        if self.tail_index == math.inf and beyond > 1e-14 * total:
            raise AccuracyError(f"the tail of {self!r} is too long to find its moment {k}")
        return total + beyond / (self.tail_index - k)

    def scaled_moments(self, order: int) -> np.ndarray:
        k = np.arange(order + 1)
        moments = np.array([self._integral(j) for j in range(order + 1)])
        return moments * (self._median / self.mean) ** k / special.factorial(k)

    def _by_parts(self, s: np.ndarray, panel: np.ndarray) -> np.ndarray:
        """The exact integral of exp(-sx) times a panel's polynomial, for pairs (s, panel)."""
        z = s * self._half[panel]
        powers = np.vander(1 / z, ORDER + 1, increasing=True)[:, 1:]
        start, stop = np.sum(self._ends[:, panel] * powers, axis=2)
        left = self._left[panel]
        return start * np.exp(-s * left) - stop * np.exp(-s * left - 2 * z)

    def one_minus_lst(self, s: np.ndarray) -> np.ndarray:
        mass = self._weights.sum(axis=1)
        results = []
        for part in np.array_split(s, 1 + s.size * mass.size // 2**16):
            terms = np.tile(mass.astype(s.dtype), (part.size, 1))
            live = np.outer(part.real, self._left) < NEGLIGIBLE
            fast = np.outer(np.abs(part), self._half) > OSCILLATORY
            i, j = np.nonzero(live & fast)
            terms[i, j] -= self._by_parts(part[i], j)
            i, j = np.nonzero(live & ~fast)
            terms[i, j] = -np.sum(self._weights[j] * special.expm1(-part[i, None] * self._x[j]), 1)
            results.append(terms.sum(axis=1))
        return np.concatenate(results)

    def taylor_remainders(self, s: np.ndarray, order: int) -> np.ndarray:
        """The series may diverge here, so average the remainders of a constant over the nodes."""
        rows = np.empty((order, s.size), s.dtype)
        powers = np.arange(1, order + 1)[:, None, None]
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(self._weights)) + powers * np.log(self._x / self.mean)
        scaled = np.sign(self._weights) * np.exp(logs)
        unit = Deterministic(1.0)
        for i, z in enumerate(s):
            each = unit.taylor_remainders(z * self._x.ravel(), order).reshape(scaled.shape)
            rows[:, i] = np.sum(scaled * each, axis=(1, 2))
            # On wide panels Gauss's rule is right for the Taylor terms but not for exp(-sx).
            wide = np.flatnonzero(abs(z) * self._half > OSCILLATORY)
            gauss = np.sum(self._weights[wide] * np.exp(-z * self._x[wide]))
            exact = self._by_parts(np.full(wide.size, z), wide).sum()
            rows[:, i] += (exact - gauss) / (-z * self.mean) ** powers.ravel()
        return rows


def describe(frozen: Any) -> str:
    """The call that made a frozen distribution, such as `lognorm(0.8, scale=1.5)`."""
    words = [*map(str, frozen.args), *(f"{name}={value}" for name, value in frozen.kwds.items())]
    return f"{frozen.dist.name}({', '.join(words)})"
