"""Where models run: worker processes, or a cluster."""
