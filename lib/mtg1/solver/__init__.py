"""Equation (7) solved with error control: the machinery behind `solve` and `solve_truncated`.

It is optional reading, since `mtg1.paper` has the same method in plain form. A basis (`counts` or
`charlier`) gives M(s), `engine` solves it, and `refinement` compares bases to measure the error.

This folder imports `model`, `laws` and `errors`.
"""
