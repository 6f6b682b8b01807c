"""The steps that were published for the TUH epilepsy corpus, for one recording and in their order."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Literal, Self, TypedDict

import mne
import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, field_validator, model_validator

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats.recording import OpenedEeg, open_eeg, read_samples
from eeg_artifacts.signals.channels import canonical, electrode_positions
from eeg_artifacts.signals.units import check_unit
from eeg_artifacts.utils.settings import SettingError, Settings

ELECTRODES = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T1", "T3", "C3", "Cz",
    "C4", "T4", "T2", "T5", "P3", "Pz", "P4", "T6", "O1", "Oz", "O2",
)  # fmt: skip
CONTROL = 0  # The labels.
EPILEPSY = 1
_NOTCH_TRANSITION = 1.0  # Hz above the notch that its filter needs.
_MIN_RELATIVE_VARIANCE = 1e-6  # Directions this much weaker than the strongest hold only rounding.


class Steps(Settings):
    """The parameters. Each description is its flag's help."""

    electrodes: tuple[str, ...] = Field(
        default=ELECTRODES, min_length=1, description="the electrodes to keep, where present"
    )
    reference: Literal["average", "recorded"] = Field(default="average", description="average or recorded")
    notch: NonNegativeFloat = Field(default=60, description="mains frequency in Hz; 0 for none")
    highpass: NonNegativeFloat = Field(default=0.5, description="in Hz; 0 for none")
    lowpass: NonNegativeFloat = Field(default=40, description="in Hz; 0 for none")
    ica_components: NonNegativeInt = Field(default=20, description="the most ICA components; 0 for no ICA")
    sfreq: float = Field(default=200, ge=10, description="the new rate in Hz")
    crop: NonNegativeFloat = Field(default=10, description="seconds to drop at the start")
    crop_whom: Literal["controls", "all"] = Field(
        default="controls", description="controls, or all so that labels do not matter"
    )
    epoch: PositiveFloat = Field(default=2, description="seconds in each epoch")
    percentile: float = Field(
        default=95, gt=0, le=100, description="reject epochs above this percentile of peak-to-peak"
    )
    normalisation: Literal["zscore", "none"] = Field(default="zscore", description="zscore or none")
    seed: NonNegativeInt = Field(default=0, description="for the ICA")

    @field_validator("electrodes")
    @classmethod
    def _check_electrodes(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        by_electrode = {}  # T3 and T7 are one.
        for name in names:
            if canonical(name) not in electrode_positions():
                raise ValueError(f"'{name}' is no electrode. Give 10-05 names, such as Fp1 or T3.")
            by_electrode[canonical(name)] = name
        return tuple(by_electrode.values())

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.lowpass and self.highpass >= self.lowpass:
            raise SettingError(("highpass",), f"this must lie below lowpass, {self.lowpass:g} Hz. Swap them.")
        if self.ica_components == 1:
            raise SettingError(("ica_components",), "an ICA needs two or more. Give 0 for none.")
        if self.epoch * self.sfreq < 2:
            raise SettingError(("epoch",), f"this is less than two samples. Give at least {2 / self.sfreq:g} s.")
        return self


class Facts(TypedDict, total=False):
    """What the steps found and did, under the keys of the recording's JSON file."""

    missing_electrodes: list[str]
    original_sfreq: float  # Hz
    epochs: int  # Those that were kept.
    rejected_epochs: list[int]  # Counted from 0, after the crop.
    peak_to_peak_limit: float  # Volts.
    mean: float  # Volts.
    deviation: float  # The standard deviation, in volts.
    electrodes: list[str]
    sfreq: float  # Hz
    cropped: float  # Seconds.
    ica_components: int | None


@dataclass
class Outcome:
    """One recording, as the steps leave it."""

    raw: mne.io.BaseRaw
    facts: Facts
    notes: list[str]
    ica: mne.preprocessing.ICA | None = None
    epochs: mne.BaseEpochs | None = None


def _montage(names: list[str]) -> mne.channels.DigMontage:
    """The standard positions of these electrodes, with the template's landmarks."""
    positions = mne.channels.make_standard_montage("colin27_1005").get_positions()
    positions["ch_pos"] = {name: electrode_positions()[canonical(name)] for name in names}
    return mne.channels.make_dig_montage(**positions)


def _read_electrodes(eeg: OpenedEeg, path: Path, wanted: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Those of the wanted electrodes that a recording has, and their signal in volts, (electrodes, samples)."""
    channel_of: dict[str, str] = {}
    for channel, site in zip(eeg.ch_names, eeg.sites, strict=True):
        channel_of.setdefault(canonical(site), channel)  # On some caps, the channel named C3 lies elsewhere.
    names = [name for name in wanted if canonical(name) in channel_of]
    if not names:
        return [], np.empty((0, 1))
    channels = [channel_of[canonical(name)] for name in names]
    signal = read_samples(eeg.raw, channels, path)
    if np.isnan(signal).all(axis=0).any():
        raise UnreadableError(f"{path}: has gaps, across which it cannot be filtered. Split it at the gaps.")
    return names, signal


def _select(path: Path, steps: Steps) -> Outcome:
    """The wanted electrodes under their standard names, in volts and without the header's patient fields."""
    eeg = open_eeg(path)
    recording = eeg.raw
    names, signal = _read_electrodes(eeg, path, steps.electrodes)
    notes = []

    is_flat = (signal == signal[:, :1]).all(axis=1)
    is_usable = np.isfinite(signal).all(axis=1) & ~is_flat
    if not is_usable.all():
        notes.append(f"left out {listing(compress(names, ~is_usable))}: flat, or with NaN")
    names = list(compress(names, is_usable))
    signal = signal[is_usable]
    min_electrodes = 2 if steps.reference == "average" else 1
    if len(names) < min_electrodes:
        raise UnreadableError(
            f"{path}: has {len(names)} usable 10-20 electrodes and needs {min_electrodes}; its channels are "
            f"{listing(recording.ch_names)}. Give a referential recording, or other `electrodes`."
        )
    unit = check_unit(signal, recording.info["sfreq"])
    if unit.problem:
        signal = signal * unit.factor
        notes.append(f"it {unit.problem.removesuffix('.')}")

    info = mne.create_info(names, recording.info["sfreq"], "eeg")
    raw = mne.io.RawArray(signal, info)
    annotations = recording.annotations
    onsets = annotations.onset - recording.first_time
    raw.set_annotations(mne.Annotations(onsets, annotations.duration, annotations.description))
    raw.set_montage(_montage(names))
    missing = [name for name in steps.electrodes if name not in names]
    facts = Facts(missing_electrodes=missing, original_sfreq=raw.info["sfreq"])
    return Outcome(raw, facts, notes)


def _filter(outcome: Outcome, steps: Steps) -> None:
    """Set the reference, and apply the notch and the band-pass as far as the rate allows."""
    raw = outcome.raw
    sfreq = raw.info["sfreq"]
    nyquist = sfreq / 2
    if steps.reference == "average":
        raw.set_eeg_reference("average")
    if steps.notch and steps.notch + _NOTCH_TRANSITION < nyquist:
        raw.notch_filter(steps.notch)
    elif steps.notch:
        outcome.notes.append(f"no notch: {sfreq:g} Hz is too low a rate for one at {steps.notch:g} Hz")
    lowpass = steps.lowpass or None
    if steps.lowpass >= nyquist:
        outcome.notes.append(f"no low-pass: at {sfreq:g} Hz it holds nothing above {steps.lowpass:g} Hz")
        lowpass = None
    raw.filter(steps.highpass or None, lowpass)


def _fit_ica(outcome: Outcome, steps: Steps) -> None:
    """Fit FastICA without applying it. Components beyond the signal's rank would be rounding, blown up."""
    from sklearn.exceptions import ConvergenceWarning

    covariance = np.atleast_2d(np.cov(outcome.raw.get_data()))
    variances = np.linalg.eigvalsh(covariance)
    rank = int((variances > _MIN_RELATIVE_VARIANCE * variances.max()).sum())
    full_rank = len(variances)
    if steps.reference == "average":
        full_rank -= 1
    if rank < full_rank:
        outcome.notes.append(f"its {len(variances)} channels have rank {rank}, which limits the ICA")
    if rank < 2:
        outcome.notes.append("no ICA: it needs two independent channels")
        return
    n_components = min(steps.ica_components, rank)
    outcome.ica = mne.preprocessing.ICA(n_components, method="fastica", random_state=steps.seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        outcome.ica.fit(outcome.raw, reject_by_annotation=False)
    if any(warning.category is ConvergenceWarning for warning in caught):
        outcome.notes.append("the ICA did not converge; check its components before you use them")


def _cut_epochs(outcome: Outcome, steps: Steps) -> None:
    """Cut epochs, drop those with the largest peak-to-peak on any channel, and z-score the rest as one."""
    epochs = mne.make_fixed_length_epochs(outcome.raw, steps.epoch, preload=True, reject_by_annotation=False)
    peak_to_peak = np.ptp(epochs.get_data(copy=False), axis=-1).max(axis=-1)
    limit = float(np.percentile(peak_to_peak, steps.percentile))
    rejected = np.flatnonzero(peak_to_peak > limit)
    epochs.drop(rejected, reason="peak-to-peak")
    outcome.facts["epochs"] = len(epochs)
    outcome.facts["rejected_epochs"] = rejected.tolist()
    outcome.facts["peak_to_peak_limit"] = limit
    if steps.normalisation == "zscore":
        kept = epochs.get_data(copy=False)
        mean = float(kept.mean())
        std = float(kept.std())
        epochs.apply_function(lambda signal: (signal - mean) / (std or 1), channel_wise=False)
        outcome.facts["mean"] = mean
        outcome.facts["deviation"] = std
    outcome.epochs = epochs


def run_steps(path: Path, label: int | None, steps: Steps) -> Outcome:
    """Take one recording through all the steps.

    Parameters
    ----------
    path : Path
        The recording.
    label : int or None
        `EPILEPSY`, `CONTROL`, or None if it is not known. It decides whether the start is cropped.
    steps : Steps

    Returns
    -------
    Outcome
    """
    outcome = _select(path, steps)
    crop = 0.0
    if steps.crop_whom == "all" or label == CONTROL:
        crop = steps.crop
    duration = outcome.raw.n_times / outcome.raw.info["sfreq"]
    if duration < crop + steps.epoch:
        raise UnreadableError(
            f"{path}: lasts {duration:g} s, which leaves no {steps.epoch:g} s epoch after cropping {crop:g} s. "
            "Lower `crop` or `epoch`, or leave it out."
        )
    _filter(outcome, steps)
    if steps.ica_components:
        _fit_ica(outcome, steps)
    outcome.raw.resample(steps.sfreq)
    outcome.raw.crop(tmin=crop)
    _cut_epochs(outcome, steps)

    outcome.facts["electrodes"] = outcome.raw.ch_names
    outcome.facts["sfreq"] = steps.sfreq
    outcome.facts["cropped"] = crop
    outcome.facts["ica_components"] = None
    if outcome.ica is not None:
        outcome.facts["ica_components"] = int(outcome.ica.n_components_)
    return outcome
