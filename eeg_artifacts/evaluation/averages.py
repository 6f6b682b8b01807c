"""How much of an event's average remains, with the background EEG taken out of the sum.

The square of a plain average holds the background's power divided by the number of events, so that a perfect cleaning
would seem to leave some. That part comes from each event's product with itself. Products of different events have the
repeating part alone as their expected value, so only those are summed.
"""

import math

import numpy as np


class LockedPower:
    """The power of what repeats in every epoch, summed over channels and samples.

    Attributes
    ----------
    count : int
        The epochs so far.
    """

    def __init__(self) -> None:
        self.count = 0
        self._sum = np.zeros(())
        self._squares = 0.0
        self._finished = 0.0  # The earlier groups' locked power, each times its count.
        self._all_squares = 0.0
        self._in_group = 0

    def add(self, epochs: np.ndarray) -> None:
        """Add (events, channels, samples) to the present group."""
        epochs = epochs.astype(float, order="C")
        squares = float(np.vdot(epochs, epochs))
        self._sum = self._sum + epochs.sum(axis=0)
        self._squares += squares
        self._all_squares += squares
        self._in_group += len(epochs)
        self.count += len(epochs)

    def _of_group(self) -> float:
        if self._in_group < 2:
            return 0.0
        return (float(np.vdot(self._sum, self._sum)) - self._squares) / (self._in_group - 1)

    def end_group(self) -> None:
        """Later epochs are only compared with each other. They may then be aligned in another way than these."""
        self._finished += self._of_group()
        self._sum = np.zeros(())
        self._squares = 0.0
        self._in_group = 0

    @property
    def power(self) -> float:
        """The mean product of two different epochs. By chance it can be below zero."""
        return (self._finished + self._of_group()) / self.count

    @property
    def clearness(self) -> float:
        """The power over that of the background which is left in a plain average."""
        if self.power <= 0:
            return 0.0
        background = self._all_squares / self.count - self.power
        if background <= 0:
            return math.inf
        return self.count * self.power / background


class Remainder:
    """The same events in the original and in the copy."""

    def __init__(self) -> None:
        self.before = LockedPower()
        self.after = LockedPower()

    def add(self, before: np.ndarray, after: np.ndarray) -> None:
        """Add epochs of each, (events, channels, samples)."""
        self.before.add(before)
        self.after.add(after)

    def end_group(self) -> None:
        """See `LockedPower.end_group`."""
        self.before.end_group()
        self.after.end_group()

    @property
    def fraction(self) -> float:
        """The amplitude that remains. An event that was turned upside down counts like one that was left."""
        return math.sqrt(max(self.after.power, 0) / self.before.power)
