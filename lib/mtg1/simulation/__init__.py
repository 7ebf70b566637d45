"""The queue simulated customer by customer, as an independent check. Optional reading.

`blocks` makes the customers. `traces` keeps them all, while `simulator` keeps only sums, and has
`recording` play the run again when more is asked. `estimates`, `histogram` and `intervals` turn
these into answers.

This folder imports `model`, `errors`, `table` and `scipy_methods`, and shares no
mathematics with `solver`.
"""

from .blocks import BLOCK
from .simulator import Run, simulate
from .traces import Trace, trace

__all__ = ["BLOCK", "Run", "Trace", "simulate", "trace"]
