"""The BIDS name of each recording's copy, from the entities that its own name has, or else from that name itself."""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.cleaning.record import LABELS, Record, read_record
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.utils.files import fingerprint, name_key, real_path, stem

DESCRIPTION = "desc-clean"
UNKNOWN_TASK = "unknown"

_ENTITY = re.compile(r"(?P<key>sub|ses|task|acq)-(?P<value>.+)|run-(?P<run>[0-9]+)")
_SAYS_NOTHING = re.compile(r"eeg|raw|split-\d+", re.IGNORECASE)
_MAX_LABEL = 48  # Characters, so that a name with every entity stays below the limit of file systems.
_FOLDERS_WITH_ENTITIES = 3  # Those of the data type, the session and the subject.


class Name(NamedTuple):
    """The entities of a recording, in the order that BIDS gives them. Those that it lacks are empty."""

    sub: str
    ses: str
    task: str
    acq: str
    run: str

    @classmethod
    def from_stem(cls, stem: str) -> "Name":
        """The name whose `stem` this is."""
        values = {}
        for entity in stem.split("_"):
            key, _, value = entity.partition("-")
            values[key] = value
        return cls(*(values.get(key, "") for key in cls._fields))

    @property
    def entities(self) -> list[str]:
        """Each as it stands in a file's name."""
        return [f"{key}-{value}" for key, value in self._asdict().items() if value]

    @property
    def stem(self) -> str:
        """What the names of all its files start with."""
        return "_".join([*self.entities, DESCRIPTION])

    @property
    def levels(self) -> list[str]:
        """The subject and any session, which are both folders and the start of each name."""
        return [entity for entity in self.entities if entity.startswith(("sub-", "ses-"))]

    @property
    def folder(self) -> Path:
        """Where its files lie in the dataset."""
        return Path(*self.levels, "eeg")

    def has_added_acq(self, recording: Path) -> bool:
        """Whether its `acq` is not the recording's own, but tells it from a namesake."""
        return self.acq != _parse(recording, Path(recording.name)).name.acq


class _Parsed(NamedTuple):
    """What a recording's path says."""

    name: Name
    subject: str  # As it is spelt there. It is empty for a plain name.
    other_words: str  # As a label.

    @property
    def long_name(self) -> Name:
        """The name with the other words as a part of its `acq`."""
        return self.name._replace(acq=self.name.acq + self.other_words)


def _label(text: str) -> str:
    """Only the ASCII letters and digits. Text that has none, or too many, is told from others by a digest."""
    label = re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))
    has_other_script = any(letter.isalpha() and not letter.isascii() for letter in unicodedata.normalize("NFKD", text))
    if text and (not label or has_other_script or len(label) > _MAX_LABEL):
        digest = fingerprint(unicodedata.normalize("NFC", text))[:6]
        return label[: _MAX_LABEL - len(digest)] + digest
    return label


def _parse(path: Path, place: Path) -> _Parsed:
    folders = [folder.name for folder in path.absolute().parents[:_FOLDERS_WITH_ENTITIES]]
    entities = {}
    for folder in reversed(folders):
        if folder.startswith(("sub-", "ses-")) and "_" not in folder:
            key, _, value = folder.partition("-")
            entities[key] = value
    other_words = []
    for word in stem(path).split("_"):
        match = _ENTITY.fullmatch(word)
        if match:
            entities[match["key"] or "run"] = match["value"] or match["run"]
        elif not _SAYS_NOTHING.fullmatch(word):
            other_words.append(word.removeprefix("desc-"))

    name = Name(*(_label(entities.get(key, "")) for key in Name._fields))
    others = _label("".join(other_words))
    if name.sub:
        return _Parsed(name._replace(task=name.task or others or UNKNOWN_TASK), entities["sub"], others)

    # Nothing says which part of a plain name is the person, and so no two such recordings are called one person's.
    words = "".join(other_words) or stem(path)
    above = [folder for folder in place.parent.parts if folder.casefold() not in words.casefold()]
    subject = _label("".join([*above, words])) or _label(place.name) or "unknown"
    return _Parsed(name._replace(sub=subject, task=name.task or UNKNOWN_TASK), "", "")


def _check_subjects(parsed: Mapping[Path, _Parsed]) -> None:
    """Refuse to make one subject of two people."""
    first_with: dict[str, Path] = {}
    for path, each in parsed.items():
        if not each.subject:
            continue
        other = first_with.setdefault(each.name.sub.casefold(), path)
        roots = {real_path(root) for root in map(bids.dataset_root, (path, other)) if root}
        if len(roots) > 1 or parsed[other].subject != each.subject:
            raise InputError(
                f"{path}: would be sub-{each.name.sub} in the derivative, and so would {other}, which may be of "
                "another person. Give each dataset its own --out, or rename one."
            )


def _alternatives(parsed: _Parsed) -> Iterator[Name]:
    """Names for a recording whose own is taken: that of another subject, or of another acquisition of its subject."""
    name = parsed.name
    if not parsed.subject:
        yield from (name._replace(sub=f"{name.sub}x{number}") for number in itertools.count(2))
    if parsed.other_words:
        yield parsed.long_name
    yield from (name._replace(acq=f"{name.acq}{number}") for number in itertools.count(1))


def _results_in(out: Path) -> dict[Name, Record]:
    """The results that a derivative already holds."""
    results = {}
    for folder in ("sub-*/eeg", "sub-*/ses-*/eeg"):
        for record in filter(None, map(read_record, sorted(out.glob(f"{folder}/*_{DESCRIPTION}{LABELS}")))):
            name = Name.from_stem(record.stem)
            if record.path == out / name.folder / (name.stem + LABELS):
                results[name] = record
    return results


def _earlier_names(
    parsed: Mapping[Path, _Parsed], results: Mapping[Name, Record], digest_of: Callable[[Path], str | None]
) -> dict[Path, Name]:
    """The names that recordings got in an earlier call, in which other inputs may have made them differ.

    A result knows only its recording's file name and digest. The digest is worked out only where the name leaves doubt.
    """
    counts = Counter(each.name for each in parsed.values())
    # By a file's name and the folder of its results. A plain file's may lie in any, for which None stands.
    by_file: dict[tuple[str, Path | None], list[Name]] = defaultdict(list)
    for name, record in results.items():
        by_file[record.source, name.folder].append(name)
        by_file[record.source, None].append(name)
    # A name is in doubt if it is no input's own, or that of several.
    in_doubt = {key for key, candidates in by_file.items() if any(counts[name] != 1 for name in candidates)}

    names: dict[Path, Name] = {}
    for path, each in parsed.items():
        key = (path.name, each.name.folder if each.subject else None)
        if key not in in_doubt:
            continue
        if each.other_words and by_file[key] == [each.long_name]:
            candidates = by_file[key]
        else:
            digest = digest_of(path)
            candidates = [name for name in by_file[key] if results[name].notes.get("recording") == digest]
        free = [name for name in candidates if name not in names.values()]
        if free:
            names[path] = each.name if each.name in free else free[0]
    return names


def choose_names(places: Mapping[Path, Path], out: Path, digest_of: Callable[[Path], str | None]) -> dict[Path, Name]:
    """A name for each recording that no other has, in this call or in an earlier one with the same `out`.

    `digest_of` gives the digest that a recording's result has in its record, or None if it cannot be read.
    """
    parsed = {path: _parse(path, place) for path, place in places.items()}
    _check_subjects(parsed)
    results = _results_in(out)
    made_from = {name_key(name.stem): record.source for name, record in results.items()}
    counts = Counter(name_key(each.name.stem) for each in parsed.values())
    names = _earlier_names(parsed, results, digest_of)
    taken = {name_key(name.stem) for name in names.values()}
    for path, each in parsed.items():
        if path in names:
            continue
        candidates = _alternatives(each)
        # The sidecars of a name without `acq` would also apply to its namesakes that have one.
        has_namesakes = each.subject and counts[name_key(each.name.stem)] > 1
        if not has_namesakes or made_from.get(name_key(each.name.stem)) == path.name:
            candidates = itertools.chain([each.name], candidates)
        for name in candidates:
            key = name_key(name.stem)
            if key not in taken and made_from.get(key, path.name) == path.name:
                break
        if name != each.name:
            warn(f"{path}: another recording would also be {each.name.stem}, so this one is {name.stem}.")
        taken.add(key)
        names[path] = name
    return {path: names[path] for path in places}


def summary_name(recording: str, result_stem: str) -> str:
    """What a summary calls a recording: its file's name, with any `acq` that a derivative gave it."""
    name = Name.from_stem(result_stem)
    if name.acq and name.stem == result_stem and name.has_added_acq(Path(recording)):
        return f"{recording} (acq-{name.acq})"
    return recording
