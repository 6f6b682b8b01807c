"""Predictions, and the metrics and plots that all tasks share."""
