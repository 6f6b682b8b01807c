"""Writing the files that a recording gets: its label file, and after `clean` its copy and its report."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.batch.results import Destination, digests_in, intact_files, recording_digest
from eeg_artifacts.cleaning import record
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.record import CLEAN, COPY_SETTINGS, LABELS, REPORT, UNKNOWN, Record
from eeg_artifacts.errors import UnreadableError, listing, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.source import Source
from eeg_artifacts.labels.writing import write_labels
from eeg_artifacts.utils.files import stamps_of

Writer = Callable[[Analysis, Path], None]


class Names(NamedTuple):
    """The names of a recording's outputs, apart from the copy's side files."""

    labels: str
    copy: str
    report: str

    def written(self, *, is_cleaned: bool) -> list[str]:
        """Those that `clean` writes, or else the one that `detect` does."""
        if is_cleaned:
            return list(self)
        return [self.labels]


def names_for(source: Source, stem: str, copy_stem: str) -> Names:
    """The copy may have a stem of its own, since its suffix can tell it from another recording's."""
    return Names(stem + LABELS, copy_stem + CLEAN + source.suffix, stem + REPORT)


def overview(analysis: Analysis) -> dict[str, str]:
    """A recording's cells in a batch's table. The label file holds them, and the table is made from that."""
    groups = analysis.groups()
    cells = {
        "seconds": f"{analysis.source.duration:.1f}",
        "channels": str(sum(seconds > 0 for seconds in analysis.seconds.values())),
        "affected": f"{analysis.mean_fraction(groups.pop('any')):.4f}",
    }
    for name, intervals in groups.items():
        cells[name] = f"{analysis.mean_fraction(intervals):.4f}"
    cells["bad_channels"] = " | ".join(analysis.bads)
    interpolated = [analysis.source.ch_names[row] for row in analysis.interpolated]
    if interpolated:
        cells["interpolated_channels"] = " | ".join(interpolated)
    return cells


def describe(cells: Mapping[str, str]) -> str:
    """An overview in a line."""
    channels = f"{cells['channels']} EEG channel"
    if cells["channels"] != "1":
        channels += "s"
    parts = [channels, f"{cells['seconds']} s"]
    for name in ("affected", "repaired", "rejected"):
        if cells.get(name):
            parts.append(f"{float(cells[name]):.1%} {name}")
    line = ", ".join(parts)
    for kind in ("bad", "interpolated"):
        names = cells.get(f"{kind}_channels")
        if names:
            line += f"; {kind}: {names.replace(' |', ',')}"
    return line


def source_digest(source: Source) -> str:
    """A digest of all of a recording's files and sidecars."""
    if source.path is None:
        return UNKNOWN
    return recording_digest([*source.files, *bids.sidecars(source.path)])


def has_changed(analysis: Analysis) -> bool:
    """Whether the recording's files were written, moved or removed since they were examined."""
    return analysis.source.path is not None and stamps_of(analysis.source.files) != analysis.stamps


def examined_digest(analysis: Analysis) -> str:
    """The `source_digest` of the recording as it was examined, which is unknown once it has changed."""
    if has_changed(analysis):
        return UNKNOWN
    return source_digest(analysis.source)


def changed_error(source: Source) -> UnreadableError:
    """The copy and the report read the recording again, and the repairs would not fit other samples."""
    return UnreadableError(f"{source}: has changed since it was opened. Run this again once it is complete.")


def _write_label_file(analysis: Analysis, path: Path, notes: Mapping[str, str]) -> None:
    rows = [(row["channel"], row["start"], row["stop"], row["label"], row["confidence"]) for row in analysis.table()]
    # The digest is that of the rows as they are written, so it can only be added in a second go.
    write_labels(path, rows, analysis.source.duration, {})
    write_labels(path, rows, analysis.source.duration, {**notes, "intervals": record.intervals_digest(path)})


def _notes(analysis: Analysis, digest: str, outputs: Mapping[str, str], figures: dict[str, str]) -> dict[str, str]:
    name = analysis.source.path.name if analysis.source.path else ""
    notes = record.provenance(analysis.settings, digest) | {"signal": analysis.signature}
    return notes | record.result_notes(name, outputs, overview(analysis) | figures)


def write_findings(analysis: Analysis, path: Path) -> None:
    """Write a label file on its own."""
    _write_label_file(analysis, path, _notes(analysis, examined_digest(analysis), {}, {}))


def write_copy(analysis: Analysis, path: Path) -> None:
    """Write the cleaned recording in its own format, with any side files beside it. `path` is in a hidden folder."""
    analysis.source.write(path, analysis.changes())


def files_of(earlier: Record | None) -> list[str]:
    """The names of an earlier result's files that are as we wrote them."""
    if earlier is None:
        return []
    names = intact_files(earlier.path.parent, earlier.outputs())
    if not earlier.is_edited():
        names.append(earlier.path.name)
    return names


def write_result(
    analysis: Analysis, digest: str, names: Names, destination: Destination, staging: Path, write: Writer = write_copy
) -> None:
    """Write all of a recording's outputs, in place of all those of an earlier result.

    Parameters
    ----------
    analysis : Analysis
    digest : str
        The `source_digest` of the recording.
    names : Names
    destination : Destination
    staging : Path
        The folder that `destination.staging` gave.
    write : callable
        Writes the copy at a path, with any other files beside it.
    """
    earlier = record.read_record(destination.folder / names.labels)
    earlier_files = files_of(earlier)
    figures: dict[str, str] = {}
    if analysis.actions:
        from eeg_artifacts.cleaning.report.judging import judge
        from eeg_artifacts.cleaning.report.page import write_report

        if not has_changed(analysis):
            copy = staging / names.copy
            write(analysis, copy)
            judgement = judge(analysis, copy if copy.exists() else None)  # A derivative may have had to convert it.
            write_report(analysis, staging / names.report, judgement)
            figures = judgement.cells()
        if has_changed(analysis):
            raise changed_error(analysis.source)
    notes = _notes(analysis, digest, digests_in(staging), figures)

    outdated = []
    if earlier and not analysis.actions:
        if earlier.difference(record.provenance(analysis.settings, digest), ignored=COPY_SETTINGS):
            outdated = [name for name in earlier_files if name != names.labels and not destination.is_input(name)]
        else:  # The copy and the report were made from these very findings, and so they stay.
            notes = earlier.notes
            earlier_files = [name for name in earlier_files if name == names.labels]
    _write_label_file(analysis, staging / names.labels, notes)
    destination.commit(staging, names.labels, earlier_files)
    if outdated:
        warn(f"{analysis.source}: removed {listing(outdated)}, which went with the label file that was replaced.")
