"""The rules for `target-data/`."""
