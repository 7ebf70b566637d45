"""Everything around the mathematics: the paper's experiments, figures, files and notebook runs."""
