"""Integration over the law of the delay, by cutting its range into small cells."""

from __future__ import annotations

import numpy as np

from ..laws import Atoms, Law

#: The first edges: this many to an octave, over this many octaves on each side of the mean.
PER_OCTAVE, OCTAVES = 32, 40
#: A cell is halved while it holds more probability than this; the midpoint rule is then good to
#: about 1e-6.
LARGEST_MASS = 1e-3
#: Halvings after which a cell is as good as a point.
MOST_HALVINGS = 40


class DelayCells:
    """A rule for E[g(Y)]: a probability and a typical delay for each cell."""

    def __init__(self, delay: Law) -> None:
        self.delay = delay
        steps = np.arange(-OCTAVES * PER_OCTAVE, OCTAVES * PER_OCTAVE) / PER_OCTAVE
        edges = np.union1d([0, delay.minimum, delay.maximum], delay.mean * 2**steps)
        edges = edges[np.isfinite(edges)]
        tails = delay.sf(edges)
        for _ in range(MOST_HALVINGS):
            heavy = np.flatnonzero(-np.diff(tails) > LARGEST_MASS)
            middles = (edges[heavy] + edges[heavy + 1]) / 2
            edges = np.insert(edges, heavy + 1, middles)
            tails = np.insert(tails, heavy + 1, delay.sf(middles))
        occupied = np.flatnonzero(np.diff(tails) < 0)
        self.edges = np.union1d(edges[occupied], edges[occupied + 1])
        if isinstance(delay, Atoms):
            moments = np.append(delay.values * delay.weights, 0)
            #: Entry i is the part of the mean that comes from value i and those after it.
            self._later_means = np.cumsum(moments[::-1])[::-1]

    def rule(self, cuts: np.ndarray | tuple[()] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The delays and their probabilities, with the cells also cut at `cuts`.

        A cell holds its upper edge. The first reaches down from 0, and holds the zero delays.
        """
        cuts = np.asarray(cuts, float)
        edges = np.union1d(self.edges, np.append(cuts[cuts > 0], 0))
        edges = np.insert(edges, 0, -self.delay.mean)
        masses = -np.diff(self.delay.sf(edges))
        occupied = masses > 0
        low, high, masses = edges[:-1][occupied], edges[1:][occupied], masses[occupied]
        if not isinstance(self.delay, Atoms):
            return np.maximum((low + high) / 2, 0), masses
        values = self.delay.values  # with atoms, the typical delay is the cell's own mean
        first, after = np.searchsorted(values, low, "right"), np.searchsorted(values, high, "right")
        means = (self._later_means[first] - self._later_means[after]) / masses
        return np.clip(means, values[first], values[after - 1]), masses
