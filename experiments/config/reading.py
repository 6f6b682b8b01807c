"""Configs from YAML files, with errors that name the line."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from eeg_artifacts.errors import InputError, suggest
from eeg_artifacts.utils.settings import Location, SettingError, choose, squeeze
from eeg_artifacts.utils.text import read_text
from experiments.config.schema import Config

PACKAGED = Path(__file__).parent.parent / "configs"
_MOST_BYTES, _MOST_VALUES, _DEEPEST = 2**20, 20_000, 20


def find_config(name: str | Path) -> Path:
    """A config's file, given its path or the name of a packaged one."""
    packaged = {path.stem: path for path in sorted(PACKAGED.glob("*.yaml"))}
    if Path(name).is_file():
        return Path(name)
    if (word := str(name).lower().removesuffix(".yaml")) in packaged:
        return packaged[word]
    nearby = [path.name for path in Path().glob("*.yaml")]
    raise InputError(f"{name}: no such file or packaged config. {suggest(name, [*packaged, *nearby])}")


def _marked_line(error: yaml.YAMLError) -> str:
    mark = getattr(error, "problem_mark", None)
    return f", line {mark.line + 1}" if mark else ""


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A section keeps the keys that `changes` does not give. A list, such as `models`, is replaced whole."""

    def laid_over(old: Any, new: Any, depth: int) -> Any:
        if not (depth and isinstance(old, Mapping) and isinstance(new, Mapping)):
            return new
        olds, given = {squeeze(key): value for key, value in old.items()}, set(map(squeeze, new))
        kept = {key: value for key, value in old.items() if squeeze(key) not in given}
        return kept | {key: laid_over(olds.get(squeeze(key)), value, depth - 1) for key, value in new.items()}

    return dict(laid_over(base, changes, 2))


class ConfigFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Location, int] = {}
        self._count = 0
        if path.is_file() and path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path}: has more than {_MOST_BYTES:,} bytes, which no config needs. Check the path.")
        text = "\n".join(line.rstrip(" \t") for line in read_text(path).split("\n"))
        # A first line without a colon is a title, unless it looks like a mistyped setting.
        title = re.match(r"\s*([^\s#:{%\-=]+)[^:=\n]*\n(?=[\s\S]*:)", text)
        if title and title[1] not in Config.model_fields:
            text = f"{text[: title.start(1)]}# {text[title.start(1) :]}"
        try:
            self._loader = yaml.SafeLoader(text)
            root = self._loader.get_single_node()
            if not isinstance(root, yaml.MappingNode):
                raise InputError(f"{path}: holds no settings. Expected keys such as `models:`; see grid.yaml.")
            with self.locating():
                self._walk(root, ())
            self.content: dict[str, Any] = self._loader.construct_document(root)
        except InputError:
            raise
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply. See grid.yaml for the layout.") from None
        except (yaml.YAMLError, ValueError) as error:
            where = _marked_line(error) if isinstance(error, yaml.YAMLError) else ""
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
            raise InputError(
                f"{path}{where}: not valid YAML ({problem}). Check colons, brackets and indents."
            ) from None

        for key in [key for key in self.content if squeeze(key) == "base"]:
            with self.locating():
                name = choose(self.content.pop(key), (path.stem for path in PACKAGED.glob("*.yaml")), "config", (key,))
            self.content = merged(ConfigFile(PACKAGED / f"{name}.yaml").content, self.content)

    def _walk(self, node: yaml.Node, location: Location) -> None:
        """Note each key's line, and refuse what YAML would silently misread."""
        self._count += 1
        if self._count > _MOST_VALUES:
            raise SettingError((), f"more than {_MOST_VALUES} values. Shorten the config.")
        if len(location) > _DEEPEST:
            raise RecursionError
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                place = (*location, squeeze(key.value))
                is_repeat, self._lines[place] = place in self._lines, key.start_mark.line + 1
                if is_repeat:
                    raise SettingError((*location, str(key.value)), "this key is given twice. Remove one.")
                self._walk(value, place)
        elif isinstance(node, yaml.SequenceNode):
            self._mend_commas(node, location)
            for index, item in enumerate(node.value):
                self._lines[(*location, index)] = item.start_mark.line + 1
                self._walk(item, (*location, index))
        elif re.fullmatch(r"0\d+", node.value) and node.tag.endswith(":int"):
            node.value = str(int(node.value))  # YAML takes 010 as octal.
        elif node.tag.endswith(":str") and node.value.lower() == "none" and location[-1:] != ("normalisation",):
            node.tag = "tag:yaml.org,2002:null"

    def _mend_commas(self, node: yaml.SequenceNode, location: Location) -> None:
        """Read `[0,3; 0,5]` as two numbers, and refuse `[0,3, 0,5]`, which YAML takes as four."""
        if not node.flow_style or not all(isinstance(item, yaml.ScalarNode) for item in node.value):
            return
        source = (node.start_mark.buffer or "")[node.start_mark.pointer + 1 : node.end_mark.pointer - 1]
        if ";" in source:
            cells = [re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell.strip()) for cell in source.split(";")]
            tags = [self._loader.resolve(yaml.ScalarNode, cell, (True, False)) for cell in cells]
            node.value = [
                yaml.ScalarNode(*pair, node.start_mark, node.end_mark) for pair in zip(tags, cells, strict=True)
            ]
        elif re.search(r"\d,\d", source) and re.search(r",\s", source) and "." not in source:
            raise SettingError(
                location, f"[{source}] has two readings. Use decimal points, and a space after each comma."
            )

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put this file's name and line before a bad setting."""
        try:
            yield
        except SettingError as error:
            place = tuple(part if isinstance(part, int) else squeeze(part) for part in error.location)
            if place[:2] == ("models", 0) and place[:2] not in self._lines:  # A lone model need not be in a list.
                place = ("models", *place[2:])
            while place and place not in self._lines:
                place = place[:-1]
            raise InputError(f"{self.path}{f', line {self._lines[place]}' if place else ''}: {error}") from None
