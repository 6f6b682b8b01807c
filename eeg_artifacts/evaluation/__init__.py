"""Judging any tool's cleaned copy against the original recording, without a clean signal to compare with."""
