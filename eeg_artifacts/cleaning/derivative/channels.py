"""A copy's `channels.tsv`: what the source's own says, or else what we know, with each channel's new status."""

from collections.abc import Mapping

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.derivative.copies import Channel
from eeg_artifacts.cleaning.derivative.files import NONE
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import Cells
from eeg_artifacts.formats.events import is_trigger_name
from eeg_artifacts.formats.picks import choose_eeg
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.channel_types import other_type

FIRST_COLUMNS = ("name", "type", "units")

_TYPES_IN_BIDS = {"stim": "trig", "temperature": "temp", "ekg": "ecg"}
_FAULTS = {
    Status.DEAD: "dead (flat or missing)",
    Status.REFERENCE: "dead (flat)",  # It is interpolated only if it proves to be no reference.
    Status.BAD: "bad",
    Status.MARKED_BAD: "marked bad before cleaning",
}


def _type_of(source: Source, row: int, given: str, is_eeg: bool) -> str:
    """The type in the source's table, if BIDS has that one. Most formats call every voltage EEG."""
    name = source.ch_names[row]
    channel_type = source.types[row]
    if bids.is_channel_type(given):
        channel_type = given
    elif is_eeg:
        channel_type = "eeg"
    elif is_trigger_name(name):
        channel_type = "stim"
    elif channel_type == "eeg":
        channel_type = other_type(name) or "misc"
    channel_type = _TYPES_IN_BIDS.get(channel_type, channel_type)
    if not bids.is_channel_type(channel_type):
        return "MISC"
    return channel_type.upper()


def _status(analysis: Analysis, row: int, given: Cells) -> Cells:
    """The cells `status` and `status_description`. What was said of a channel stays, unless it has become untrue."""
    status = analysis.status.get(row, Status.NOT_EXAMINED)
    was = given.get("status", "").lower()
    remarks = [text for text in [given.get("status_description", "")] if text not in ("", NONE)]
    if row in analysis.interpolated:
        new_status = "good"
        remarks.append(f"interpolated from its neighbours by eeg-artifacts, since it was {_FAULTS[status]}")
    elif status in (Status.DEAD, Status.BAD):
        new_status = "bad"
        remarks.append(f"marked as {_FAULTS[status]} during cleaning with eeg-artifacts")
    elif analysis.source.ch_names[row] in analysis.source.bads:
        new_status = "bad"
    elif status == Status.REFERENCE:
        new_status = "good"
        remarks.append("flat, since it is the reference")
    elif status == Status.OK or was == "good":
        new_status = "good"
    else:
        new_status = NONE
    return {"status": new_status, "status_description": "; ".join(remarks)}


def channel_rows(analysis: Analysis, channels: Mapping[int, Channel]) -> list[Cells]:
    """A row for each channel of the copy, in its order and under the name that MNE gives it."""
    source = analysis.source
    assert source.path
    given: dict[str, Cells] = {}
    for table in bids.sidecars_ending(source.path, "channels.tsv")[:1]:
        given = bids.match_rows(source.ch_names, bids.read_channels(table))
    eeg = {*analysis.rows, *choose_eeg(source).eeg}
    has_mixed_rates = len({source.rates[row] for row in channels}) > 1

    rows = []
    for row, channel in channels.items():
        cells = dict(given.get(source.ch_names[row], {}))
        cells["name"] = channel.name
        cells["type"] = _type_of(source, row, cells.get("type", "").lower(), row in eeg)
        if channel.unit or "units" not in cells:
            cells["units"] = channel.unit
        if has_mixed_rates:
            cells["sampling_frequency"] = repr(source.rates[row])
        rows.append(cells | _status(analysis, row, cells))
    return rows
