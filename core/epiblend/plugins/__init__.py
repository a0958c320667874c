"""Finding and configuring plugins."""
