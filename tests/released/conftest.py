collect_ignore = ["notebooks"]  # they have no outputs for nbval to compare
