"""The `any_montage` and `any_recording` recipes: each recording has its own cap, amplifier, brain and artifacts.

Start at `scene.py`, which puts a recording together. These words have one meaning throughout:

size
    An amplitude in standard deviations of the background EEG. Only the finished recording is scaled to volts.
wave
    One time course, shaped (samples,). A *signal* has one for each channel, and is shaped (channels, samples).
field, gains
    How strong a source is at each site of the head, and on each channel of the cap.
reach
    The distance in metres at which a field has fallen to about a third.
chance
    A probability, from 0 to 1.
scatter
    The standard deviation of the logarithm of a random factor. At 0.1, the factor varies by about 10 %.
busy
    Of a type of artifact: one follows another for most of the recording, as in reading or chewing.

A constant that is a pair is a range to draw from.
"""
