"""Training one model. Start at `fitting.fit`."""
