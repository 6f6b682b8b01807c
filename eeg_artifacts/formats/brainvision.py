"""A BrainVision recording as a source. MNE reads it; the copy is the three files, changed only where they must be."""

import contextlib
import shutil
import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.brainvision_header import Header
from eeg_artifacts.formats.brainvision_text import (
    ESCAPED_COMMA,
    NO_MARKERS,
    read_file,
    read_markers,
    with_keys,
    with_markers,
    with_resolution,
)
from eeg_artifacts.formats.mne_events import with_channels
from eeg_artifacts.formats.mne_readers import reading
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes, is_unclear_unit
from eeg_artifacts.formats.subtraction import MAX_STEP, rebuilt_ranges, subtract_in_file


def _read_with_mne(header: Header, data_file: Path, markers: str) -> mne.io.BaseRaw:
    """Give MNE the samples with a tidied header and markers, since it fails on some that the format allows."""
    with tempfile.TemporaryDirectory() as folder, reading(header.path):
        header_file = Path(folder, f"header{header.path.suffix.lower()}")
        # MNE looks for the date in the system's own encoding, so it gets the markers for that in ASCII.
        date_file = Path(folder, "date.vmrk")
        marker_file = Path(folder, "markers.vmrk")
        markers = with_keys(markers, Codepage="UTF-8")
        date_file.write_bytes(markers.encode("ascii", "replace"))
        marker_file.write_bytes(markers.encode())

        def read(*, with_comment: bool, with_coordinates: bool) -> mne.io.BaseRaw:
            text = header.for_mne(with_comment=with_comment, with_coordinates=with_coordinates)
            header_file.write_bytes(text.encode())
            overrides = {"data_fname": data_file.absolute(), "marker_fname": date_file}
            return mne.io.read_raw_brainvision(header_file, overrides=overrides, verbose="error")

        raw = None
        # The comment is free text, in which MNE looks for the filters and the impedances. It also fails on
        # coordinates that only some channels have.
        for with_comment, with_coordinates in ((True, True), (False, True), (True, False)):
            with contextlib.suppress(Exception):
                raw = read(with_comment=with_comment, with_coordinates=with_coordinates)
                break
        if raw is None:
            raw = read(with_comment=False, with_coordinates=False)
        if not markers.isascii():
            with mne.use_log_level("error"):
                raw.set_annotations(mne.read_annotations(marker_file, raw.info["sfreq"]))
    return raw


class BrainVision(MneSource):
    """A header with its data file and its marker file."""

    def __init__(self, path: Path) -> None:
        self.header = Header.read(path)
        data_file = self.header.side_file("DataFile")
        assert data_file
        self.data_file = data_file
        marker_file = self.header.side_file("MarkerFile")
        self.markers = NO_MARKERS
        if marker_file:
            self.markers = read_file(marker_file)
        channels = self.header.channels()
        if not data_file.stat().st_size:
            raise UnreadableError(f"{path}: its side file {data_file.name} is empty. Copy or export it again.")
        super().__init__(_read_with_mne(self.header, data_file, self.markers), path)
        self.add_files(filter(None, [data_file, marker_file]))
        self.sites = [channel.name.replace(ESCAPED_COMMA, ",") for channel in channels]
        self.unclear_units = {
            self.ch_names[row] for row, channel in enumerate(channels) if is_unclear_unit(channel.unit)
        }
        for row, channel in enumerate(channels):
            # MNE calls any channel misc whose position is 0,0,0, which only says that it is not known.
            if self.types[row] == "misc" and channel.is_voltage:
                self.types[row] = "eeg"
        for key, file in (("DataFile", data_file), ("MarkerFile", marker_file)):
            if file and file.name != self.header.side_name(key):
                self.warn(f"its side file {self.header.side_name(key)[:200]} is missing, so {file.name} is read.")

        # An `.ahdr` recording has one channel more than it lists, of which nothing is documented.
        if self.header.is_binary and path.suffix.lower() == ".vhdr":
            self.suffix = ".vhdr"
        self._check_length()

    def _check_length(self) -> None:
        """The size of the data file must fit the header."""
        n_times = self.raw.n_times
        claimed = self.header.count("DataPoints")
        cause = ""
        if claimed not in (0, n_times):
            cause = f"has {n_times} samples, and its header says {claimed}"
        elif self.suffix == ".vhdr":
            sample_size = len(self.ch_names) * np.dtype(self.header.dtype).itemsize
            if self.data_file.stat().st_size % sample_size:
                cause = f"its side file {self.data_file.name} ends within a sample"
        if cause and self.header.is_vectorized:  # Each channel would start in the wrong place.
            raise UnreadableError(f"{self}: {cause}. Copy or export it again.")
        if cause:
            self.warn(f"{cause}, so it may be truncated. Read as far as it goes.")

    def breaks(self) -> list[tuple[float, float]]:
        """The marked joints and pauses, and the joints between the segments of a segmented export."""
        breaks = super().breaks()
        is_segmented = self.header.get("SegmentationType").upper() not in ("", "NOTSEGMENTED")
        if is_segmented and self.header.count("SegmentDataPoints"):
            for sample in range(0, self.raw.n_times, self.header.count("SegmentDataPoints")):
                breaks.append((sample / self.sfreq, sample / self.sfreq))
        return breaks

    def in_mne(self) -> mne.io.BaseRaw:
        """The recording as it came, with each marker on its channel."""
        return with_channels(self.raw, read_markers(self.markers, self.sfreq, self.ch_names))

    def _gains(self) -> list[float]:
        """The microvolts in one step of each channel."""
        return [MICROVOLTS_PER_VOLT * channel["cal"] * channel["range"] for channel in self.raw.info["chs"]]

    def _new_gains(self, changes: Changes) -> dict[int, float]:
        """A step for each rebuilt channel whose integers would be too few or too coarse for its new values."""
        if not np.issubdtype(self.header.dtype, np.integer):
            return {}
        max_integer = np.iinfo(self.header.dtype).max
        gains = self._gains()
        new_gains = {}
        for row, (low, high) in rebuilt_ranges(changes).items():
            finest = max(-low, high, MAX_STEP) / max_integer
            if not finest <= abs(gains[row]) <= MAX_STEP:
                new_gains[row] = finest
        return new_gains

    def _write_samples(self, path: Path, changes: Changes, new_gains: dict[int, float]) -> None:
        shutil.copyfile(self.data_file, path)
        shape = (len(self.ch_names), int(self.raw.n_times))
        order = "C" if self.header.is_vectorized else "F"
        map_file = partial(np.memmap, path, self.header.dtype, "r+", shape=shape, order=order)
        gains = [new_gains.get(row, gain) for row, gain in enumerate(self._gains())]
        subtract_in_file(map_file, changes, gains)

    def write(self, path: Path, changes: Changes) -> None:
        """Write the three files, or else a FIF file."""
        if self.suffix != ".vhdr":
            super().write(path, changes)
            return
        data_file = path.with_suffix(".eeg")
        marker_file = path.with_suffix(".vmrk")
        new_gains = self._new_gains(changes)
        self._write_samples(data_file, changes, new_gains)
        markers = with_markers(self.markers, changes.notes, self.sfreq, self.ch_names)
        markers = with_keys(markers, DataFile=data_file.name, Codepage="UTF-8")
        header = with_keys(self.header.text, DataFile=data_file.name, MarkerFile=marker_file.name, Codepage="UTF-8")
        for row, gain in new_gains.items():
            microvolts_per_unit = MICROVOLTS_PER_VOLT * self.raw.info["chs"][row]["range"]
            header = with_resolution(header, row + 1, float(gain / microvolts_per_unit))
        # A file's name can be any bytes.
        marker_file.write_bytes(markers.encode(errors="surrogateescape"))
        path.write_bytes(header.encode(errors="surrogateescape"))
