"""Helpers that know nothing of EEG: files, text, the console, settings, processes, drawing and masks."""
