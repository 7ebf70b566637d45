"""Section IV of the paper, in its own order. Notebooks 3 to 7 derive these functions.

Each is for the queue with at most `n_max` secondaries pending, and is right to 1e-6 or raises
`AccuracyError`. The checks that see to this stand at the end, and are not the paper's.
"""

import math

import numpy as np
from scipy import linalg, optimize, special

from .errors import AccuracyError, choice, count, number
from .laws import Exponential
from .model import CLASSES, Queue, checked

ACCURACY = 1e-6
ROUNDING = 1e-15  # a few times the spacing of doubles, as each entry takes a few operations
HUGE = 1e290  # above this, or below its reciprocal, a double overflows or loses digits
LARGEST_N_MAX = 250  # the work grows as n_max^4, and takes seconds here
USE_SOLVE = "Use mtg1.solve(queue), which needs no truncation."


def matrix(queue: Queue, n_max: int, s: complex) -> np.ndarray:
    """M(s) of equation (7), M(s) Phi(s) = s p. Its rows are (4), (5) and (6)."""
    n, gamma = _counts(queue, n_max), 1 / queue.delay.mean
    _check_point(s)
    arrivals = _arrivals(queue, n_max, queue.primary.lst(s), queue.secondary.lst(s))
    return np.diag(s - queue.rate - n * gamma) + arrivals


def _arrivals(queue: Queue, n_max: int, primary: np.ndarray, secondary: np.ndarray) -> np.ndarray:
    """The terms of M(s) that hold a service transform, given the values of the two transforms."""
    n, gamma = _counts(queue, n_max), 1 / queue.delay.mean
    below = np.diag(np.full(n.size - 1, queue.rate * primary), k=-1)  # (5): from n - 1 to n
    above = np.diag(n[1:] * gamma * secondary, k=1)  # (4), (5): from n + 1 to n
    below[-1, -1] = queue.rate * primary  # (6): at n_max a primary leaves n as it is
    return below + above


def transform(queue: Queue, n_max: int, s: complex) -> np.ndarray:
    """Equation (8): Phi(s), whose entry n is E[exp(-sV); N_A = n]. It is 0/0 at a root s_k > 0."""
    m = matrix(queue, n_max, s)
    if s == 0:
        return pending_probabilities(queue, n_max)
    _require(_rounding(queue) * np.linalg.cond(m, 1), ACCURACY, f"s = {s} is too near a root")
    inverse = s * np.linalg.inv(m)
    return inverse @ idle_probabilities(queue, n_max, ACCURACY / np.linalg.norm(inverse, 1))


def choose_n_max(queue: Queue, tail: float = 1e-9) -> int:
    """Remark 1: the least n_max that the Poisson count N_A exceeds with probability < `tail`."""
    tail = number("tail", tail, below=1)
    for n_max in _counts(queue, LARGEST_N_MAX)[1:]:
        if special.pdtrc(n_max, queue.rate * queue.delay.mean) < tail:
            return int(n_max)
    raise AccuracyError(f"Remark 1 asks for an n_max above {LARGEST_N_MAX}. {USE_SOLVE}")


def roots(queue: Queue, n_max: int) -> np.ndarray:
    """The n_max + 1 roots 0 = s_0 < s_1 < ... of det M(s) with Re s >= 0, for equation (9).

    They are real (our argument, in notebook 5): M(s) has the eigenvalues of a symmetric matrix,
    and eigenvalue k, counted from the largest, crosses zero at s_k.
    """
    n, gamma = _counts(queue, n_max), 1 / queue.delay.mean
    beyond = 3 * (queue.rate + n[-1] * gamma)  # here every eigenvalue is positive
    _require(_rounding(queue) * beyond / gamma, ACCURACY, "the delay is too long to find the roots")

    def eigenvalue(s: float, k: int) -> float:
        m = matrix(queue, n_max, s)
        beside = np.sqrt(np.abs(np.diag(m, k=-1) * np.diag(m, k=1)))
        return linalg.eigvalsh_tridiagonal(np.diag(m), beside)[::-1][k]

    found = [optimize.brentq(eigenvalue, 0, beyond, (k,), xtol=ROUNDING * gamma) for k in n[1:]]
    return np.array([0.0, *found])


def idle_probabilities(queue: Queue, n_max: int, tolerance: float = ACCURACY) -> np.ndarray:
    """Equations (9) and (12): p, whose entry n is P(N_A = n, V = 0), to `tolerance` of its sum."""
    ones = np.ones(_counts(queue, n_max).size)
    total = ones @ matrix_derivative(queue, n_max, 1) @ pending_probabilities(queue, n_max)
    rows, right = [ones], [total]  # (12)
    for root in roots(queue, n_max)[1:]:
        left_vectors, _, _ = np.linalg.svd(matrix(queue, n_max, root))
        rows.append(left_vectors[:, -1])  # (9): each row of adj M(s_k) is a multiple of this one
        right.append(0.0)
    error = _rounding(queue) * (np.linalg.cond(rows) + 1 / abs(total))
    _require(error, number("tolerance", tolerance), "rounding errors in p are too large")
    return np.maximum(np.linalg.solve(rows, right), 0)


def pending_probabilities(queue: Queue, n_max: int) -> np.ndarray:
    """Equation (11): Phi(0), the Poisson law of N_A cut off at n_max."""
    n = _counts(queue, n_max)
    log_terms = n * np.log(queue.rate * queue.delay.mean) - special.gammaln(n + 1)
    terms = np.exp(log_terms - log_terms.max())
    return terms / terms.sum()


def matrix_derivative(queue: Queue, n_max: int, k: int) -> np.ndarray:
    """Derivative k of M(s) at s = 0, for equations (10), (12) and (13)."""
    n, k = _counts(queue, n_max), count("k", k, least=0)
    if k == 0:
        return matrix(queue, n_max, 0.0)
    moments = np.array([queue.primary.moment(k), queue.secondary.moment(k)])
    arrivals = (-1) ** k * _arrivals(queue, n_max, *moments)
    return np.eye(n.size) + arrivals if k == 1 else arrivals


def derivatives(queue: Queue, n_max: int, order: int) -> np.ndarray:
    """Equations (10) and (13), and their successors: row k is derivative k of Phi at 0."""
    order = count("order", order)
    p = idle_probabilities(queue, n_max, _tolerance_for_moments(queue, n_max, order))
    m = [matrix_derivative(queue, n_max, k) for k in range(order + 2)]
    phi = [pending_probabilities(queue, n_max)]
    repaired = np.vstack([m[1].sum(axis=0), m[0][1:]])  # (13) replaces row 0 of M(0)
    for k in range(1, order + 1):
        known = np.sum([math.comb(k, j) * m[k - j] @ phi[j] for j in range(k)], axis=0)
        right = p - known if k == 1 else -known  # (10)
        known_in_next = [math.comb(k + 1, j) * m[k + 1 - j] @ phi[j] for j in range(k)]
        right[0] = -np.sum(known_in_next) / (k + 1)  # (13)
        phi.append(np.linalg.solve(repaired, right))
    _require(np.abs(phi).max(), HUGE, f"moment {order} overflows")
    return np.array(phi)


def palm_weights(queue: Queue, n_max: int, customer: str) -> np.ndarray:
    """Section IV-G: the weights w for which w @ Phi(s) is the transform of the class's wait."""
    n = _counts(queue, n_max)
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


# The checks. Nothing below is needed to follow the paper.


def _counts(queue: Queue, n_max: int) -> np.ndarray:
    """The counts 0, ..., n_max, provided that the paper's method covers the arguments."""
    if not isinstance(checked(queue).delay, Exponential):
        raise ValueError(
            f"delay must be exponential for the paper's method, got {queue.delay!r}. "
            "mtg1.solve takes any delay."
        )
    if queue.trigger_probability < 1:
        raise ValueError("the paper's method has no trigger_probability below 1; mtg1.solve does")
    if (n_max := count("n_max", n_max)) > LARGEST_N_MAX:
        raise AccuracyError(f"n_max must be at most {LARGEST_N_MAX}, got {n_max}. {USE_SOLVE}")
    return np.arange(n_max + 1)


def _check_point(s: complex) -> None:
    """Refuse an s that is not one finite number with Re s >= 0."""
    number("the real part of s", np.real(s), zero=True)
    number("the imaginary part of s", abs(np.imag(s)), zero=True)


def _rounding(queue: Queue) -> float:
    """The relative error of an entry of M(s). The transform of a SciPy law adds to it."""
    return ROUNDING + queue.primary.relative_error + queue.secondary.relative_error


def _tolerance_for_moments(queue: Queue, n_max: int, order: int) -> float:
    """The error in p that leaves the waits' moments up to `order` right to ACCURACY.

    The recursion multiplies that error first by the mean time between secondaries, and then at
    each step by a delay and a service. We set this against the least that moment k can be: the
    part of it that is due to the customer in service.
    """
    pending = pending_probabilities(queue, n_max)
    if order + 1 >= queue.tail_index:
        raise AccuracyError(f"moment {order} of the workload is infinite. {USE_SOLVE}")
    secondary_rate = _counts(queue, n_max) @ pending / queue.delay.mean
    growth, tolerance = 1 / secondary_rate, ACCURACY
    for k in range(1, order + 1):
        least = abs(np.sum(matrix_derivative(queue, n_max, k + 1) @ pending)) / (k + 1)
        if not 1 / HUGE < least < HUGE:
            raise AccuracyError(f"moment {k} overflows or vanishes in this time unit. {USE_SOLVE}")
        tolerance = min(tolerance, ACCURACY * least / growth)
        _require(ROUNDING, tolerance, f"the recursion magnifies rounding errors in moment {k}")
        growth *= (k + 1) * (queue.delay.mean + queue.mean_work)
    return tolerance


def _require(error: float, tolerance: float, cause: str) -> None:
    """Raise `AccuracyError`, naming the cause, unless the estimated error is small enough."""
    if not error <= tolerance:
        raise AccuracyError(
            f"the paper's method cannot give this to 1e-6 in double precision: {cause}. {USE_SOLVE}"
        )
