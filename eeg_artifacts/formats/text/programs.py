"""The columns of the programs that come with headsets: the OpenBCI GUI, Mind Monitor and Emotiv's."""

import re
from typing import NamedTuple

from eeg_artifacts.formats.text.layout import Layout
from eeg_artifacts.formats.text.stamps import is_clock_time, is_unix_time
from eeg_artifacts.signals.channels import electrodes

MIND_MONITOR = "Mind Monitor"
MIND_MONITOR_PREFIX = re.compile("^RAW[_ ]", re.IGNORECASE)
_MUSE_RATES = (220.0, 256.0)  # Hz: the first Muse, and all later ones.
_OPENBCI_PREFIX = "EXG Channel"
_OPENBCI_COUNT = re.compile(r"Number of channels = (\d{1,3})", re.IGNORECASE)
_OPENBCI_COUNTS = (16, 8, 4)  # The channels of a Cyton with a Daisy, of a Cyton, and of a Ganglion.
_EMOTIV_FLEX_WIRE = re.compile("[LR][A-Q]")  # The name of a sensor that was given no position.


class Program(NamedTuple):
    """What is known of a file because of the program that wrote it.

    Attributes
    ----------
    name : str
        The program.
    eeg_columns : list of int
        No other column is EEG.
    has_rows_without_eeg : bool
        Whether events or other sensors get rows of their own, which are no samples.
    usual_rates : tuple of float
        The rates in Hz of the headsets that it records.
    """

    name: str
    eeg_columns: list[int]
    has_rows_without_eeg: bool = False
    usual_rates: tuple[float, ...] = ()


def _old_openbci_names(layout: Layout) -> list[str]:
    """Before version 5, the GUI wrote no header: an index, the EEG, other inputs, and up to two time stamps."""
    stated = _OPENBCI_COUNT.search(layout.notes)
    if stated:
        n_channels = int(stated[1])
    else:
        n_stamps = sum(is_clock_time(text) or is_unix_time(text) for text in layout.sample[0])
        n_inputs = layout.width - 1 - n_stamps
        n_channels = next((count for count in _OPENBCI_COUNTS if count <= n_inputs), n_inputs)
    names = ["Sample Index"]
    names += [f"{_OPENBCI_PREFIX} {number}" for number in range(n_channels)]
    names += [f"Other {column}" for column in range(len(names), layout.width)]
    return names[: layout.width]


def column_names(layout: Layout) -> list[str]:
    """A name for every column, also where the file gives none."""
    if layout.names:
        return [name or f"Unnamed {number}" for number, name in enumerate(layout.names, start=1)]
    if "OpenBCI" in layout.notes:
        return _old_openbci_names(layout)
    return [f"Channel {number}" for number in range(1, layout.width + 1)]


def _is_mind_monitor_eeg(name: str) -> bool:
    """`RAW_TP9` is EEG. `Delta_TP9` is a band's power, and Emotiv's `RAW_CQ` a contact's quality."""
    return bool(MIND_MONITOR_PREFIX.match(name) and electrodes(MIND_MONITOR_PREFIX.sub("", name)))


def _emotiv_sensors(names: list[str]) -> list[int]:
    """EmotivPRO puts `EEG.` before its sensors, and before its counter and flags. Older programs put nothing."""
    words = [name.upper().removeprefix("EEG.") for name in names]
    if "COUNTER" not in words or not {"INTERPOLATED", "RAWCQ", "RAW_CQ"}.intersection(words):
        return []
    sensors = []
    for column, word in enumerate(words):
        has_contact_quality = f"CQ.{word}" in words
        if electrodes(word) or _EMOTIV_FLEX_WIRE.fullmatch(word) or has_contact_quality:
            sensors.append(column)
    return sensors


def find_program(names: list[str]) -> Program | None:
    """The program that names its columns so, if we know it."""
    columns = [column for column, name in enumerate(names) if name.upper().startswith(_OPENBCI_PREFIX.upper())]
    if columns:
        return Program("OpenBCI", columns)
    columns = [column for column, name in enumerate(names) if _is_mind_monitor_eeg(name)]
    if columns:
        return Program(MIND_MONITOR, columns, has_rows_without_eeg=True, usual_rates=_MUSE_RATES)
    columns = _emotiv_sensors(names)
    if columns:
        return Program("Emotiv", columns, has_rows_without_eeg=True)
    return None
