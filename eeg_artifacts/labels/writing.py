"""Label files in TUAR 3 form."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path

from eeg_artifacts.files import FORMAT_VERSION, as_cell, write_text
from eeg_artifacts.labels.intervals import Interval


def write_labels(path: Path, intervals: Iterable[Interval], duration: float, notes: Mapping[str, object]) -> None:
    header = {"version": "csv_v1.0.0", "bname": path.stem, "duration": f"{duration:.2f} secs"}
    text = io.StringIO()
    for key, value in {**header, "format_version": FORMAT_VERSION, **notes}.items():
        text.write(f"# {key} = {' '.join(str(value).split())}\n")
    text.write("#\nchannel,start_time,stop_time,label,confidence\n")
    csv.writer(text, lineterminator="\n").writerows(
        [as_cell(channel or "TERM"), f"{start:.4f}", f"{stop:.4f}", as_cell(label), "1.0000"]
        for channel, start, stop, label, _ in sorted(intervals)
    )
    write_text(path, text.getvalue())
