"""The target, and what other signals add to it: earlier years, more examples, or a lead."""
