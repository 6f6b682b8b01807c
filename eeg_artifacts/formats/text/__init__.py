"""Recordings that were exported as text."""
