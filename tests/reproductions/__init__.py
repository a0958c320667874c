"""Computes our figures beside the papers'. `python -m reproductions` puts them in the docs."""
