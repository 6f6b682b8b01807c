"""Predictions, scores, baselines and plots."""
