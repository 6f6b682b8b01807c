"""A run: its trials, its folder, and what it reports."""
