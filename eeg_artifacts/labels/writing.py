"""Label files in TUAR 3 form."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.utils.files import FORMAT_VERSION, write_text
from eeg_artifacts.utils.text import as_csv

LabelRow = tuple[str, float, float, str, float]  # Channel, start, stop, label and confidence.


def as_rows(intervals: Iterable[Interval]) -> list[LabelRow]:
    return [(each.channel, each.start, each.stop, each.label, 1.0) for each in intervals]


def write_labels(path: Path, rows: Iterable[LabelRow], duration: float, notes: Mapping[str, object]) -> None:
    header = {"version": "csv_v1.0.0", "bname": path.stem, "duration": f"{duration:.2f} secs"}
    lines = [
        # A comma would start a cell in a spreadsheet, and that cell could be a formula.
        f"# {key} = {' '.join(str(value).replace(',', ' ').replace(';', ' ').split())}\n"
        for key, value in {**header, "format_version": FORMAT_VERSION, **notes}.items()
    ]
    table = as_csv(
        (channel or "TERM", f"{start:.4f}", f"{stop:.4f}", label, f"{confidence:.4f}")
        for channel, start, stop, label, confidence in rows
    )
    write_text(path, "".join(lines) + "#\nchannel,start_time,stop_time,label,confidence\n" + table)
