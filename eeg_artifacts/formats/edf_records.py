"""The data records of an EDF or BDF file: where each signal lies in them, and how its bytes become microvolts."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.edf_header import EDF_WIDTH, Fields, Header, is_annotations, text_of
from eeg_artifacts.formats.limits import check_fits, check_limit
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, microvolts_in

_BLOCK_BYTES = 2**22  # How much is handled at once, unless one record is larger.
_COPIES_OF_A_RECORD = 3  # While it is copied, a record is held as read, as repaired and as widened.


def decode(data: np.ndarray, width: int) -> np.ndarray:
    """Turn bytes into samples along the last axis. A sample is a little-endian integer of `width` bytes."""
    if width == EDF_WIDTH:
        return np.ascontiguousarray(data).view("<i2")
    triples = data.reshape(*data.shape[:-1], -1, 3)
    low = triples[..., 0]
    middle = triples[..., 1].astype(np.int32)
    high = triples[..., 2].view(np.int8).astype(np.int32)  # This byte carries the sign.
    return low | middle << 8 | high << 16


def encode(samples: np.ndarray, width: int) -> np.ndarray:
    """Turn samples into bytes, shaped (samples, width)."""
    as_bytes = samples.astype("<i4").view(np.uint8)
    return as_bytes.reshape(-1, 4)[:, :width]


class Scaling(NamedTuple):
    """How a signal's integers map to microvolts."""

    gain: float  # Microvolts in one digital step.
    offset: float  # Microvolts at digital zero.
    digital_min: float
    digital_max: float


class Signal(NamedTuple):
    """One signal of a file."""

    fields: Fields
    n_samples: int  # In each record.
    columns: slice  # Its bytes within a record.

    @property
    def label(self) -> str:
        """The name, which need not be unique."""
        return text_of(self.fields["label"])

    @property
    def microvolts(self) -> float | None:
        """The microvolts in its unit, or None if that is no voltage."""
        return microvolts_in(text_of(self.fields["unit"]))


class Records:
    """A file's data records as rows of bytes.

    Attributes
    ----------
    channels, annotation_signals : list of Signal
        The signals that hold samples, and those that hold text.
    size : int
        The bytes in one record.
    duration : float
        The seconds in one record.
    count : int
        The whole records that the file holds, whatever its header says.
    """

    def __init__(self, header: Header) -> None:
        self.header = header
        self.duration = header.number(header.main, "record duration")
        counts = [header.whole_number(fields, "samples") for fields in header.signals]
        edges = [0, *accumulate(header.width * count for count in counts)]
        self.size = edges[-1]
        check_limit(header.path, self.size, "bytes in one data record")

        self.channels: list[Signal] = []
        self.annotation_signals: list[Signal] = []
        for index, fields in enumerate(header.signals):
            signal = Signal(fields, counts[index], slice(edges[index], edges[index + 1]))
            if is_annotations(fields):
                self.annotation_signals.append(signal)
            else:
                self.channels.append(signal)
        for signal in self.annotation_signals:
            check_limit(header.path, header.width * signal.n_samples, "bytes of annotations in one data record")
        if self.duration < 0:
            raise header.damaged(header.main, "record duration")

        self.count = 0
        if self.size:
            self.count = (header.path.stat().st_size - header.size) // self.size
        if self.count:
            check_fits(header.path, _COPIES_OF_A_RECORD * self.size, "for one data record")

    def rate(self, signal: Signal) -> float:
        """A signal's rate in Hz. It is 0 in a file of annotations, whose records have no duration."""
        if not self.duration:
            return 0
        return signal.n_samples / self.duration

    def read(self, first: int, stop: int) -> np.ndarray:
        """The bytes from one record up to another, (records, bytes).

        They are mapped for one use, since pages of a map that stays open count as the process's memory.
        """
        offset = self.header.size + first * self.size
        mapped = np.memmap(self.header.path, np.uint8, "r", offset, (stop - first, self.size))
        return mapped.view(np.ndarray)

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """All records, a few at a time, each time with the number of the first."""
        step = max(_BLOCK_BYTES // self.size, 1)
        for first in range(0, self.count, step):
            yield first, self.read(first, min(first + step, self.count))

    def digital(self, signals: list[Signal], start: int, stop: int) -> np.ndarray:
        """The integers of signals that share a rate, (signals, samples), from one sample up to another."""
        width = self.header.width
        per_record = signals[0].n_samples
        first_record, skipped = divmod(start, per_record)
        last_record = (stop - 1) // per_record
        records = self.read(first_record, last_record + 1)
        n_bytes = (stop - start) * width
        data = np.empty((len(signals), n_bytes), np.uint8)
        for row, signal in enumerate(signals):
            pieces = records[:, signal.columns]
            # The first record is taken apart from the rest, since one record can hold hours.
            head = pieces[0, skipped * width :][:n_bytes]
            rest = pieces[1:, :n_bytes].reshape(-1)
            data[row, : len(head)] = head
            data[row, len(head) :] = rest[: n_bytes - len(head)]
        return decode(data, width)

    def has_ranges(self, signal: Signal) -> bool:
        """Whether a signal's physical and digital ranges both have a length."""
        for scale in ("physical", "digital"):
            low = self.header.number(signal.fields, f"{scale} minimum")
            high = self.header.number(signal.fields, f"{scale} maximum")
            if low == high:
                return False
        return True

    def is_unsigned(self, signal: Signal) -> bool:
        """Whether a signal declares a range such as 0 to 65535, and uses the upper half, which reads as negative."""
        _, sample_max = self.header.sample_range
        digital_min = self.header.number(signal.fields, "digital minimum")
        digital_max = self.header.number(signal.fields, "digital maximum")
        if digital_min < 0 or digital_max <= sample_max:
            return False
        return any((decode(block[:, signal.columns], self.header.width) < 0).any() for _, block in self.blocks())

    def scaling(self, signal: Signal) -> Scaling:
        """The line through the two points that a signal's physical and digital ranges give."""
        physical_min = self.header.number(signal.fields, "physical minimum")
        physical_max = self.header.number(signal.fields, "physical maximum")
        digital_min = self.header.number(signal.fields, "digital minimum")
        digital_max = self.header.number(signal.fields, "digital maximum")
        sample_min, sample_max = self.header.sample_range

        gain = 1.0
        if digital_min == digital_max:
            digital_min = sample_min
            digital_max = sample_max
        elif physical_min != physical_max:
            gain = (physical_max - physical_min) / (digital_max - digital_min)
        offset = physical_min - gain * digital_min

        unit = signal.microvolts or MICROVOLTS_PER_VOLT
        low, high = sorted([digital_min, digital_max])
        return Scaling(gain * unit, offset * unit, max(low, sample_min), min(high, sample_max))
