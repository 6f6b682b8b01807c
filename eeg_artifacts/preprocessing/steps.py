"""The document's steps for one recording, in its order."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import mne
import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, field_validator, model_validator

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats.recording import eeg_names, open_raw, read_samples, seems_unitless
from eeg_artifacts.signals.channels import canonical, electrode_positions
from eeg_artifacts.utils.settings import SettingError, Settings

ELECTRODES = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T1", "T3", "C3", "Cz",
    "C4", "T4", "T2", "T5", "P3", "Pz", "P4", "T6", "O1", "Oz", "O2",
)  # fmt: skip


class Steps(Settings):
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
        if unknown := [name for name in names if canonical(name) not in electrode_positions()]:
            raise ValueError(f"'{unknown[0]}' is no electrode. Give 10-05 names, such as Fp1 or T3.")
        return tuple({canonical(name): name for name in names}.values())

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.lowpass and self.highpass >= self.lowpass:
            raise SettingError(("highpass",), f"this must lie below lowpass, {self.lowpass:g} Hz. Swap them.")
        if self.ica_components == 1:
            raise SettingError(("ica_components",), "an ICA needs two or more. Give 0 for none.")
        if self.epoch * self.sfreq < 2:
            raise SettingError(("epoch",), f"this is less than two samples. Give at least {2 / self.sfreq:g} s.")
        return self


@dataclass
class Outcome:
    raw: mne.io.BaseRaw
    ica: mne.preprocessing.ICA | None = None
    epochs: mne.BaseEpochs | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _montage(names: list[str]) -> mne.channels.DigMontage:
    landmarks = mne.channels.make_standard_montage("colin27_1005").get_positions()
    positions = {name: electrode_positions()[canonical(name)] for name in names}
    return mne.channels.make_dig_montage(**{**landmarks, "ch_pos": positions})


def _select(path: Path, steps: Steps) -> Outcome:
    """The wanted electrodes under their standard names, in volts and without the header's patient fields."""
    source, notes = open_raw(path), []
    own = {canonical(name): name for name in reversed(eeg_names(source, path))}
    names = [name for name in steps.electrodes if canonical(name) in own]
    signal = read_samples(source, [own[canonical(name)] for name in names], path) if names else np.empty((0, 1))
    if names and np.isnan(signal).all(axis=0).any():
        raise UnreadableError(f"{path}: has gaps, across which it cannot be filtered. Split it at the gaps.")
    usable = np.isfinite(signal).all(axis=1) & (signal != signal[:, :1]).any(axis=1)
    if not usable.all():
        notes.append(f"left out {listing(np.array(names)[~usable])}: flat, or with NaN")
    names, signal = [name for name, keep in zip(names, usable, strict=True) if keep], signal[usable]
    if len(names) < (least := 2 if steps.reference == "average" else 1):
        raise UnreadableError(
            f"{path}: has {len(names)} usable 10-20 electrodes and needs {least}; its channels are "
            f"{listing(source.ch_names)}. Give a referential recording, or other `electrodes`."
        )
    if seems_unitless(signal):
        signal = signal * 1e-6
        notes.append("it has no unit or a wrong one, and was taken as microvolts")
    raw = mne.io.RawArray(signal, mne.create_info(names, source.info["sfreq"], "eeg"))
    marks = source.annotations
    raw.set_annotations(mne.Annotations(marks.onset - source.first_time, marks.duration, marks.description))
    missing = [name for name in steps.electrodes if name not in names]
    return Outcome(
        raw.set_montage(_montage(names)),
        facts={"missing_electrodes": missing, "original_sfreq": raw.info["sfreq"]},
        notes=notes,
    )


def _filter(outcome: Outcome, steps: Steps) -> None:
    raw, nyquist = outcome.raw, outcome.raw.info["sfreq"] / 2
    if steps.reference == "average":
        raw.set_eeg_reference("average")
    if steps.notch and steps.notch + 1 < nyquist:  # The notch needs room for its transition band.
        raw.notch_filter(steps.notch)
    elif steps.notch:
        outcome.notes.append(f"no notch: {2 * nyquist:g} Hz is too low a rate for one at {steps.notch:g} Hz")
    if steps.lowpass >= nyquist:
        outcome.notes.append(f"no low-pass: at {2 * nyquist:g} Hz it holds nothing above {steps.lowpass:g} Hz")
    raw.filter(steps.highpass or None, steps.lowpass if 0 < steps.lowpass < nyquist else None)


def _fit_ica(outcome: Outcome, steps: Steps) -> None:
    from sklearn.exceptions import ConvergenceWarning

    # Directions a million times weaker than the strongest hold only rounding, which ICA would blow up.
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(outcome.raw.get_data())))
    rank = int((variances > 1e-6 * variances.max()).sum())
    if rank < len(variances) - (steps.reference == "average"):
        outcome.notes.append(f"its {len(variances)} channels have rank {rank}, which limits the ICA")
    if rank < 2:
        outcome.notes.append("no ICA: it needs two independent channels")
        return
    outcome.ica = mne.preprocessing.ICA(min(steps.ica_components, rank), method="fastica", random_state=steps.seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        outcome.ica.fit(outcome.raw, reject_by_annotation=False)
    if any(warning.category is ConvergenceWarning for warning in caught):
        outcome.notes.append("the ICA did not converge; check its components before you use them")


def _cut_epochs(outcome: Outcome, steps: Steps) -> None:
    epochs = mne.make_fixed_length_epochs(outcome.raw, steps.epoch, preload=True, reject_by_annotation=False)
    sizes = np.ptp(epochs.get_data(copy=False), axis=-1).max(axis=-1)
    limit = float(np.percentile(sizes, steps.percentile))
    rejected = np.flatnonzero(sizes > limit)
    epochs.drop(rejected, reason="peak-to-peak")
    outcome.facts |= {"epochs": len(epochs), "rejected_epochs": rejected.tolist(), "peak_to_peak_limit": limit}
    if steps.normalisation == "zscore":
        mean, deviation = float(epochs.get_data(copy=False).mean()), float(epochs.get_data(copy=False).std())
        epochs.apply_function(lambda signal: (signal - mean) / (deviation or 1), channel_wise=False)
        outcome.facts |= {"mean": mean, "deviation": deviation}
    outcome.epochs = epochs


def run_steps(path: Path, label: int | None, steps: Steps) -> Outcome:
    outcome = _select(path, steps)
    crop = steps.crop if steps.crop_whom == "all" or label == 0 else 0.0
    if (duration := outcome.raw.n_times / outcome.raw.info["sfreq"]) < crop + steps.epoch:
        raise UnreadableError(
            f"{path}: lasts {duration:g} s, which leaves no {steps.epoch:g} s epoch after cropping {crop:g} s. "
            "Lower `crop` or `epoch`, or leave it out."
        )
    _filter(outcome, steps)
    if steps.ica_components:
        _fit_ica(outcome, steps)
    outcome.raw.resample(steps.sfreq).crop(tmin=crop)
    _cut_epochs(outcome, steps)
    components = outcome.ica and int(outcome.ica.n_components_)
    outcome.facts |= {
        "electrodes": outcome.raw.ch_names,
        "sfreq": steps.sfreq,
        "cropped": crop,
        "ica_components": components,
    }
    return outcome
