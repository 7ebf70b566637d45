"""The M^T/G/1 queue: each Poisson primary packet triggers a secondary one after a random delay.

A companion to Rahnamania, Mandjes and Ashtiani, "Analysis of Triggered Packet Streams: A
Matrix-Analytic Method for Exponential Triggering Delays". The names below are the public ones.
"""

from . import old_names, paper
from .errors import AccuracyError, AccuracyWarning
from .laws import Deterministic, Empirical, Exponential, fit
from .model import Queue
from .planning import max_rate
from .simulation.simulator import simulate
from .simulation.traces import trace
from .solving import solve, solve_truncated

__version__ = "0.2.0"
__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "Deterministic",
    "Empirical",
    "Exponential",
    "Queue",
    "fit",
    "max_rate",
    "paper",
    "simulate",
    "solve",
    "solve_truncated",
    "trace",
]

old_names.install()
