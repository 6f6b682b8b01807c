"""The header of an EDF or BDF file, kept as its own bytes so that a copy differs only where it must."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import check_limit

BLOCK_SIZE = 256  # Bytes of the main header, and of each signal's.
EDF_WIDTH = 2  # Bytes in a sample.
BDF_WIDTH = 3

# The bytes in each field, in the order of the file.
_MAIN_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header size": 8,
    "reserved": 44,
    "record count": 8,
    "record duration": 8,
    "signal count": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DATE = rf"(?:0[1-9]|[12]\d|3[01])-(?:{'|'.join(_MONTHS)})-\d{{4}}"
_FIRST_YEAR = 1985  # EDF+ reads a year of two digits as this one or a later one.

Fields = dict[str, bytes]


def text_of(field: bytes) -> str:
    """A field without its padding."""
    return field.decode("latin1").strip(" \0")


def is_annotations(signal: Fields) -> bool:
    """Whether a signal holds text and not samples."""
    return text_of(signal["label"]) in ("EDF Annotations", "BDF Annotations")


def set_field(fields: Fields, name: str, value: object) -> None:
    """Replace a field, and pad it to its size."""
    fields[name] = str(value).encode("latin1").ljust(len(fields[name]))


@dataclass
class Header:
    """The fields of the main header, and those of each signal."""

    path: Path
    main: Fields
    signals: list[Fields]

    @classmethod
    def read(cls, path: Path) -> "Header":
        """Read the fields. Only the version and the number of signals are checked here."""
        with path.open("rb") as file:
            main = {name: file.read(size) for name, size in _MAIN_FIELDS.items()}
            if not main["signal count"] or not main["version"].startswith((b"0", b"\xff")):
                raise UnreadableError(
                    f"{path}: does not start like an EDF or BDF file. Give it its right ending, or export it again."
                )
            header = cls(path, main, [])
            n_signals = header.whole_number(main, "signal count")
            check_limit(path, n_signals, "channels")
            header.signals = [{} for _ in range(n_signals)]
            for name, size in _SIGNAL_FIELDS.items():
                for signal in header.signals:
                    signal[name] = file.read(size)
            if file.tell() < header.size:
                raise UnreadableError(f"{path}: ends inside its header. Copy or export it again.")
        return header

    def number(self, fields: Fields, name: str) -> float:
        """A field as a finite number. Some writers use a decimal comma."""
        try:
            value = float(text_of(fields[name]).replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.damaged(fields, name)
        return value

    def whole_number(self, fields: Fields, name: str) -> int:
        """A field as a count."""
        value = self.number(fields, name)
        if value < 0 or not value.is_integer():
            raise self.damaged(fields, name)
        return int(value)

    def damaged(self, fields: Fields, name: str) -> UnreadableError:
        """The error for a field that cannot be right."""
        owner = ""
        if "label" in fields:
            owner = f" of {text_of(fields['label'])!r}"
        return UnreadableError(
            f"{self.path}: its header is damaged: the {name}{owner} is {text_of(fields[name])!r}. Export it again."
        )

    @property
    def size(self) -> int:
        """The bytes before the first data record."""
        return BLOCK_SIZE * (len(self.signals) + 1)

    @property
    def width(self) -> int:
        """The bytes in a sample. The first byte tells BDF from EDF, whatever the file is called."""
        if self.main["version"].startswith(b"\xff"):
            return BDF_WIDTH
        return EDF_WIDTH

    @property
    def format_name(self) -> str:
        """Either EDF or BDF."""
        return {EDF_WIDTH: "EDF", BDF_WIDTH: "BDF"}[self.width]

    @property
    def sample_range(self) -> tuple[int, int]:
        """The min and max that a sample can hold."""
        half = 2 ** (8 * self.width - 1)
        return -half, half - 1

    @property
    def is_plus(self) -> bool:
        """Whether this is EDF+ or BDF+."""
        return self.main["reserved"][3:5] in (b"+C", b"+D")

    @property
    def may_have_gaps(self) -> bool:
        """Whether this is EDF+D or BDF+D."""
        return self.main["reserved"][3:5] == b"+D"

    def copy(self) -> "Header":
        """A header that can be changed without changing this one."""
        return Header(self.path, dict(self.main), [dict(signal) for signal in self.signals])

    def to_bytes(self) -> bytes:
        """The header as it is written, with the right count of signals and the right size."""
        for name, value in {"signal count": len(self.signals), "header size": self.size}.items():
            if text_of(self.main[name]) != str(value):
                set_field(self.main, name, value)
        fields = list(self.main.values())
        for name in _SIGNAL_FIELDS:
            fields += [signal[name] for signal in self.signals]
        return b"".join(fields)

    def annotation_signal(self) -> Fields:
        """The fields that EDF+ asks of a signal for annotations, as yet without samples."""
        signal = {name: b" " * size for name, size in _SIGNAL_FIELDS.items()}
        digital_min, digital_max = self.sample_range
        set_field(signal, "label", f"{self.format_name} Annotations")
        set_field(signal, "physical minimum", -1)
        set_field(signal, "physical maximum", 1)
        set_field(signal, "digital minimum", digital_min)
        set_field(signal, "digital maximum", digital_max)
        set_field(signal, "samples", 0)
        return signal

    def _start_date(self) -> str:
        """The date as EDF+ spells it out, such as 02-MAR-2002, or X if it is not known."""
        match = re.fullmatch(rb"(\d\d)\.(0[1-9]|1[012])\.(\d\d)", self.main["date"])
        if not match:
            return "X"
        day, month, year = map(int, match.groups())
        year += 1900
        if year < _FIRST_YEAR:
            year += 100
        return f"{day:02d}-{_MONTHS[month - 1]}-{year}"

    def _with_subfields(self, name: str, pattern: str, unknown: str) -> str:
        """A field's text if it starts with `pattern`, and otherwise that text after the words for `unknown`."""
        text = self.main[name].decode("latin1").rstrip(" \0")
        if re.match(pattern, text):
            return text
        return f"{unknown} {text}".rstrip()

    def make_plus(self) -> list[str]:
        """Make this EDF+ or BDF+, which asks for certain words at the start of two fields. Their text follows those.

        Returns
        -------
        list of str
            The fields whose text had to be cut short for that.
        """
        date = self._start_date()
        texts = {
            "patient": self._with_subfields("patient", rf"\S+ [MFX] (X|{_DATE}) \S", "X X X X"),
            "recording": self._with_subfields(
                "recording", rf"Startdate (X|{date}) \S+ \S+ \S", f"Startdate {date} X X X"
            ),
        }
        shortened = []
        for name, text in texts.items():
            size = _MAIN_FIELDS[name]
            if len(text) > size:
                text = " ".join(text.split())  # Many writers line their words up with spaces.
            if len(text) > size:
                shortened.append(name)
            set_field(self.main, name, text[:size])
        set_field(self.main, "reserved", f"{self.format_name}+C")
        # EDFlib takes an exponent here only in a plain file.
        duration = text_of(self.main["record duration"]).replace(",", ".")
        spelt_out = f"{Decimal(repr(float(duration))).normalize():f}"
        if "e" in duration.lower() and len(spelt_out) <= _MAIN_FIELDS["record duration"]:
            set_field(self.main, "record duration", spelt_out)
        return shortened
