"""Retrospective scores of the default ensemble, for docs/accuracy.md."""
