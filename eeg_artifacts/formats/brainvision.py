"""BrainVision. MNE reads it; the copy is the three files themselves, changed only where they must be."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.mne_source import MneSource, read_with_mne
from eeg_artifacts.formats.source import Changes, Note

_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_NO_MARKERS = (
    "Brain Vision Data Exchange Marker File, Version 1.0\n\n[Common Infos]\nCodepage=UTF-8\n\n[Marker Infos]\n"
)


def _read(path: Path) -> str:
    check_limit(path, path.stat().st_size, "bytes of header")
    content = path.read_bytes()
    for encoding in ("cp1252",) if b"Codepage=ANSI" in content else ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin1")


def _get(text: str, key: str) -> str:
    found = re.search(rf"^{key}\s*=(.*)", text, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _put(text: str, **values: str) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    for key, value in values.items():
        if found := re.search(rf"^{key}\s*=[^\r\n]*", text, re.MULTILINE | re.IGNORECASE):
            text = f"{text[: found.start()]}{key}={value}{text[found.end() :]}"
        elif found := re.search(r"\[Common Infos\]", text, re.IGNORECASE):
            text = f"{text[: found.end()]}{newline}{key}={value}{text[found.end() :]}"
    return text


class BrainVision(MneSource):
    def __init__(self, path: Path) -> None:
        self.header = header = _read(path)
        if not _get(header, "DataFile"):
            raise UnreadableError(f"{path}: is no BrainVision header. Give it its right ending, or export it again.")
        if (count := _get(header, "NumberOfChannels")).isdecimal():
            check_limit(path, float(count), "channels")
        names = {key: _get(header, key).replace("$b", path.stem) for key in ("DataFile", "MarkerFile")}
        files = {key: path.parent / name for key, name in names.items() if name}
        for key, file in files.items():
            if not file.is_file():
                raise UnreadableError(f"{path}: its side file {file.name} is missing. Put it here, or correct {key}=.")
        self.data_file, self.markers = files["DataFile"], _read(files["MarkerFile"]) if len(files) > 1 else _NO_MARKERS
        overrides = {
            "data_fname": self.data_file.absolute(),
            "marker_fname": len(files) > 1 and files["MarkerFile"].absolute(),
        }
        super().__init__(read_with_mne(path, overrides=overrides), path)
        self.files += files.values()
        self.dtype = _TYPES.get(_get(header, "BinaryFormat")) if _get(header, "DataFormat") == "BINARY" else None
        self.suffix = ".vhdr" if self.dtype else ".fif"
        self.is_vectorized = _get(header, "DataOrientation") == "VECTORIZED"
        if (points := _get(header, "DataPoints")).isdecimal() and 0 < int(points) != self.raw.n_times:
            cause = f"has {self.raw.n_times} samples, and its header says {points}"
            if self.is_vectorized:  # Each channel would start in the wrong place.
                raise UnreadableError(f"{path}: {cause}. Copy or export it again.")
            self.warn(f"{cause}, so it may be truncated. Read as far as it goes.")

    def _with_notes(self, notes: Sequence[Note]) -> str:
        """As comments, and what is rejected as a `Bad Interval`, which Analyzer and MNE both leave out."""
        text, newline = self.markers, "\r\n" if "\r\n" in self.markers else "\n"
        if not (section := re.search(r"\[Marker Infos\](.|\n(?!\[))*", text, re.IGNORECASE)):
            text, end = (text := f"{text}{newline}[Marker Infos]"), len(text)
        else:
            end = section.start() + len(section[0].rstrip())
        last, lines = max(map(int, re.findall(r"^Mk(\d{1,12})=", text, re.MULTILINE)), default=0), []
        for number, (onset, duration, words, channel) in enumerate(notes, start=last + 1):
            kind = "Bad Interval" if words.startswith("BAD_") else "Comment"
            words = " ".join(words.split()).replace(",", r"\1")
            start, size = round(onset * self.sfreq) + 1, max(round(duration * self.sfreq), 1)
            lines.append(f"{newline}Mk{number}={kind},{words},{start},{size},{self.ch_names.index(channel) + 1}")
        return text[:end] + "".join(lines) + (text[end:] or newline)

    def write(self, path: Path, changes: Changes) -> None:
        if not self.dtype:
            return super().write(path, changes)
        data, markers = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
        shutil.copyfile(self.data_file, data)
        shape, order = (len(self.ch_names), int(self.raw.n_times)), "C" if self.is_vectorized else "F"
        samples = np.memmap(data, self.dtype, "r+", shape=shape, order=order)  # type: ignore[call-overload]
        self.subtract(samples, changes, [1e6 * each["cal"] * each["range"] for each in self.raw.info["chs"]])
        samples.flush()
        text = _put(self._with_notes(changes.notes), DataFile=data.name, Codepage="UTF-8")
        markers.write_bytes(text.encode())
        path.write_bytes(_put(self.header, DataFile=data.name, MarkerFile=markers.name, Codepage="UTF-8").encode())
        return None
