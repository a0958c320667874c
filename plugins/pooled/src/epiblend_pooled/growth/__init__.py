"""Each location's level and growth rate, and the course that they lead to."""
