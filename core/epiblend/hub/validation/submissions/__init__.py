"""The rules for submissions."""
