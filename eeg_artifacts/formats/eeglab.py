"""EEGLAB. MNE reads it; the copy is the set itself with other samples and more events, so no field is lost."""

import shutil
import uuid
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.mne_source import MneSource, read_with_mne
from eeg_artifacts.formats.source import Changes

Event = dict[str, Any]
_NEW_FIELDS = {"type": "", "latency": 0.0, "duration": 0.0, "channel": 0.0}
_EMPTY = np.empty((0, 0))


def _merged(old: list[Event], latencies: list[float], new: list[Event]) -> dict[str, list[Any]]:
    """Each field's values for all events, in the order of time."""
    fields = dict.fromkeys([*(old[0] if old else ()), *_NEW_FIELDS])
    order = np.argsort([*latencies, *(event["latency"] for event in new)], kind="stable")
    events = [*old, *new]
    return {name: [events[i].get(name, _NEW_FIELDS.get(name, _EMPTY)) for i in order] for name in fields}


def _first(value: Any) -> float:
    return float(np.ravel(value)[0]) if np.size(value) else np.inf


def _put(group: h5py.Group, name: str, value: Any) -> h5py.Dataset:
    """A text or an array, as MATLAB 7.3 stores it."""
    if name in group:
        del group[name]
    is_text = isinstance(value, str)
    array = np.atleast_2d(np.frombuffer(value.encode("utf-16-le"), "<u2") if is_text else value)
    dataset = group.create_dataset(name, data=array.T if array.size else np.zeros(2, np.uint64))
    kind = "char" if is_text else "single" if array.dtype == np.float32 else "double"
    dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    if is_text:
        dataset.attrs["MATLAB_int_decode"] = np.int32(2)
    if not array.size:
        dataset.attrs["MATLAB_empty"] = np.uint8(1)
    return dataset


def _add_hdf5_events(eeg: h5py.Group, new: list[Event]) -> None:
    """In an array of structures each field is a list of references. A lone structure holds its values itself."""
    file, group, columns = eeg.file, eeg.get("event"), {}
    store = file.require_group("#refs#")
    for name, field in group.items() if isinstance(group, h5py.Group) else ():
        if "MATLAB_class" in field.attrs:
            store[uuid.uuid4().hex] = field
        columns[name] = [field.ref] if "MATLAB_class" in field.attrs else list(field[()].ravel())
    old = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    fields = _merged(old, [_first(file[event["latency"]][()]) for event in old], new)
    if group is not None:
        del eeg["event"]
    group = eeg.create_group("event")
    group.attrs["MATLAB_class"] = np.bytes_("struct")
    for name, values in fields.items():
        if len(values) == 1:
            _put(group, name, values[0])
        else:
            links = [
                each if isinstance(each, h5py.Reference) else _put(store, uuid.uuid4().hex, each).ref for each in values
            ]
            group.create_dataset(name, data=np.array(links, h5py.ref_dtype)[:, None])


def _check_self_contained(path: Path) -> None:
    """HDF5 can point into other files, which writing the copy would change."""
    with h5py.File(path) as file:
        if file.visititems_links(lambda _, link: isinstance(link, h5py.ExternalLink) or None):
            raise UnreadableError(f"{path}: points into other files, as no EEGLAB set does. Save it again in EEGLAB.")


class Eeglab(MneSource):
    suffix, path = ".set", Path()

    def __init__(self, path: Path) -> None:
        self.is_hdf5 = h5py.is_hdf5(path)
        if self.is_hdf5:
            _check_self_contained(path)
        super().__init__(read_with_mne(path), path)
        self.data_file = next((file for file in self.files if file.suffix.lower() == ".fdt"), None)
        self.shape = len(self.ch_names), int(self.raw.n_times)
        if self.data_file and self.data_file.stat().st_size < 4 * self.shape[0] * self.shape[1]:
            raise UnreadableError(f"{path}: its side file {self.data_file.name} is truncated. Copy it again.")

    def _repaired(self, data: np.ndarray, changes: Changes) -> np.ndarray:
        self.subtract(data.reshape(self.shape), changes, [1.0] * self.shape[0])
        return data

    def write(self, path: Path, changes: Changes) -> None:
        events = [
            {"type": text, "latency": onset * self.sfreq + 1, "duration": duration * self.sfreq}
            | {"channel": self.ch_names.index(channel) + 1.0}
            for onset, duration, text, channel in changes.notes
        ]
        # EEGLAB works the components' activity out again when it is empty.
        fields: dict[str, Any] = {"filename": path.name, "icaact": _EMPTY}
        if self.data_file:
            shutil.copyfile(self.data_file, data := path.with_suffix(".fdt"))
            samples = np.memmap(data, "<f4", "r+", shape=self.shape, order="F")
            self._repaired(samples, changes)
            samples.flush()
            fields |= {"data": data.name, "datfile": data.name}
        (self._write_hdf5 if self.is_hdf5 else self._write_mat)(path, fields, events, changes)

    def _write_hdf5(self, path: Path, fields: dict[str, Any], events: list[Event], changes: Changes) -> None:
        shutil.copyfile(self.path, path)
        with h5py.File(path, "r+") as file:
            eeg = file.get("EEG", file)
            if not self.data_file:
                fields["data"] = self._repaired(eeg["data"][()].T, changes)
            for name in fields.keys() & eeg.keys():
                _put(eeg, name, fields[name])
            if events:
                _add_hdf5_events(eeg, events)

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
            own = eeg.get("event", _EMPTY)
            old = [dict(zip(own.dtype.names, event, strict=True)) for event in own.flat] if own.dtype.names else []
            merged = _merged(old, [_first(event["latency"]) for event in old], events)
            eeg["event"] = np.empty((1, len(old) + len(events)), [(name, object) for name in merged])
            for name, values in merged.items():
                for index, value in enumerate(values):
                    eeg["event"][name][0, index] = value
        eeg = {name: self._writable(name, value) for name, value in eeg.items()}
        scipy.io.savemat(path, eeg if nested is None else content | {"EEG": eeg}, long_field_names=True)

    def _writable(self, name: str, value: Any) -> Any:
        if isinstance(value, scipy.io.matlab.MatlabFunction | scipy.io.matlab.MatlabOpaque):
            self.warn(f"its field {name} holds a MATLAB function or object, which the copy lacks.")
            return _EMPTY
        if isinstance(value, np.ndarray) and value.dtype.hasobject:
            for part in [value[field] for field in value.dtype.names] if value.dtype.names else [value]:
                for index in np.ndindex(part.shape):
                    part[index] = self._writable(name, part[index])
        return _EMPTY if value is None else value
