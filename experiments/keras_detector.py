"""Any saved detector as a model for `detect` and `clean`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import keras
import numpy as np

from eeg_artifacts.cleaning.detectors.artifact_net import Scanner
from eeg_artifacts.cleaning.detectors.detector import Detector, Piece
from eeg_artifacts.cleaning.detectors.faults import find_faults
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe
from eeg_artifacts.corpus.windows import cut_windows, read_batches
from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.formats.recording import Recording, seems_unitless
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical, derivation, electrodes
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.signals.mapping import map_channels
from eeg_artifacts.utils.files import file_digest
from experiments.checkpoint import MODEL, Card, find_checkpoint, load_checkpoint
from experiments.scoring.predictions import predictor, smooth_windows


def _against_rivals(score: np.ndarray, thresholds: Sequence[float]) -> np.ndarray:
    """For each of the exclusive classes but clean, a probability that reaches 0.5 where that class wins."""
    score = score / np.asarray(thresholds)
    second, first = np.moveaxis(np.sort(score)[..., -2:, None], -2, 0)
    return (score / (score + np.where(score == first, second, first) + 1e-12))[..., 1:]


class OnItsOwnChannels:
    """A model with fixed inputs, applied through its own recipe. It holds a whole recording in memory."""

    def __init__(self, name: str, model: keras.Model, card: Card) -> None:
        self.name, self.card, self.function = name, card, predictor(model, card.recipe)
        recipe = card.recipe
        self.classes: Sequence[str] = ("artf",) if recipe.targets.by_epoch else recipe.classes
        self.thresholds: Sequence[float] = [0.5] * len(self.classes) if recipe.targets.exclusive else card.thresholds
        self.edges: Sequence[float] = self.thresholds
        self.is_lone = len(set(recipe.inputs)) == 1 and not electrodes(recipe.inputs[0])
        # What is taken from a derived channel cannot be shared out among the recorded ones.
        self.repairs = recipe.targets.needs_clean and self.is_lone

    def _predict(self, prepared: Prepared, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities (inputs or 1, frames, classes) and the artifact by sample, as means over the windows."""
        length, last = recipe.window_samples, prepared.n_samples - recipe.window_samples
        starts = np.unique([*range(0, last, min(recipe.step_samples, length)), last])
        if recipe.targets.by_step:
            starts = np.unique([*range(0, last, length // 2), last])
        scores, artifact = [], np.zeros((2, prepared.n_samples))
        taper = np.hanning(length + 2)[1:-1]
        batches = read_batches([prepared], recipe, np.column_stack([0 * starts, starts]), 64)
        for batch, own in zip(batches, np.split(starts, range(64, len(starts), 64)), strict=True):
            inputs = cut_windows(batch, recipe)[0]
            output = self.function(inputs)
            scores.append(output["mask"] if isinstance(output, dict) else output)
            for start, scaled, denoised in zip(own, inputs, output["denoised"], strict=True) if self.repairs else ():
                recorded = prepared.read(start, start + length)[:, 0]
                scale = recorded.std() / (scaled.std() + 1e-12)
                artifact[:, start : start + length] += taper * [scale * (scaled - denoised)[:, 0], np.ones(length)]
        score = np.concatenate(scores)
        if recipe.targets.exclusive:
            smooth_windows(score, starts / recipe.sfreq, recipe, self.card.smoothing)
            score = _against_rivals(score, self.card.thresholds)
        score = score[:, :, None] if recipe.targets.exclusive else score[:, None]
        samples = (
            (np.arange(math.ceil(prepared.n_samples / recipe.sfreq * FRAME_RATE)) + 0.5) * recipe.sfreq / FRAME_RATE
        )
        samples = np.minimum(samples.astype(int), prepared.n_samples - 1)
        total, cover = np.zeros((score.shape[1], len(samples), score.shape[3])), np.zeros((len(samples), 1))
        for start, window in zip(starts, score, strict=True):
            frames = slice(*np.searchsorted(samples, [start, start + length]))
            steps = samples[frames] - start
            total[:, frames] += taper[steps, None] * window[:, steps * window.shape[1] // length]
            cover[frames] += taper[steps, None]
        return total / cover, artifact[0] / np.maximum(artifact[1], 1e-12)

    def _run(
        self, signal: np.ndarray, sfreq: float, names: Sequence[str], inputs: Sequence[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        recipe = self.card.recipe.replace(channels=inputs, each_channel=False, muscle_ratio=None)
        short = max(math.ceil(recipe.window * sfreq) + 1 - signal.shape[1], 0)
        signal = np.pad(signal, ((0, 0), (0, short)), mode="symmetric")
        # Reading a denoiser's windows needs a clean signal, which plays no part in its output.
        recording = Recording("", "", signal, sfreq, list(names), [], signal)
        return self._predict(apply_recipe(recording, recipe, screen=False), recipe)

    def _inputs(self, names: Sequence[str], source: Source) -> list[str]:
        own = self.card.recipe.inputs
        mapped = map_channels(own, names)
        if others := [
            f"{name} from {channel}" for name, (channel, how) in zip(own, mapped, strict=True) if how != "by name"
        ]:
            source.warn(
                f"lacks channels that the model was trained on, so it takes {listing(others)}. Check the result."
            )
        return [channel for channel, _ in mapped]

    def scan(self, stretch: Segment, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        signal, faults = find_faults(stretch.read(0, stretch.n_samples), stretch.sfreq)
        has_unit = not seems_unitless(signal * 1e-6)
        volts, (count, frames, _) = (1e-6 if has_unit else 1e-12), faults.shape
        probabilities = np.zeros((count, frames, len(self.classes)), np.float32)
        artifact = np.zeros((count, 2, stretch.n_samples), np.float32) if self.repairs else None

        def padded(array: np.ndarray, length: int) -> np.ndarray:
            return array[np.minimum(np.arange(length), len(array) - 1)]

        if self.is_lone:
            for row in np.flatnonzero(np.ptp(signal, axis=1)):
                inputs = ["EEG 1"] * len(self.card.recipe.inputs)
                score, removed = self._run(signal[[row]] * volts, stretch.sfreq, inputs[:1], inputs)
                probabilities[row] = padded(score[0], frames)
                if artifact is not None:
                    removed = resample(removed, self.card.recipe.sfreq, stretch.sfreq) * 1e-6 / volts
                    artifact[row] = padded(removed, stretch.n_samples)
                    artifact[row, 0] = band_pass(artifact[row, 0], stretch.sfreq, None, 13)
                    artifact[row, 1] -= artifact[row, 0]
        else:
            names = [canonical(site or source.ch_names[row]) for site, row in zip(ch_names, stretch.rows, strict=True)]
            inputs = self._inputs(names, source)
            score, _ = self._run(signal * volts, stretch.sfreq, names, inputs)
            used = derivation(inputs, names, source) != 0
            for row in np.flatnonzero(used.any(axis=0)):
                probabilities[row] = padded(score[used[:, row]].max(axis=0) if len(score) > 1 else score[0], frames)
            if unseen := [source.ch_names[stretch.rows[row]] for row in np.flatnonzero(~used.any(axis=0)).tolist()]:
                source.warn(f"the model has no input for {listing(unseen)}, so no artifact is found there.")
        probabilities *= ~faults[..., :2].any(axis=-1, keepdims=True)
        yield Piece(probabilities, faults, np.zeros((count, frames), np.float32), artifact, has_unit)


def load_detector(path: Path) -> Detector:
    model, card = load_checkpoint(path)
    name = f"{card.hparams.get('architecture', 'Model')} {file_digest(find_checkpoint(path) / MODEL)[:8]}"
    if card.recipe.normalisation == "given":
        raise InputError(
            f"{path}: was trained on ready-made windows, so it cannot prepare a recording. Fine-tune it on some."
        )
    if not card.recipe.targets.by_row:
        return OnItsOwnChannels(name, model, card)
    window = round(card.recipe.window)
    return Scanner(name, card.recipe.classes, card.thresholds, card.repairs, window, predictor(model, card.recipe))
