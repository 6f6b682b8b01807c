"""Labelled intervals."""

from typing import NamedTuple

ALL_CHANNELS = ""


class Interval(NamedTuple):
    """One label from `start` up to `stop`, in seconds from the recording's first sample."""

    channel: str
    start: float
    stop: float
    label: str
    rater: str = ""
