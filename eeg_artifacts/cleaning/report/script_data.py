"""The JSON in a report, from which the files of `script/` draw the page and write a review."""

import json
from typing import NamedTuple, TypedDict

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.decisions import FAULT_REASONS, REASONS
from eeg_artifacts.cleaning.report import pictures
from eeg_artifacts.cleaning.report.events import MAX_ROWS, NO_ROW, as_events, by_urgency, worth_a_look
from eeg_artifacts.cleaning.report.markup import word_for
from eeg_artifacts.cleaning.report.packing import Column, pack
from eeg_artifacts.cleaning.report.review_data import (
    TICKS,
    ReviewText,
    as_ticks,
    pack_intervals,
    review_words,
    split_rows,
)
from eeg_artifacts.cleaning.reviewing import review_of
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import fingerprint

# A page stays under 10 MB. Every row must be there, so it is the traces that give way.
_MAX_DATA_BYTES = 9_300_000
_MIN_TRACE_BYTES = 500_000
_MAX_NOTICED = 4  # Events under each heading of "Look here first".
_SIZE_DIGITS = 3


class ScriptData(TypedDict):
    """All that the script knows."""

    digest: str  # Of this result of this recording. The browser keeps a person's work under it.
    duration: float  # Seconds.
    view: float  # Seconds of trace that are shown at once.
    ticks: int  # In a second.
    unit: str
    can_repair: bool
    interpolates: bool  # Whether bad channels are to be rebuilt.
    channels: list[str]
    statuses: list[str]  # These four are by channel.
    is_bad: list[bool]
    is_examined: list[bool]
    is_interpolated: list[bool]
    labels: list[str]  # The words and colours for the events' codes.
    colours: list[str]
    reasons: tuple[str, ...]
    faults: list[int]  # The reasons that leave no EEG to repair.
    max_leading: int  # Of the channels that are named for an event.
    intervals: dict[str, Column]
    events: dict[str, Column]
    noticed: dict[str, list[int]]  # The events under each heading.
    review: ReviewText
    map: pictures.TimeMap
    traces: pictures.Traces
    spectra: pictures.Spectra


class Contents(NamedTuple):
    """The script's data, and what the rest of the page says about it."""

    data: ScriptData
    events: np.ndarray  # Of `events.EVENT`.
    n_drawn: int  # The events that have traces.


def _pack_events(analysis: Analysis, events: np.ndarray) -> dict[str, Column]:
    """An event's edges are left out, since the script finds them from its intervals."""
    rows = events["rows"].ravel()
    leading = np.where(rows == NO_ROW, NO_ROW, np.searchsorted(analysis.rows, rows))
    sizes = [float(f"{size:.{_SIZE_DIGITS}g}") for size in np.nan_to_num(events["size"]).tolist()]
    columns = {name: pack(events[name]) for name in ("label", "action", "reason", "decider", "count")}
    columns["focus"] = pack(as_ticks(events["focus"]), as_steps=True)
    columns["confidence"] = pack(events["confidence"].round(2))
    columns["size"] = pack(np.array(sizes))
    columns["leading"] = pack(leading)
    return columns


def script_data(analysis: Analysis, review_name: str) -> Contents:
    """What the page's script draws, and what it saves under `review_name`."""
    review = review_of(analysis)
    rows = split_rows(analysis, review)
    events, event_of_interval = as_events(rows.shown)
    packed_intervals = pack_intervals(analysis, rows.written, event_of_interval)
    packed_events = _pack_events(analysis, events)
    words = review_words(analysis, review, rows.others, review_name)
    digest = fingerprint([words, packed_intervals, packed_events])
    time_map = pictures.time_map(analysis)

    n_bytes = len(json.dumps([words, packed_intervals, packed_events, time_map]))
    urgent = by_urgency(events)
    traces, n_drawn = pictures.traces(analysis, events[urgent], max(_MAX_DATA_BYTES - n_bytes, _MIN_TRACE_BYTES))
    packed_events["has_trace"] = pack(np.argsort(urgent) < n_drawn)

    statuses = [analysis.status[row] for row in analysis.rows]
    data = ScriptData(
        digest=digest,
        duration=analysis.source.duration,
        view=pictures.VIEW_SECONDS,
        ticks=TICKS,
        unit="µV" if analysis.has_unit else "units",
        can_repair=analysis.detector.repairs,
        interpolates=analysis.settings.get("bads") == "interpolate",
        channels=[analysis.source.ch_names[row] for row in analysis.rows],
        statuses=[channel["status"] for channel in analysis.summary],
        is_bad=[status in (Status.BAD, Status.DEAD, Status.MARKED_BAD) for status in statuses],
        is_examined=[status not in (Status.MARKED_BAD, Status.NOT_EXAMINED) for status in statuses],
        is_interpolated=np.isin(analysis.rows, analysis.interpolated).tolist(),
        labels=[word_for(label) for label in analysis.labels],
        colours=[colour(label, index) for index, label in enumerate(analysis.labels)],
        reasons=REASONS,
        faults=list(FAULT_REASONS),
        max_leading=MAX_ROWS,
        intervals=packed_intervals,
        events=packed_events,
        noticed={title: order[:_MAX_NOTICED].tolist() for title, order in worth_a_look(events).items()},
        review=words,
        map=time_map,
        traces=traces,
        spectra=pictures.spectra(analysis),
    )
    return Contents(data, events, n_drawn)
