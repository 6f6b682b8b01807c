"""What a BrainVision header says. Each key that changes the meaning of the bytes is either honoured or refused."""

import math
import os
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.brainvision_text import read_file
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.source import microvolts_in, unique

_DTYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_UNITS = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}  # By the microvolts in them, as MNE spells them.
_MICROSECONDS_PER_SECOND = 1e6
_MAX_SKIPPED_LINES = 100_000
_COMMENT = "[Comment]"  # All that follows is free text.
_REMEDY = "Export it again as continuous binary data with the default settings"
# Keys that we read only with these values, of which the first is the default.
_SUPPORTED = {
    "DataFormat": ("ASCII", "BINARY"),
    "DataOrientation": ("MULTIPLEXED", "VECTORIZED"),
    "DataType": ("TIMEDOMAIN",),
    "Averaged": ("NO",),
    "Layers": ("1", "0"),
}
_SUPPORTED_IF_BINARY = {
    "BinaryFormat": tuple(_DTYPES),
    "UseBigEndianOrder": ("NO",),
    "DataOffset": ("0",),
    "ChannelOffset": ("0",),
    "SegmentHeaderSize": ("0",),
    "TrailerSize": ("0",),
}
_SUPPORTED_IF_ASCII = {
    "DataOrientation": ("MULTIPLEXED",),
    "DecimalSymbol": (".", ","),
    "SkipColumns": ("0",),
}
_LAYOUT_SECTIONS = ("common infos", "binary infos", "ascii infos")
_SECTIONS = (*_LAYOUT_SECTIONS, "channel infos", "coordinates")


class Channel(NamedTuple):
    """One line of `[Channel Infos]`. Commas in the name are still escaped."""

    name: str
    resolution: float  # Units in one step.
    unit: str

    @property
    def is_voltage(self) -> bool:
        """Whether MNE reads it as volts."""
        return self.unit in _UNITS.values()


def _sections(path: Path, text: str) -> dict[str, dict[str, str]]:
    """The keys of the sections that we use, with the names of both in lower case."""
    sections: dict[str, dict[str, str]] = {name: {} for name in _SECTIONS}
    section = None
    for line in map(str.strip, text.split("\n")):
        if line.startswith("["):
            name = line[1:].partition("]")[0].lower()
            # Writers differ on which of the first three sections a key belongs in.
            section = sections.get(_LAYOUT_SECTIONS[0] if name in _LAYOUT_SECTIONS else name)
        elif section is not None and "=" in line and not line.startswith((";", "#")):
            key, value = map(str.strip, line.split("=", 1))
            if section.setdefault(key.lower(), value) != value:
                raise UnreadableError(f"{path}: its header is damaged: it has {key[:40]} twice. Export it again.")
    return sections


@dataclass
class Header:
    """A `.vhdr` or `.ahdr` file.

    Attributes
    ----------
    text : str
        The whole file.
    keys, channel_lines, coordinates : dict
        The keys on the layout of the data, those of `[Channel Infos]` and those of `[Coordinates]`, in lower case.
    """

    path: Path
    text: str
    keys: dict[str, str]
    channel_lines: dict[str, str]
    coordinates: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Header":
        """Read a header, and refuse it if we would misread its data."""
        text = read_file(path)
        sections = _sections(path, text.partition(_COMMENT)[0])
        header = cls(path, text, sections["common infos"], sections["channel infos"], sections["coordinates"])
        if not header.get("DataFile"):
            raise UnreadableError(f"{path}: is no BrainVision header. Give it its right ending, or export it again.")
        header._check_supported(_SUPPORTED)
        if header.is_binary:
            header._check_supported(_SUPPORTED_IF_BINARY)
        else:
            header._check_supported(_SUPPORTED_IF_ASCII)
            if header.count("SkipLines") > _MAX_SKIPPED_LINES:
                raise header._damaged("SkipLines", header.get("SkipLines"))
        return header

    def get(self, key: str) -> str:
        """The value of a key, or an empty string."""
        return self.keys.get(key.lower(), "")

    def _check_supported(self, supported: dict[str, tuple[str, ...]]) -> None:
        for key, values in supported.items():
            value = self.get(key)
            if value and value.upper() not in values:
                raise UnreadableError(f"{self.path}: has {key}={value[:40]}, which we do not read. {_REMEDY}.")

    def _damaged(self, key: str, value: str) -> UnreadableError:
        return UnreadableError(f"{self.path}: its header is damaged: {key} is {value[:80]!r}. Export it again.")

    def _number(self, key: str, text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._damaged(key, text)
        return number

    def count(self, key: str) -> int:
        """The value of a key that counts something. It is 0 if the key is missing."""
        number = self._number(key, self.get(key) or "0")
        if number < 0 or not number.is_integer():
            raise self._damaged(key, self.get(key))
        return int(number)

    @property
    def is_binary(self) -> bool:
        """Whether the samples are binary, and not text."""
        return self.get("DataFormat").upper() == "BINARY"

    @property
    def is_vectorized(self) -> bool:
        """Whether each channel lies whole before the next."""
        return self.get("DataOrientation").upper() == "VECTORIZED"

    @property
    def dtype(self) -> str:
        """The type of a binary sample."""
        name = self.get("BinaryFormat").upper()
        if not name:
            raise self._damaged("BinaryFormat", name)
        return _DTYPES[name]

    @property
    def interval(self) -> float:
        """The microseconds from one sample to the next."""
        text = self.get("SamplingInterval")
        interval = self._number("SamplingInterval", text)
        if interval <= 0:
            raise self._damaged("SamplingInterval", text)
        check_limit(self.path, _MICROSECONDS_PER_SECOND / interval, "samples a second")
        return interval

    def _channel(self, number: int) -> Channel:
        """A resolution that is left out is 1, and a unit that is left out is the microvolt."""
        line = self.channel_lines.get(f"ch{number}")
        if line is None:
            raise self._damaged(f"Ch{number}", "")
        name, _, resolution, unit, *_ = [*line.split(","), "", "", ""]
        unit = unit.strip() or "µV"
        microvolts = microvolts_in(unit)
        if microvolts in _UNITS and "v" in unit.lower():  # MNE knows only one spelling of each voltage.
            unit = _UNITS[microvolts]
        return Channel(name, self._number(f"the resolution of Ch{number}", resolution.strip() or "1"), unit)

    def channels(self) -> list[Channel]:
        """The channels in the order of the data."""
        n_channels = self.count("NumberOfChannels")
        check_limit(self.path, n_channels, "channels")
        # With the wrong count, every sample would be read into the wrong channel.
        if not n_channels or f"ch{n_channels + 1}" in self.channel_lines:
            raise UnreadableError(
                f"{self.path}: its header is damaged: NumberOfChannels is {n_channels}, and it lists "
                f"{len(self.channel_lines)}. Export it again."
            )
        return [self._channel(number) for number in range(1, n_channels + 1)]

    def _side_path(self, key: str) -> str:
        """`$b` stands for the header's own stem."""
        return self.get(key).replace("$b", self.path.stem)

    def side_name(self, key: str) -> str:
        """The name that a key gives, without any folders of the computer that wrote it."""
        return PureWindowsPath(self._side_path(key)).name

    def side_file(self, key: str) -> Path | None:
        """The file that a key names, or else the one that was renamed together with the header."""
        if not self.get(key):
            return None
        name = self.side_name(key)
        renamed = self.path.stem + PureWindowsPath(name).suffix
        for candidate in (self._side_path(key), name, renamed):
            file = self.path.parent / candidate
            # Path.is_file raises for a name that is too long.
            if file != self.path and os.path.isfile(file):  # noqa: PTH113
                return file
        raise UnreadableError(f"{self.path}: its side file {name[:200]} is missing. Put it here, or correct {key}=.")

    def for_mne(self, *, with_comment: bool, with_coordinates: bool) -> str:
        """The same header as MNE wants it: in UTF-8, with its spellings, and with no name twice."""
        channels = self.channels()
        lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]", "Codepage=UTF-8"]
        lines.append("DataFormat=BINARY" if self.is_binary else "DataFormat=ASCII")
        lines.append("DataOrientation=VECTORIZED" if self.is_vectorized else "DataOrientation=MULTIPLEXED")
        lines.append(f"NumberOfChannels={len(channels)}")
        lines.append(f"SamplingInterval={self.interval!r}")
        lines += ["[Binary Infos]", f"BinaryFormat={self.get('BinaryFormat').upper()}"]
        lines += ["[ASCII Infos]", f"DecimalSymbol={self.get('DecimalSymbol') or '.'}"]
        lines.append(f"SkipLines={self.count('SkipLines')}")
        lines.append("[Channel Infos]")
        names = unique([channel.name for channel in channels])
        for index, channel in enumerate(channels):
            lines.append(f"Ch{index + 1}={names[index]},,{channel.resolution!r},{channel.unit}")
        if with_coordinates and self.coordinates:
            lines.append("[Coordinates]")
            lines += [f"{key}={value}" for key, value in self.coordinates.items()]
        if with_comment:
            lines += [_COMMENT, self.text.partition(_COMMENT)[2]]
        return "\n".join(lines)
