"""Each formula of docs/formulas.md, written out again and set against the library."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mtg1
from mtg1 import paper

RATE, GAMMA, N_MAX, S = 0.3, 0.5, 3, 0.37
PRIMARY, SECONDARY = mtg1.fit(0.8, 0.5), mtg1.fit(1.5, 2)
QUEUE = mtg1.Queue(RATE, PRIMARY, SECONDARY, mtg1.Exponential(1 / GAMMA))
LOAD, MEAN_PENDING = RATE * (PRIMARY.mean + SECONDARY.mean), RATE / GAMMA
B_P, B_S = PRIMARY.lst(S), SECONDARY.lst(S)


def solved(delay):
    return mtg1.solve(mtg1.Queue(RATE, PRIMARY, SECONDARY, delay))


def test_the_two_limits():
    squares = PRIMARY.moment(2) + SECONDARY.moment(2)
    for mean_delay, rate, transform, second_moment in [
        (1e-7, RATE, B_P * B_S, squares + 2 * PRIMARY.mean * SECONDARY.mean),
        (1e7, 2 * RATE, (B_P + B_S) / 2, squares / 2),
    ]:
        workload = solved(mtg1.Exponential(mean_delay)).workload
        assert workload.cdf(0) == pytest.approx(1 - LOAD)
        assert workload.lst(S) == pytest.approx((1 - LOAD) * S / (S - rate + rate * transform))
        assert workload.mean() == pytest.approx(rate * second_moment / (2 * (1 - LOAD)), rel=1e-5)


def test_rows_5_and_6():
    phi, p = paper.transform(QUEUE, N_MAX, S), paper.idle_probabilities(QUEUE, N_MAX)
    for n in range(N_MAX + 1):
        left = RATE * B_P * phi[n - 1] if n else 0
        if n < N_MAX:
            left += (S - RATE - n * GAMMA) * phi[n] + (n + 1) * GAMMA * B_S * phi[n + 1]
        else:
            left += (S - n * GAMMA - RATE * (1 - B_P)) * phi[n]
        assert left == pytest.approx(S * p[n])


def test_equations_9_to_13_and_what_each_class_sees():
    solution, n = mtg1.solve_truncated(QUEUE, N_MAX), np.arange(N_MAX + 1)
    p, (phi_0, phi_1) = solution.idle_probabilities, paper.derivatives(QUEUE, N_MAX, 1)
    m_0, m_1, m_2 = (paper.matrix_derivative(QUEUE, N_MAX, k) for k in range(3))
    terms = np.array([MEAN_PENDING**k / math.factorial(k) for k in n])
    assert phi_0 == pytest.approx(terms / terms.sum())
    for root in solution.roots[1:]:
        null_vector = np.linalg.svd(paper.matrix(QUEUE, N_MAX, root)).U[:, -1]
        assert null_vector @ p == pytest.approx(0, abs=1e-9)
    assert p.sum() == pytest.approx(1 - RATE * PRIMARY.mean - GAMMA * (n @ phi_0) * SECONDARY.mean)
    assert m_0 @ phi_1 == pytest.approx(p - m_1 @ phi_0)
    assert np.sum(m_2 @ phi_0 + 2 * m_1 @ phi_1) == pytest.approx(0, abs=1e-9)
    assert -phi_1.sum() == pytest.approx(solution.workload.mean())

    phi = paper.transform(QUEUE, N_MAX, S)
    assert solution.primary.waiting_time.lst(S) == pytest.approx(phi.sum())
    assert solution.secondary.waiting_time.lst(S) == pytest.approx(n @ phi / (n @ phi_0))


def test_the_balance_of_work_and_the_bounds():
    delay = mtg1.fit(1.5, 0.5)
    solution = solved(delay)
    waits = solution.primary.waiting_time.mean(), solution.secondary.waiting_time.mean()
    areas = PRIMARY.mean * waits[0] + SECONDARY.mean * waits[1]
    areas += (PRIMARY.moment(2) + SECONDARY.moment(2)) / 2
    assert solution.workload.mean() == pytest.approx(RATE * areas)

    def excess(scale):
        """E[(X_P - scale Y)^+]."""
        return integrate.quad(lambda x: PRIMARY.sf(x) * (1 - delay.sf(x / scale)), 0, 30)[0]

    assert excess(1 - LOAD) < waits[1] - waits[0] < LOAD * PRIMARY.mean + (1 - LOAD) * excess(1)


def test_a_trigger_probability():
    q = 0.4
    solution = mtg1.solve(mtg1.Queue(RATE, PRIMARY, SECONDARY, QUEUE.delay, q))
    waits = solution.primary.waiting_time.mean(), solution.secondary.waiting_time.mean()
    areas = PRIMARY.mean * waits[0] + PRIMARY.moment(2) / 2
    areas += q * (SECONDARY.mean * waits[1] + SECONDARY.moment(2) / 2)
    assert solution.workload.mean() == pytest.approx(RATE * areas)
    assert solution.workload.sf(0) == pytest.approx(RATE * (PRIMARY.mean + q * SECONDARY.mean))
    assert solution.end_to_end_time.mean() == pytest.approx(1 / GAMMA + waits[1] + SECONDARY.mean)


def test_the_counts():
    t, times = 3.0, mtg1.trace(QUEUE, 400_000, seed=1).time
    counts = np.diff(np.searchsorted(times, np.arange(0, times[-1], t)))
    alpha, delta = t - (1 - np.exp(-GAMMA * t)) / GAMMA, np.exp(-S) - 1
    expected = np.exp(2 * RATE * t * delta + RATE * alpha * delta**2)
    assert np.exp(-S * counts).mean() == pytest.approx(expected, rel=0.01)
    assert counts.var() == pytest.approx(2 * RATE * (t + alpha), rel=0.02)


def test_students_numbers():
    assert stats.t.ppf(0.975, [4 - 1, 16 - 1]) == pytest.approx([3.18, 2.13], abs=0.005)


def test_the_charlier_rows():
    n_max, u, v = 14, 1 - B_P, 1 - B_S
    n = np.arange(n_max + 1)
    slope = (n - MEAN_PENDING) / MEAN_PENDING**0.5
    psi = np.array([n**0, slope, (slope**2 - n / MEAN_PENDING) / 2**0.5])
    h, c = psi @ paper.transform(QUEUE, n_max, S), psi @ paper.idle_probabilities(QUEUE, n_max)
    for j in (0, 1):
        left = (S - RATE * (u + v) - j * GAMMA) * h[j] - (RATE * GAMMA * j) ** 0.5 * u * h[j - 1]
        assert left - (RATE * GAMMA * (j + 1)) ** 0.5 * v * h[j + 1] == pytest.approx(S * c[j])
    solution = mtg1.solve(QUEUE)
    assert solution.primary.waiting_time.lst(S) == pytest.approx(h[0])
    assert solution.secondary.waiting_time.lst(S) == pytest.approx(h[0] + h[1] / MEAN_PENDING**0.5)


def test_the_decay_rate():
    queue = mtg1.Queue(RATE, mtg1.Exponential(0.5), mtg1.Exponential(2), mtg1.fit(3, 2))
    eta = optimize.brentq(lambda x: RATE * (1 / (1 - x / 2) / (1 - 2 * x) - 1) - x, 0.01, 0.4)
    near, far = mtg1.solve(queue).workload.sf([120, 130])
    assert np.log(near / far) / 10 == pytest.approx(eta, rel=1e-3)
