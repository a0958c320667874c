"""The hub that a run writes, with its `run.json`."""
