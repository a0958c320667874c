"""What `hub-config/` says: rounds, tasks, targets and optional checks."""
