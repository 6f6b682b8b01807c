"""From a folder to a corpus: read every header and label file, settle the channels, and fill the store."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.folder import Folder
from eeg_artifacts.corpus.prepared import Prepared, split_channels
from eeg_artifacts.corpus.store import Inspected, fetch
from eeg_artifacts.corpus.unknown import unseen_electrodes
from eeg_artifacts.errors import InputError, NoCorpusError, UnreadableError, listing, warn
from eeg_artifacts.formats.picks import left_out_message, shared_channels
from eeg_artifacts.formats.recording import OpenedEeg, open_eeg, truth_path
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.reading import ROWS_BY_MODEL, ROWS_BY_OTHERS
from eeg_artifacts.labels.vocabulary import ARTIFACTS, CLEAN, UNKNOWN, meanings, normalise_label
from eeg_artifacts.recipe import Recipe, check_classes
from eeg_artifacts.signals.channels import TCP_WITHOUT_EARS, canonical, derivation
from eeg_artifacts.utils.console import logger, progress


def _available(eeg: OpenedEeg, recipe: Recipe) -> list[str]:
    """What the recipe's channels may be made from. Like the cleaner's `picks`, they overrule a guess by name."""
    wanted = recipe.channels or ()
    may_be_eeg = {*eeg.ch_names, *eeg.doubtful}
    return [name for name in eeg.voltages if name in may_be_eeg or canonical(name) in wanted]


def _inspect(path: Path, folder: Folder, recipe: Recipe, *, labelled: bool) -> Inspected:
    """Read one recording's header and labels."""
    eeg = open_eeg(path, recipe.channels or ())
    raw = eeg.raw
    duration = raw.n_times / raw.info["sfreq"]
    if duration < recipe.window:
        raise UnreadableError(f"{path}: lasts {duration:g} s, less than one window. Shorten `window` to use it.")
    intervals: list[Interval] = []
    notes: dict[str, str] = {}
    rated_montage: Sequence[str] = ()
    if labelled:
        intervals, notes = folder.read_labels(path, raw, recipe)
        rated_montage = folder.rated_montage(path, eeg.ch_names, intervals)

    files = [path]
    for file in raw.filenames:
        if file and Path(file).resolve() != path.resolve():
            files.append(Path(file))
    if recipe.targets.needs_clean:
        truth = truth_path(path)
        if not truth.exists():
            raise InputError(
                f"{path}: a denoiser needs the clean signal, {truth.name}. "
                "Give a folder of sources, or a corpus from `eeg-artifacts simulate`."
            )
        files.append(truth)
    return Inspected(
        path=path,
        name=folder.name(path),
        patient=folder.patient(path, recipe.patient_pattern),
        ch_names=eeg.ch_names,
        sites=dict(zip(map(canonical, eeg.ch_names), eeg.sites, strict=True)),
        doubtful=eeg.doubtful,
        available=_available(eeg, recipe),
        intervals=intervals,
        notes=notes,
        files=files,
        duration=duration,
        rated_montage=rated_montage,
    )


def _nothing_usable(path: Path, skipped: dict[str, str]) -> InputError:
    first_reason = next(iter(skipped.values()), "")
    return NoCorpusError(f"{path}: none of its {len(skipped)} recordings can be used. {first_reason}")


def inspect_folder(
    path: Path, recipe: Recipe, *, only: Collection[str] | None = None, labelled: bool = True
) -> tuple[list[Inspected], dict[str, str]]:
    """Read every header and label file. The parameters are as in `load_corpus`.

    Returns
    -------
    usable : list of Inspected
    skipped : dict
        Why each of the other recordings cannot be used, by its name.
    """
    folder = Folder(path)
    usable = []
    skipped = {}
    for file in progress(folder.recordings, "Reading labels", len(folder.recordings), "recording"):
        name = folder.name(file)
        if only is not None and name not in only:
            continue
        try:
            usable.append(_inspect(file, folder, recipe, labelled=labelled))
        except UnreadableError as error:
            skipped[name] = str(error)
    if not usable:
        raise _nothing_usable(path, skipped)

    spellings: dict[str, str] = {}
    for inspected in usable:  # P01 and p01 are one patient.
        inspected.patient = spellings.setdefault(inspected.patient.casefold(), inspected.patient)
    return usable, skipped


def label_types(path: Path, recipe: Recipe) -> list[str]:
    """The artifact types in a folder's labels. In a label file, a word that we do not know is the user's own type."""
    folder = Folder(path)
    found: set[str] = set()
    for file in folder.recordings:
        for word in folder.label_words(file, recipe):
            found.update(meanings(word, (), recipe.label_map) or [normalise_label(word)])
    found -= {CLEAN, UNKNOWN, ""}
    if not found:
        raise InputError(f"{path}: has no artifact labels. Add a <stem>.csv beside each recording.")
    ours = [name for name in ARTIFACTS if name in found]
    return ours + sorted(found.difference(ARTIFACTS))


def _default_channels(usable: list[Inspected], path: Path) -> list[str]:
    """The channels that all recordings have, with a warning if one odd recording costs the others most of theirs."""
    shared = shared_channels(inspected.ch_names for inspected in usable)
    if not shared:
        first = usable[0]
        odd = min(usable, key=lambda other: len(shared_channels([other.ch_names, first.ch_names])))
        raise InputError(
            f"{path}: its recordings share no channel; {first.name} has {listing(first.ch_names)}, "
            f"and {odd.name} has {listing(odd.ch_names)}. Keep one montage in each folder."
        )
    by_size = sorted(usable, key=lambda inspected: len(inspected.ch_names))
    typical = by_size[len(by_size) // 2]
    if len(shared) < len(shared_channels([typical.ch_names])) / 2:
        warn(f"{path}: only {listing(shared)} are in every recording. See whether {by_size[0].name} belongs here.")
    return shared


def _warn_of_guesses(usable: list[Inspected]) -> None:
    """Name the channels that were left out by a guess, once for the whole corpus."""
    paths = []
    names = []
    for inspected in usable:
        if inspected.doubtful:
            paths.append(inspected.path)
            names += inspected.doubtful
    if paths:
        warn(f"{listing(paths, 3)}: {left_out_message(dict.fromkeys(names), '`channels`')}")


def _settle_channels(usable: list[Inspected], recipe: Recipe, path: Path) -> Recipe:
    """The recipe with its channels spelt out, once every recording is known to have them."""
    if recipe.channels is None and recipe.montage == "tcp":
        recipe = recipe.replace(channels=TCP_WITHOUT_EARS)
    if recipe.channels is None:
        _warn_of_guesses(usable)
        if not recipe.takes_any_channels:
            recipe = recipe.replace(channels=_default_channels(usable, path))
    for inspected in usable:
        derivation(recipe.channels or (), inspected.available, inspected.path)  # Raises if one is missing.
    return recipe


def _mark_unseen_electrodes(usable: list[Inspected], recipe: Recipe) -> None:
    """Label those electrodes as unknown. The store goes by the labels, so it rebuilds an entry that lacks these."""
    for inspected in usable:
        channels = recipe.channels or inspected.ch_names
        unseen = unseen_electrodes(inspected.intervals, inspected.rated_montage, channels, inspected.duration)
        inspected.intervals = [*inspected.intervals, *unseen]


def _warn_of_copies(recordings: list[Prepared]) -> None:
    patients_by_digest = defaultdict(set)
    for recording in recordings:
        patients_by_digest[recording.digest].add(recording.patient)
    for patients in patients_by_digest.values():
        if len(patients) > 1:
            warn(f"Patients {listing(sorted(patients))} have the same signal, which can leak across a split. Keep one.")
            return


def _warn_of_reviews(usable: list[Inspected], path: Path) -> None:
    """A review holds the model's own findings too, and a model easily agrees with those."""
    n_by_model = sum(int(inspected.notes.get(ROWS_BY_MODEL, 0)) for inspected in usable)
    n_by_others = sum(int(inspected.notes.get(ROWS_BY_OTHERS, 0)) for inspected in usable)
    if n_by_model:
        warn(
            f"{path}: the model alone decided {n_by_model} of the {n_by_model + n_by_others} rows in its reviews. "
            "They count as labels, so scores on these recordings flatter that model."
        )


def kind_of_data(usable: list[Inspected]) -> str:
    """A corpus is only as real as its least real recording. Simulated ones say what they are in their label files."""
    kinds = {inspected.notes.get("data") for inspected in usable}
    for kind in ("synthetic", "semi-simulated"):
        if kind in kinds:
            return kind
    return "real"


def load_corpus(
    path: Path, recipe: Recipe, store: Path, n_jobs: int, *, only: Collection[str] | None = None, labelled: bool = True
) -> Corpus:
    """Load the recordings below a path. Those that cannot be used are skipped with a warning.

    Parameters
    ----------
    path : Path
        A folder, or one recording.
    recipe : Recipe
        The corpus carries it with its channels spelt out.
    store : Path
        Where prepared recordings are kept.
    n_jobs : int
        Recordings prepared at once.
    only : list of str, optional
        The names of the recordings to take. By default all.
    labelled : bool
        Whether to read labels, and to skip recordings that have none.

    Returns
    -------
    Corpus
    """
    usable, skipped = inspect_folder(path, recipe, only=only, labelled=labelled)
    recipe = _settle_channels(usable, recipe, path)
    if only is None and labelled:
        labels: set[str] = set()
        for inspected in usable:
            labels.update(interval.label for interval in inspected.intervals)
        check_classes(recipe, labels)
        _warn_of_reviews(usable, path)
    if recipe.labels_channels:
        _mark_unseen_electrodes(usable, recipe)

    recordings, failed = fetch(usable, recipe, store, n_jobs)
    skipped |= failed
    if not recordings:
        raise _nothing_usable(path, skipped)
    for reason in skipped.values():
        warn(f"Skipped {reason}")
    _warn_of_copies(recordings)
    if recipe.each_channel:
        recordings = split_channels(recordings)

    def reload(recipe: Recipe, names: Collection[str]) -> Corpus:
        return load_corpus(path, recipe, store, n_jobs, only=names, labelled=labelled)

    corpus = Corpus(recordings, recipe, kind=kind_of_data(usable), skipped=skipped, reload=reload)
    if only is None:
        logger.info(f"{path}: {corpus.summary()}")
    return corpus
