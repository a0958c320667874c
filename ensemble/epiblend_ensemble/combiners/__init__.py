"""Ways to merge members, on arrays."""
