"""The header of an EDF or BDF file, kept as its own bytes so that a copy differs only where it must."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import check_limit

_MAIN = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header size": 8, "reserved": 44,
    "record count": 8, "record duration": 8, "signal count": 4,
}  # fmt: skip
_SIGNAL = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8, "digital minimum": 8,
    "digital maximum": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DATE = rf"\d\d-(?:{'|'.join(_MONTHS)})-\d{{4}}"
Fields = dict[str, bytes]


def text_of(field: bytes) -> str:
    return field.decode("latin1").strip(" \0")


def is_annotations(signal: Fields) -> bool:
    return text_of(signal["label"]) in ("EDF Annotations", "BDF Annotations")


def put(fields: Fields, name: str, value: object) -> None:
    fields[name] = str(value).encode("latin1").ljust(len(fields[name]))


@dataclass
class Header:
    path: Path
    main: Fields
    signals: list[Fields]

    @classmethod
    def read(cls, path: Path) -> "Header":
        with path.open("rb") as file:
            header = cls(path, {name: file.read(size) for name, size in _MAIN.items()}, [])
            if not header.main["signal count"] or header.main["version"][:1] not in (b"0", b"\xff"):
                raise UnreadableError(
                    f"{path}: does not start like an EDF or BDF file. Give it its right ending, or export it again."
                )
            count = header.whole_number(header.main, "signal count")
            check_limit(path, count, "channels")
            header.signals = [{} for _ in range(count)]
            for name, size in _SIGNAL.items():
                for signal in header.signals:
                    signal[name] = file.read(size)
            if file.tell() < header.size:
                raise UnreadableError(f"{path}: ends inside its header. Copy or export it again.")
        return header

    def number(self, fields: Fields, name: str) -> float:
        try:
            value = float(text_of(fields[name]).replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.damaged(fields, name)
        return value

    def whole_number(self, fields: Fields, name: str) -> int:
        if (value := self.number(fields, name)) < 0 or value % 1:
            raise self.damaged(fields, name)
        return int(value)

    def damaged(self, fields: Fields, name: str) -> UnreadableError:
        owner = f" of {text_of(fields['label'])!r}" if "label" in fields else ""
        return UnreadableError(
            f"{self.path}: its header is damaged: the {name}{owner} is {text_of(fields[name])!r}. Export it again."
        )

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def width(self) -> int:
        """The bytes in a sample. The first byte tells BDF from EDF, whatever the file is called."""
        return 3 if self.main["version"][:1] == b"\xff" else 2

    def copy(self) -> "Header":
        return Header(self.path, dict(self.main), [dict(signal) for signal in self.signals])

    def to_bytes(self) -> bytes:
        for name, value in (("signal count", len(self.signals)), ("header size", self.size)):
            if text_of(self.main[name]) != str(value):
                put(self.main, name, value)
        return b"".join([*self.main.values(), *(signal[name] for name in _SIGNAL for signal in self.signals)])

    def add_annotation_signal(self) -> None:
        """Make this EDF+ or BDF+, which asks for certain words at the start of two fields. Their text follows those."""
        kind, limit = "EB"[self.width - 2] + "DF", 2 ** (8 * self.width - 1)
        signal = {name: b" " * size for name, size in _SIGNAL.items()}
        values = (f"{kind} Annotations", "", "", -1, 1, -limit, limit - 1, "", 0, "")
        for name, value in zip(_SIGNAL, values, strict=True):
            put(signal, name, value)
        self.signals.append(signal)
        date = "X"
        if (found := re.fullmatch(rb"(\d\d)\.(0[1-9]|1[012])\.(\d\d)", self.main["date"])) is not None:
            day, month, year = map(int, found.groups())
            date = f"{day:02d}-{_MONTHS[month - 1]}-{year + (1900 if year > 84 else 2000)}"
        forms = {
            "patient": (rf"\S+ [MFX] (X|{_DATE}) \S", "X X X X"),
            "recording": (rf"Startdate (X|{date}) \S+ \S+ \S", f"Startdate {date} X X X"),
        }
        fields = {name: self.main[name].decode("latin1").rstrip(" \0") for name in forms}
        fields = {
            name: text if re.match(forms[name][0], text) else f"{forms[name][1]} {text}".rstrip()
            for name, text in fields.items()
        }
        # Where the words do not fit, the file stays plain. MNE reads its annotations all the same.
        if all(len(text) <= 80 for text in fields.values()):
            for name, text in fields.items():
                put(self.main, name, text)
            put(self.main, "reserved", f"{kind}+C")
