"""A BrainVision recording as a source. MNE reads it; the copy is the three files, changed only where they must be."""

import shutil
from pathlib import Path

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.brainvision_text import NO_MARKERS, get_key, read_file, with_keys, with_markers
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.mne_readers import read_with_mne
from eeg_artifacts.formats.mne_source import MneSource, subtract
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes

_DTYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def _side_file(path: Path, header: str, key: str) -> Path | None:
    """The file that a key of the header names. `$b` stands for the header's own stem."""
    name = get_key(header, key).replace("$b", path.stem)
    if not name:
        return None
    file = path.parent / name
    if not file.is_file():
        raise UnreadableError(f"{path}: its side file {file.name} is missing. Put it here, or correct {key}=.")
    return file


class BrainVision(MneSource):
    """A header with its data file and its marker file."""

    def __init__(self, path: Path) -> None:
        self.header = read_file(path)
        n_channels = get_key(self.header, "NumberOfChannels")
        if n_channels.isdecimal():
            check_limit(path, float(n_channels), "channels")
        data_file = _side_file(path, self.header, "DataFile")
        if not data_file:
            raise UnreadableError(f"{path}: is no BrainVision header. Give it its right ending, or export it again.")
        self.data_file = data_file
        marker_file = _side_file(path, self.header, "MarkerFile")
        self.markers = NO_MARKERS
        overrides = {"data_fname": data_file.absolute(), "marker_fname": False}
        if marker_file:
            self.markers = read_file(marker_file)
            overrides["marker_fname"] = marker_file.absolute()
        super().__init__(read_with_mne(path, overrides=overrides), path)
        self.files += filter(None, [data_file, marker_file])

        self.dtype = ""
        if get_key(self.header, "DataFormat") == "BINARY":
            self.dtype = _DTYPES[get_key(self.header, "BinaryFormat")]
            self.suffix = ".vhdr"
        self.is_vectorized = get_key(self.header, "DataOrientation") == "VECTORIZED"
        self._check_length()

    def _check_length(self) -> None:
        claimed = get_key(self.header, "DataPoints")
        if not claimed.isdecimal() or int(claimed) in (0, self.raw.n_times):
            return
        cause = f"has {self.raw.n_times} samples, and its header says {claimed}"
        if self.is_vectorized:  # Each channel would start in the wrong place.
            raise UnreadableError(f"{self}: {cause}. Copy or export it again.")
        self.warn(f"{cause}, so it may be truncated. Read as far as it goes.")

    def _write_samples(self, path: Path, changes: Changes) -> None:
        shutil.copyfile(self.data_file, path)
        shape = (len(self.ch_names), int(self.raw.n_times))
        if self.is_vectorized:
            samples = np.memmap(path, self.dtype, "r+", shape=shape, order="C")
        else:
            samples = np.memmap(path, self.dtype, "r+", shape=shape, order="F")
        gains = [MICROVOLTS_PER_VOLT * channel["cal"] * channel["range"] for channel in self.raw.info["chs"]]
        subtract(samples, changes, gains)
        samples.flush()

    def write(self, path: Path, changes: Changes) -> None:
        """Write the three files, or a FIF file if the samples are text."""
        if not self.dtype:
            super().write(path, changes)
            return
        data_file = path.with_suffix(".eeg")
        marker_file = path.with_suffix(".vmrk")
        self._write_samples(data_file, changes)
        markers = with_markers(self.markers, changes.notes, self.sfreq, self.ch_names)
        markers = with_keys(markers, DataFile=data_file.name, Codepage="UTF-8")
        marker_file.write_bytes(markers.encode())
        header = with_keys(self.header, DataFile=data_file.name, MarkerFile=marker_file.name, Codepage="UTF-8")
        path.write_bytes(header.encode())
