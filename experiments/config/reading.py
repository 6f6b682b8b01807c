"""Finding a config's file, and laying it over the packaged config that it builds on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eeg_artifacts.errors import InputError, suggest
from eeg_artifacts.utils.settings import choose, squeeze
from experiments.config.yaml_file import YamlFile

PACKAGED = Path(__file__).parent.parent / "configs"


def packaged_configs() -> dict[str, Path]:
    """Give the file of each packaged config by its name, in alphabetical order."""
    return {path.stem: path for path in sorted(PACKAGED.glob("*.yaml"))}


def find_config(name: str | Path) -> Path:
    """Give a config's file, from its path or from the name of a packaged one."""
    if Path(name).is_file():
        return Path(name)
    packaged = packaged_configs()
    stem = str(name).lower().removesuffix(".yaml")
    if stem in packaged:
        return packaged[stem]
    nearby = [path.name for path in Path().glob("*.yaml")]
    hint = suggest(name, [*packaged, *nearby])
    raise InputError(f"{name}: no such file or packaged config. {hint}")


def merge_configs(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay changes over a config.

    A section keeps the keys that `changes` does not give. A key's value, or a list such as `models`, is replaced whole.
    Keys match in any spelling.
    """
    old_sections = {squeeze(key): section for key, section in base.items()}
    new_sections = {}
    for key, section in changes.items():
        old_section = old_sections.get(squeeze(key))
        if isinstance(old_section, Mapping) and isinstance(section, Mapping):
            section = _replace_keys(old_section, section)
        new_sections[key] = section
    return _replace_keys(base, new_sections)


def without_key(section: Mapping[str, Any], unwanted: str) -> dict[str, Any]:
    """Copy a section without one key, in any spelling."""
    return {key: value for key, value in section.items() if squeeze(key) != squeeze(unwanted)}


def _replace_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    replaced = {squeeze(key) for key in new}
    kept = {key: value for key, value in old.items() if squeeze(key) not in replaced}
    return {**kept, **new}


class ConfigFile(YamlFile):
    """A config's file, whose `content` includes what it takes from its `base`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        for key in list(self.content):
            if squeeze(key) == "base":
                self._build_on_base(key)

    def _build_on_base(self, key: str) -> None:
        packaged = packaged_configs()
        with self.locating():
            name = choose(self.content.pop(key), packaged, "config", (key,))
        base = ConfigFile(packaged[name])
        self.content = merge_configs(base.content, self.content)
