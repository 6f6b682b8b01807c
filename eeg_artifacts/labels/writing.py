"""Writing label files, in the form of TUAR's third version."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.utils.files import FORMAT_VERSION, write_text
from eeg_artifacts.utils.text import as_csv

ScoredLabel = tuple[str, float, float, str, float]  # Channel, start, stop, label and confidence.

_COLUMNS = ("channel", "start_time", "stop_time", "label", "confidence")
_ALL_CHANNELS = "TERM"  # TUAR's word.


def as_rows(intervals: Iterable[Interval]) -> list[ScoredLabel]:
    """The rows for labels that are certain, as a simulator's are."""
    return [(each.channel, each.start, each.stop, each.label, 1.0) for each in intervals]


def _note_line(key: str, value: object) -> str:
    """A note on one line. It has no separator, since that would start a spreadsheet's cell, and perhaps a formula."""
    words = str(value).replace(",", " ").replace(";", " ").split()
    return f"# {key} = {' '.join(words)}\n"


def header_text(name: str, duration: float, notes: Mapping[str, object]) -> str:
    """The lines above the table of a file with this stem, for a recording of so many seconds."""
    header = {
        "version": "csv_v1.0.0",
        "bname": name,
        "duration": f"{duration:.2f} secs",
        "format_version": FORMAT_VERSION,
        **notes,
    }
    lines = [_note_line(key, value) for key, value in header.items()]
    return "".join(lines) + "#\n"


def write_labels(path: Path, rows: Iterable[ScoredLabel], duration: float, notes: Mapping[str, object]) -> None:
    """Write a label file.

    Parameters
    ----------
    path : Path
        The file, which appears whole or not at all.
    rows : iterable of tuple
        Each label's channel, its start and stop in seconds, its type and its confidence. An empty channel means all.
    duration : float
        The recording's length in seconds.
    notes : mapping
        Written above the table, each as `# key = value`.
    """
    table = [_COLUMNS]
    for channel, start, stop, label, confidence in rows:
        table.append((channel or _ALL_CHANNELS, f"{start:.4f}", f"{stop:.4f}", label, f"{confidence:.4f}"))
    write_text(path, header_text(path.stem, duration, notes) + as_csv(table))
