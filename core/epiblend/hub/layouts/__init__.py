"""Hubs that are not hubverse folders: the original COVID-19 format, and generated ones."""
