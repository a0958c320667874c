"""Models that are programs of their own, and the running of such programs."""
