"""Everything around the mathematics. It may import the mathematics, but never the reverse.

`course/` and `style` are what the notebooks use, `results/` is the paper's Section V,
`measurements/` reads files of measured times, and `command/` is the `mtg1` command.
Importing this package loads none of them.
"""
