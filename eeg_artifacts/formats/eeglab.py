"""An EEGLAB set as a source. MNE reads it; the copy is the set itself with other samples and more events."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
import pymatreader

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats import eeglab_hdf5
from eeg_artifacts.formats.channel_types import types_from_words, unknown_types_message
from eeg_artifacts.formats.eeglab_events import EMPTY, Event, as_event, as_notes, latency_of, merge_events
from eeg_artifacts.formats.limits import check_loadable
from eeg_artifacts.formats.matlab import MatFile
from eeg_artifacts.formats.mne_events import with_channels
from eeg_artifacts.formats.mne_readers import read_with_mne, reading
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.source import Changes
from eeg_artifacts.formats.subtraction import rebuilt_ranges, subtract, subtract_in_file

_FDT_DTYPE = np.dtype("<f4")
_STRUCTURE = "EEG"  # Older versions of EEGLAB keep all fields in a structure of this name. Newer ones keep them loose.
Fields = dict[str, Any]


def _read_fields(path: Path) -> Fields:
    """The fields of a set that MNE does not check or does not pass on."""
    with reading(path):
        fields = pymatreader.read_mat(path, variable_names=[_STRUCTURE, "chanlocs", "data", "event"])
    while _STRUCTURE in fields:
        fields = fields[_STRUCTURE]
    return fields


class Eeglab(MneSource):
    """A set, with its samples in it or in an `.fdt` file beside it."""

    suffix = ".set"
    path: Path

    def __init__(self, path: Path) -> None:
        check_loadable(path)
        self.is_hdf5 = h5py.is_hdf5(path)
        if self.is_hdf5:
            with reading(path):
                eeglab_hdf5.check_self_contained(path)
        super().__init__(read_with_mne(path), path)
        self.shape = (len(self.ch_names), int(self.raw.n_times))
        self.data_file = next((file for file in self.files if file.suffix.lower() == ".fdt"), None)
        fields = _read_fields(path)
        if self.data_file:
            self._check_data_file(self.data_file)
        else:
            self._check_data(fields.get("data"))
        self._take_types(fields.get("chanlocs"))
        self.event_fields = fields.get("event")

    def _mismatch(self, found: str) -> UnreadableError:
        n_channels, n_samples = self.shape
        return UnreadableError(
            f"{self}: describes {n_channels} channels of {n_samples} samples, but {found}. Save it again in EEGLAB."
        )

    def _check_data_file(self, file: Path) -> None:
        """With another number of channels than the set says, every sample would be read into the wrong one."""
        n_values = file.stat().st_size // _FDT_DTYPE.itemsize
        expected = self.shape[0] * self.shape[1]
        if n_values < expected:
            raise UnreadableError(f"{self}: its side file {file.name} is truncated. Copy it again.")
        if n_values == expected:
            return
        n_channels, n_samples = self.shape
        if n_values % n_channels or not n_values % n_samples:
            raise self._mismatch(f"its side file {file.name} holds {n_values} values")
        n_stored = n_values // n_channels
        self.warn(f"its side file {file.name} has {n_stored} samples. Only the set's {n_samples} are read.")

    def _check_data(self, data: Any) -> None:
        if np.iscomplexobj(data):
            raise UnreadableError(f"{self}: its samples are complex numbers. Give the recording that they came from.")
        if np.atleast_2d(data).shape != self.shape:
            raise self._mismatch(f"its data has the shape {np.shape(data)}")

    def _take_types(self, chanlocs: Any) -> None:
        """MNE takes any type that it does not know for EEG, such as EKG or VEOG."""
        if not isinstance(chanlocs, dict) or not isinstance(chanlocs.get("type"), list):
            return
        words = [word if isinstance(word, str) else "" for word in chanlocs["type"]]
        for row, channel_type in enumerate(types_from_words(words[: len(self.types)])):
            if self.types[row] == "eeg":
                self.types[row] = channel_type
        message = unknown_types_message(self.ch_names, words)
        if message:
            self.warn(message)

    def in_mne(self) -> mne.io.BaseRaw:
        """The recording as it came, with each event on its channel."""
        if not isinstance(self.event_fields, dict):
            return self.raw
        return with_channels(self.raw, as_notes(self.event_fields, self.sfreq, self.ch_names))

    def _repaired(self, microvolts: np.ndarray, changes: Changes) -> np.ndarray:
        """Repair the set's samples in place, and return them."""
        if np.issubdtype(microvolts.dtype, np.integer):
            limits = np.iinfo(microvolts.dtype)
            for row, (low, high) in rebuilt_ranges(changes).items():
                if low < limits.min or high > limits.max:
                    raise UnreadableError(
                        f"{self}: its samples are integers, which cannot hold the interpolated {self.ch_names[row]}. "
                        "Save it again in EEGLAB, in single precision."
                    )
        subtract(microvolts.reshape(self.shape), changes, [1.0] * len(self.ch_names))
        return microvolts

    def _can_add_events(self, n_found: int) -> bool:
        """Whether we found every event that MNE did. Other programs lay them out in ways of their own."""
        if n_found < len(self.raw.annotations):
            self.warn("its events are not laid out as EEGLAB does it, so the findings are only in the label file.")
            return False
        return True

    def write(self, path: Path, changes: Changes) -> None:
        """Write the set, and its `.fdt` file if the original has one."""
        events = [as_event(note, self.sfreq, self.ch_names) for note in changes.notes]
        # EEGLAB works the components' activity out again when it is empty.
        changed: Fields = {"filename": path.name, "icaact": EMPTY}
        if self.data_file:
            data_file = path.with_suffix(".fdt")
            shutil.copyfile(self.data_file, data_file)
            map_file = partial(np.memmap, data_file, _FDT_DTYPE, "r+", shape=self.shape, order="F")
            subtract_in_file(map_file, changes, [1.0] * len(self.ch_names))
            changed["data"] = data_file.name
            changed["datfile"] = data_file.name
        if self.is_hdf5:
            self._write_hdf5(path, changed, events, changes)
        else:
            self._write_mat(path, changed, events, changes)

    def _write_hdf5(self, path: Path, changed: Fields, events: list[Event], changes: Changes) -> None:
        shutil.copyfile(self.path, path)
        with h5py.File(path, "r+") as file:
            eeg = file
            while _STRUCTURE in eeg:
                eeg = eeg[_STRUCTURE]
            if not self.data_file:
                eeg["data"][()] = self._repaired(eeg["data"][()].T, changes).T
            for name, value in changed.items():
                if name in eeg:
                    eeglab_hdf5.set_field(eeg, name, value)
            if events:
                old = eeglab_hdf5.own_events(eeg)
                if self._can_add_events(len(old)):
                    eeglab_hdf5.replace_events(eeg, old, events)

    def _write_mat(self, path: Path, changed: Fields, events: list[Event], changes: Changes) -> None:
        with reading(self):
            file = MatFile(self.path)
            # The variables, and then each structure down to the one with the fields.
            levels: list[Fields] = [file.matrices()]
            while _STRUCTURE in levels[-1]:
                levels.append(file.to_rows(levels[-1][_STRUCTURE])[0])
            fields = levels[-1]
            old: list[Fields] = file.to_rows(fields.get("event", b""))
            latencies = [latency_of(file.to_array(event["latency"])) for event in old]
            if not self.data_file:
                changed["data"] = file.to_array(fields["data"])
        if not self.data_file:
            self._repaired(changed["data"], changes)

        # Only a variable carries its name. A field's name is kept by its structure.
        is_loose = len(levels) == 1
        new = {}
        for name, value in changed.items():
            if name in fields:
                new[name] = file.from_value(value, name if is_loose else "")
        if events and self._can_add_events(len(old)):
            new["event"] = file.from_rows(merge_events(old, latencies, events), "event" if is_loose else "")
        for level in reversed(levels[1:]):
            name = _STRUCTURE if level is levels[1] else ""
            new = {_STRUCTURE: file.from_rows([level | new], name)}
        for matrix in new.values():
            file.replace(matrix)
        file.write(path)
