"""Clean EEG mixed with artifacts, so that the clean signal and the exact intervals are known."""
