"""A new range for a rebuilt channel of an EDF or BDF file.

Many writers fit each channel's range to its values, so that of a dead one is tiny, or lies at the amplifier's rail.
"""

from collections.abc import Collection, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from eeg_artifacts.formats.edf_header import set_field
from eeg_artifacts.formats.edf_records import Records, Signal
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT
from eeg_artifacts.formats.subtraction import MAX_STEP

_FIELD_LENGTH = 8  # Characters.
_MARGIN = 1.0  # Microvolts, so that no sample lies on the range's edge, where it would look clipped.


def _as_field(value: float, rounding: str) -> str:
    """A number with as many digits as fit, rounded in one direction."""
    for style in ("f", "E"):
        for digits in range(_FIELD_LENGTH, 0, -1):
            text = format(Context(digits, rounding).plus(Decimal(value)), style)
            if len(text) <= _FIELD_LENGTH:
                return text
    raise AssertionError(value)


def _holds(records: Records, signal: Signal, low: float, high: float) -> bool:
    """Whether a signal's integers reach from so many microvolts to so many, in fine steps."""
    scaling = records.scaling(signal)
    ends = [scaling.offset + scaling.gain * digital for digital in (scaling.digital_min, scaling.digital_max)]
    is_fine = abs(scaling.gain) <= MAX_STEP
    return records.has_ranges(signal) and is_fine and min(ends) <= low and high <= max(ends)


def _with_range(records: Records, signal: Signal, low: float, high: float, other_units: Collection[bytes]) -> Signal:
    """The signal keeps a unit that others share, since many readers ignore the unit, or guess one that is missing."""
    fields = dict(signal.fields)
    if fields["unit"] in other_units:
        unit = signal.microvolts or MICROVOLTS_PER_VOLT
    else:
        set_field(fields, "unit", "uV")
        unit = 1.0
    digital_min, digital_max = records.header.sample_range
    # Whole microvolts, since tiny ends would need more digits than there are.
    set_field(fields, "physical minimum", _as_field(round(low - _MARGIN) / unit, ROUND_FLOOR))
    set_field(fields, "physical maximum", _as_field(round(high + _MARGIN) / unit, ROUND_CEILING))
    set_field(fields, "digital minimum", digital_min)
    set_field(fields, "digital maximum", digital_max)
    return signal._replace(fields=fields)


def signals_to_rescale(records: Records, ranges: Mapping[int, tuple[float, float]]) -> dict[int, Signal]:
    """By row, the signals that cannot hold their new min and max in microvolts, with fields that can."""
    other_units = {signal.fields["unit"] for row, signal in enumerate(records.channels) if row not in ranges}
    rescaled = {}
    for row, (low, high) in ranges.items():
        signal = records.channels[row]
        if not _holds(records, signal, low, high):
            rescaled[row] = _with_range(records, signal, low, high, other_units)
    return rescaled
