"""The JSON in a report, from which `page.js` draws the map, the traces, the events and the spectra."""

from typing import NamedTuple, TypedDict

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.decisions import REASONS
from eeg_artifacts.cleaning.report import pictures
from eeg_artifacts.cleaning.report.events import MAX_ROWS, as_events, by_urgency, rows_of, worth_a_look
from eeg_artifacts.cleaning.report.markup import word_for
from eeg_artifacts.utils.drawing import colour

_MAX_EVENTS = 10_000
_MAX_NOTICED = 4  # Events under each heading of "Look here first".


class ListedEvent(NamedTuple):
    """An `events.EVENT` for the script, which unpacks the fields in this order."""

    start: float
    stop: float
    focus: float
    confidence: float
    size: float
    label: int
    action: int
    reason: int
    n_channels: int
    channels: list[int]  # Among those of the report.
    has_trace: bool


class ScriptData(TypedDict):
    """All that the script knows."""

    duration: float  # Seconds.
    view: float  # Seconds of trace that are shown at once.
    unit: str
    channels: list[str]
    labels: list[str]  # The words and colours for the events' codes.
    colours: list[str]
    actions: list[str]
    reasons: tuple[str, ...]
    events: list[ListedEvent]
    noticed: dict[str, list[int]]  # Indices into `events` under each heading.
    map: pictures.TimeMap
    traces: pictures.Traces
    spectra: pictures.Spectra


def _list_event(event: np.void, channel_of_row: dict[int, int], has_trace: bool) -> ListedEvent:
    return ListedEvent(
        start=round(float(event["start"]), 3),
        stop=round(float(event["stop"]), 3),
        focus=round(float(event["focus"]), 3),
        confidence=round(float(event["confidence"]), 3),
        size=round(float(event["size"]), 3),
        label=int(event["label"]),
        action=int(event["action"]),
        reason=int(event["reason"]),
        n_channels=int(event["count"]),
        channels=[channel_of_row[row] for row in rows_of(event)],
        has_trace=has_trace,
    )


def _describe_omissions(n_events: int, n_listed: int, n_drawn: int) -> str:
    text = (
        f"To keep this page small, it has traces for {n_drawn:,} of {n_events:,} events, on up to {MAX_ROWS} "
        "channels each: the largest, the least certain and a scatter of the rest."
    )
    if n_listed < n_events:
        text += f" The list holds {n_listed:,} of them."
    return text + " The map, the shares and the label file cover everything."


def script_data(analysis: Analysis) -> tuple[ScriptData, str]:
    """What the page's script draws, and a few sentences on what had to be left out, if anything."""
    events = as_events(analysis.intervals)
    urgent = by_urgency(events)[:_MAX_EVENTS]
    traces, n_drawn = pictures.traces(analysis, events[urgent])
    drawn = set(urgent[:n_drawn].tolist())
    listed = np.sort(urgent)
    channel_of_row = {row: channel for channel, row in enumerate(analysis.rows)}
    noticed = {}
    for title, order in worth_a_look(events).items():
        noticed[title] = np.searchsorted(listed, order[:_MAX_NOTICED]).tolist()
    data = ScriptData(
        duration=analysis.source.duration,
        view=pictures.VIEW_SECONDS,
        unit="µV" if analysis.has_unit else "units",
        channels=[analysis.source.ch_names[row] for row in analysis.rows],
        labels=[word_for(label) for label in analysis.labels],
        colours=[colour(label, index) for index, label in enumerate(analysis.labels)],
        actions=["repaired", "kept", "rejected"],
        reasons=REASONS,
        events=[_list_event(events[index], channel_of_row, index in drawn) for index in listed.tolist()],
        noticed=noticed,
        map=pictures.time_map(analysis),
        traces=traces,
        spectra=pictures.spectra(analysis),
    )
    if traces["whole"]:
        return data, ""
    return data, _describe_omissions(len(events), len(listed), n_drawn)
