"""The paper's experiments, their stored results, and its figures and table."""
