"""A cleaned copy, as the measurements see it: what it adds to the original's samples."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from eeg_artifacts.evaluation.original import Block


@dataclass
class Copy:
    """A copy whose channels and times have been matched with the original's.

    Attributes
    ----------
    channels : list of int
        Those of the original that it has.
    change : callable
        For a block, the copy less the original in microvolts, (channels, samples). It is exactly zero where a sample is
        unchanged, and NaN where the copy lacks it.
    sfreq : float
        Its own rate in Hz.
    bad_spans : ndarray, shape (marks, 2)
        What it marks `BAD_`, in seconds of the original.
    bad_channels : list of int
        The channels that it marks bad.
    is_rereferenced : bool
        Whether its reference is another than the original's.
    notes : list of str
        What had to be done to match it, as sentences for the user.
    """

    channels: list[int]
    change: Callable[[Block], np.ndarray]
    sfreq: float
    bad_spans: np.ndarray
    bad_channels: list[int]
    is_rereferenced: bool = False
    notes: list[str] = field(default_factory=list)
