"""The paper's Section V and its figures.

`experiments` solves and simulates its queues, and `store` saves and loads the results. `exhibits`
makes Fig. 3 and Table I from them, and `diagrams` draws Figs. 1 and 2. They may import the
mathematics, `style` and `measurements`, but not Jupyter.
"""
