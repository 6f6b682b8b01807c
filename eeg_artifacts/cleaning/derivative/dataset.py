"""The derivative as a whole: which recordings go in, where it may lie, and the files at its top."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from eeg_artifacts._version import __version__
from eeg_artifacts.batch.inputs import Inputs
from eeg_artifacts.cleaning.derivative.files import Fields, read_fields, write_fields
from eeg_artifacts.cleaning.derivative.names import Name
from eeg_artifacts.cleaning.derivative.subjects import list_subjects, subjects_in
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import DESCRIPTION_FILE
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import PARTIAL, real_path, stem, write_text
from eeg_artifacts.utils.locks import locked
from eeg_artifacts.utils.text import read_text

BIDS_VERSION = "1.10.0"

_SOFTWARE = "eeg-artifacts"
_LOCK = f"{PARTIAL}dataset.lock"
_IGNORE_FILE = ".bidsignore"
_OUR_OTHER_FILES = ("*_artifacts.csv", "*_report.html", "*_review.csv", "/index.html", "/summary.csv")
_OTHER_DATA_TYPE = re.compile(r"sub-.*_(ieeg|meg|emg|nirs|motion|physio|stim|beh|sessions)")
_AT_THE_TOP = re.compile(
    r"sub-[0-9A-Za-z+]+|dataset_description\.json|participants\.(tsv|json)|(scans|sessions)\.json|CITATION\.cff"
    r"|(README|CHANGES|LICENSE)(\.(md|rst|txt))?|code|derivatives|docs|logs|phenotype|sourcedata|stimuli"
    r"|index\.html|summary\.csv|\..*|.*_review\.csv"
)
_README = """\
This is a BIDS derivative: EEG recordings in which eeg-artifacts has found and repaired artifacts.

Each *_desc-clean_eeg file is one cleaned recording. It was not filtered or given a new reference. Beside it lie:

- *_eeg.json, with the settings that it was cleaned with;
- *_channels.tsv, which says which channels are bad, and which were interpolated;
- *_events.tsv, in which a BAD_ row marks a span that should be left out;
- *_artifacts.csv and *_report.html, which list and show every artifact. These two are no part of BIDS.
"""


def _is_set_aside(path: Path, place: Path) -> bool:
    """Whether a search went into a dataset, and found this outside its subjects' folders, as in `derivatives`."""
    below = path
    for folder in path.parents[: len(place.parts)]:
        if (folder / DESCRIPTION_FILE).exists() and not below.name.startswith("sub-"):
            return True
        below = folder
    return False


def raw_eeg_of(inputs: Inputs) -> Inputs:
    """The inputs without what a search of a BIDS dataset found besides its subjects' EEG."""
    kept = Inputs({}, inputs.searched, list(inputs.other_files))
    for path, place in inputs.places.items():
        was_found = place.parent.parts and any(map(place.is_relative_to, inputs.searched))
        if was_found and (_is_set_aside(path, place) or _OTHER_DATA_TYPE.fullmatch(stem(path))):
            logger.info(f"{path}: passed over, since it is not the EEG of one of its dataset's subjects.")
            kept.other_files.append(path)
        else:
            kept.places[path] = place
    if not kept.places:
        raise InputError(
            f"{next(iter(inputs.places))}: is not the EEG of one of its dataset's subjects, and no other input is. "
            "To clean it even so, give it by name."
        )
    return kept


def is_ours(folder: Path) -> bool:
    """Whether a folder is a derivative that this command wrote."""
    try:
        description = read_fields(folder / DESCRIPTION_FILE)
        return description["DatasetType"] == "derivative" and description["GeneratedBy"][0]["Name"] == _SOFTWARE
    except (InputError, LookupError, TypeError):
        return False


def check_place(out: Path, recordings: Iterable[Path]) -> None:
    """Refuse a folder that is, or lies in, anyone else's dataset. No option overrules this."""
    real_out = real_path(out)
    remedy = f"Give a new folder for --out, such as derivatives/{_SOFTWARE} in the dataset."
    if not is_ours(out) and (os.path.lexists(out / DESCRIPTION_FILE) or subjects_in(out)):
        raise InputError(f"{out}: holds a dataset that --bids did not write, and is never changed. {remedy}")
    for folder in real_out.parents:
        if os.path.lexists(folder / DESCRIPTION_FILE):
            if real_out.relative_to(folder).parts[0] != "derivatives":
                raise InputError(f"{out}: lies in the dataset {folder}, outside its derivatives folder. {remedy}")
            break
    for path in recordings:
        folder = real_path(path.parent)
        subject_folders = [each for each in (folder, *folder.parents[:2]) if each.name.startswith("sub-")]
        if folder.is_relative_to(real_out) or any(map(real_out.is_relative_to, subject_folders)):
            raise InputError(f"{out}: would mix the derivative with the recording {path}. {remedy}")


def _source_entry(root: Path, description: Fields, out: Path) -> Fields:
    """A dataset as `SourceDatasets` names it. The only path in that is the way up from its `derivatives` folder."""
    entry: Fields = {}
    if isinstance(description.get("Name"), str):
        entry["Name"] = description["Name"]
    if isinstance(description.get("DatasetDOI"), str) and description["DatasetDOI"].startswith(("doi:", "10.", "http")):
        entry["DOI"] = description["DatasetDOI"]
    if real_path(out).is_relative_to(real_path(root)):
        entry["URL"] = "/".join([".."] * len(real_path(out).relative_to(real_path(root)).parts))
    return entry


def check_datasets(out: Path, names: Mapping[Path, Name]) -> None:
    """Refuse to add to a subject that an earlier call took from another dataset."""
    if not is_ours(out):
        return
    listed = read_fields(out / DESCRIPTION_FILE).get("SourceDatasets")
    if not listed or not isinstance(listed, list):
        return
    listed_fields = [field for entry in listed if isinstance(entry, dict) for field in entry.items()]
    for path, name in names.items():
        root = bids.dataset_root(path)
        subject = name.levels[0]
        if not root or not (out / subject).is_dir():
            continue
        entry = _source_entry(root, read_fields(root / DESCRIPTION_FILE), out)
        if entry and not any(field in listed_fields for field in entry.items()):
            raise InputError(
                f"{path}: would join {out / subject}, which is of another dataset, and may be another person. Give "
                f"each dataset its own --out. If this one was only renamed, correct {out / DESCRIPTION_FILE}."
            )


def _description(out: Path, recordings: Iterable[Path]) -> Fields:
    """That of the derivative, with whatever its owner has added to an earlier one."""
    description: Fields = {
        "Name": f"EEG cleaned with {_SOFTWARE}",
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [],
        "SourceDatasets": [],
    }
    if is_ours(out):
        description |= read_fields(out / DESCRIPTION_FILE)
    generators = description["GeneratedBy"]
    if not any(each.get("Version") == __version__ for each in generators if isinstance(each, dict)):
        generators.append({"Name": _SOFTWARE, "Version": __version__, "Description": "Finds and repairs artifacts."})

    for root in dict.fromkeys(filter(None, map(bids.dataset_root, recordings))):
        source = read_fields(root / DESCRIPTION_FILE)
        entry = _source_entry(root, source, out)
        if isinstance(description["SourceDatasets"], list) and entry not in description["SourceDatasets"]:
            description["SourceDatasets"].append(entry)
        if "HEDVersion" in source:  # The events' tags cannot be read without it.
            description.setdefault("HEDVersion", source["HEDVersion"])
    return description


def _ignore_other_files(out: Path) -> None:
    """Tell the validator of our files that BIDS has no place for, and of whatever lay in the folder before."""
    lines = []
    if (out / _IGNORE_FILE).exists():
        lines = read_text(out / _IGNORE_FILE).splitlines()
    others = sorted(path.name for path in out.iterdir() if not _AT_THE_TOP.fullmatch(path.name))
    patterns = {name: "/" + re.sub(r"[][*?\\]", r"\\\g<0>", name) for name in others}
    new = [name for name, pattern in patterns.items() if pattern not in lines]
    if new:
        warn(f"{out}: also holds {listing(new)}, which is no part of the derivative. Move that before handing it on.")
    all_lines = dict.fromkeys([*lines, *_OUR_OTHER_FILES, *patterns.values()])
    write_text(out / _IGNORE_FILE, "".join(f"{line}\n" for line in all_lines))


@contextmanager
def writing_dataset(out: Path, names: Mapping[Path, Name]) -> Iterator[list[Path]]:
    """Start a derivative, or go on with one, and list its subjects when the work ends, however it ends.

    The list is to be filled with the recordings that are done. The tables take nothing from the others' datasets.
    """
    description = _description(out, names)
    had_files = set(out.glob("*"))
    with locked(out / _LOCK):
        write_fields(out / DESCRIPTION_FILE, description)
        _ignore_other_files(out)
        if not any(out.glob("README*")):
            write_text(out / "README", _README)
    done: list[Path] = []
    try:
        yield done
    finally:
        with locked(out / _LOCK):
            if subjects_in(out):
                list_subjects(out, {path: names[path] for path in done})
            else:  # Every recording failed, and a dataset without any is none.
                for file in {out / DESCRIPTION_FILE, out / _IGNORE_FILE, out / "README"} - had_files:
                    file.unlink(missing_ok=True)
        if not had_files:
            with suppress(OSError):
                out.rmdir()
