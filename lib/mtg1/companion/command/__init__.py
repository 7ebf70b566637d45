"""The `mtg1` command."""
