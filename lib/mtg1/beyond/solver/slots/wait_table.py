"""P(W > x | Y = y), the tail of a secondary's wait for each delay, with its errors.

Let U(t) be the work that came in the last t. The workload V is the largest U(t) - t. So V > x if
U(t) - t, which in the end falls for good, slides through x. At the largest t at which it does, the
server was idle. On slots, this is the formula of Benes:

    P(V > x) = the sum over t = 1, 2, ... of P(idle, and then t + x of work within t).

Pairs that begin after an idle moment are independent of it, and their law is exact. A basis has
only to say how many of the secondaries that were pending then are due within t.

Apply the formula when the secondary arrives. If t > y, its own primary is among the
work that has come since. If not, that primary was y - t old when the server was idle. So

    P(W > x | y) = the sum over t > y of P(idle, and then t + x of work within t, with X_P added)
                 + the sum over t <= y of P(idle at age y - t, and then t + x of work within t).

`idle_vectors` gives the idle vector at each age. It is a multiple of the stationary one, plus a
change in who is pending.

The secondary starts its service x + y after its own primary came. So jumps lie along the diagonals
where x + y is a sum of service times. Between the grid's points we interpolate along the diagonals,
never across them.

The largest jumps and kinks are those of X_P itself, when that primary finds the server idle and
nobody else comes. This part, P(alone for y) P(X_P > x + y), is taken out of the table and added
exactly to each reading, so X_P need not fit the slots.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from mtg1 import Queue

from ..ages import AgeFunctions, age_weights
from ..cells import Cells
from ..charlier import Charlier
from ..engine import Stationary
from .services import Slots, heavy_atoms, idle_vectors, longer_service

#: The first times t are single slots. Later ones are summed in blocks that grow by this factor,
GROWTH = 1.02
#: until what is left has faded by exp(-FADED).
FADED = 28
#: Tails fall as exp(-decay x). The Fourier transform spans this many times 1 / decay, and is
#: tilted by this share of the decay. Then what wraps round from below 0 is less than WRAPPED.
SPAN = 42
TILT = 0.65
WRAPPED = 2e-12
#: The first workloads x are single slots too. This many more reach to this share of the span.
LATER_WORKLOADS = 300
USABLE_SPAN = 0.6
#: The decay rate is sought among these, divided by the length of the arrays of service slots.
TRIAL_RATES = np.geomspace(0.01, 250, 300)
#: Entries of a transform that are computed at a time, to keep memory small.
BATCH_ENTRIES = 2**16

#: The extra primary's busy period is followed while its workload is below this many of the longer
#: mean service. One that gets further seldom ends within the single slots.
WORKLOAD_RANGE = 12
#: Beyond this degree, that primary changes only how likely an idle server is, not who is pending.
CHANGED_DEGREES = 4
#: A rare burst has many secondaries of about one age, so these bases favour old ages and high
#: degrees: the queue's memory is taken this many times longer, and a degree costs this much.
MEMORY = 8
DEGREE_COST = 0.4
#: No inversion magnifies the error of their idle vector, so their contour can be coarse.
SHARPNESS = 12
#: A table is checked against one with half its modes, and this share of its age functions.
CHECK_FUNCTIONS = 0.85
#: The extra primary is followed through many slots, so its basis has only this many modes.
FOLLOWED_MODES = 70

#: Slots in the longer mean service, and the longest Fourier transform that they may need: the first
#: pair that fits is used. A busier queue needs a longer transform, but has smaller jumps.
USUAL_SLOTS = ((20, 2**13), (10, 2**13), (5, 2**15))
SINGLES = 512
#: The finer table has slots this many times shorter, and so needs more of them.
FINER = 4
FINER_SIZE = 2**15
FINER_SINGLES = 768
#: Slots are lengthened so that this many of the usual ones hold the primary's longest heavy atom.
ATOM_SLOTS = 200
#: The modes of a quick table, and of one that takes a second longer.
QUICK_MODES = 140
MOST_MODES = 400
#: A time within this share of a slot from the end of one is at its end, whatever the rounding.
ROUNDING = 1e-9
#: The row for an endless delay is repeated, so that its slopes and bends come from itself alone.
LAST_ROW_COPIES = 4

#: The parts of a reading: the tail; its errors from the basis, the slots and all else; and two
#: more from the slots that have a sign, because they cancel in a smooth average.
TAIL, BASIS_ERROR, SLOT_ERROR, OTHER_ERROR, BEND_BEFORE, BEND_AFTER = range(6)
#: The reading at an x below 0.
CERTAIN = np.eye(6)[TAIL]


class Grid:
    """The times t and workloads x of a table, in slots, and the transform that leads to them."""

    def __init__(self, queue: Queue, longest_slot: float, singles: int):
        self.queue = queue
        self.slots = slots = Slots(queue, longest_slot, 2 * singles)
        self.length = slots.length
        self.singles = singles
        # `queue.exponent` at s = -rate is negative up to the decay rate.
        service_slots = slots.primary.size
        rates = TRIAL_RATES / service_slots
        growth = np.expm1(np.outer(rates, np.arange(service_slots)))
        u = -growth @ slots.primary
        v = -queue.trigger_probability * growth @ slots.secondary
        exponents = -rates - queue.rate * slots.length * (u + v - u * v)
        decay = rates[exponents < 0].max(initial=rates[0])

        self.size = fft.next_fast_len(max(math.ceil(SPAN / decay), 2 * service_slots), real=True)
        self.tilt = TILT * SPAN / self.size
        last_time = FADED / abs(np.interp(self.tilt, rates, exponents))
        blocks = max(math.ceil(math.log(last_time / singles, GROWTH)), 1)
        later_times = singles * GROWTH ** np.arange(blocks + 1)
        later_workloads = np.linspace(singles, USABLE_SPAN * self.size, LATER_WORKLOADS)
        #: Row j of a table sums over the times from times[j] up to just before times[j + 1].
        self.times = np.append(range(singles), later_times.round()).astype(int)
        self.widths = np.diff(self.times)
        self.middles = self.times[:-1] + (self.widths - 1) / 2
        #: A table has a column for each of these workloads.
        self.workloads = np.append(range(singles), later_workloads.round()).astype(int)

    def pairs(self, times: NDArray) -> NDArray:
        """The mean number of primaries that come with their secondaries within these times."""
        queue = self.queue
        return queue.secondary_rate * Cells(queue.delay).mean_shortfall(self.length * times)


def due_terms(basis: Charlier, due: NDArray) -> NDArray:
    """What each mode says of the number N due within t. The axes are degree, mode and row of t.

    For a state p, E[(1 - v)^N] is what a Poisson number would give, times a polynomial in -v. Its
    coefficients are p times these terms. `due` is from `AgeFunctions.due`, and gives degree 1.
    """
    degrees, *links = basis.links
    products = np.ones((basis.size, due.shape[1]))
    for lower, upper, coordinate, factor in zip(*links, strict=True):
        products[upper] = products[lower] * due[coordinate] / factor
    terms = np.zeros((len(degrees), *products.shape))
    for degree, modes in enumerate(degrees):
        terms[degree, modes] = products[modes]
    return terms


def excess_work(grid: Grid, states: list) -> NDArray:
    """P(a state, and then t + x of work within t). The axes are the `states`, t and x.

    A state is given by its polynomials, from `due_terms`, and by a number of extra primaries whose
    work is included.
    """
    queue = grid.queue
    starts = grid.times[:-1, None]
    widths = grid.widths[:, None]
    u, v = grid.slots.transforms(grid.size, math.exp(grid.tilt))
    log_z = grid.tilt - 2j * np.pi * np.arange(u.size) / grid.size
    # For stationary arrivals, the logarithm of the transform of the work less t has two terms.
    per_slot = -grid.length * (queue.rate * u + queue.secondary_rate * v) - log_z
    per_pair = u * v
    powers = [np.vander(-v, len(state), True).T * (1 - u) ** extra for state, extra in states]

    # The mean number of pairs that lie wholly within t is taken as straight over each row.
    first, middle, last = grid.pairs(starts + np.multiply.outer([0, 0.5, 1], widths - 1))
    rises = (last - first) / np.maximum(widths - 1, 1)
    first += (2 * middle - first - last) / 3  # by Simpson's rule, this keeps the row's average

    tables = np.empty((len(states), starts.size, grid.workloads.size), np.float32)
    for rows in np.array_split(np.arange(starts.size), 1 + starts.size * u.size // BATCH_ENTRIES):
        stationary = np.exp(starts[rows] * per_slot + first[rows] * per_pair)
        if widths[rows[-1]] > 1:  # over a block, the transforms form a geometric series
            log_ratio = per_slot + rises[rows] * per_pair
            stationary *= np.expm1(widths[rows] * log_ratio) / np.expm1(log_ratio)
        for table, (state, _), its_powers in zip(tables, states, powers, strict=True):
            tilted = fft.irfft(stationary * (state[:, rows].T @ its_powers), grid.size)
            table[rows] = tilted[:, grid.workloads] * np.exp(-grid.tilt * grid.workloads)
    return tables


def wait_sums(grid: Grid, modes: int) -> tuple:
    """The tables from a basis with that many `modes` and from a smaller one; P(idle); P(alone).

    Row k + 1 is for a delay of k slots, as far as they are single. Row 0 is for one just below 0,
    and the last row for one without end. P(idle) is at the ages of the rows between those two.
    """
    queue = grid.queue
    singles = grid.singles
    ages = AgeFunctions(queue, MEMORY)
    count = ages.importance.size
    due = ages.due(grid.length * grid.middles)
    bases = (
        ages.basis(count, modes, SHARPNESS, DEGREE_COST),
        ages.basis(round(CHECK_FUNCTIONS * count), modes // 2, SHARPNESS, DEGREE_COST),
    )
    states = [Stationary(basis).idle @ due_terms(basis, due) for basis in bases]

    followed = Stationary(ages.basis(count, FOLLOWED_MODES, SHARPNESS))
    size = min(math.ceil(WORKLOAD_RANGE * longer_service(queue) / grid.length), singles)
    vectors = idle_vectors(followed, grid.slots, singles - 1, size, degree=1)
    stationary = 1 - queue.load
    early = vectors[:, 0]
    # Past the single slots, P(idle) is smooth enough for the age functions.
    functions = ages.at(grid.length * grid.middles[singles:])
    later = stationary + functions @ (age_weights(followed)[1:] @ followed.idle)
    multiples = np.append(early, np.clip(later, early[-1], stationary)) / stationary
    changes = vectors - np.outer(multiples[:singles], followed.idle)

    terms = due_terms(followed.basis, due)[1 : CHANGED_DEGREES + 1]
    one_degree = np.eye(len(terms) + 1)[1:, :, None] * np.ones(grid.widths.size)
    work = excess_work(
        grid, [(state, 1) for state in states] + [(state, 0) for state in [*states, *one_degree]]
    )
    with_own, plain, by_degree = np.split(work, [2, 4])

    # For each delay y and each block of t, the mean of the multiples at the ages y - t.
    limits = grid.times[:, None] - grid.times
    integral = np.append(0, np.cumsum(multiples * grid.widths))
    weights = -np.diff(np.interp(limits, grid.times, integral)) / grid.widths
    weights[-1] = 1
    weights[:, 0] = 0  # t starts at 1
    tables = weights.astype(np.float32) @ plain
    tables[:, :-1] += np.cumsum(with_own[:, ::-1], axis=1)[:, ::-1]

    age = (limits[:-1, :-1] + limits[:-1, 1:]) // 2
    known = (age >= 0) & (age < singles)
    for term, its_work in zip(terms, by_degree, strict=True):
        weights = known * np.take_along_axis(changes @ term, known * age, axis=0)
        tables[:, :-1] += weights.astype(np.float32) @ its_work
    return tables, stationary * multiples, _alone(grid, states[0])


def _alone(grid: Grid, state: NDArray) -> NDArray:
    """For each row's delay y, P(idle, and then nobody comes within y): the transform at u = v = 1.

    Where all services fit the slots it is not needed, and is taken as 0.
    """
    queue = grid.queue
    times = grid.times - 0.5
    none_due = np.interp(times, grid.middles, (-1) ** np.arange(len(state)) @ state)
    arrivals = (queue.rate + queue.secondary_rate) * grid.length * times - grid.pairs(times)
    return none_due * np.exp(-arrivals) * (not grid.slots.exact)


@dataclass
class WaitTable:
    """The table on one grid, from a basis with that many `modes`. It is made when first read."""

    grid: Grid
    modes: int

    def read(self, x: NDArray, y: NDArray) -> NDArray:
        """A reading for each pair of a wait x and a delay y, as the rows of an array."""
        grid = self.grid
        table, slopes, alone = self._contents
        rows = np.arange(grid.times.size)
        columns = np.arange(grid.workloads.size)
        column = np.interp(x / grid.length + ROUNDING, grid.workloads, columns)
        left = np.minimum(column.astype(int), columns[-2])
        share = column - left
        # A row holds from one jump to the next, and its value is that of its middle.
        middle = np.interp(y / grid.length + 0.5, grid.times, rows, right=rows.size + 1)
        row, position = np.divmod(middle + 0.5 + share, 1)

        result = np.zeros((x.size, CERTAIN.size))
        for step, weight in enumerate([1 - share, share]):  # the two ends of the diagonal
            corner = row.astype(int) - step, left + step
            result += weight[:, None] * table[corner]
            result[:, TAIL] += weight * slopes[corner] * (position - 0.5)
        result[:, TAIL] += np.interp(middle, rows, alone) * grid.queue.primary.sf(x + y)
        result[x < -ROUNDING * grid.length] = CERTAIN
        return result

    @cached_property
    def _contents(self) -> tuple:
        """The readings less the exact part; their slopes from row to row; and P(alone) by row."""
        grid = self.grid
        queue = grid.queue
        slots = grid.slots
        both, idle, alone = wait_sums(grid, self.modes)
        tails, check = np.pad(both, [(0, 0), (0, LAST_ROW_COPIES), (0, 0)], "edge")
        sizes = abs(tails) + WRAPPED
        table = np.zeros((*tails.shape, CERTAIN.size), np.float32)

        # Two bases agree by chance at some x, so take their worst ratio over about a service.
        span = round(longer_service(queue) / grid.length) + 1
        table[..., BASIS_ERROR] = sizes * ndimage.maximum_filter1d(abs(tails - check) / sizes, span)

        # The work that was cut off would have kept the workload high for this share of the time.
        lost = slots.lost_load / (1 - queue.load + slots.lost_load)
        # P(W > 0) and P(idle) should add up to 1. Other tails miss about as much as these.
        missed = abs(both[0, 1:, 0] + lost + np.append(idle[:-1], 1 - queue.load) - 1)
        missed[:-1] = ndimage.maximum_filter1d(missed[:-1], span)
        missed = np.pad(missed, (1, LAST_ROW_COPIES), "edge")[:, None]
        missed = missed * np.minimum(sizes / queue.load, 1)
        # It is a second measure of the basis's error, so only what it finds beyond that counts.
        table[..., OTHER_ERROR] = WRAPPED + np.maximum(missed - table[..., BASIS_ERROR], 0)
        table[:, grid.singles :, OTHER_ERROR] += lost
        table[:, -1, OTHER_ERROR] += sizes[:, -1]  # this column stands for all beyond it

        outlasting = np.cumsum(slots.primary[::-1])[::-1]  # P(X_P >= k slots)
        starts = np.minimum(grid.times[:, None] + grid.workloads, outlasting.size - 1)
        rest = tails + lost
        rest[: alone.size] -= alone[:, None] * outlasting[starts]
        table[..., TAIL] = rest
        table[..., SLOT_ERROR] = _diagonal_error(rest, slots.smeared)

        # A step from row to row is gradual, or it stands out from its neighbours and is a jump.
        steps = np.diff(rest, axis=0)
        gradual = ndimage.median_filter(steps, (3, 1))
        singles = np.s_[: grid.singles, : grid.singles]
        if slots.exact:
            gradual[singles] = 0
        if not slots.smeared:  # the jumps are in their places, and cause no error
            steps[singles] = gradual[singles]
        bends = np.diff(np.pad(steps, [(2, 2), (0, 0)], "edge"), 2, axis=0) / 3
        table[..., BEND_BEFORE] = bends[:-1]
        table[..., BEND_AFTER] = bends[1:]
        gradual = np.pad(gradual, [(1, 1), (0, 0)], "edge")
        return table, (gradual[:-1] + gradual[1:]) / 2, alone


def _diagonal_error(tails: NDArray, smeared: bool) -> NDArray:
    """The error of straight lines along the diagonals.

    A cell is bent only if both its ends are, since a kink exactly at one end does no harm. An even
    bend gives an error of an eighth of itself, and a kink in the middle of a cell gives half.
    """
    bends = np.zeros(tails.shape)
    bends[1:-1, 1:-1] = abs(tails[2:, :-2] - 2 * tails[1:-1, 1:-1] + tails[:-2, 2:])
    bends[1:, :-1] = np.minimum(bends[1:, :-1], bends[:-1, 1:])
    return bends / (2 if smeared else 6)


def tables_for(queue: Queue) -> list:
    """A quick table, one with more modes, and one on finer slots, as far as they are affordable."""
    longest_atom = heavy_atoms(queue.primary)[0].max(initial=0)
    for per_service, largest_size in USUAL_SLOTS:
        slot = max(longer_service(queue) / per_service, longest_atom / ATOM_SLOTS)
        usual = Grid(queue, slot, SINGLES)
        if usual.size <= largest_size:
            finer = Grid(queue, slot / FINER, FINER_SINGLES)
            tables = [WaitTable(usual, QUICK_MODES), WaitTable(usual, MOST_MODES)]
            return tables + [WaitTable(finer, QUICK_MODES)] * (finer.size <= FINER_SIZE)
    return []
