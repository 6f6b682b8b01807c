"""Changing fields and adding events in an EEGLAB set that MATLAB 7.3 wrote, which is an HDF5 file."""

import uuid
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.eeglab_events import Event, latency_of, merge_events

_CLASS = "MATLAB_class"
_STORE = "#refs#"


def _is_stored_elsewhere(_: str, item: h5py.HLObject) -> bool | None:
    """None lets h5py's visit go on."""
    if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        return True
    return None


def check_self_contained(path: Path) -> None:
    """HDF5 can point into other files, which writing the copy would change."""
    with h5py.File(path) as file:
        has_link = file.visititems_links(lambda _, link: isinstance(link, h5py.ExternalLink) or None)
        if has_link or file.visititems(_is_stored_elsewhere):
            raise UnreadableError(f"{path}: points into other files, as no EEGLAB set does. Save it again in EEGLAB.")


def set_field(group: h5py.Group, name: str, value: str | float | np.ndarray) -> h5py.Dataset:
    """Store a text or an array as MATLAB does: transposed, and with its class as an attribute."""
    if name in group:
        del group[name]
    if isinstance(value, str):
        array = np.atleast_2d(np.frombuffer(value.encode("utf-16-le", "replace"), "<u2"))
        attributes = {_CLASS: np.bytes_("char"), "MATLAB_int_decode": np.int32(2)}
    else:
        array = np.atleast_2d(value)
        attributes = {_CLASS: np.bytes_("single" if array.dtype == np.float32 else "double")}
    if array.size:
        dataset = group.create_dataset(name, data=array.T)
    else:
        dataset = group.create_dataset(name, data=np.zeros(2, np.uint64))  # An empty array holds its shape.
        attributes["MATLAB_empty"] = np.uint8(1)
    dataset.attrs.update(attributes)
    return dataset


def own_events(eeg: h5py.Group) -> list[Event]:
    """A set's events, with references for values.

    In an array of structures each field is a list of references. A lone structure holds its values itself, so those
    are linked into the file's store of referenced values, where they outlive it.
    """
    group = eeg.get("event")
    if not isinstance(group, h5py.Group):
        return []
    store = eeg.file.require_group(_STORE)
    columns = {}
    for name, field in group.items():
        if _CLASS in field.attrs:
            store[uuid.uuid4().hex] = field
            columns[name] = [field.ref]
        else:
            columns[name] = list(field[()].ravel())
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def replace_events(eeg: h5py.Group, old: Sequence[Event], new: Sequence[Event]) -> None:
    """Replace the structure `event` by one that also has the new events."""
    store = eeg.file.require_group(_STORE)
    latencies = [latency_of(eeg.file[event["latency"]][()]) for event in old]
    if "event" in eeg:
        del eeg["event"]
    group = eeg.create_group("event")
    group.attrs[_CLASS] = np.bytes_("struct")
    events = merge_events(old, latencies, new)
    for name in events[0]:
        values = [event[name] for event in events]
        if len(values) == 1:
            set_field(group, name, values[0])
            continue
        references = []
        for value in values:
            if not isinstance(value, h5py.Reference):
                value = set_field(store, uuid.uuid4().hex, value).ref
            references.append(value)
        group.create_dataset(name, data=np.array(references, h5py.ref_dtype)[:, None])
