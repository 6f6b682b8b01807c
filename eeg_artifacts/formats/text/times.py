"""The rate and the gaps of a text export, from time stamps that may come in bursts or step backwards."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eeg_artifacts.formats.text.table import TextTable, bare

_TIME = re.compile(
    r"(?:(?:lsl|unix|original|elapsed)[ _]?)?(?:t|times?|time[ _]?stamps?|date[ _]?time|zeit|temps|(?=[mu]?s|millis))"
    r"[ _:(\[]*(?P<unit>|s|secs?|seconds|ms|msec|millis|milliseconds|us|µs|ns|\d+ ?hz)[)\]]?",
    re.IGNORECASE,
)
_GAP = 1.0  # Seconds. Shorter pauses are usual between the packets of a wireless headset.


def time_column(names: Sequence[str]) -> int | None:
    return next((column for column, name in enumerate(names) if _TIME.fullmatch(name)), None)


def _clock_times(table: TextTable, cells: Sequence[str]) -> np.ndarray:
    """Dates are spelt in too many ways, and only the time of day is needed."""
    times = np.empty(len(cells))
    for place, cell in enumerate(cells):
        if not (found := re.search(r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([AP]M)?", cell, re.ASCII)):
            raise table.refuse(table.rows[place], f"'{bare(cell)[:40]}' is not a time. Correct it, or remove the row")
        hours = int(found[1] or 0) % 12 + 12 * (found[4] == "PM") if found[4] else int(found[1] or 0)
        times[place] = 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))
    return np.unwrap(times, period=86_400 if found and found[1] else 3600)


def _filled(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Missing stamps lie between their neighbours, and beyond the ends they keep the pace of the nearest ones."""
    rows = np.arange(len(times))
    first, last = ((times[near[-1]] - times[near[0]]) / (near[-1] - near[0]) for near in (known[:100], known[-100:]))
    beyond = first * np.minimum(rows - known[0], 0) + last * np.maximum(rows - known[-1], 0)
    return np.interp(rows, known, times[known]) + beyond


def read_times(table: TextTable, column: int) -> np.ndarray | None:
    """In seconds. None where the column only counts rows, or never moves."""
    (cells,) = table.texts([column])
    found = _TIME.fullmatch(table.names[column]) if table.names else None
    unit = found["unit"].lower() if found else ""
    is_clock = ":" in cells[0]
    times = _clock_times(table, cells) if is_clock else table.numbers(cells)
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 2 or times[known[-1]] == times[known[0]]:
        return None
    times = _filled(times, known)
    step = float(np.median(np.diff(times)))
    if is_clock or unit.startswith("s"):
        return times
    if unit[:1] in ("m", "u", "µ", "n"):
        return times * {"m": 1e-3, "n": 1e-9}.get(unit[0], 1e-6)
    if times[0] > 1e9:  # Since 1970, in whichever unit makes that a date of our time.
        return times / 1000.0 ** (np.log10(times[0] / 5e8) // 3)
    # No EEG has a step of several seconds. But a step of 1 may be a millisecond, a second or a sample.
    return None if step == 1 else times / 1000 if step >= 0.2 else times


def pieces_and_rate(times: np.ndarray) -> tuple[list[tuple[int, int]], float]:
    """The (first, stop) rows between gaps, and the rate within them."""
    steps = np.diff(times)
    usual = np.median(steps[steps != 0])
    jumps = np.flatnonzero(np.abs(steps) > max(_GAP, 2.5 * abs(usual)))
    pieces = list(pairwise([0, *(jumps + 1).tolist(), len(times)]))
    count = sum(stop - 1 - first for first, stop in pieces)
    span = sum(times[stop - 1] - times[first] for first, stop in pieces)
    if span <= 0:
        return pieces, 0.0
    rate = float(count / span)
    # The stamps' own rounding and jitter do not make 256 Hz another rate.
    return pieces, float(round(rate)) if rate > 1 and abs(count / round(rate) - span) < min(0.1, span / 200) else rate
