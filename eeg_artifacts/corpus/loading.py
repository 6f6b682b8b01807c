"""Finding a folder's recordings and their labels."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.corpus.store import Inspected, fetch
from eeg_artifacts.errors import InputError, NoCorpusError, UnreadableError, listing, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.picks import shared_channels
from eeg_artifacts.formats.recording import eeg_names, open_raw, patient_of, truth_path
from eeg_artifacts.labels import reading as labels
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.table import LabelRow, read_table
from eeg_artifacts.labels.vocabulary import ARTIFACTS, CLEAN, CODES, UNKNOWN, meanings, tidy
from eeg_artifacts.recipe import Recipe, check_classes
from eeg_artifacts.signals.channels import TCP_WITHOUT_EARS, derivation
from eeg_artifacts.utils.console import logger, progress
from eeg_artifacts.utils.files import find_files, stem


class Folder:
    """The files below a path, and the label files that belong to its recordings."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such folder. Give a folder of recordings and their labels.")
        single = path.is_file()
        self.root = path.parent if single else path
        files = sorted(self.root.iterdir()) if single else find_files(path)
        self.recordings = [path] if single else [file for file in files if is_recording(file)]
        if not self.recordings:
            raise NoCorpusError(
                f"{path}: holds no recording. Give a folder with EDF, BDF, FIF or other files that MNE reads."
            )
        self._texts = {file for file in self.recordings if file.suffix.lower() == ".csv"}
        self._by_name = {(file.parent, file.name.lower()): file for file in files}
        # TUAR 2 keeps its tables in `csv`, beside the `edf` folder that users point at.
        above = [table for parent in self.root.absolute().parents[:2] for table in parent.glob("csv/labels_*.csv")]
        own = {stem(file).lower() for file in self.recordings}
        inside = [file for file in files if file.match("labels_*.csv") and file.stem.lower() not in own]
        self.table_rows: dict[str, list[LabelRow]] = labels.read_corpus_tables(inside + above)

    def label_files(self, path: Path) -> list[Path]:
        keys = [(path.parent, stem(path).lower() + ending) for ending in labels.ENDINGS]
        return [file for key in keys if (file := self._by_name.get(key)) and file not in self._texts]


def _patient(path: Path, name: str, pattern: str | None) -> str:
    if pattern is None:
        return patient_of(path)
    try:
        match = re.search(pattern, name)
    except re.error as error:
        raise InputError(f"patient_pattern: '{pattern}' is not a regular expression ({error}). Correct it.") from None
    if not match:
        raise InputError(f"{path}: patient_pattern '{pattern}' finds no patient in '{name}'. Change either.")
    return match[match.lastindex or 0]


def _inspect(path: Path, folder: Folder, recipe: Recipe, *, labelled: bool) -> Inspected:
    raw = open_raw(path)
    ch_names, duration = eeg_names(raw, path), raw.n_times / raw.info["sfreq"]
    if duration < recipe.window:
        raise UnreadableError(f"{path}: lasts {duration:g} s, less than one window. Shorten `window` to use it.")
    intervals: list[Interval] | None
    notes: dict[str, str] = {}
    if not labelled:
        intervals = []
    elif files := folder.label_files(path):
        if len(files) > 1 and files[1].suffix.lower() == ".csv":
            warn(f"{path}: has two label files. Using {files[0].name}; remove it to use {files[1].name}.")
        intervals, notes = labels.read_labels(files[0], recipe, raw.ch_names, duration)
    elif rows := folder.table_rows.get(stem(path).lower()):
        intervals = labels.to_intervals(rows, recipe, raw.ch_names)
    else:
        intervals = labels.from_annotations(raw, recipe)
    if intervals is None:
        raise UnreadableError(
            f"{path}: has no labels, so it is unknown, not clean. Add {stem(path)}.csv; "
            "a header without rows says that it is clean."
        )
    if late := [interval for interval in intervals if interval.start > duration]:
        warn(f"{path}: {len(late)} labels start after its end at {duration:g} s. Check that the times are in seconds.")
    parts = [path, *(Path(file) for file in raw.filenames if file and Path(file) != path)]
    if recipe.targets.needs_clean:
        if not truth_path(path).exists():
            raise InputError(
                f"{path}: a denoiser needs the clean signal, {truth_path(path).name}. "
                "Give a folder of sources, or a corpus from `eeg-artifacts simulate`."
            )
        parts.append(truth_path(path))
    name = path.relative_to(folder.root).as_posix()
    return Inspected(path, name, _patient(path, name, recipe.patient_pattern), ch_names, intervals, notes, parts)


def inspect_folder(
    path: Path, recipe: Recipe, *, only: Collection[str] | None = None, labelled: bool = True
) -> tuple[list[Inspected], dict[str, str]]:
    """Read every header and label file. Returns the usable recordings, and why the others are not."""
    folder = Folder(path)
    sources, skipped = [], {}
    for file in progress(folder.recordings, "Reading labels", len(folder.recordings), "recording"):
        name = file.relative_to(folder.root).as_posix()
        if only is None or name in only:
            try:
                sources.append(_inspect(file, folder, recipe, labelled=labelled))
            except UnreadableError as error:
                skipped[name] = str(error)
    spellings: dict[str, str] = {}
    for source in sources:  # P01 and p01 are one patient.
        source.patient = spellings.setdefault(source.patient.casefold(), source.patient)
    if not sources:
        raise _nothing_usable(path, skipped)
    return sources, skipped


def label_types(path: Path, recipe: Recipe) -> list[str]:
    """The artifact types in a folder's labels. In a label file, a word that we do not know is the user's own type."""
    folder, found = Folder(path), set()
    for file in folder.recordings:
        if files := folder.label_files(file):
            words = {row.cells.get("label", "") for row in read_table(files[0]).rows}
            if files[0].suffix.lower() == ".rec":
                words = {CODES.get(int(word), "") for word in words if word.isdecimal()}
        elif not (words := {row.cells.get("label", "") for row in folder.table_rows.get(stem(file).lower(), ())}):
            with contextlib.suppress(UnreadableError):  # Loading names it.
                words = {each.label for each in labels.from_annotations(open_raw(file, quiet=True), recipe) or ()}
        found |= {label for word in words for label in meanings(word, (), recipe.label_map) or (tidy(word),)}
    if not (found := found - {CLEAN, UNKNOWN, ""}):
        raise InputError(f"{path}: has no artifact labels. Add a <stem>.csv beside each recording.")
    return [*(name for name in ARTIFACTS if name in found), *sorted(found.difference(ARTIFACTS))]


def _nothing_usable(path: Path, skipped: dict[str, str]) -> InputError:
    return NoCorpusError(
        f"{path}: none of its {len(skipped)} recordings can be used. {next(iter(skipped.values()), '')}"
    )


def settle_channels(sources: list[Inspected], recipe: Recipe, path: Path) -> Recipe:
    """The recipe with its channels spelt out, once every recording is known to have them."""
    if recipe.channels is None and recipe.montage == "tcp":
        recipe = recipe.replace(channels=TCP_WITHOUT_EARS)
    if recipe.channels is None and not recipe.takes_any_channels:
        if not (shared := shared_channels(source.ch_names for source in sources)):
            odd = min(sources, key=lambda source: len(shared_channels([source.ch_names, sources[0].ch_names])))
            raise InputError(
                f"{path}: its recordings share no channel; {sources[0].name} has {listing(sources[0].ch_names)}, "
                f"and {odd.name} has {listing(odd.ch_names)}. Keep one montage in each folder."
            )
        usual = shared_channels([sorted((source.ch_names for source in sources), key=len)[len(sources) // 2]])
        if len(shared) < len(usual) / 2:
            fewest = min(sources, key=lambda source: len(source.ch_names))
            warn(f"{path}: only {listing(shared)} are in every recording. See whether {fewest.name} belongs here.")
        recipe = recipe.replace(channels=shared)
    for source in sources:
        derivation(recipe.channels or (), source.ch_names, source.path)
    return recipe


def _warn_of_copies(recordings: list[Prepared]) -> None:
    patients = defaultdict(set)
    for recording in recordings:
        patients[recording.digest].add(recording.patient)
    if copies := [names for names in patients.values() if len(names) > 1]:
        warn(f"Patients {listing(sorted(copies[0]))} have the same signal, which can leak across a split. Keep one.")


def load_corpus(
    path: Path, recipe: Recipe, store: Path, n_jobs: int, *, only: Collection[str] | None = None, labelled: bool = True
) -> Corpus:
    sources, skipped = inspect_folder(path, recipe, only=only, labelled=labelled)
    recipe = settle_channels(sources, recipe, path)
    if only is None and labelled:
        check_classes(recipe, {interval.label for source in sources for interval in source.intervals})
    recordings, failed = fetch(sources, recipe, store, n_jobs)
    skipped |= failed
    if not recordings:
        raise _nothing_usable(path, skipped)
    for reason in skipped.values():
        warn(f"Skipped {reason}")
    _warn_of_copies(recordings)
    if recipe.each_channel:
        recordings = [recording.channel(index) for recording in recordings for index in range(len(recording.scale))]
    kinds = {source.notes.get("data") for source in sources}
    kind = next((kind for kind in ("synthetic", "semi-simulated") if kind in kinds), "real")

    def reload(recipe: Recipe, names: Collection[str]) -> Corpus:
        return load_corpus(path, recipe, store, n_jobs, only=names, labelled=labelled)

    corpus = Corpus(recordings, recipe, kind=kind, skipped=skipped, reload=reload)
    if only is None:
        logger.info(f"{path}: {corpus.summary()}")
    return corpus
