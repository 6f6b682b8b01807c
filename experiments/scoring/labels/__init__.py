"""Scoring the label files of any tool against the labels of a corpus."""
