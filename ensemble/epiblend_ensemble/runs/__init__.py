"""The functions behind `forecast`, `backtest`, `ensemble` and `demo`."""
