"""The labelled interval, which is how labels are held until windows are cut."""

from typing import NamedTuple

ALL_CHANNELS = ""


class Interval(NamedTuple):
    """One label on one channel.

    Attributes
    ----------
    channel : str
        The channel's name, or `ALL_CHANNELS`.
    start, stop : float
        Seconds from the recording's first sample. `stop` itself is outside the interval.
    label : str
        The type of artifact, or another word of `labels.vocabulary`.
    rater : str
        Who labelled it, where several people did.
    """

    channel: str
    start: float
    stop: float
    label: str
    rater: str = ""
