"""Validated settings, whose errors name the key and the nearest valid key or value."""

import re
from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from eeg_artifacts.errors import InputError, suggest

Location = tuple[str | int, ...]


class SettingError(InputError):
    """A bad setting. A config reader turns its location into a line number."""

    def __init__(self, location: Location, problem: str) -> None:
        self.location, self.problem = location, problem
        key = ".".join(str(part) for part in location if not isinstance(part, int))
        super().__init__(f"{key}: {problem}" if key else problem)


def squeeze(word: object) -> str:
    return re.sub(r"[\s_-]", "", str(word).lower())


def choose(word: object, valid: Iterable[str], what: str, location: Location = ()) -> str:
    """The valid word that `word` spells, in any letter case."""
    names = {squeeze(name): name for name in valid}
    if squeeze(word) not in names:
        raise SettingError(location, f"unknown {what} '{word}'. {suggest(word, names.values())}")
    return names[squeeze(word)]


def explain(error: ValidationError, location: Location = ()) -> SettingError:
    detail = error.errors()[0]
    location = (*location, *detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError((*location, *cause.location), cause.problem)
    if cause is not None:
        return SettingError(location, str(cause))
    if detail["type"] == "missing":
        return SettingError(location, "this is required. Add it.")
    expected = re.sub(r" or instance of \w+|, unable to .*", "", detail["msg"]).replace("tuple", "list")
    return SettingError(location, f"{repr(detail['input'])[:60]} is not valid. {expected}.")


def number_type(annotation: Any) -> type | None:
    """`int` or `float` if a field holds one such number, whatever its limits and even if it is optional."""
    if get_origin(annotation) in (Union, UnionType, Annotated):
        return number_type(get_args(annotation)[0])
    return annotation if annotation in (int, float) else None


def _tidy(value: Any, annotation: Any, key: str) -> Any:
    if get_origin(annotation) is Literal and isinstance(get_args(annotation)[0], str):
        return choose(value, get_args(annotation), "value", (key,))
    if number_type(annotation) and isinstance(value, bool):
        raise SettingError((key,), f"{str(value).lower()} is not valid. Give a number.")
    if number_type(annotation) is float and isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value):
        if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value):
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
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise explain(error, location) from None

    def replace(self, **changes: Any) -> Self:
        return self.parse({**self.model_dump(exclude_unset=True), **changes})

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")
