"""Tails from the tables on slots, and the choice between those and a series, point by point.

A table keeps jumps and kinks sharp, and is good far out in the tail. A series is better where all
is smooth, and for times that slots cannot resolve. One is asked only where the other falls short.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import interp1d

from mtg1.laws import Atoms, Law

from ..solver.cells import COARSE, Cells, halved
from ..solver.refinement import AgeRefinement, by_age
from ..solver.slots.services import MOST_SUMMED
from ..solver.slots.wait_table import (
    BASIS_ERROR,
    BEND_AFTER,
    BEND_BEFORE,
    CERTAIN,
    SLOT_ERROR,
    TAIL,
    WaitTable,
)
from .tails import ROUNDING, Tails

#: A service time with up to this many values is added value by value.
FEW_VALUES = 50
#: For any other, the start of service is tabulated first. Its cells are halved while they hold
#: more than this probability, but at most this often, which places a jump to 1e-6 of a service.
LARGEST_MASS = 2e-3
MOST_HALVINGS = 16

#: Another method is tried only if the error is above this share of the one allowed, and in a search
#: above this share of the gap too.
ENOUGH_SHARE = 0.7
ENOUGH_IN_SEARCH = 0.2
#: A better table is tried if the error that it lessens is above this share of the whole.
WORTH_LESSENING = 1 / 3


@dataclass
class SlotTails:
    """The same time as that of `Tails`, from one `table`."""

    table: WaitTable
    customer: str
    service: Law

    def tail(self, x: NDArray) -> NDArray:
        """For each x a column: the tail, and its errors from the basis, the slots and all else."""
        if not (shift := MOST_SUMMED * self.table.grid.slots.moved):
            return self._tail(x)
        before = self._tail(x - shift)
        after = self._tail(x + shift)  # a jump may lie between
        after[SLOT_ERROR] += abs(before - after)[TAIL]
        return (before + after) / 2

    def _tail(self, x: NDArray) -> NDArray:
        service = self.service
        if isinstance(service, Atoms) and service.values.size <= FEW_VALUES:
            readings = [service.weights @ self._start(point - service.values) for point in x]
        else:
            starts, curve = self._start_curve
            cells = Cells(service, COARSE)
            readings = []
            for point in x:
                values, masses = cells.rule(cuts=point - starts)
                readings.append(masses @ curve(point - values))
        result = np.abs(readings).T
        result[SLOT_ERROR] += result[BEND_BEFORE] + result[BEND_AFTER]
        return result[:BEND_BEFORE]

    def density(self, x: NDArray) -> NDArray:
        """The same for the density, from the slopes over two slots on each side.

        A jump can only steepen a slope, so the least of three estimates leaves it out.
        """
        slot = self.table.grid.length
        tails = np.array([self.tail(x + step * slot) for step in range(-2, 3)])
        a, b, c, d = -np.diff(tails[:, TAIL], axis=0) / slot
        least, next_least, _ = np.sort(np.abs([3 * b - a, b + c, 3 * c - d]) / 2, axis=0)
        result = np.nan_to_num(tails[2] / tails[2, TAIL]) * least
        result[SLOT_ERROR] += next_least - least
        return result

    def _start(self, times: NDArray) -> NDArray:
        """The table's readings for the start of service, with a row for each time."""
        if self.customer == "primary":  # it waits like a secondary whose primary is long gone
            return self.table.read(times, np.full(times.size, np.inf))
        delay_cells, primary_edges = self._cells
        grid = self.table.grid
        slot_ends = grid.length * grid.workloads
        readings = []
        for time in times:
            # Cut the delay's cells wherever a reading may jump or bend.
            if self.customer == "end_to_end":
                delays, masses = delay_cells.rule(cuts=time - slot_ends)
                waits = time - delays
            else:
                cuts = np.append(slot_ends - time % grid.length, primary_edges - time)
                delays, masses = delay_cells.rule(cuts)
                waits = np.full(delays.size, time)
            readings.append(masses @ self.table.read(waits, delays))
        return np.array(readings)

    @cached_property
    def _cells(self) -> tuple:
        queue = self.table.grid.queue
        return Cells(queue.delay, COARSE), Cells(queue.primary, COARSE).edges

    @cached_property
    def _start_curve(self) -> tuple:
        """Some starts of service, and straight lines between the readings at them."""
        grid = self.table.grid
        earliest = grid.queue.delay.minimum if self.customer == "end_to_end" else 0
        known: dict = {}

        def tail(times: NDArray) -> NDArray:
            readings = self._start(times)
            known.update(zip(times, readings, strict=True))
            return readings[:, TAIL]

        starts, _ = halved(
            tail, earliest + grid.length * grid.workloads, LARGEST_MASS, MOST_HALVINGS
        )
        readings = [known[start] for start in starts]
        beyond = abs(readings[-1]).sum() * np.ones(CERTAIN.size)  # it is all error
        return starts, interp1d(
            starts, readings, axis=0, bounds_error=False, fill_value=(CERTAIN, beyond)
        )


class BestTails(Tails):
    """Where the bases are on functions of the age, slots may do better than the series."""

    #: A subclass's method that does what `evaluate` does, by inversion alone.
    by_series: Callable

    def evaluate(self, kind: str, x: NDArray, target: NDArray) -> tuple:
        if self.steady:
            return self.by_series(kind, x, target)
        x = x * (1 + ROUNDING)
        # Only a secondary whose primary found the server idle has the sharpest features.
        idle = (1 - self.queue.load) / (self.queue.mean_work if kind == "pdf" else 1)
        blur = self._by_age.blur(x)
        methods = [self.by_series, self._by_slots]
        if self._by_age.blur(np.zeros(1)) * (1 - self.queue.load) > self.absolute / 2:
            methods.reverse()

        values = np.zeros(x.size)
        errors = np.full(x.size, np.inf)
        for method in methods:
            its_blur = blur * (method != self._by_slots)
            hopeless = its_blur * np.minimum(values, idle)
            which = errors > np.maximum(self._enough(kind, values, target), hopeless)
            if not which.any():
                break
            new, error = method(kind, x[which], target[which])
            error = np.nan_to_num(error + its_blur[which] * np.minimum(abs(new), idle), nan=np.inf)
            # If the two are further apart than their errors allow, an estimate is too low.
            unexplained = np.fmax(abs(new - values[which]) - error - errors[which], 0)
            values[which] = np.where(error < errors[which], new, values[which])
            errors[which] = np.minimum(error, errors[which]) + unexplained
        return values, errors

    def _by_slots(self, kind: str, x: NDArray, target: NDArray) -> tuple:
        """From the quick table, and from a better one where that falls short."""
        if not self._slots:
            return np.zeros(x.size), np.full(x.size, np.inf)
        read = SlotTails.density if kind == "pdf" else SlotTails.tail
        quick, *others = self._slots
        readings = read(quick, x)
        for cause, better in enumerate(others, BASIS_ERROR):  # and then SLOT_ERROR
            errors = readings[BASIS_ERROR:].sum(axis=0)
            doubted = errors + readings[SLOT_ERROR]  # twice, as it is the least sure estimate
            too_large = doubted > self._enough(kind, readings[TAIL], target)
            which = np.flatnonzero(too_large & (readings[cause] > WORTH_LESSENING * errors))
            if which.size:
                new = read(better, x[which])
                improved = new[BASIS_ERROR:].sum(axis=0) < errors[which]
                readings[:, which[improved]] = new[:, improved]
        values = readings[TAIL] if kind == "pdf" else np.minimum(readings[TAIL], 1)
        return values, readings[BASIS_ERROR:].sum(axis=0)

    def _enough(self, kind: str, values: NDArray, target: NDArray) -> NDArray:
        """The errors at which to look no further for a better method."""
        gaps = abs(values - target)
        return np.fmax(ENOUGH_SHARE * self.allowed(values, kind), ENOUGH_IN_SEARCH * gaps)

    @cached_property
    def _by_age(self) -> AgeRefinement:
        return by_age(self.refinement)

    @cached_property
    def _slots(self) -> list:
        return [SlotTails(table, self.customer, self.service) for table in self._by_age.wait_tables]
