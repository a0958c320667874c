"""One model on one panel."""
