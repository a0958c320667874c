"""What to ask the models so as to fill a hub's output types, and how to lay their answers out."""
