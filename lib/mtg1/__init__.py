"""The M^T/G/1 queue: each Poisson primary packet triggers a secondary one after a random delay.

A companion to Rahnamania, Mandjes and Ashtiani, "Analysis of Triggered Packet Streams: A
Matrix-Analytic Method for Exponential Triggering Delays". The names below are the public ones.
"""

from .atoms import Deterministic, Empirical
from .errors import AccuracyError, AccuracyWarning
from .laws import Exponential
from .model import Queue, fit
from .planning import max_rate
from .simulation import simulate
from .solvers import solve, solve_truncated

__version__ = "0.1.0"
__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "Deterministic",
    "Empirical",
    "Exponential",
    "Queue",
    "fit",
    "max_rate",
    "simulate",
    "solve",
    "solve_truncated",
]
