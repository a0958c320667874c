"""Target data: the time series, the oracle output and facts about locations."""
