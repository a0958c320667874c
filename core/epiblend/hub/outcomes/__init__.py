"""What happened: from a hub's target data, or worked out from it."""
