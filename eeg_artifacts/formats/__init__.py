"""Recordings as files: the EEG that can be read from each, and a copy in which only that has changed."""
