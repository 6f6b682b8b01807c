"""A few seconds of a recording with its intervals, before and after."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.decisions import ACTIONS
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.picks import pick_eeg
from eeg_artifacts.utils.drawing import colour, draw_repair, plain_text

_HATCHES = {"repair": None, "keep": "..", "reject": "xx"}
_MOST_CHANNELS = 32


def _busiest(found: Analysis, duration: float) -> float:
    intervals = found.intervals
    if not len(intervals):
        return found.segments[0].onset
    weights = np.minimum(intervals["stop"] - intervals["start"], 1) * np.sqrt(intervals["size"] + 1)
    sums, last = np.cumsum([0, *weights]), np.searchsorted(intervals["start"], intervals["start"] + 0.8 * duration)
    return float(intervals["start"][np.argmax(sums[last] - sums[:-1])])


def plot(found: Analysis, start: float | None, duration: float, picks: Sequence[str] | None, *, show: bool) -> Any:
    import matplotlib.pyplot as plt
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    time = _busiest(found, duration) if start is None else start
    wanted = found.rows if picks is None else pick_eeg(found.source, [picks] if isinstance(picks, str) else picks)
    segments = [s for s in found.segments if s.onset <= time < s.onset + s.duration and set(s.rows) & set(wanted)]
    if not segments or not duration >= 0.1:
        raise InputError(
            f"start={time:g} and duration={duration:g} hold no examined EEG. Give a start from 0 to "
            f"{found.source.duration:g} s, and channels that were examined."
        )
    segment = max(segments, key=lambda each: len(each.rows))
    time -= segment.onset
    time = max(min(time - 0.1 * duration, segment.duration - duration), 0) if start is None else time
    first = int(time * segment.sfreq)
    stop = min(first + round(duration * segment.sfreq), segment.n_samples)
    shown = [index for index, row in enumerate(segment.rows) if row in wanted]
    shown = shown[:: 1 if picks else -(-len(shown) // _MOST_CHANNELS)]
    before = segment.read(first, stop)[shown]
    after = before - found.removed[segment](first, stop)[shown] if segment in found.removed else before
    rows, begin = [segment.rows[index] for index in shown], segment.onset + first / segment.sfreq
    figure, axes = plt.subplots(figsize=(12, 2.4 + 0.3 * len(rows)), layout="constrained")
    spacing = draw_repair(axes, before, after, segment.sfreq, [found.source.ch_names[row] for row in rows], begin)
    intervals = found.intervals[np.isin(found.intervals["row"], rows)]
    intervals = intervals[(intervals["stop"] > begin) & (intervals["start"] < begin + duration)]
    legend = {}
    for row, low, high, label, action in intervals[["row", "start", "stop", "label", "action"]].tolist():
        name, done = found.labels[label], ACTIONS[action] if found.actions else "repair"
        style = {"facecolor": colour(name, label), "alpha": 0.22, "hatch": _HATCHES[done], "linewidth": 0}
        axes.broken_barh([(low, high - low)], ((-rows.index(row) - 0.45) * spacing, 0.9 * spacing), **style)
        legend[plain_text(name) + {"repair": "", "keep": ", kept", "reject": ", rejected"}[done]] = Patch(**style)
    legend = dict(sorted(legend.items()))
    lines = (
        {"before": Line2D([], [], color="#AAAAAA"), "after": Line2D([], [], color="#111111")} if found.actions else {}
    )
    if entries := lines | legend:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 8), frameon=False)
    axes.set_xlabel("Time (s)")
    axes.set_title(plain_text(found.source.stem), loc="left", fontsize=10)
    if found.has_unit:
        axes.set_title(f"{spacing:.0f} µV between rows", loc="right", fontsize=9)
    if show:
        plt.show()
    plt.close(figure)
    return figure
