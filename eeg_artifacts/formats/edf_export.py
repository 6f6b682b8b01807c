"""Saving a recording of another format as EDF, whose 16 bits and plain header cannot hold everything."""

import warnings
from pathlib import Path

import edfio
import mne
import numpy as np

from eeg_artifacts.errors import InputError, first_line, listing
from eeg_artifacts.formats import events
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Source

_MAX_NAME = 16  # Characters.
_MAX_ERROR = 0.1  # Microvolts. Rounding by less is below the noise of an EEG amplifier.
_MAX_RELATIVE_ERROR = 0.01  # For what is no voltage, as a fraction of the interquartile range.
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
_REMEDY = "Save it as .fif"


def _check_fits_edf(source: Source, raw: mne.io.BaseRaw) -> None:
    names = [name for name in raw.ch_names if len(name) > _MAX_NAME or not (name.isascii() and name.isprintable())]
    if names:
        raise InputError(
            f"{source}: cannot be saved as EDF, whose names have at most {_MAX_NAME} ASCII characters. "
            f"Rename {listing(names)}."
        )
    names = [name for row, name in enumerate(raw.ch_names) if not np.isfinite(raw.get_data([row])).all()]
    if names:
        raise InputError(f"{source}: cannot be saved as EDF, which has no NaN, as {listing(names)} has. {_REMEDY}.")


def _trigger_rows(raw: mne.io.BaseRaw) -> list[int]:
    """The channels whose values are codes, and must come back as exactly the same integers."""
    rows = []
    for row, channel_type in enumerate(raw.get_channel_types()):
        if channel_type == "stim" or events.is_trigger_name(raw.ch_names[row]):
            codes = raw.get_data([row])
            if np.array_equal(codes, np.rint(codes)):
                rows.append(row)
    return rows


def _restore_triggers(source: Source, raw: mne.io.BaseRaw, rows: list[int], path: Path) -> None:
    """MNE spreads each channel over all 16 bits, which turns a code of 3 into 2.9999. Give codes a step of 1."""
    edf = edfio.read_edf(path, lazy_load_data=False)
    signals = list(edf.signals)
    for row in rows:
        name = raw.ch_names[row]
        codes = raw.get_data([row])[0].astype(np.int64)
        codes = np.pad(codes, (0, len(signals[row].digital) - len(codes)), "edge")
        if np.ptp(codes) > events.TRIGGER_BITS or events.is_status_name(name):
            if (codes > events.TRIGGER_BITS).any() or (codes < 0).any():
                source.warn(f"EDF keeps only the lowest 16 bits of {name}. {_REMEDY} to keep them all.")
            codes &= events.TRIGGER_BITS
        lowest = int(codes.min())
        physical_range = (lowest, lowest + events.TRIGGER_BITS)
        sfreq = signals[row].sampling_frequency
        signals[row] = edfio.EdfSignal(codes.astype(float), sfreq, label=name, physical_range=physical_range)
    restored = edfio.Edf(
        signals,
        patient=edf.patient,
        recording=edf.recording,
        starttime=edf.starttime,
        data_record_duration=edf.data_record_duration,
        annotations=edf.annotations,
    )
    restored.write(path)


def _warn_of_rounding(source: Source, raw: mne.io.BaseRaw, saved: mne.io.BaseRaw, trigger_rows: list[int]) -> None:
    """Compare what was written with what was meant, channel by channel."""
    rounded = []
    for row, channel_type in enumerate(raw.get_channel_types()):
        if row in trigger_rows:
            continue
        values = raw.get_data([row])[0]
        error = np.abs(saved.get_data([row], stop=raw.n_times)[0] - values).max()
        if channel_type in _VOLTAGES:
            microvolts = MICROVOLTS_PER_VOLT * error
            if microvolts > _MAX_ERROR:
                rounded.append(f"{raw.ch_names[row]} (by up to {microvolts:.2g} µV)")
            continue
        lower, upper = np.percentile(values, [25, 75])
        if error > _MAX_RELATIVE_ERROR * ((upper - lower) or np.abs(values).max()):
            rounded.append(raw.ch_names[row])
    if rounded:
        source.warn(f"the 16 bits of EDF round {listing(rounded)}. {_REMEDY} to keep every value.")
    drift = raw.n_times * abs(saved.info["sfreq"] / raw.info["sfreq"] - 1)  # Samples.
    if drift >= 0.5:
        source.warn(f"EDF rounds its rate, which moves its end by {drift:.1f} samples. {_REMEDY} to keep the rate.")


def export_edf(source: Source, raw: mne.io.BaseRaw, path: Path) -> mne.io.BaseRaw:
    """Write a loaded Raw as EDF, warn of whatever that loses, and return the file as MNE reads it."""
    _check_fits_edf(source, raw)
    trigger_rows = _trigger_rows(raw)
    try:
        with warnings.catch_warnings(action="ignore"):
            raw.export(path, fmt="edf", physical_range="channelwise", verbose="error")
        if trigger_rows:
            _restore_triggers(source, raw, trigger_rows, path)
        saved = mne.io.read_raw_edf(path, preload=True, verbose="error")
    except (OSError, Warning):
        raise
    except Exception as error:  # MNE and edfio refuse in many ways what EDF cannot hold.
        raise InputError(f"{source}: cannot be saved as EDF ({first_line(error)}). {_REMEDY}.") from None
    _warn_of_rounding(source, raw, saved, trigger_rows)
    return saved
