"""Everything around the mathematics, which imports none of it.

`course/` and `style` are what the notebooks use, `results/` is the paper's Section V,
`measurements/` reads files of measured times, and `command/` is the `mtg1` command.
Importing this package loads none of them.
"""
