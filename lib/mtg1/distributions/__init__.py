"""From a solved queue's transforms to distributions, tails and percentiles. Optional reading.

This folder imports `solver`, `model`, `laws`, `errors` and `table`.
"""
