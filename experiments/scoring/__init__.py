"""Predictions, and the metrics, thresholds and plots from which each task in `experiments.tasks` chooses its own."""
