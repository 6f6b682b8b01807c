"""An EEGLAB set as a source. MNE reads it; the copy is the set itself with other samples and more events."""

import shutil
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats import eeglab_hdf5
from eeg_artifacts.formats.eeglab_events import EMPTY, Event, as_event, latency_of, merge_events
from eeg_artifacts.formats.mne_readers import read_with_mne
from eeg_artifacts.formats.mne_source import MneSource, subtract
from eeg_artifacts.formats.source import Changes

_FDT_DTYPE = np.dtype("<f4")
Fields = dict[str, str | np.ndarray]


class Eeglab(MneSource):
    """A set, with its samples in it or in an `.fdt` file beside it."""

    suffix = ".set"
    path: Path

    def __init__(self, path: Path) -> None:
        self.is_hdf5 = h5py.is_hdf5(path)
        if self.is_hdf5:
            eeglab_hdf5.check_self_contained(path)
        super().__init__(read_with_mne(path), path)
        self.shape = (len(self.ch_names), int(self.raw.n_times))
        self.data_file = next((file for file in self.files if file.suffix.lower() == ".fdt"), None)
        if self.data_file and self.data_file.stat().st_size < _FDT_DTYPE.itemsize * self.shape[0] * self.shape[1]:
            raise UnreadableError(f"{path}: its side file {self.data_file.name} is truncated. Copy it again.")

    def _repaired(self, microvolts: np.ndarray, changes: Changes) -> np.ndarray:
        """Repair the set's samples in place, and return them."""
        subtract(microvolts.reshape(self.shape), changes, [1.0] * len(self.ch_names))
        return microvolts

    def write(self, path: Path, changes: Changes) -> None:
        """Write the set, and its `.fdt` file if the original has one."""
        events = [as_event(note, self.sfreq, self.ch_names) for note in changes.notes]
        # EEGLAB works the components' activity out again when it is empty.
        fields: Fields = {"filename": path.name, "icaact": EMPTY}
        if self.data_file:
            data_file = path.with_suffix(".fdt")
            shutil.copyfile(self.data_file, data_file)
            samples = np.memmap(data_file, _FDT_DTYPE, "r+", shape=self.shape, order="F")
            self._repaired(samples, changes)
            samples.flush()
            fields["data"] = data_file.name
            fields["datfile"] = data_file.name
        if self.is_hdf5:
            self._write_hdf5(path, fields, events, changes)
        else:
            self._write_mat(path, fields, events, changes)

    def _write_hdf5(self, path: Path, fields: Fields, events: list[Event], changes: Changes) -> None:
        shutil.copyfile(self.path, path)
        with h5py.File(path, "r+") as file:
            eeg = file.get("EEG", file)
            if not self.data_file:
                fields["data"] = self._repaired(eeg["data"][()].T, changes)
            for name, value in fields.items():
                if name in eeg:
                    eeglab_hdf5.set_field(eeg, name, value)
            if events:
                eeglab_hdf5.add_events(eeg, events)

    def _write_mat(self, path: Path, fields: dict[str, Any], events: list[Event], changes: Changes) -> None:
        with warnings.catch_warnings(action="ignore"):
            content = {
                key: each for key, each in scipy.io.loadmat(self.path, mat_dtype=True).items() if key[:2] != "__"
            }
        nested = content.get("EEG")
        eeg = content if nested is None else {name: nested[name].flat[0] for name in nested.dtype.names}
        if not self.data_file:
            fields["data"] = self._repaired(eeg["data"], changes)
        eeg |= {name: value for name, value in fields.items() if name in eeg}
        if events:
            own = eeg.get("event", EMPTY)
            old = [dict(zip(own.dtype.names, event, strict=True)) for event in own.flat] if own.dtype.names else []
            merged = merge_events(old, [latency_of(event["latency"]) for event in old], events)
            eeg["event"] = np.empty((1, len(old) + len(events)), [(name, object) for name in merged])
            for name, values in merged.items():
                for index, value in enumerate(values):
                    eeg["event"][name][0, index] = value
        eeg = {name: self._writable(name, value) for name, value in eeg.items()}
        scipy.io.savemat(path, eeg if nested is None else content | {"EEG": eeg}, long_field_names=True)

    def _writable(self, name: str, value: Any) -> Any:
        if isinstance(value, scipy.io.matlab.MatlabFunction | scipy.io.matlab.MatlabOpaque):
            self.warn(f"its field {name} holds a MATLAB function or object, which the copy lacks.")
            return EMPTY
        if isinstance(value, np.ndarray) and value.dtype.hasobject:
            for part in [value[field] for field in value.dtype.names] if value.dtype.names else [value]:
                for index in np.ndindex(part.shape):
                    part[index] = self._writable(name, part[index])
        return EMPTY if value is None else value
