"""Ensembles, backtests, leaderboards and the report."""
