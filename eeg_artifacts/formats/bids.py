"""The sidecars of a recording in a BIDS tree."""

import csv
import shutil
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.source import Source
from eeg_artifacts.utils.files import atomic_write, stem
from eeg_artifacts.utils.text import read_text


def _entities(path: Path) -> set[str]:
    return set(stem(path).split("_")[:-1])


def sidecars(path: Path) -> list[Path]:
    """The tables and JSON files that apply to a recording, the most specific first. They may lie in folders above."""
    if not (path.name.startswith("sub-") and stem(path).endswith("_eeg")):
        return []
    folders, found = list(path.absolute().parents[:4]), []
    top = next((i for i, folder in enumerate(folders) if (folder / "dataset_description.json").exists()), 0)
    for folder in folders[: top + 1]:
        files = [
            file for file in folder.iterdir() if file.suffix in (".tsv", ".json") and not file.name.startswith(".")
        ]
        own = [f for f in files if _entities(f) and {e for e in _entities(f) if e[:6] != "space-"} <= _entities(path)]
        own += [file for file in files if file.stem in ("channels", "eeg", "events")]
        found += sorted(
            (file for file in own if not file.stem.endswith(("_scans", "_sessions"))),
            key=lambda f: (-len(_entities(f)), f),
        )
    return found


def apply_channel_table(source: Source, path: Path) -> None:
    """`channels.tsv` knows the types and the bad channels better than the recording does."""
    if not (table := next((file for file in sidecars(path) if file.name.endswith("channels.tsv")), None)):
        return
    rows = csv.DictReader(filter(str.strip, read_text(table).splitlines()), delimiter="\t", restval="")
    cells = [{str(key).strip().lower(): str(value).strip() for key, value in row.items()} for row in rows]
    if not cells or not {"name", "type"} <= cells[0].keys():
        raise UnreadableError(f"{table}: lacks the tab-separated columns name and type. Correct it, or remove it.")
    listed = {row["name"]: row for row in cells}
    if not listed.keys() >= set(source.ch_names):
        source.warn(f"{table.name} does not list all its channels, so the others are judged by their names.")
    source.knows_types = bool(listed.keys() >= set(source.ch_names))
    source.types = [
        listed.get(name, {}).get("type", kind).lower() for name, kind in zip(source.ch_names, source.types, strict=True)
    ]
    source.bads = [*source.bads, *(name for name, row in listed.items() if row.get("status", "").lower() == "bad")]


def copy_sidecars(path: Path, folder: Path, *, overwrite: bool) -> None:
    for name, file in {file.name: file for file in reversed(sidecars(path))}.items():
        if not (folder / name).exists() or (overwrite and not file.samefile(folder / name)):
            with atomic_write(folder / name) as partial:
                shutil.copyfile(file, partial)
