"""The notes of a label file, which make it the record of a result: what that was made from, and of which files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from eeg_artifacts._version import __version__
from eeg_artifacts.batch.results import is_intact
from eeg_artifacts.formats.discovery import SIDE_SUFFIXES, main_suffix
from eeg_artifacts.utils.files import fingerprint

# What follows a recording's stem in the names of its outputs.
LABELS = "_artifacts.csv"
CLEAN = "_clean"
REPORT = "_report.html"

COPY_SETTINGS = ("actions", "annotate", "bads")  # `detect` and `clean` find the same, whatever these are.
UNKNOWN = "unknown"  # In place of the digest of a recording that was no file, or has changed.

_FIRST_RELEASE_COPIES = (".edf", ".EDF", ".bdf", ".BDF", ".fif", ".set", ".vhdr", ".csv", ".tsv", ".txt")
_CLOCK_STEP = 2  # Seconds. FAT keeps the times of files no finer.
_SOFTWARE = "eeg-artifacts"
_OVERVIEW = "summary_"
_NOTE = re.compile(r"#\s*(\w+)\s*=\s*(.*)")
_MAX_NOTES_LENGTH = 2**16  # Characters.
_DERIVATIVE = r"(?<=_desc-clean)_(?:eeg|channels|events)\.\w+"  # The files of a BIDS derivative.
_OUTPUT = re.compile(rf"(.+)({CLEAN}(-\d+)?\.\w+|{re.escape(REPORT)}|{_DERIVATIVE})", re.DOTALL)
_OPTIONAL_SETTINGS = {"bads": "--bads interpolate", "labels": "--labels"}  # They are noted only where they were given.
_DIFFERENCES = {
    "labelled_by": "its version differs",
    "actions": "its actions differ",
    "picks": "its picks differ",
    "labels": "its labels differ: the label file is another, or was edited",
}


def _escape(text: str, safe: str = "") -> str:
    """Text that survives as a note, which holds no comma, semicolon or run of spaces."""
    escaped = quote(text, safe=safe, errors="surrogateescape")
    return re.sub(r"^ | (?= |$)", "%20", escaped)


def _unescape(text: str) -> str:
    return unquote(text, errors="surrogateescape")


def provenance(settings: Mapping[str, str], recording_digest: str) -> dict[str, str]:
    """The notes on everything that a result depends on. The version counts, since the cleaner's rules are code."""
    notes = {"labelled_by": f"{_SOFTWARE} {__version__}"}
    for key, value in settings.items():
        notes[key] = _escape(value, safe=" :[]()'+")
    notes["recording"] = recording_digest
    return notes


def result_notes(name: str, outputs: Mapping[str, str], overview: Mapping[str, str]) -> dict[str, str]:
    """The notes on the recording's file name, on the digest of each other output, and for the summary."""
    entries = [f"{_escape(output)}:{digest}" for output, digest in outputs.items()]
    notes = {"source": _escape(name), "outputs": " ".join(entries) or "none"}
    for key, value in overview.items():
        notes[_OVERVIEW + key] = value
    return notes


def intervals_digest(path: Path) -> str:
    """A digest of a label file's rows, without its notes."""
    _, _, rows = path.read_text(encoding="utf-8", errors="replace").partition("\n#\n")
    return fingerprint(rows)


@dataclass(frozen=True)
class Record:
    """A label file that `detect` or `clean` wrote."""

    path: Path
    notes: dict[str, str]

    @property
    def stem(self) -> str:
        return self.path.name.removesuffix(LABELS)

    @property
    def is_first_release(self) -> bool:
        """That release recorded only some of the settings, and a sample of the recording's bytes."""
        return "outputs" not in self.notes

    @property
    def source(self) -> str:
        """The name of the recording's file, or "" if that is not known."""
        return Path(_unescape(self.notes.get("source", ""))).name

    @property
    def overview(self) -> dict[str, str]:
        """The recording's cells in a summary."""
        return {key.removeprefix(_OVERVIEW): value for key, value in self.notes.items() if key.startswith(_OVERVIEW)}

    def is_edited(self) -> bool:
        """Whether someone has changed the intervals."""
        return "intervals" in self.notes and self.notes["intervals"] != intervals_digest(self.path)

    def difference(self, notes: Mapping[str, str], ignored: tuple[str, ...] = ()) -> str | None:
        """The first way in which this result's `provenance` differs from these notes, if any, as a clause."""
        if self.is_first_release:
            return _DIFFERENCES["labelled_by"]
        for key, value in notes.items():
            if key not in ignored and (self.notes.get(key) != value or (key, value) == ("recording", UNKNOWN)):
                return self._describe(key)
        for key in _OPTIONAL_SETTINGS:
            if key not in ignored and key in self.notes and key not in notes:
                return f"it was made with {_OPTIONAL_SETTINGS[key]}"
        return None

    def _describe(self, key: str) -> str:
        if key in _OPTIONAL_SETTINGS and key not in self.notes:
            return f"it was made without {_OPTIONAL_SETTINGS[key]}"
        return _DIFFERENCES.get(key, f"its {key} differs")

    def outputs(self) -> dict[str, str | None]:
        """The names of the copy, its side files and the report, with their digests where those are known."""
        if self.is_first_release:
            return dict.fromkeys(self._first_release_outputs())
        digests: dict[str, str | None] = {}
        for entry in self.notes["outputs"].split():
            escaped, _, digest = entry.partition(":")
            name = _unescape(escaped)
            match = _OUTPUT.fullmatch(name)
            # A label file that was renamed, or written by someone else, has no say over other recordings' files.
            if match and f"{self.stem}_".startswith(f"{match[1]}_"):
                digests[name] = digest
        return digests

    def _first_release_outputs(self) -> list[str]:
        """They are told by their names and times. In doubt, a file with a copy's name is the user's."""
        report = self.path.with_name(self.stem + REPORT)
        if not report.exists():
            return []
        copies = [self.path.with_name(self.stem + CLEAN + suffix) for suffix in _FIRST_RELEASE_COPIES]
        # Where a.edf and a.bdf lay side by side, a_edf_artifacts.csv went with a_clean.edf.
        shared_stem, _, suffix = self.stem.rpartition("_")
        if f".{suffix}" in _FIRST_RELEASE_COPIES:
            copies.append(self.path.with_name(f"{shared_stem}{CLEAN}.{suffix}"))
        # The copy was written after the label file and before the report.
        earliest = self.path.stat().st_mtime - _CLOCK_STEP
        latest = report.stat().st_mtime + _CLOCK_STEP
        copies = [copy for copy in copies if copy.is_file() and earliest <= copy.stat().st_mtime <= latest]
        if len(copies) > 1:
            copies = [copy for copy in copies if copy.with_name(self.stem + copy.suffix).exists()]
        names = [report.name]
        for copy in copies[:1]:
            names.append(copy.name)
            side_files = [copy.with_suffix(side) for side in SIDE_SUFFIXES.get(copy.suffix, ())]
            names += [file.name for file in side_files if file.exists()]
        return names


def read_record(path: Path) -> Record | None:
    """The record at a path, or None if no label file of `detect` or `clean` lies there."""
    try:
        if not path.is_file():
            return None
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            lines = file.read(_MAX_NOTES_LENGTH).split("\n")
    except OSError:
        return None
    notes = {}
    for line in lines:
        note = _NOTE.fullmatch(line.strip(' \t,;"'))  # A spreadsheet adds these.
        if not note:
            break
        notes[note[1]] = note[2]
    if not notes.get("labelled_by", "").startswith(_SOFTWARE) or f"{_OVERVIEW}affected" not in notes:
        return None
    return Record(path, notes)


def is_output(path: Path) -> bool:
    """Whether a file is a label file, a copy or a report, as we wrote it."""
    if path.suffix.lower() == ".csv":
        record = read_record(path)
        if record:
            return not record.is_edited()
    match = _OUTPUT.fullmatch(path.name)
    if not match:
        return False
    # The label file has the same stem, or that stem with the recording's suffix.
    suffix = (main_suffix(path) or path.suffix).removeprefix(".")
    for stem in (match[1], f"{match[1]}_{suffix}", f"{match[1]}_{suffix.upper()}"):
        record = read_record(path.with_name(stem + LABELS))
        digests = record.outputs() if record else {}
        if path.name in digests and is_intact(path, digests[path.name]):
            return True
    return False
