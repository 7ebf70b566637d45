import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import stats

import mtg1
from oracles import make

UNIT = mtg1.Exponential(1)


def run_and_times(queue, customers=150_000, seed=2):
    """A run, and beside each of its estimates the very times that it measured."""
    run = mtg1.simulate(queue, customers, seed, warmup=1000)
    path = mtg1.trace(queue, customers - 1000, seed, warmup=1000)
    second, system = path.is_secondary, path.wait + path.service
    return [
        (run.primary.waiting_time, path.wait[~second]),
        (run.primary.system_time, system[~second]),
        (run.secondary.waiting_time, path.wait[second]),
        (run.secondary.system_time, system[second]),
        (run.end_to_end_time, (path.delay + system)[second]),
    ]


@pytest.mark.parametrize("unit", [1, 1e-40, 1e40])
@pytest.mark.parametrize("delay_scv", [0, 30])
def test_distributions_are_those_of_the_times_to_a_thousandth_in_x(unit, delay_scv):
    laws = stats.gamma(0.1, scale=5 * unit), mtg1.fit(unit, 3), mtg1.fit(300 * unit, delay_scv)
    for estimate, times in run_and_times(mtg1.Queue(0.5 / unit, *laws, trigger_probability=0.7)):
        assert estimate.size == times.size
        assert estimate.mean() == pytest.approx(times.mean(), rel=1e-12)
        levels = np.array([0.001, 0.03, 0.3, 0.5, 0.9, 0.999])
        x = np.quantile(times, levels, method="inverted_cdf")
        np.testing.assert_allclose(estimate.ppf(levels), x, rtol=1e-3)
        np.testing.assert_allclose(estimate.isf(1 - levels), x, rtol=1e-3)
        for point, tail in zip(x, estimate.sf(x), strict=True):
            assert np.mean(times > 1.001 * point) <= tail <= np.mean(times > point / 1.001)
        np.testing.assert_allclose(estimate.cdf(x) + estimate.sf(x), 1)


@pytest.mark.parametrize("unit", [1, 0.1, 7e-7])
def test_atoms_fall_on_the_right_side(unit):
    laws = 3 * unit, mtg1.Empirical([unit, 2 * unit]), unit
    laws = [mtg1.Deterministic(law) if np.isscalar(law) else law for law in laws]
    for estimate, times in run_and_times(mtg1.Queue(0.1 / unit, *laws)):
        exact = np.round(times / unit, 8)
        for atom in np.intersect1d(exact, range(6)):
            at, before = np.mean(exact <= atom), np.mean(exact < atom)
            assert estimate.cdf(atom * unit) == pytest.approx(at, abs=1e-6)
            assert estimate.cdf((atom - 1e-7) * unit) == pytest.approx(before, abs=1e-6)
            assert estimate.ppf((at + before) / 2) == pytest.approx(atom * unit, rel=1e-8, abs=0)


def test_a_secondary_that_comes_just_as_its_primary_leaves_does_not_wait():
    fixed = mtg1.Deterministic(0.1)
    run = mtg1.simulate(mtg1.Queue(0.01, fixed, fixed, fixed), 100_000)
    assert run.secondary.waiting_time.cdf(0) == pytest.approx(0.998, abs=0.002)
    assert run.secondary.system_time.median() == 0.1
    assert run.end_to_end_time.support() == (0.2, np.inf)
    assert run.end_to_end_time.confidence_interval("sf", x=0.15) == (1, 1)


def test_moments_and_scipys_methods_are_those_of_the_times():
    estimate, times = run_and_times(make(0.6, delay=(1e4, 0)))[-1]
    expected = times.mean(), times.var(ddof=1), stats.skew(times), stats.kurtosis(times)
    assert estimate.stats("mvsk") == pytest.approx(expected, rel=1e-4)
    assert estimate.stats("v") == estimate.var()
    for k in range(4):
        assert estimate.moment(order=k) == pytest.approx(np.mean(times**k), rel=1e-11)
    assert estimate.interval(0.9) == pytest.approx(np.quantile(times, [0.05, 0.95]), abs=0.02)
    assert estimate.median() == pytest.approx(np.median(times), abs=0.01)


def test_arguments_are_treated_as_in_scipy():
    wait = mtg1.simulate(make(0.5), 20_000).primary.waiting_time
    np.testing.assert_equal(wait.sf([[-np.inf, -1], [np.inf, np.nan]]), [[1, 1], [0, np.nan]])
    np.testing.assert_equal(wait.ppf([-1, 0, 1e-9, 1, 2]), [np.nan, 0, 0, np.inf, np.nan])
    assert isinstance(wait.isf(0.1), float)
    assert wait.cdf([]).shape == (0,)
    with pytest.raises(ValueError, match="x goes with"):
        wait.confidence_interval("sf")


def test_a_tail_beyond_what_the_run_has_seen_warns():
    system = mtg1.simulate(make(0.5), 20_000).primary.system_time
    for call in lambda: system.sf(100), lambda: system.isf(1e-6), lambda: system.ppf(1e-6):
        with pytest.warns(mtg1.AccuracyWarning, match="seen too little") as caught:
            call()
        assert caught[0].filename == __file__
    with pytest.warns(mtg1.AccuracyWarning, match="too few episodes"):
        low, high = system.confidence_interval("sf", x=100)
    assert low == 0 < high


def test_tail_intervals_cover_at_their_level_or_warn():
    queue, runs = make(0.6), 150
    tails = np.array([0.1, 0.01, 1e-4])
    x = mtg1.solve(queue).secondary.system_time.isf(tails)
    covered, rare_ones_warned = np.zeros(2), 0
    for seed in range(runs):
        system = mtg1.simulate(queue, 60_000, seed).secondary.system_time
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            low, high = system.confidence_interval("sf", 0.9, x=x)
        covered += ((low < tails) & (tails < high))[:2]
        rare_ones_warned += len(caught)
    assert covered / runs == pytest.approx(0.9, abs=0.074)  # three standard errors
    assert rare_ones_warned == runs


@pytest.mark.parametrize("scv", [0, 1, 10])
def test_the_end_to_end_time_is_unbiased_when_delays_outlast_the_run(scv):
    delay = mtg1.fit(3e5, scv)  # the run lasts about as long as this mean
    time = mtg1.simulate(mtg1.Queue(0.3, UNIT, UNIT, delay, 0.5), 200_000).end_to_end_time
    low, high = time.confidence_interval("mean", 0.999)
    assert low < delay.mean + 1 / (1 - 0.45) < high  # M/M/1
    assert time.sf(6e5 if scv else 2e5) == pytest.approx(delay.sf(6e5 if scv else 2e5), abs=0.005)


@pytest.mark.parametrize("mean_delay", [1e-9, 1e9])
def test_a_trigger_probability_thins_the_secondaries(mean_delay):
    queue = mtg1.Queue(0.4, UNIT, UNIT, mtg1.Exponential(mean_delay), trigger_probability=0.25)
    run = mtg1.simulate(queue, 400_000)
    assert run.secondary.system_time.size / run.primary.system_time.size == pytest.approx(
        0.25, 0.02
    )
    low, high = run.primary.waiting_time.confidence_interval("mean", 0.999)
    apart, together = 1.0, 0.4 * (0.75 * 2 + 0.25 * 6) / (2 * 0.5)  # M/G/1 waits
    assert low < (together if mean_delay < 1 else apart) < high


def test_a_trace_pairs_each_secondary_with_a_primary_that_triggers():
    queue = mtg1.Queue(0.4, UNIT, UNIT, stats.uniform(0, 10), trigger_probability=0.25)
    path = mtg1.trace(queue, 100_000)
    origins = np.sort((path.time - path.delay)[path.is_secondary])
    origins = origins[origins > -1e-6][:15_000]
    np.testing.assert_allclose(origins, path.time[path.triggers][:15_000], atol=1e-8)
    assert not path.delay[~path.is_secondary].any()
    between = (path.time[1:] + path.time[:-1]) / 2
    np.testing.assert_equal(path.state(between)[0], path.pending[1:])
    assert path.snapshots(20_000)[0].mean() == pytest.approx(0.4 * 0.25 * 5, rel=0.05)


def test_a_run_without_secondaries_says_so():
    run = mtg1.simulate(mtg1.Queue(0.5, UNIT, UNIT, UNIT, trigger_probability=1e-12), 100_000)
    assert run.primary.system_time.sf(2) == pytest.approx(np.exp(-1), abs=0.02)  # M/M/1
    assert "secondary" not in repr(run)
    with pytest.raises(mtg1.AccuracyError, match="of 0 customers"):
        run.end_to_end_time.mean()


@pytest.mark.parametrize(
    "seed", [lambda n: [n], np.random.SeedSequence, np.random.PCG64, np.random.default_rng]
)
def test_seeds_are_numpys(seed):
    queue = make(0.5)
    run, expected = (mtg1.simulate(queue, 5000, each) for each in (seed(7), 7))
    if isinstance(run.seed, np.random.Generator):
        assert run.seed.random() != seed(7).random()  # it has been drawn from, and now again
    run = pickle.loads(pickle.dumps(run))
    assert run.end_to_end_time.var() == expected.end_to_end_time.var()
    assert run.end_to_end_time.sf(3) == expected.end_to_end_time.sf(3)
    assert mtg1.trace(queue, 10, seed(7)).time[-1] == mtg1.trace(queue, 10, 7).time[-1]


def test_without_a_seed_runs_differ_but_each_agrees_with_itself():
    first, second = (mtg1.simulate(make(0.5), 5000, None).primary.system_time for _ in range(2))
    assert first.mean() != second.mean()
    x = np.linspace(0, 100, 100_001)
    assert np.trapezoid(1 - first.cdf(x), x) == pytest.approx(first.mean(), rel=1e-4)


def test_tails_take_no_more_memory_in_a_longer_run():
    peaks = []
    for customers in 300_000, 1_500_000:
        tracemalloc.start()
        mtg1.simulate(make(0.8), customers).end_to_end_time.sf(10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 30e6
