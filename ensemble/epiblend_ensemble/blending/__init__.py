"""From a round's forecasts to their ensemble: who is in, with what weight, and rounding."""
