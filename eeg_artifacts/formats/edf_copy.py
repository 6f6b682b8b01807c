"""Copying an EDF or BDF file record by record, with repaired samples and more annotations.

edfio holds a whole file in memory to write it, and closes the gaps of EDF+D when it adds annotations.
"""

from decimal import Decimal
from pathlib import Path

import numpy as np

from eeg_artifacts.formats.edf_annotations import follows_edf_plus, lists_by_record, stamp_list
from eeg_artifacts.formats.edf_header import Header, is_annotations, set_field, text_of
from eeg_artifacts.formats.edf_ranges import signals_to_rescale
from eeg_artifacts.formats.edf_records import Records, decode, encode
from eeg_artifacts.formats.source import Changes, Segment
from eeg_artifacts.formats.subtraction import Repair, rebuilt_ranges, repairs_between


class EdfCopy:
    """The copy of a file. Our annotations follow those in its first annotation signal, or go into a new one.

    Parameters
    ----------
    records : Records
        The original.
    start : Decimal
        The time stamp of its first record.
    changes : Changes
        What is to differ.

    Attributes
    ----------
    shortened_fields : list of str
        Once it is written, the header's fields whose text had to be cut short.
    """

    def __init__(self, records: Records, start: Decimal, changes: Changes) -> None:
        self.records = records
        self.start = start
        self.width = records.header.width
        self.lists = lists_by_record(changes.notes, start, records.count)
        self.adds_signal = bool(self.lists) and not records.annotation_signals
        # Time stamps must add up exactly, which floats would not.
        self.record_duration = Decimal(text_of(records.header.main["record duration"]).replace(",", "."))
        self.added_bytes = self._bytes_needed()
        self.shortened_fields: list[str] = []
        # By the samples in a record, in which rates differ.
        counts = {self._per_record(segment) for segment in (*changes.removed, *changes.rebuilt)}
        self.changes_by_count = {count: self._changes_at(count, changes) for count in counts}
        self.rescaled = signals_to_rescale(records, rebuilt_ranges(changes))
        self.old_columns = slice(records.size, records.size)
        if records.annotation_signals:
            self.old_columns = records.annotation_signals[0].columns

    def _per_record(self, segment: Segment) -> int:
        return self.records.channels[segment.rows[0]].n_samples

    def _changes_at(self, per_record: int, changes: Changes) -> Changes:
        """The changes to those channels that have so many samples in a record."""
        removed = {key: read for key, read in changes.removed.items() if self._per_record(key) == per_record}
        rebuilt = {key: read for key, read in changes.rebuilt.items() if self._per_record(key) == per_record}
        return Changes(removed, (), (), rebuilt)

    def _bytes_needed(self) -> int:
        """How much each record grows: by our longest lists and the longest time stamp, in whole samples."""
        if not self.lists:
            return 0
        n_bytes = max(map(len, self.lists.values()))
        n_bytes += len(stamp_list(self.record_duration * self.records.count)) + 2
        return n_bytes + -n_bytes % self.width

    def _header(self) -> Header:
        header = self.records.header.copy()
        channels = [fields for fields in header.signals if not is_annotations(fields)]
        for row, rescaled in self.rescaled.items():
            channels[row].update(rescaled.fields)
        if self.adds_signal:
            header.signals.append(header.annotation_signal())
            self.shortened_fields = header.make_plus()
        elif self.lists and not header.is_plus and follows_edf_plus(self.records, self.record_duration):
            # Strict readers show the annotations only of a file that calls itself EDF+.
            next(filter(is_annotations, header.signals)).update(header.annotation_signal())
            self.shortened_fields = header.make_plus()
        if self.lists:
            signal = next(filter(is_annotations, header.signals))
            n_bytes = self.old_columns.stop - self.old_columns.start + self.added_bytes
            set_field(signal, "samples", n_bytes // self.width)
        if header.number(header.main, "record count") != self.records.count:
            set_field(header.main, "record count", self.records.count)
        return header

    def _apply(self, block: np.ndarray, first_record: int, repair: Repair) -> None:
        signal = self.rescaled.get(repair.row, self.records.channels[repair.row])
        scaling = self.records.scaling(signal)
        data = block[:, signal.columns]
        places = repair.samples - first_record * signal.n_samples
        if len(block) == 1:  # One record can hold hours, so only the part that changes is decoded.
            data = data[:, places[0] * self.width : (places[-1] + 1) * self.width]
            places = places - places[0]
        samples = decode(data, self.width).flatten()
        before = samples[places]
        if repair.replaces:
            after = np.rint((repair.microvolts - scaling.offset) / scaling.gain)
        else:
            after = np.rint(before - repair.microvolts / scaling.gain)
        # A sample that already lies outside the declared range is not pulled into it.
        samples[places] = np.clip(
            after, np.minimum(before, scaling.digital_min), np.maximum(before, scaling.digital_max)
        )
        data[:] = encode(samples, self.width).reshape(data.shape)

    def _rescale(self, block: np.ndarray) -> None:
        """Put the signals that have a new range on that scale. It matters in pauses, where nothing replaces them."""
        for row, signal in self.rescaled.items():
            old = self.records.scaling(self.records.channels[row])
            new = self.records.scaling(signal)
            data = block[:, signal.columns]
            microvolts = decode(data, self.width).flatten() * old.gain + old.offset
            samples = np.clip(np.rint((microvolts - new.offset) / new.gain), new.digital_min, new.digital_max)
            data[:] = encode(samples, self.width).reshape(data.shape)

    def _repair(self, block: np.ndarray, first_record: int) -> None:
        """Subtract from (records, bytes) in place. A sample with nothing to subtract keeps its bytes."""
        stop_record = first_record + len(block)
        for per_record, changes in self.changes_by_count.items():
            for repair in repairs_between(changes, first_record * per_record, stop_record * per_record):
                self._apply(block, first_record, repair)

    def _annotated(self, block: np.ndarray, first_record: int) -> np.ndarray:
        """Widen (records, bytes) at the end of the annotation signal, and put our lists there."""
        end = self.old_columns.stop
        room = np.zeros((len(block), self.added_bytes), np.uint8)
        block = np.hstack([block[:, :end], room, block[:, end:]])
        annotations = block[:, self.old_columns.start : end + self.added_bytes]
        for number, record in enumerate(annotations, start=first_record):
            if self.adds_signal or number in self.lists:
                earlier = record.tobytes().rstrip(b"\0")
                if not earlier:
                    earlier = stamp_list(self.start + self.record_duration * number)
                content = earlier + b"\0" + self.lists.get(number, b"")
                record[: len(content)] = np.frombuffer(content, np.uint8)
        return block

    def write(self, path: Path) -> None:
        """Write the copy."""
        with path.open("wb") as file:
            file.write(self._header().to_bytes())
            for first_record, original in self.records.blocks():
                block = np.array(original)
                self._rescale(block)
                self._repair(block, first_record)
                file.write(self._annotated(block, first_record).data)
