"""The files that a recording gets."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from eeg_artifacts._version import __version__
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.source import Source
from eeg_artifacts.labels.writing import write_labels
from eeg_artifacts.utils.files import atomic_write_with_side_files

LABELS, CLEAN, REPORT = "_artifacts.csv", "_clean", "_report.html"


def paths_for(source: Source, folder: Path, *, cleaned: bool, stems: tuple[str, str] | None = None) -> list[Path]:
    own, copy = stems or (source.stem, source.stem)
    names = [own + LABELS, copy + CLEAN + source.suffix, own + REPORT]
    return [folder / name for name in names[: 3 if cleaned else 1]]


def check_not_input(source: Source, path: Path) -> None:
    if path.exists() and any(file.exists() and path.samefile(file) for file in source.files):
        raise InputError(f"{path}: is the recording itself, which is never changed. Choose another name.")


def overview(found: Analysis) -> dict[str, str]:
    """A recording's row in a batch's table. The label file holds it too, for a batch that resumes."""
    groups = found.groups()
    groups = {"affected": groups.pop("any"), **groups}
    return {
        "seconds": f"{found.source.duration:.1f}",
        "channels": str(sum(seconds > 0 for seconds in found.seconds.values())),
        **{name: f"{found.mean_share(intervals):.4f}" for name, intervals in groups.items()},
        "bad_channels": " | ".join(found.bads),
    }


def describe(row: dict[str, str]) -> str:
    """An overview in a line."""
    shares = [f"{float(row[key]):.1%} {key}" for key in ("affected", "repaired", "rejected") if row.get(key)]
    bads = f"; bad: {row['bad_channels'].replace(' |', ',')}" if row.get("bad_channels") else ""
    return (
        f"{row['channels']} EEG channel{'s' * (row['channels'] != '1')}, {row['seconds']} s, {', '.join(shares)}{bads}"
    )


def identity(path: Path) -> str:
    """Tells one recording from another of the same name, without reading all of it."""
    if not path.is_file():
        return "folder"
    digest, size = hashlib.sha256(), path.stat().st_size
    with path.open("rb") as file:
        for place in (0, size // 2):
            file.seek(place)
            digest.update(file.read(2**16))
    return f"{size}-{digest.hexdigest()[:12]}"


def settings_of(detector: Detector, sensitivity: float, actions: Mapping[str, str] | None) -> dict[str, str]:
    return {
        "labelled_by": f"eeg-artifacts {__version__}",
        "model": detector.name,
        "sensitivity": f"{sensitivity:g}",
        "actions": " ".join(f"{name}:{action}" for name, action in (actions or {}).items()) or "none",
    }


def write_findings(found: Analysis, path: Path) -> None:
    settings = settings_of(found.detector, found.sensitivity, found.actions)
    settings |= {"recording": identity(found.source.path)} if found.source.path else {}
    rows = [(row["channel"], row["start"], row["stop"], row["label"], row["confidence"]) for row in found.table()]
    write_labels(path, rows, found.source.duration, settings | {f"summary_{k}": v for k, v in overview(found).items()})


def write_copy(found: Analysis, path: Path) -> None:
    with atomic_write_with_side_files(path, lambda file: check_not_input(found.source, file)) as partial:
        found.source.write(partial, found.changes())


def write_output(found: Analysis, path: Path) -> None:
    """One of `paths_for`."""
    check_not_input(found.source, path)
    if path.name.endswith(LABELS):
        write_findings(found, path)
    elif path.name.endswith(REPORT):
        from eeg_artifacts.cleaning.report.page import write_report

        write_report(found, path)
    else:
        write_copy(found, path)
