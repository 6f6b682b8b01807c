"""Each type of artifact over a whole recording, in standard deviations of the background.

A recipe has one maker for each type. It takes the sources, the cap, the length in samples, the random generator and
whether the artifact is busy, and returns a signal shaped (channels, length).
"""
