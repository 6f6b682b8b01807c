"""A few seconds of a recording with its intervals, before and after."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.decisions import Action
from eeg_artifacts.cleaning.interpolation import cleaned_signal
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.picks import pick_eeg
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.utils.drawing import colour, draw_repair, plain_text

_HATCHES = {Action.REPAIR: None, Action.KEEP: "..", Action.REJECT: "xx"}
_LEGEND_SUFFIXES = {Action.REPAIR: "", Action.KEEP: ", kept", Action.REJECT: ", rejected"}
_MAX_CHANNELS = 32
_MAX_LEGEND_COLUMNS = 8
_MIN_SECONDS = 0.1
_MARGIN = 0.1  # The fraction of the plot that is left free on either side of the busiest time.
_BAR_HEIGHT = 0.9  # Of the spacing between rows.


def _busiest_time(analysis: Analysis, duration: float) -> float:
    """The start of the interval after which the most and the largest ones follow."""
    intervals = analysis.intervals
    if not len(intervals):
        return analysis.segments[0].onset
    starts = intervals["start"]
    seconds = np.minimum(intervals["stop"] - starts, 1)
    weights = seconds * np.sqrt(intervals["size"] + 1)
    sums = np.cumsum([0, *weights])
    first_unseen = np.searchsorted(starts, starts + (1 - 2 * _MARGIN) * duration)
    return float(starts[np.argmax(sums[first_unseen] - sums[:-1])])


def _segment_at(analysis: Analysis, time: float, duration: float, rows: Sequence[int]) -> Segment:
    """The segment with the most channels, of those that hold this time and any of these channels."""
    segments = []
    for segment in analysis.segments:
        holds_time = segment.onset <= time < segment.onset + segment.duration
        if holds_time and not set(rows).isdisjoint(segment.rows):
            segments.append(segment)
    if not segments or not duration >= _MIN_SECONDS:
        raise InputError(
            f"start={time:g} and duration={duration:g} hold no examined EEG. Give a start from 0 to "
            f"{analysis.source.duration:g} s, and channels that were examined."
        )
    return max(segments, key=lambda segment: len(segment.rows))


def _draw_intervals(
    axes: Axes, analysis: Analysis, rows: list[int], onset: float, duration: float, spacing: float
) -> dict[str, Artist]:
    """Draw a bar behind each interval's trace, and return the legend's entries."""
    intervals = analysis.reported
    is_shown = np.isin(intervals["row"], rows)
    is_shown &= (intervals["stop"] > onset) & (intervals["start"] < onset + duration)
    legend = {}
    for interval in intervals[is_shown]:
        name = analysis.labels[interval["label"]]
        action = Action.REPAIR  # Which has no hatching, as suits `detect`.
        if analysis.actions:
            action = Action(interval["action"])
        style = {"facecolor": colour(name, interval["label"]), "alpha": 0.22, "hatch": _HATCHES[action], "linewidth": 0}
        width = interval["stop"] - interval["start"]
        bottom = (-rows.index(interval["row"]) - _BAR_HEIGHT / 2) * spacing
        axes.broken_barh([(interval["start"], width)], (bottom, _BAR_HEIGHT * spacing), **style)
        legend[plain_text(name) + _LEGEND_SUFFIXES[action]] = Patch(**style)
    return dict(sorted(legend.items()))


def _annotate(figure: Figure, axes: Axes, analysis: Analysis, legend: dict[str, Artist], spacing: float) -> None:
    """Add the legend, the titles and the axis's label."""
    if analysis.actions:
        lines = {"before": Line2D([], [], color="#AAAAAA"), "after": Line2D([], [], color="#111111")}
        legend = lines | legend
    if legend:
        n_columns = min(len(legend), _MAX_LEGEND_COLUMNS)
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=n_columns, frameon=False)
    axes.set_xlabel("Time (s)")
    axes.set_title(plain_text(analysis.source.stem), loc="left", fontsize=10)
    if analysis.has_unit:
        axes.set_title(f"{spacing:.0f} µV between rows", loc="right", fontsize=9)


def plot(
    analysis: Analysis, start: float | None, duration: float, picks: Sequence[str] | None, *, show: bool
) -> Figure:
    """The figure of `Detection.plot`."""
    if isinstance(picks, str):
        picks = [picks]
    wanted = analysis.rows
    if picks is not None:
        wanted = pick_eeg(analysis.source, picks)

    time = _busiest_time(analysis, duration) if start is None else start
    segment = _segment_at(analysis, time, duration, wanted)
    time -= segment.onset
    if start is None:
        time = min(time - _MARGIN * duration, segment.duration - duration)
        time = max(time, 0)
    first_sample = int(time * segment.sfreq)
    stop_sample = min(first_sample + round(duration * segment.sfreq), segment.n_samples)
    onset = segment.onset + first_sample / segment.sfreq

    shown = [index for index, row in enumerate(segment.rows) if row in wanted]
    if not picks:
        shown = shown[:: math.ceil(len(shown) / _MAX_CHANNELS)]
    rows = [segment.rows[index] for index in shown]
    names = [analysis.source.ch_names[row] for row in rows]
    before = segment.read(first_sample, stop_sample)[shown]
    after = cleaned_signal(analysis, segment, first_sample, stop_sample)[shown]

    figure, axes = plt.subplots(figsize=(12, 2.4 + 0.3 * len(rows)), layout="constrained")
    spacing = draw_repair(axes, before, after, segment.sfreq, names, onset)
    legend = _draw_intervals(axes, analysis, rows, onset, duration, spacing)
    _annotate(figure, axes, analysis, legend, spacing)
    if show:
        plt.show()
    plt.close(figure)
    return figure
