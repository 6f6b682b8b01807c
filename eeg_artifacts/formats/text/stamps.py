"""Time stamps: which column holds them, and how many seconds each stands for."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eeg_artifacts.formats.text.cells import CellError, content, is_missing
from eeg_artifacts.utils.text import is_number, to_number

_HOUR = 3600  # Seconds.
_DAY = 86_400  # Seconds.
_TIME_NAME = re.compile(
    r"""(?:(?:lsl|unix|original|elapsed)[ _]?)?
    (?:t|times?|time[ _]?stamps?|date[ _]?time|zeit|temps|tiempo|tempo|(?=[muµμ]?s|millis|micros))
    [ _:(\[]{0,3}
    (?P<unit>|s|secs?|seconds|ms|msec|millis|milliseconds|[uµμ]s|micros|microseconds|ns|nanoseconds
      |(?P<rate>\d{1,6})[ ]?hz)
    [)\]]?""",
    re.IGNORECASE | re.VERBOSE,
)
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # The seconds in each unit that stamps are written in.
_UNIT_PREFIXES = {"s": 1.0, "mic": 1e-6, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_UNIX_TIMES = (5e8, 5e9)  # Seconds since 1970, from 1985 to 2128.
_MIN_STEP_IN_MILLISECONDS = 0.2  # A smaller step is one in seconds: no EEG has under 5 samples a second.
_MAX_STAMP = 1e20  # In any unit. Anything larger stands for a missing value.
_PACE_ROWS = 2048  # Rows over which a step is averaged, which evens out packets and coarse stamps.

_CLOCK = re.compile(
    r"""(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d)
    (?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?
    \s?(?P<half>[AP]M)?""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", re.ASCII)


def is_clock_time(text: str) -> bool:
    """Whether a cell holds a time of day, such as `12:00:53.329`, with or without a date."""
    return bool(_CLOCK.search(text))


def _unix_unit(stamp: float) -> float | None:
    """The unit that makes a number a date of our time, if there is one."""
    earliest, latest = _UNIX_TIMES
    for unit in _UNITS:
        if earliest < stamp * unit < latest:
            return unit
    return None


def is_unix_time(text: str) -> bool:
    """Whether a cell could count the time since 1970."""
    return is_number(text) and _unix_unit(to_number(text)) is not None


def is_time_name(name: str) -> bool:
    """Whether a column's name is one such as `time`, `timestamps` or `Time (ms)`."""
    return bool(_TIME_NAME.fullmatch(name))


def rate_in_name(name: str) -> float:
    """The rate in a name such as OpenViBE's `Time:256Hz`, or 0."""
    match = _TIME_NAME.fullmatch(name)
    if match and match["rate"]:
        return float(match["rate"])
    return 0.0


def _unit_in_name(name: str) -> float | None:
    match = _TIME_NAME.fullmatch(name)
    if match:
        for prefix, unit in _UNIT_PREFIXES.items():
            if match["unit"].lower().startswith(prefix):
                return unit
    return None


def seconds_per_unit(name: str, stamps: np.ndarray, expected_sfreq: float) -> float | None:
    """The unit of a column of numbers, from its name or else from their size.

    Parameters
    ----------
    name : str
        The column's name.
    stamps : ndarray
        Its first values, with NaN where one is missing.
    expected_sfreq : float
        The rate in Hz that the header or the user gives, or 0.

    Returns
    -------
    float or None
        None if the column never moves, or only counts rows: a step of 1 may be a millisecond, a second or a sample.
    """
    unit = _unit_in_name(name)
    if unit:
        return unit
    rows = np.flatnonzero(np.abs(stamps) < _MAX_STAMP)
    steps = np.diff(stamps[rows]) / np.diff(rows)
    if not (steps > 0).any():
        return None
    unit = _unix_unit(float(np.median(stamps[rows])))
    if unit:
        return unit
    if np.median(steps) == 1 and steps.all():
        return None

    # The median over parts of the recording is not swayed by a pause.
    parts = np.array_split(np.maximum(steps, 0), len(steps) // _PACE_ROWS + 3)
    pace = float(np.median([part.mean() for part in parts if part.any()]))
    if expected_sfreq:
        return min(_UNITS, key=lambda unit: abs(math.log(pace or 1) + math.log(unit) + math.log(expected_sfreq)))
    if pace >= _MIN_STEP_IN_MILLISECONDS:
        return 1e-3
    return 1.0


@lru_cache(maxsize=16)
def _days_since_1970(date: str) -> int | None:
    """None unless the year comes first: 01/02/2024 is two different days."""
    match = _ISO_DATE.match(date)
    if not match:
        return None
    year, month, day = map(int, match.groups())
    try:
        return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return None


class ClockColumn:
    """Reads a column of times of day block by block, as seconds that go on rising past midnight."""

    def __init__(self) -> None:
        self._previous: float | None = None

    def read(self, cells: Sequence[str]) -> np.ndarray:
        """The seconds of the next cells, with NaN where one is missing. Raises `CellError`."""
        seconds = np.full(len(cells), math.nan)
        for index, cell in enumerate(cells):
            match = _CLOCK.search(cell)
            if match:
                seconds[index] = self._seconds(match, date=cell[: match.start()].strip(" \"'"))
            elif not is_missing(content(cell)):
                raise CellError(index, f"'{content(cell)[:40]}' is not a time. Correct it, or remove the row")
        return seconds

    def _seconds(self, match: re.Match[str], date: str) -> float:
        hours = int(match["hours"] or 0)
        minutes = int(match["minutes"])
        seconds = float(f"{match['seconds']}.{match['fraction'] or 0}")
        cycle = _DAY
        if not match["hours"]:
            if (date or match["half"]) and not match["fraction"]:  # A spreadsheet has cut off the seconds.
                hours = minutes
                minutes = int(seconds)
                seconds = 0
            else:
                cycle = _HOUR
        if match["half"]:
            hours %= 12
            if match["half"].upper() == "PM":
                hours += 12
        time = _HOUR * hours + 60 * minutes + seconds

        days = _days_since_1970(date)
        if days is not None:
            time += days * _DAY
        elif self._previous is not None:  # Of the times that the clock's face could mean, take the nearest.
            time += cycle * round((self._previous - time) / cycle)
        self._previous = time
        return time
