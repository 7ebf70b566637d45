"""Equation (7) solved with error control: the machinery behind `solve` and `solve_truncated`.

It is optional reading, since `mtg1.paper` has the same method in plain form. In reading order:

- `basis`: M(s) in any finite basis, and the Palm weights.
- `engine`: from a basis to the idle probabilities, the moments and the transforms.
- `counts`: the paper's basis. `charlier`: ours, which states equation (9) along a `contour`.
- `phase_type`, `ages`: the two ways in which the Charlier basis can describe a delay.
- `refinement`: the error, from the change between bases. `untruncated`, `truncated`: which bases.

This folder imports `model`, `laws` and `errors`.
"""
