"""The queue simulated customer by customer, as an independent check. Optional reading.

This folder imports `model`, `laws`, `errors` and `table`, and shares no mathematics with `solver`.
"""
