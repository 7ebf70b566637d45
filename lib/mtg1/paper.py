"""Section IV of the paper, in its own order. Notebooks 3 to 7 derive these functions.

Each is for the queue with at most `n_max` secondaries pending. It is right to 1e-6 (a vector of
probabilities: to 1e-6 of its sum), or raises `AccuracyError`. The lines that call `checks` see to
that. They are not the paper's, and you can pass over them.

Equation (1), stability, is `Queue.load` < 1, which model.py demands of every queue. Equations (2)
and (3), the law of (N_A, V) and its balance, are never computed: notebook 2 tests them on a
simulation, and their transforms are (4) and (5). The rest are here:

    (4), (5), (6), (7)  matrix               (10), (13)  derivatives
    (8)                 transform            (11)        pending_probabilities
    (9), (12)           idle_probabilities
"""

import math

import numpy as np
from scipy import linalg, optimize, special

from . import paper_checks as checks
from .errors import AccuracyError, choice, count, number
from .model import CLASSES, Queue
from .paper_checks import ACCURACY, LARGEST_N_MAX, USE_SOLVE


def matrix(queue: Queue, n_max: int, s: complex) -> np.ndarray:
    """Equation (7): M(s), for which M(s) Phi(s) = s p. Its rows are (4), (5) and (6)."""
    n, s, gamma = checks.counts(queue, n_max), checks.point(s), 1 / queue.delay.mean
    arrivals = _arrivals(queue, n, queue.primary.lst(s), queue.secondary.lst(s))
    return np.diag(s - queue.rate - n * gamma) + arrivals


def _arrivals(queue: Queue, n: np.ndarray, b_p: np.ndarray, b_s: np.ndarray) -> np.ndarray:
    """The terms of M(s) that hold a service transform, given the values of B_P(s) and B_S(s)."""
    gamma = 1 / queue.delay.mean
    by_secondary = np.diag(n[1:] * gamma * b_s, k=1)  # (4) and (5): from n + 1 to n
    by_primary = np.diag(np.full(n.size - 1, queue.rate * b_p), k=-1)  # (5): from n - 1 to n
    by_primary[-1, -1] = queue.rate * b_p  # (6): at n_max a primary leaves n as it is
    return by_primary + by_secondary


def transform(queue: Queue, n_max: int, s: complex) -> np.ndarray:
    """Equation (8): Phi(s), whose entry n is E[exp(-sV); N_A = n]. It is 0/0 at a root s_k > 0."""
    m = matrix(queue, n_max, s)
    if s == 0:
        return pending_probabilities(queue, n_max)
    rows, right = _equations_for_p(queue, n_max, ACCURACY)
    checks.away_from_roots(queue, s, m, rows)
    return np.linalg.solve(m, s * np.linalg.solve(rows, right))


def choose_n_max(queue: Queue, tail: float = 1e-9) -> int:
    """Remark 1: the least n_max that the Poisson count N_A exceeds with probability < `tail`."""
    tail = number("tail", tail, below=1)
    for n_max in checks.counts(queue, LARGEST_N_MAX)[1:]:
        if special.pdtrc(n_max, queue.rate * queue.delay.mean) < tail:  # the Poisson tail
            return int(n_max)
    raise AccuracyError(f"Remark 1 asks for an n_max above {LARGEST_N_MAX}. {USE_SOLVE}")


def roots(queue: Queue, n_max: int) -> np.ndarray:
    """For equation (9): all n_max + 1 roots 0 = s_0 < s_1 < ... of det M(s) with Re s >= 0.

    They are real (our argument, in notebook 5): M(s) has the eigenvalues of a symmetric matrix,
    and eigenvalue k, counted from the largest, crosses zero at s_k.
    """
    n, gamma = checks.counts(queue, n_max), 1 / queue.delay.mean
    beyond = 3 * (queue.rate + n[-1] * gamma)  # here every eigenvalue is well above zero
    checks.require(checks.rounding(queue) * beyond / gamma, ACCURACY, "the delay is too long")

    def eigenvalue(s: float, k: int) -> float:
        m = matrix(queue, n_max, s)
        beside = np.sqrt(np.abs(np.diag(m, k=-1) * np.diag(m, k=1)))  # in the symmetric matrix
        largest_first = linalg.eigvalsh_tridiagonal(np.diag(m), beside)[::-1]
        return largest_first[k]

    last_digit = np.spacing(gamma)  # so that the accuracy does not depend on the unit of time
    positive = [optimize.brentq(eigenvalue, 0, beyond, args=(k,), xtol=last_digit) for k in n[1:]]
    return np.array([0.0, *positive])


def pending_probabilities(queue: Queue, n_max: int) -> np.ndarray:
    """Equation (11): Phi(0), the Poisson law of N_A cut off at n_max."""
    n = checks.counts(queue, n_max)
    log_terms = special.xlogy(n, queue.rate * queue.delay.mean) - special.gammaln(n + 1)
    terms = np.exp(log_terms - log_terms.max())  # rho_bar^n / n!, scaled so as not to overflow
    return terms / terms.sum()


def matrix_derivative(queue: Queue, n_max: int, k: int) -> np.ndarray:
    """For equations (10), (12) and (13): derivative k of M(s) at s = 0."""
    n, k = checks.counts(queue, n_max), count("k", k, least=0)
    if k == 0:
        return matrix(queue, n_max, 0.0)
    moments = np.array([queue.primary.moment(k), queue.secondary.moment(k)])
    # Derivative k of a transform is (-1)^k E[X^k]. The s on the diagonal leaves a 1 if k is 1.
    arrivals = (-1) ** k * _arrivals(queue, n, *moments)
    return np.eye(n.size) + arrivals if k == 1 else arrivals


def idle_probabilities(queue: Queue, n_max: int) -> np.ndarray:
    """Equations (9) and (12), solved: p, whose entry n is P(N_A = n, V = 0)."""
    p = np.linalg.solve(*_equations_for_p(queue, n_max, ACCURACY))
    return np.maximum(p, 0)  # rounding can take a tiny entry below zero


def _equations_for_p(queue: Queue, n_max: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and right sides of (9) and (12), provided that they fix p to `tolerance`."""
    ones = np.ones(checks.counts(queue, n_max).size)
    total = ones @ matrix_derivative(queue, n_max, 1) @ pending_probabilities(queue, n_max)
    rows, right = [ones], [total]  # (12)
    for root in roots(queue, n_max)[1:]:
        left_vectors, _, _ = np.linalg.svd(matrix(queue, n_max, root))
        rows.append(left_vectors[:, -1])  # (9): each row of adj M(s_k) is a multiple of this one
        right.append(0.0)
    error = checks.rounding(queue) * (total * np.linalg.cond(rows) + 1)
    checks.require(error, tolerance * total, "the equations for p are ill-conditioned")
    return np.array(rows), np.array(right)


def derivatives(queue: Queue, n_max: int, order: int) -> np.ndarray:
    """Equations (10) and (13), and their successors: row k is derivative k of Phi at 0."""
    phi, order = [pending_probabilities(queue, n_max)], count("order", order)
    tolerance = checks.tolerance_for_moments(queue, phi[0], order)
    p = np.linalg.solve(*_equations_for_p(queue, n_max, tolerance))
    m = [matrix_derivative(queue, n_max, k) for k in range(order + 2)]
    repaired = np.vstack([m[1].sum(axis=0), m[0][1:]])  # (13) replaces row 0 of M(0)
    for k in range(1, order + 1):
        # Leibniz's rule on (7), k and k + 1 times: the terms with the derivatives found so far.
        known = np.sum([math.comb(k, j) * m[k - j] @ phi[j] for j in range(k)], axis=0)
        right = p - known if k == 1 else -known  # (10)
        known_in_next = [math.comb(k + 1, j) * m[k + 1 - j] @ phi[j] for j in range(k)]
        right[0] = -np.sum(known_in_next) / (k + 1)  # (13)
        phi.append(np.linalg.solve(repaired, right))
        checks.require(np.abs(phi[k]).max(), checks.HUGE, f"moment {k} overflows")
    return np.array(phi)


def palm_weights(queue: Queue, n_max: int, customer: str) -> np.ndarray:
    """Section IV-G: the weights w for which w @ Phi(s) is the transform of the class's wait."""
    n = checks.counts(queue, n_max)
    if choice("customer", customer, CLASSES) == "primary":
        return np.ones(n.size)  # PASTA
    return n / (n @ pending_probabilities(queue, n_max))


def wait_moment(queue: Queue, n_max: int, customer: str, k: int) -> float:
    """Section IV-G: E[W^k] for "primary" (also the workload's) or "secondary"; it can be `inf`."""
    weights, k = palm_weights(queue, n_max, customer), count("k", k)
    if k + 1 >= queue.tail_index:  # it needs moment k + 1 of both service times
        return math.inf
    return float((-1) ** k * weights @ derivatives(queue, n_max, k)[k])


def system_time(queue: Queue, n_max: int, customer: str) -> tuple[float, float]:
    """Section IV-G: the mean and the variance of the class's wait plus service, as in Fig. 3."""
    first, second = (wait_moment(queue, n_max, customer, k) for k in (1, 2))
    service = getattr(queue, customer)
    wait_variance = second - first**2 if math.isfinite(second) else math.inf
    return first + service.mean, wait_variance + service.scv * service.mean**2
