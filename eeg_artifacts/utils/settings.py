"""Validated settings, whose errors name the key and the nearest valid key or value."""

import re
from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from eeg_artifacts.errors import InputError, suggest

Location = tuple[str | int, ...]  # The keys and list indices that lead to a setting.

_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_THOUSANDS_COMMA = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class SettingError(InputError):
    """A bad setting. A config reader turns its location into a line number."""

    def __init__(self, location: Location, problem: str) -> None:
        self.location = location
        self.problem = problem
        key = ".".join(str(part) for part in location if not isinstance(part, int))
        super().__init__(f"{key}: {problem}" if key else problem)


def squeeze(word: object) -> str:
    """A word in lower case and without separators, so that its spellings compare equal."""
    return re.sub(r"[\s_-]", "", str(word).lower())


def choose(word: object, valid: Iterable[str], what: str, location: Location = ()) -> str:
    """The valid word that `word` spells, in any letter case."""
    names = {squeeze(name): name for name in valid}
    if squeeze(word) not in names:
        raise SettingError(location, f"unknown {what} '{word}'. {suggest(word, names.values())}")
    return names[squeeze(word)]


def explain(error: ValidationError, location: Location = ()) -> SettingError:
    """The first of Pydantic's complaints, as an error of ours. `location` leads to what was validated."""
    detail = error.errors()[0]
    location = (*location, *detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError((*location, *cause.location), cause.problem)
    if cause is not None:
        return SettingError(location, str(cause))
    if detail["type"] == "missing":
        return SettingError(location, "this is required. Add it.")
    # Pydantic speaks of Python's types, and a config's author knows only YAML's.
    expected = re.sub(r" or instance of \w+|, unable to .*", "", detail["msg"])
    expected = expected.replace("tuple", "list")
    given = repr(detail["input"])[:60]
    return SettingError(location, f"{given} is not valid. {expected}.")


def number_type(annotation: Any) -> type | None:
    """`int` or `float` if a field holds one such number, whatever its limits and even if it is optional."""
    if get_origin(annotation) in (Union, UnionType, Annotated):
        return number_type(get_args(annotation)[0])
    if annotation in (int, float):
        return annotation
    return None


def _tidy(value: Any, annotation: Any, key: str) -> Any:
    """Accept a choice in any letter case and a decimal comma, and refuse a boolean as a number."""
    if get_origin(annotation) is Literal and isinstance(get_args(annotation)[0], str):
        if value is None:
            raise SettingError((key,), f"this is empty. Choose from: {', '.join(get_args(annotation))}.")
        return choose(value, get_args(annotation), "value", (key,))
    if number_type(annotation) and isinstance(value, bool):
        raise SettingError((key,), f"{str(value).lower()} is not valid. Give a number.")
    if number_type(annotation) is float and isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
        if _THOUSANDS_COMMA.fullmatch(value):
            raise SettingError((key,), f"'{value}' has two readings. Use a decimal point and no thousands mark.")
        return value.replace(",", ".")
    return value


class Settings(BaseModel):
    """Immutable settings that take keys and choices in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, values: Any) -> Any:
        if values is None:
            return {}
        if not isinstance(values, Mapping):
            return values
        matched = {}
        for given, value in values.items():
            key = choose(given, cls.model_fields, "key", (str(given),))
            if key in matched:
                raise SettingError((str(given),), "this key is given twice. Remove one.")
            matched[key] = _tidy(value, cls.model_fields[key].annotation, key)
        return matched

    @classmethod
    def parse(cls, values: Any, location: Location = ()) -> Self:
        """Settings from a mapping, or a `SettingError`. `location` leads to the mapping in its config."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise explain(error, location) from None

    @classmethod
    def given_in(cls, flags: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a command's flags that are keys of these settings, and were given."""
        return {name: value for name, value in flags.items() if name in cls.model_fields and value is not None}

    def replace(self, **changes: Any) -> Self:
        """A copy with these changes, which is validated anew."""
        return self.parse({**self.model_dump(exclude_unset=True), **changes})

    def to_json(self) -> dict[str, Any]:
        """Every setting, in the types that JSON has."""
        return self.model_dump(mode="json")
