"""The text of BrainVision's header and marker files: decoding it, setting a key, and reading and adding markers."""

import re
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts.formats.events import is_event_in_mne
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.source import Note

NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n\n[Common Infos]\nCodepage=UTF-8\n\n[Marker Infos]\n"
ESCAPED_COMMA = r"\1"
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*),(\d{1,12}),(\d{0,12}),(\d{1,12})", re.MULTILINE)
_CODEPAGES = {"ANSI": "cp1252", "UTF-8": "utf-8"}  # The two that the format allows.


def read_file(path: Path) -> str:
    """The text of a header or marker file, with its line endings as they are."""
    check_limit(path, path.stat().st_size, "bytes of header")
    content = path.read_bytes()
    encodings = ["utf-8", "cp1252"]
    declared = re.search(rb"Codepage=([\w-]+)", content)
    if declared:
        encodings.insert(0, _CODEPAGES.get(declared[1].decode().upper(), "utf-8"))
    for encoding in encodings:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin1")


def _newline(text: str) -> str:
    if "\r\n" in text:
        return "\r\n"
    return "\n"


def with_keys(text: str, **values: str) -> str:
    """The text with other values for these keys. A key that it lacks is added to `[Common Infos]`."""
    for key, value in values.items():
        line = re.search(rf"^[ \t]*{key}[ \t]*=[^\r\n]*", text, re.MULTILINE | re.IGNORECASE)
        title = re.search(r"\[Common Infos\]", text, re.IGNORECASE)
        if line:
            text = text[: line.start()] + f"{key}={value}" + text[line.end() :]
        elif title:
            text = text[: title.end()] + f"{_newline(text)}{key}={value}" + text[title.end() :]
    return text


def with_resolution(text: str, number: int, resolution: float) -> str:
    """The text of a header in which the channel with this number has another step, in its own unit."""
    pattern = rf"^\s*\[Channel Infos\].*?^[ \t]*Ch{number}[ \t]*=([^\r\n]*)"
    line = re.search(pattern, text, re.MULTILINE | re.IGNORECASE | re.DOTALL)
    assert line
    name, _, rest = line[1].partition(",")
    reference, _, rest = rest.partition(",")
    _, comma, unit = rest.partition(",")
    return f"{text[: line.start(1)]}{name},{reference},{resolution!r}{comma}{unit}{text[line.end(1) :]}"


def read_markers(text: str, sfreq: float, ch_names: Sequence[str]) -> list[Note]:
    """The markers that give a channel's number, with their texts as MNE makes them."""
    notes = []
    for marker_type, description, position, size, number in _MARKER.findall(text):
        channel = ""
        if 0 < int(number) <= len(ch_names):
            channel = ch_names[int(number) - 1]
        words = f"{marker_type}/{description}".replace(ESCAPED_COMMA, ",")
        notes.append(Note((int(position) - 1) / sfreq, int(size or 0) / sfreq, words, channel))
    return notes


def _marker(note: Note, sfreq: float, ch_names: Sequence[str]) -> str:
    """A note as a comment or, if it rejects, as a `Bad Interval`, which Analyzer and MNE both leave out."""
    marker_type = "Comment"
    if not is_event_in_mne(note.text):
        marker_type = "Bad Interval"
    description = " ".join(note.text.split()).replace(",", ESCAPED_COMMA)
    # Samples and channels count from 1.
    position = round(note.onset * sfreq) + 1
    n_samples = max(round(note.duration * sfreq), 1)
    channel = 0  # All of them.
    if note.channel:
        channel = ch_names.index(note.channel) + 1
    return f"{marker_type},{description},{position},{n_samples},{channel}"


def with_markers(text: str, notes: Sequence[Note], sfreq: float, ch_names: Sequence[str]) -> str:
    """The text of a marker file, with the notes after its own markers."""
    newline = _newline(text)
    title = re.search(r"\[Marker Infos\]", text, re.IGNORECASE)
    if title:
        section = text[title.start() :].partition("\n[")[0]
        end = title.start() + len(section.rstrip())
    else:
        text += f"{newline}[Marker Infos]"
        end = len(text)
    numbers = re.findall(r"^Mk(\d{1,12})=", text, re.MULTILINE)
    last_number = max(map(int, numbers), default=0)
    lines = []
    for number, note in enumerate(notes, start=last_number + 1):
        lines.append(f"{newline}Mk{number}={_marker(note, sfreq, ch_names)}")
    return text[:end] + "".join(lines) + (text[end:] or newline)
