"""Estimates that wait, on disk if they are many, until every interval has been judged as a whole."""

import bisect
import io
import math
import tempfile
import weakref

import numpy as np

from eeg_artifacts.signals.interpolation import SINC_REACH, interpolated

_IN_MEMORY = 2**20  # Bytes.
_ITEM_SIZE = np.dtype(np.float32).itemsize


class Spool:
    """One recording's temporary file."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, array: np.ndarray) -> int:
        """Store an array, and return where it lies."""
        offset = self.file.seek(0, io.SEEK_END)
        self.file.write(array.astype(np.float32, copy=False).tobytes())
        return offset

    def get(self, offset: int, shape: tuple[int, ...]) -> np.ndarray:
        """Read an array back."""
        self.file.seek(offset)
        content = self.file.read(_ITEM_SIZE * math.prod(shape))
        return np.frombuffer(content, np.float32).reshape(shape)


class Track:
    """A (channels, samples) signal that is written piece by piece. Channels that are not stored are zero."""

    def __init__(self, spool: Spool, n_channels: int, rate: float) -> None:
        self.spool = spool
        self.n_channels = n_channels
        self.rate = rate
        self.edges = [0]  # The sample at which each piece starts, and the end of the last.
        self.stored: list[tuple[int, np.ndarray]] = []  # Each piece's offset in the spool, and its channels.

    def append(self, signal: np.ndarray, rows: np.ndarray | None = None) -> None:
        """Add the next piece: these rows of it, or else those that are not zero."""
        if rows is None:
            rows = np.flatnonzero(signal.any(axis=1))
        offset = self.spool.put(signal[rows].T)  # Time comes first, so that any span is one read.
        self.stored.append((offset, rows))
        self.edges.append(self.edges[-1] + signal.shape[1])

    def read(self, start: int, stop: int) -> np.ndarray:
        """The samples from `start` up to `stop`."""
        signal = np.zeros((self.n_channels, stop - start), np.float32)
        if not self.stored:  # As from a model that finds artifacts and cannot repair them.
            return signal
        first_piece = bisect.bisect_right(self.edges, start) - 1
        stop_piece = bisect.bisect_left(self.edges, stop)
        for index in range(first_piece, stop_piece):
            offset, rows = self.stored[index]
            low = max(self.edges[index], start)
            high = min(self.edges[index + 1], stop)
            offset += (low - self.edges[index]) * len(rows) * _ITEM_SIZE
            stored = self.spool.get(offset, (high - low, len(rows)))
            signal[rows, low - start : high - start] = stored.T
        return signal

    def at(self, times: np.ndarray) -> np.ndarray:
        """The values at these rising times, in seconds. Sample `i` lies at `(i + 0.5) / rate`."""
        values = np.zeros((self.n_channels, len(times)), np.float32)
        if not len(times) or not self.edges[-1]:
            return values
        positions = times * self.rate - 0.5
        start = max(int(positions[0]) - SINC_REACH, 0)
        stop = min(int(positions[-1]) + SINC_REACH + 1, self.edges[-1])
        signal = self.read(start, stop)
        rows = np.flatnonzero(signal.any(axis=1))
        values[rows] = interpolated(signal[rows], positions - start)
        return values
