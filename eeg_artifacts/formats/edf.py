"""EDF and BDF, read and copied record by record.

edfio holds a whole file in memory to write it, and closes the gaps of EDF+D when it adds annotations.
"""

import contextlib
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats import events
from eeg_artifacts.formats.edf_header import Header, is_annotations, put, text_of
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.source import Changes, Note, Segment, Source, microvolts_in, unique

if TYPE_CHECKING:
    import mne

_BLOCK = 2**22  # Bytes that are copied at once.
_NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


def _decoded(data: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return np.ascontiguousarray(data).view("<i2")
    triples = data.reshape(*data.shape[:-1], -1, 3)
    return (
        triples[..., 0] | triples[..., 1].astype(np.int32) << 8 | triples[..., 2].view(np.int8).astype(np.int32) << 16
    )


def _encoded(values: np.ndarray, width: int) -> np.ndarray:
    return (
        values.astype("<i2").view(np.uint8) if width == 2 else values.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
    )


class Edf(Source):
    path: Path

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.header = header = Header.read(path)
        self.width, self.record_seconds = header.width, header.number(header.main, "record duration")
        self.suffix = path.suffix if path.suffix.lower() == (own := (".edf", ".bdf")[self.width - 2]) else own
        counts = [header.whole_number(signal, "samples") for signal in header.signals]
        self.offsets = [self.width * int(total) for total in np.cumsum([0, *counts])]
        check_limit(path, self.offsets[-1], "bytes in one data record")
        self.notes_index = next((i for i, signal in enumerate(header.signals) if is_annotations(signal)), None)
        if self.notes_index is not None:
            check_limit(path, self.width * counts[self.notes_index], "bytes of annotations in one data record")
        if self.record_seconds < 0:
            raise header.damaged(header.main, "record duration")
        self.indices = [i for i, signal in enumerate(header.signals) if not is_annotations(signal)]
        self.counts = [counts[index] for index in self.indices]
        self.sites = [text_of(header.signals[index]["label"]) for index in self.indices]
        self.ch_names = unique(self.sites)
        self.rates = [count / self.record_seconds if self.record_seconds else 0 for count in self.counts]
        self.units = [microvolts_in(text_of(header.signals[index]["unit"])) for index in self.indices]
        self.types = ["eeg" if unit and rate else "misc" for unit, rate in zip(self.units, self.rates, strict=True)]
        self.n_records = self._count_records()
        self.start, self.record_runs = self._find_record_runs()
        self.joints = [(onset, first * self.record_seconds) for first, _, onset in self.record_runs]
        self.duration = self.record_runs[-1][2] + (self.n_records - self.record_runs[-1][0]) * self.record_seconds

    def _count_records(self) -> int:
        claimed = self.header.number(self.header.main, "record count")
        check_limit(self, claimed * self.record_seconds / 86_400, "days")
        count = (self.path.stat().st_size - self.header.size) // max(self.offsets[-1], 1)
        if not count or not self.offsets[-1]:
            raise UnreadableError(f"{self}: holds a header, but not one whole data record. Copy or export it again.")
        if claimed not in (-1, count):
            cause = "is truncated" if count < claimed else "is longer than its header says"
            self.warn(f"{cause}: it has {count} data records, not {claimed:.0f}. Read as far as it goes.")
        return count

    def _records(self, first: int, stop: int) -> np.ndarray:
        """Mapped for one use: pages of a map that stays open count as the process's memory."""
        size = self.offsets[-1]
        return np.memmap(self.path, np.uint8, "r", self.header.size + first * size, (stop - first, size)).view(
            np.ndarray
        )

    def _blocks(self, stop: int) -> Iterator[tuple[int, np.ndarray]]:
        step = max(_BLOCK // self.offsets[-1], 1)
        for first in range(0, stop, step):
            yield first, self._records(first, min(first + step, stop))

    def _find_record_runs(self) -> tuple[Decimal, list[tuple[int, int, float]]]:
        """The first record's time after the header's, and the (first record, stop, onset) between gaps."""
        if self.notes_index is None:
            return Decimal(0), [(0, self.n_records, 0.0)]
        has_gaps, at = self.header.main["reserved"][3:5] == b"+D", self.offsets[self.notes_index]
        stamps = [
            re.match(rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])", record.tobytes())
            for _, block in self._blocks(self.n_records if has_gaps else 1)
            for record in block[:, at : min(at + 48, self.offsets[self.notes_index + 1])]
        ]
        if has_gaps and not all(stamps):
            raise UnreadableError(f"{self}: is EDF+D, but a data record does not say when it starts. Export it again.")
        times = [Decimal(stamp[0].decode()) if stamp else Decimal(0) for stamp in stamps]
        onsets = np.array([float(time - times[0]) for time in times])
        slips = np.diff(onsets) - self.record_seconds
        tolerance = max(0.5 / max([*self.rates, 1]), 1e-3)
        if self.record_seconds and (slips < -max(tolerance, 0.1 * self.record_seconds)).any():
            raise UnreadableError(f"{self}: its data records overlap or run backwards in time. Export it again.")
        edges = [0, *(np.flatnonzero(slips > tolerance) + 1).tolist(), self.n_records]
        return times[0], [(first, stop, float(onsets[first])) for first, stop in pairwise(edges)]

    def _scaling(self, row: int) -> tuple[float, float, float, float]:
        """Microvolts in a digital step and at digital zero, and the digital range."""
        signal, limit = self.header.signals[self.indices[row]], 2 ** (8 * self.width - 1)
        low, high, first, last = (
            self.header.number(signal, f"{kind} {end}")
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        gain = (high - low) / (last - first) if high != low and last != first else 1.0
        unit = self.units[row] or 1e6
        first, last = (first, last) if first != last else (-limit, limit)
        return gain * unit, (low - gain * first) * unit, max(min(first, last), -limit), min(max(first, last), limit - 1)

    def _columns(self, row: int) -> slice:
        return slice(*self.offsets[self.indices[row] : self.indices[row] + 2])

    def _read(self, rows: Sequence[int], scalings: np.ndarray, before: int, start: int, stop: int) -> np.ndarray:
        count, width = self.counts[rows[0]], self.width
        (first, skip), length = divmod(before + start, count), stop - start
        records = self._records(first, -(-(before + stop) // count))
        data = np.empty((len(rows), length * width), np.uint8)
        for own, row in zip(data, rows, strict=True):
            pieces = records[:, self._columns(row)]
            head = pieces[0, skip * width :][: len(own)]  # Apart, since one record can hold hours.
            own[: len(head)] = head
            own[len(head) :] = pieces[1:, : len(own)].reshape(-1)[: len(own) - len(head)]
        return _decoded(data, width) * scalings[:, :1] + scalings[:, 1:2]

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        found = []
        for count in dict.fromkeys(self.counts[row] for row in rows):
            group = [row for row in rows if self.counts[row] == count]
            scalings = np.array([self._scaling(row) for row in group])
            for first, stop, onset in self.record_runs:
                read = partial(self._read, group, scalings, first * count)
                found.append(Segment(group, self.rates[group[0]], (stop - first) * count, read, onset, first * count))
        return found

    def _repair(self, block: np.ndarray, first: int, changes: Changes) -> None:
        for segment, removed in changes.removed.items():
            count = self.counts[segment.rows[0]]
            start = max(first * count - segment.first, 0)
            stop = min((first + len(block)) * count - segment.first, segment.n_samples)
            if stop <= start:
                continue
            records = block[(segment.first + start) // count - first :][: (stop - start) // count]
            for row, microvolts in zip(segment.rows, removed(start, stop), strict=True):
                if len(changed := np.flatnonzero(microvolts)):
                    (gain, _, low, high), data = self._scaling(row), records[:, self._columns(row)]
                    values = _decoded(data, self.width).flatten()
                    values[changed] = np.clip(np.rint(values[changed] - microvolts[changed] / gain), low, high)
                    data[:] = _encoded(values, self.width).reshape(data.shape)

    def _spread(self, notes: Sequence[Note]) -> dict[int, bytes]:
        """Annotations by record. Any record may hold any onset, so they are dealt out evenly to keep the file small."""
        texts = defaultdict(list)
        for number, (onset, duration, text, channel) in enumerate(sorted(notes)):
            words = re.sub(r"[\x00-\x1f]", " ", f"{text}@@{channel}" if channel else text)
            when = self.start + Decimal(f"{onset:.5f}")
            texts[number * self.n_records // len(notes)].append(f"{when:+f}\x15{duration:.5f}\x14{words}\x14\0")
        return {record: "".join(each).encode() for record, each in texts.items()}

    def write(self, path: Path, changes: Changes) -> None:
        header, texts, index = self.header.copy(), self._spread(changes.notes), self.notes_index
        step = Decimal(text_of(header.main["record duration"]).replace(",", "."))
        is_new = bool(texts) and index is None
        room = max(map(len, texts.values()), default=0) + len(f"+{step * self.n_records:f}") + 4 if texts else 0
        room += -room % self.width
        if is_new:
            header.add_annotation_signal()
        at, end = self.offsets[-1:] * 2 if index is None else self.offsets[index : index + 2]
        if texts:
            put(header.signals[-1 if index is None else index], "samples", (end - at + room) // self.width)
        if header.number(header.main, "record count") != self.n_records:
            put(header.main, "record count", self.n_records)
        with path.open("wb") as file:
            file.write(header.to_bytes())
            for first, records in self._blocks(self.n_records):
                block = np.array(records)
                self._repair(block, first, changes)
                block = np.hstack([block[:, :end], np.zeros((len(block), room), np.uint8), block[:, end:]])
                for number, own in enumerate(block[:, at : end + room], start=first):
                    if is_new or number in texts:
                        earlier = own.tobytes().rstrip(b"\0") or f"{self.start + step * number:+f}\x14\x14".encode()
                        text = earlier + b"\0" + texts.get(number, b"")
                        own[: len(text)] = np.frombuffer(text, np.uint8)
                file.write(block.data)

    def _open_in_mne(self, path: Path, *, preload: bool) -> "mne.io.BaseRaw":
        import mne

        read = mne.io.read_raw_bdf if self.width == 3 else mne.io.read_raw_edf
        with contextlib.suppress(Exception):  # MNE's error for annotations that are not UTF-8 has no type.
            return read(path, preload=preload, verbose="error")
        return read(path, preload=preload, encoding="latin1", verbose="error")

    def own_notes(self) -> list[Note]:
        """The file's annotations. MNE would drop those that lie beyond its end once the gaps are closed."""
        notes = []
        for index in (index for index, signal in enumerate(self.header.signals) if is_annotations(signal)):
            for _, block in self._blocks(self.n_records):
                for onset, duration, texts in _NOTE.findall(
                    block[:, self.offsets[index] : self.offsets[index + 1]].tobytes()
                ):
                    for text in filter(None, texts.split(b"\x14")):
                        try:
                            words = text.decode()
                        except UnicodeDecodeError:
                            words = text.decode("latin1")
                        start, _, channel = words.rpartition("@@")
                        words, channel = (start, channel) if start and channel in self.ch_names else (words, "")
                        notes.append(Note(float(onset) - float(self.start), float(duration or 0), words, channel))
        return notes

    def _digital_blocks(self, row: int) -> Iterator[np.ndarray]:
        for _, block in self._blocks(self.n_records):
            yield _decoded(block[:, self._columns(row)], self.width).ravel().astype(np.int32)

    @cached_property
    def has_events(self) -> bool:
        if any(map(events.is_event, self.own_notes())):
            return True
        rows = [row for row, name in enumerate(self.sites) if events.is_trigger_name(name) and self.counts[row]]
        return any(events.has_triggers(self.sites[row], self._digital_blocks(row)) for row in rows)

    def to_raw(self, changes: Changes) -> "mne.io.BaseRaw":
        from eeg_artifacts.formats.mne_source import MneSource

        with tempfile.TemporaryDirectory() as folder:
            self.write(Path(folder, f"copy{self.suffix}"), Changes(changes.removed, (), ()))
            raw = self._open_in_mne(Path(folder, f"copy{self.suffix}"), preload=True)
        raw.filenames = [self.path]
        notes = list(changes.notes)
        if len(self.record_runs) > 1:
            raw.set_annotations(None)
            notes += [*self.own_notes(), *self.boundaries()]
        return MneSource(raw).marked(raw, self.without_gaps(notes), changes.bads)

    def in_mne(self) -> "mne.io.BaseRaw":
        if self.suffix != self.path.suffix:  # MNE goes by the ending.
            return self.to_raw(Changes({}, (), ()))
        return self._open_in_mne(self.path, preload=False)

    def annotations(self, notes: Sequence[Note]) -> "mne.Annotations":
        from eeg_artifacts.formats.mne_source import MneSource

        return MneSource(self.in_mne()).annotations(self.without_gaps(notes))
