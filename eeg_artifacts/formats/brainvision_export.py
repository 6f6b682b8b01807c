"""Saving a recording of another format as BrainVision, block by block. pybv would hold all of it in memory."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from eeg_artifacts.errors import listing
from eeg_artifacts.formats.brainvision_text import ESCAPED_COMMA, NO_MARKERS, with_keys, with_markers
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes, Source
from eeg_artifacts.formats.subtraction import BLOCK_VALUES
from eeg_artifacts.formats.text.export import Text
from eeg_artifacts.formats.text.stamps import is_time_name

_NO_UNIT = "n/a"  # An empty unit would mean microvolts.
_MAX_EXACT = 2**24  # Single precision holds every whole number up to this.


def _cleaned(source: Source, changes: Changes) -> mne.io.BaseRaw:
    if isinstance(source, MneSource):
        return source.streamed(changes)
    return source.to_raw(changes.of_samples())


def _rows_in(raw: mne.io.BaseRaw, source: Source) -> dict[int, int]:
    """For each channel of the source that is saved, its index in the Raw."""
    if not isinstance(source, Text):
        return {row: row for row in range(len(source.ch_names))}
    # Single precision cannot hold time stamps, and the rate takes their place.
    columns = [column for column, name in enumerate(source.ch_names) if not is_time_name(name)]
    columns = [column for column in columns if column != source.table.roles.time]
    lost = [source.ch_names[column] for column in columns if source.ch_names[column] not in raw.ch_names]
    if lost:
        source.warn(f"{listing(lost)}: holds text, which BrainVision cannot, and is left out of the copy.")
    return {row: raw.ch_names.index(source.ch_names[row]) for row in columns if source.ch_names[row] not in lost}


def _unit(raw: mne.io.BaseRaw, index: int) -> str:
    channel = raw.info["chs"][index]
    if channel["unit"] == FIFF.FIFF_UNIT_V and channel["kind"] != FIFF.FIFFV_STIM_CH:
        return "µV"
    return _NO_UNIT


def _header(path: Path, sfreq: float, names: list[str], units: list[str]) -> str:
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={path.with_suffix('.eeg').name}",
        f"MarkerFile={path.with_suffix('.vmrk').name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={1e6 / sfreq!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
    ]
    for number, (name, unit) in enumerate(zip(names, units, strict=True), start=1):
        escaped = " ".join(name.splitlines()).replace(",", ESCAPED_COMMA)
        lines.append(f"Ch{number}={escaped},,1,{unit}")
    return "\n".join([*lines, "", "[Comment]", ""])


def _write_samples(raw: mne.io.BaseRaw, indices: list[int], units: list[str], path: Path) -> np.ndarray:
    """Returns whether each channel has codes or counts that are too large to be kept exactly."""
    is_voltage = np.array(units) != _NO_UNIT
    gains = np.where(is_voltage, MICROVOLTS_PER_VOLT, 1)
    is_rounded = np.zeros(len(indices), bool)
    step = max(BLOCK_VALUES // len(raw.ch_names), 1)
    with path.open("wb") as file, np.errstate(over="ignore"):
        for start in range(0, raw.n_times, step):
            block = raw.get_data(indices, start=start, stop=start + step, verbose="error").T * gains
            single = block.astype("<f4")
            is_rounded |= ((np.abs(block) > _MAX_EXACT) & (single != block)).any(axis=0)
            file.write(single.tobytes())
    return is_rounded & ~is_voltage


def export_brainvision(source: Source, changes: Changes, path: Path) -> dict[int, str]:
    """Write a header, with its data file and marker file beside it. It holds no date, and nothing on the person.

    Returns
    -------
    dict of int to str
        The unit of each channel that was written, by its row in the source.
    """
    raw = _cleaned(source, changes)
    rows = _rows_in(raw, source)
    names = [source.ch_names[row] for row in rows]
    units = [_unit(raw, index) for index in rows.values()]
    sfreq = float(raw.info["sfreq"])

    is_rounded = _write_samples(raw, list(rows.values()), units, path.with_suffix(".eeg"))
    if is_rounded.any():
        source.warn(f"single precision rounds the large numbers of {listing(np.array(names)[is_rounded])}.")
    if not all(projector["active"] for projector in raw.info["projs"]):
        source.warn("BrainVision has no place for its projectors. To keep their effect, apply them before cleaning.")

    notes = source.without_gaps([*source.own_notes(), *source.boundaries(), *changes.notes])
    notes = [note._replace(channel=note.channel if note.channel in names else "") for note in notes]
    notes = [note._replace(duration=np.nan_to_num(note.duration)) for note in notes]
    markers = with_keys(with_markers(NO_MARKERS, notes, sfreq, names), DataFile=path.with_suffix(".eeg").name)
    path.with_suffix(".vmrk").write_bytes(markers.encode(errors="replace"))
    path.write_bytes(_header(path, sfreq, names, units).encode(errors="replace"))
    return dict(zip(rows, units, strict=True))
