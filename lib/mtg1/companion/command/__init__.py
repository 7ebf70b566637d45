"""The `mtg1` command. It may import the rest of the library, and nothing there imports it.

`cli` reads the flags and calls `reproduce`, `verdicts` (for --check) or `handout`. They run
notebooks with `runner`, on the processes of `kernels`, and replace files with `publishing`.
"""
