"""A text export's rate, from the user, its header, its headset or its time stamps, in that order."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

from eeg_artifacts.formats.text.clock import MAX_DELAY, Clock, rounded_rate
from eeg_artifacts.utils.text import to_number

_AGREEMENT = 0.01  # Two rates agree within this fraction. Crystals differ by far less, and 250 from 256 Hz by more.
_MAX_UNCERTAINTY = 0.05  # The most that short or uneven stamps add to that.
_CRYSTAL_ERROR = 0.003  # The fraction by which an amplifier may miss its own rate. A Cyton can be 0.13 % fast.
_MAX_UNSEEN_LOSS = 0.05  # The fraction of a headset's samples that may be lost without its uneven stamps showing where.
_MAX_GROUPED_RATE = 50_000  # Hz. `1,000` is a thousand, but `256,000` has three decimals.
_COMMON_RATES = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048, 2400,
    2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384,
)  # fmt: skip

_STATED = re.compile(
    r"""(?<![a-z])
    (?:(?P<interval>sampl(?:e|ing)[ _]?(?:interval|period))
      |sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]{0,5})|sampling(?=:)|sfreq|srate|fs|samples[ ]per[ ]second)
    [ _(\[]{0,3}(?:in[ ])?(?P<unit_before>k?hz|[muµμ]?s)?[)\]]?
    [ \t"=:,;|]{1,8}
    (?:eeg_)?  # EmotivPRO lists a rate for each of its streams.
    (?P<number>\d{1,2}[ '\u202f]\d{3}(?!\d)|\d{1,9}(?:[.,]\d{3}(?=[.,]\d))?(?:[.,]\d{1,20})?(?:e[+-]?\d\d?)?)
    [ ",;\t]{0,3}(?P<unit_after>k?hz|k?sps|ks/s|[muµμ]?s(?![a-z/]))?""",
    re.IGNORECASE | re.VERBOSE,
)
_GROUPED = re.compile(r"(?P<thousands>[1-9]\d?)[.,' \u202f](?P<rest>\d{3}(?:[.,]\d+)?)")
_OTHER_SENSOR = re.compile(r"\b(acc\b|accel|gyro|motion|imu|ppg|aux|orig)", re.IGNORECASE)
_LABEL_LENGTH = 24  # Characters before "sampling rate" that may say whose rate it is.
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6}


class Rate(NamedTuple):
    """The rate in Hz, or 0 if nothing gives one; the stamps' clock as it fits that rate; and a warning or nothing."""

    sfreq: float
    clock: Clock | None
    warning: str = ""


def _in_hertz(match: re.Match[str]) -> float:
    """The rate that a header's line gives, or 0 if it gives an interval without a unit."""
    number = match["number"]
    unit = (match["unit_after"] or match["unit_before"] or "").lower()
    is_kilohertz = unit.startswith("k")
    grouped = _GROUPED.fullmatch(number)
    if grouped:
        value = to_number(grouped["thousands"] + grouped["rest"])
        if len(grouped["rest"]) == 3 and (is_kilohertz or match["interval"] or value > _MAX_GROUPED_RATE):
            value /= 1000
    else:
        try:
            value = to_number(number)
        except ValueError:
            return 0.0

    if match["interval"]:
        if not value or unit not in _SECONDS:
            return 0.0
        return round(1 / (value * _SECONDS[unit]), 6)
    if is_kilohertz:
        return round(1000 * value, 6)
    return value


def stated_rates(notes: str) -> list[float]:
    """The rates in Hz that the lines above a table give for its EEG, such as in `Sample Rate = 250 Hz`."""
    rates = []
    for match in _STATED.finditer(notes):
        before = notes[max(match.start() - _LABEL_LENGTH, 0) : match.start()]
        label = re.split("[\n,;\t]", before)[-1]
        if not _OTHER_SENSOR.search(label):
            rates.append(_in_hertz(match))
    return [rate for rate in dict.fromkeys(rates) if rate]


def _agree(sfreq: float, other: float, tolerance: float = _AGREEMENT) -> bool:
    return abs(sfreq - other) <= tolerance * other


def _fits(sfreq: float, clock: Clock) -> bool:
    return _agree(sfreq, clock.sfreq, _AGREEMENT + min(clock.uncertainty, _MAX_UNCERTAINTY))


def _as_late_packets(clock: Clock, n_rows: int) -> Clock:
    """The other way to read short losses: nothing was lost, and the rows between them came in a rush."""
    pauses = []
    delays = []
    for loss in clock.losses:
        if loss.seconds is None or loss.seconds > MAX_DELAY:
            pauses.append(loss)
        else:
            delays.append(loss.seconds)
    if not delays:
        return clock
    seconds = n_rows / clock.sfreq + sum(delays)
    uncertainty = clock.uncertainty + 2 * max(delays) / seconds  # The delay after the last packet is not seen.
    sfreq = rounded_rate(n_rows / seconds, uncertainty)
    return dataclasses.replace(clock, sfreq=sfreq, losses=pauses)


def _is_common(sfreq: float, tolerance: float = _AGREEMENT) -> bool:
    return any(_agree(sfreq, common, tolerance) for common in _COMMON_RATES)


def _likelier_reading(clock: Clock, expected_rates: Sequence[float], n_rows: int) -> Clock:
    """Short losses may only be pauses between rushed packets. That is so if the rate makes sense only that way."""
    unbroken = _as_late_packets(clock, n_rows)
    for reading in (clock, unbroken):
        if any(_fits(sfreq, reading) for sfreq in expected_rates):
            return reading
    if _is_common(unbroken.sfreq, _CRYSTAL_ERROR) and not _is_common(clock.sfreq):
        return unbroken
    return clock


def _headset_rates(clock: Clock, usual_rates: Sequence[float]) -> list[float]:
    """Those of the usual rates that the stamps allow, the nearest first. A headset can also be set to another."""
    rates = []
    for sfreq in usual_rates:
        fraction_lost = 1 - clock.sfreq / sfreq
        may_hide_losses = clock.has_jitter and 0 < fraction_lost <= _MAX_UNSEEN_LOSS
        if _fits(sfreq, clock) or may_hide_losses:
            rates.append(sfreq)
    return sorted(rates, key=lambda sfreq: abs(sfreq - clock.sfreq))


def choose_rate(
    given: float | None, stated: Sequence[float], usual_rates: Sequence[float], clock: Clock | None, n_rows: int
) -> Rate:
    """Weigh the sources of the rate against each other.

    Parameters
    ----------
    given : float or None
        The user's rate, which settles it.
    stated : sequence of float
        The rates in the header.
    usual_rates : sequence of float
        The rates of the headsets that write such files.
    clock : Clock or None
        What the time stamps say.
    n_rows : int
        The recording's length.
    """
    claims = list(stated)
    if given:
        claims = [given]
    # Each source is named by the words that a warning puts before its rate.
    sources = [("its header says", sfreq) for sfreq in stated]
    if clock:
        clock = _likelier_reading(clock, claims or usual_rates, n_rows)
        headset_rates = _headset_rates(clock, usual_rates)[:1]
        if not stated:
            sources = [("its headset records at", sfreq) for sfreq in headset_rates]
        for sfreq in claims or headset_rates:
            if _fits(sfreq, clock):
                return Rate(sfreq, clock)
        sources.append(("its time stamps give", clock.sfreq))
    if not sources:
        return Rate(given or 0.0, clock)

    account = " and ".join(f"{words} {sfreq:g} Hz" for words, sfreq in sources)
    if given:
        if any(_agree(given, sfreq) for _, sfreq in sources):
            return Rate(given, clock)
        return Rate(given, clock, f"{account}, but the {given:g} Hz of --sfreq is used.")
    _, chosen = sources[0]
    if clock and clock.has_jitter and len(sources) == 1 and not _is_common(chosen):
        doubt = "but are too uneven to show whether samples were lost. If the rate was higher, give it with --sfreq."
        return Rate(chosen, clock, f"{account}, {doubt}")
    if all(_agree(sfreq, chosen) for _, sfreq in sources):
        return Rate(chosen, clock)
    return Rate(chosen, clock, f"{account}. {chosen:g} Hz is used; if that is wrong, give the rate with --sfreq.")
