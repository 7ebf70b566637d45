"""`mtg1.paper` against the printed Fig. 3, `solve_truncated`, and Section IV at many digits."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mtg1
from mtg1 import paper
from mtg1.companion.results.experiments import FIGURE3, TABLE1
from oracles import CLASSES, ROOT, make, paper_in_high_precision, random_queue

COURSE_LAWS = (0.6, 0.5), (1.2, 1.5)
QUEUE = make(0.72, *COURSE_LAWS, delay=(3, 1))
#: Every function of the module that takes n_max, with values for its other arguments.
CALLS = {
    paper.matrix: (0.5,),
    paper.transform: (0.5,),
    paper.roots: (),
    paper.idle_probabilities: (),
    paper.pending_probabilities: (),
    paper.matrix_derivative: (1,),
    paper.derivatives: (2,),
    paper.palm_weights: ("primary",),
    paper.wait_moment: ("secondary", 1),
    paper.system_time: ("secondary",),
}


def waits(queue, n_max, k):
    """Moment k of both classes' waits."""
    derivative = paper.derivatives(queue, n_max, k)[k]
    return [(-1) ** k * paper.palm_weights(queue, n_max, name) @ derivative for name in CLASSES]


def test_figure_3_and_table_1():
    with (ROOT / "data/paper/figure3.csv").open(encoding="utf-8") as file:
        printed = {
            (float(row["load"]), float(row["scv"]), row["customer"], row["metric"]): row["value"]
            for row in csv.DictReader(file)
            if row["series"] == "analysis"
        }
    for experiment in (*FIGURE3, *TABLE1):
        queue = experiment.queue()
        solution = mtg1.solve_truncated(queue)
        assert paper.choose_n_max(queue) == solution.n_max
        for name in CLASSES:
            ours = paper.system_time(queue, solution.n_max, name)
            time = getattr(solution, name).system_time
            assert ours == pytest.approx((time.mean(), time.var()), rel=1e-8)
            if experiment in FIGURE3:
                keys = [(*experiment[:2], name, metric) for metric in ("mean", "variance")]
                assert ours == pytest.approx([float(printed.pop(key)) for key in keys], abs=0.0051)
    assert not printed


@pytest.mark.parametrize("load", [0.2, 0.9])
@pytest.mark.parametrize("mean_delay", [0.3, 30])
def test_the_range_of_the_course_is_answered(load, mean_delay):
    queue = make(load, *COURSE_LAWS, delay=(mean_delay, 1))
    for n_max in (1, 12, paper.choose_n_max(queue)):
        solution = mtg1.solve_truncated(queue, n_max)
        times = [getattr(solution, name).waiting_time for name in CLASSES]
        assert paper.roots(queue, n_max) == pytest.approx(solution.roots, rel=1e-9)
        assert waits(queue, n_max, 3) == pytest.approx([t.moment(3) for t in times], rel=1e-7)
        weights = paper.palm_weights(queue, n_max, "secondary")
        s = 0.5 + 0.01j
        assert weights @ paper.transform(queue, n_max, s) == pytest.approx(times[1].lst(s))


def reference(queue, n_max):
    """p, and moments 1 to 3 of the waits. Short delays would need thousands of digits."""
    if queue.delay.mean > queue.mean_work:
        return paper_in_high_precision(queue, n_max, paper.roots(queue, n_max), 3, 60)
    solution = mtg1.solve_truncated(queue, n_max)
    times = [getattr(solution, name).waiting_time for name in CLASSES]
    return solution.idle_probabilities, np.array([[t.moment(k) for k in (1, 2, 3)] for t in times])


def test_random_queues_are_right_or_refused():
    rng, answered, refused = np.random.default_rng(1), 0, 0
    for delays in [(-8, 5), (0, 2.5)] * 15:
        queue = random_queue(rng, (1e-5, 0.01, 0.3, 0.9, 0.9999), delays)
        n_max = int(rng.choice([1, 2, 5, 12]))
        p, moments = reference(queue, n_max)
        try:
            assert paper.idle_probabilities(queue, n_max) == pytest.approx(p, abs=1e-7 * p.sum())
            for k in (1, 2, 3):
                assert waits(queue, n_max, k) == pytest.approx(moments[:, k - 1], rel=1e-7, abs=0)
                answered += 1
        except mtg1.AccuracyError:
            refused += 1
    assert answered > 45 and refused > 0


def test_many_pending_with_unequal_classes_is_refused():
    queue = make(0.9, (0.1, 0), (1.9, 0), (50, 1))  # unchecked, the mean would be 1% off
    for function in (paper.transform, paper.idle_probabilities, paper.system_time):
        with pytest.raises(mtg1.AccuracyError, match=r"mtg1\.solve"):
            function(queue, paper.choose_n_max(queue), *CALLS[function])


@pytest.mark.parametrize(
    "law", [stats.lognorm(0.8), stats.uniform(0, 2), mtg1.Empirical([0, 0.3, 0.3, 2.5])]
)
def test_scipy_and_measured_service(law):
    queue = replace(QUEUE, rate=0.3, secondary=law)
    time = mtg1.solve_truncated(queue, 6).secondary.system_time
    assert paper.system_time(queue, 6, "secondary") == pytest.approx((time.mean(), time.var()))


def test_infinite_moments():
    queue = replace(QUEUE, secondary=stats.pareto(2.5, scale=0.5))
    mean = mtg1.solve_truncated(queue, 4).primary.system_time.mean()
    assert paper.system_time(queue, 4, "primary") == (pytest.approx(mean), math.inf)
    with pytest.raises(mtg1.AccuracyError, match="infinite"):
        paper.derivatives(queue, 4, 2)
    heavier = replace(QUEUE, secondary=stats.pareto(1.5, scale=0.3))
    assert paper.system_time(heavier, 4, "secondary") == (math.inf, math.inf)


def test_the_transform_at_and_beside_the_roots():
    root, workload = paper.roots(QUEUE, 3)[2], mtg1.solve_truncated(QUEUE, 3).workload
    assert paper.transform(QUEUE, 3, 0).sum() == pytest.approx(1)
    for s in (1e-6, root * 1.0001, 1e6):
        assert paper.transform(QUEUE, 3, s).sum() == pytest.approx(workload.lst(s), abs=1e-7)
    for s in (1e-14, root, root * (1 + 1e-12)):
        with pytest.raises(mtg1.AccuracyError, match="too near a root"):
            paper.transform(QUEUE, 3, s)


def test_numbers_beyond_double_precision_are_refused():
    with pytest.raises(mtg1.AccuracyError, match="too long"):
        paper.roots(make(0.5, delay=(1e17, 1)), 3)
    with pytest.raises(mtg1.AccuracyError, match="too extreme"):
        paper.roots(make(1e-200, delay=(1e200, 1)), 3)
    with pytest.raises(mtg1.AccuracyError, match="time unit"):
        paper.wait_moment(make(0.5, (1e-80, 1), (1e-80, 1), (1e-80, 1)), 3, "primary", 4)
    with pytest.raises(mtg1.AccuracyError, match="above 250"):
        paper.choose_n_max(make(0.5, delay=(1e9, 1)))


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
@pytest.mark.parametrize(
    ("queue", "n_max", "error", "words"),
    [
        (replace(QUEUE, delay=mtg1.fit(3, 0.5)), 3, ValueError, r"exponential.*mtg1\.solve"),
        (replace(QUEUE, trigger_probability=0.5), 3, ValueError, r"trigger_prob.*mtg1\.solve"),
        (QUEUE, 0, ValueError, "n_max"),
        (QUEUE, 2.5, ValueError, "n_max"),
        (QUEUE, "3", TypeError, "n_max"),
        (QUEUE, 10**9, mtg1.AccuracyError, "n_max"),
        (0.4, 3, TypeError, "Queue"),
    ],
)
def test_what_the_method_does_not_cover_is_refused(function, queue, n_max, error, words):
    with pytest.raises(error, match=words):
        function(queue, n_max, *CALLS[function])


@pytest.mark.parametrize("s", [-0.1, math.nan, math.inf, complex(1, math.inf), [1, 2], "1"])
def test_s_is_one_number_in_the_right_half_plane(s):
    with pytest.raises((TypeError, ValueError), match="part of s"):
        paper.matrix(QUEUE, 3, s)
