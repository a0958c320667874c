"""The paper's error methods."""
