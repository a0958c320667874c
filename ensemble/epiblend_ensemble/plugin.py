"""Registers the combiners and commands of the ensemble layer."""
