"""A config's YAML as people type it, with errors that name the line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from eeg_artifacts.errors import InputError
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.utils.settings import Location, SettingError, number_type, squeeze
from eeg_artifacts.utils.text import is_number, read_text
from experiments.config.schema import Config, Search, Training

# Far more than any config needs. With YAML's aliases, a small file could otherwise unfold without end.
_MAX_BYTES = 2**20
_MAX_VALUES = 20_000
_MAX_DEPTH = 20

_NULL_TAG = "tag:yaml.org,2002:null"
_TEXT_TAG = "tag:yaml.org,2002:str"
_KEYS_WITH_NONE_AS_A_CHOICE = ("normalisation",)
_KEYS_IN_SECONDS = ("duration", "window")  # Here YAML's reading of 1:30 as 90 is what the user means.
_TITLE = re.compile(
    r"""
    \s*(?P<first_word>[^\s#:{%\-=]+)  # It starts no comment, mapping, directive or list,
    (?P<rest>[^:=\n]*)\n              # its line sets nothing,
    (?=[\s\S]*:)                      # and a later line does.
    """,
    re.VERBOSE,
)


class YamlFile:
    """The plain values in a YAML file, and the line of each.

    Attributes
    ----------
    path : Path
        The file.
    content : dict
        Its sections, not yet checked against the schema.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Location, int] = {}  # By each key's location, in squeezed spelling.
        self._n_values = 0
        text = _read_config_text(path)
        try:
            self.content = self._parse(text)
        except InputError:
            raise
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply. See grid.yaml for the layout.") from None
        except (yaml.YAMLError, ValueError) as error:
            raise _syntax_error(path, error) from None

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put this file's name and line before the error of any bad setting."""
        try:
            yield
        except SettingError as error:
            line = self._line_of(error.location)
            raise InputError(f"{_file_and_line(self.path, line)}: {error}") from None

    def _line_of(self, location: Location) -> int | None:
        """Give the line of a key, or of the nearest section around it if the file does not have the key."""
        location = tuple(part if isinstance(part, int) else squeeze(part) for part in location)
        first_model = ("models", 0)
        if location[:2] == first_model and first_model not in self._lines:
            location = ("models", *location[2:])  # A lone model need not be in a list.
        while location and location not in self._lines:
            location = location[:-1]
        return self._lines.get(location)

    def _parse(self, text: str) -> dict[str, Any]:
        """Compose YAML's tree of nodes, mend it, and only then turn it into values."""
        self._loader = yaml.SafeLoader(text)
        root = self._loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{self.path}: holds no settings. Expected keys such as `models:`; see grid.yaml.")
        with self.locating():
            self._visit(root, ())
        return self._loader.construct_document(root)

    def _visit(self, node: yaml.Node, location: Location) -> None:
        """Note the line of each key below a node, and mend or refuse what YAML would silently misread."""
        self._n_values += 1
        if self._n_values > _MAX_VALUES:
            raise SettingError((), f"more than {_MAX_VALUES} values. Shorten the config.")
        if len(location) > _MAX_DEPTH:
            raise RecursionError
        if isinstance(node, yaml.MappingNode):
            self._visit_mapping(node, location)
        elif isinstance(node, yaml.SequenceNode):
            self._visit_list(node, location)
        else:
            _mend_scalar(node, location)

    def _visit_mapping(self, node: yaml.MappingNode, location: Location) -> None:
        for key, value in node.value:
            key_location = (*location, squeeze(key.value))
            is_repeat = key_location in self._lines
            self._lines[key_location] = key.start_mark.line + 1
            if is_repeat:
                raise SettingError((*location, str(key.value)), "this key is given twice. Remove one.")
            self._visit(value, key_location)

    def _visit_list(self, node: yaml.SequenceNode, location: Location) -> None:
        is_flat = all(isinstance(item, yaml.ScalarNode) for item in node.value)
        if node.flow_style and is_flat:
            self._mend_decimal_commas(node, location)
        for index, item in enumerate(node.value):
            item_location = (*location, index)
            self._lines[item_location] = item.start_mark.line + 1
            self._visit(item, item_location)

    def _mend_decimal_commas(self, node: yaml.SequenceNode, location: Location) -> None:
        """Read `[0,3; 0,5]` as two numbers, and refuse `[0,3, 0,5]`, which YAML takes as four."""
        text = node.start_mark.buffer or ""
        between_brackets = text[node.start_mark.pointer + 1 : node.end_mark.pointer - 1]
        if ";" in between_brackets:
            node.value = []
            for cell in between_brackets.split(";"):
                cell = re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell.strip())
                tag = self._loader.resolve(yaml.ScalarNode, cell, (True, False))  # As if written without quotes.
                node.value.append(yaml.ScalarNode(tag, cell, node.start_mark, node.end_mark))
            return

        has_comma_in_number = re.search(r"\d,\d", between_brackets)
        has_comma_before_space = re.search(r",\s", between_brackets)
        if has_comma_in_number and has_comma_before_space and "." not in between_brackets:
            problem = f"[{between_brackets}] has two readings. Use decimal points, and a space after each comma."
            raise SettingError(location, problem)


def _read_config_text(path: Path) -> str:
    """Read the text without trailing blanks, and with any title turned into a comment. Lines keep their numbers."""
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: has more than {_MAX_BYTES:,} bytes, which no config needs. Check the path.")
    lines = read_text(path).split("\n")
    text = "\n".join(line.rstrip(" \t") for line in lines)

    # A first line without a colon is a title, unless it looks like a mistyped setting.
    title = _TITLE.match(text)
    if title and not _lacks_only_a_colon(title["first_word"], title["rest"].strip()):
        start = title.start("first_word")
        text = f"{text[:start]}# {text[start:]}"
    return text


def _lacks_only_a_colon(first_word: str, rest: str) -> bool:
    """Tell a setting such as `Seed 3` from a title such as `Search for blinks`."""
    if is_number(rest):
        first_word = first_word.lower()
    return first_word in Config.model_fields


def _mend_scalar(node: yaml.Node, location: Location) -> None:
    """Read `010` as ten and not as octal, Python's `None` as YAML's `null`, and a name as it was typed."""
    key = [part for part in location if isinstance(part, str)][-1]
    is_patient = location[0] == "split" and isinstance(location[-1], int)
    if is_patient or (location[0] == "models" and key == "name"):
        _keep_as_typed(node)
    elif node.tag.endswith((":int", ":float")):
        _check_one_reading(node.value, key, location)
        if re.fullmatch(r"0\d+", node.value):
            node.value = str(int(node.value))
    elif node.tag == _TEXT_TAG and node.value.lower() == "none" and key not in _KEYS_WITH_NONE_AS_A_CHOICE:
        node.tag = _NULL_TAG


def _keep_as_typed(node: yaml.Node) -> None:
    """Make text of a name that YAML would change, such as `off` to False or `1.10` to 1.1."""
    if node.tag in (_TEXT_TAG, _NULL_TAG):
        return
    if str(yaml.safe_load(node.value)) != node.value:
        node.tag = _TEXT_TAG


def _check_one_reading(number: str, key: str, location: Location) -> None:
    """Refuse `10:50`, which YAML takes as 650, and a count of `2.000`, which it takes as two."""
    if ":" in number and key not in _KEYS_IN_SECONDS:
        raise SettingError(location, f"'{number}' has two readings. Give one number, or a list with commas.")
    if re.fullmatch(r"[1-9]\d{0,2}\.000", number) and _is_count(key):
        raise SettingError(location, f"'{number}' has two readings. Give a whole number without a thousands mark.")


def _is_count(squeezed_key: str) -> bool:
    for section in (Training, Search, Simulation):
        for key, field in section.model_fields.items():
            if squeeze(key) == squeezed_key:
                return number_type(field.annotation) is int
    return False


def _syntax_error(path: Path, error: Exception) -> InputError:
    line = None
    mark = getattr(error, "problem_mark", None)
    if mark:
        line = mark.line + 1
    problem = getattr(error, "problem", None) or str(error).splitlines()[0]
    return InputError(f"{_file_and_line(path, line)}: not valid YAML ({problem}). Check colons, brackets and indents.")


def _file_and_line(path: Path, line: int | None) -> str:
    if line is None:
        return str(path)
    return f"{path}, line {line}"
