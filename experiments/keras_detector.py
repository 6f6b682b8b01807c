"""Any saved Keras model as the detector of `detect` and `clean`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import keras
import numpy as np

from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.artifact_net import Scanner
from eeg_artifacts.cleaning.detectors.detector import Band, Detector, Piece
from eeg_artifacts.cleaning.detectors.faults import find_faults, is_empty
from eeg_artifacts.cleaning.detectors.loading import lite_detector
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe
from eeg_artifacts.corpus.windows import cut_windows, read_batches
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical, derivation, electrodes
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.signals.mapping import map_channels
from eeg_artifacts.signals.units import check_unit
from eeg_artifacts.utils.files import file_digest
from experiments.checkpoint import FORGETS, MODEL, Card, find_checkpoint, load_checkpoint
from experiments.scoring.outputs import scores_of
from experiments.scoring.predictions import BATCH_SIZE, Predictor, predictor
from experiments.scoring.smoothing import smooth_windows

_MICROVOLT = 1e-6  # Volts.
_BAND_EDGE = 13  # Hz, between the slow and the fast part of an estimated artifact.
_WINNING_PROBABILITY = 0.5  # What `_against_rivals` gives where a class ties for the win.
_TINY = 1e-12  # Keeps a denominator above zero.
_LONE_NAME = "EEG 1"  # For a channel that is shown to a model by itself.


class _Estimate(NamedTuple):
    """What a model makes of a whole recording."""

    probabilities: np.ndarray  # (inputs, frames, classes), or (1, frames, classes) if they hold for all inputs.
    artifact: np.ndarray  # (samples,), in microvolts at the recipe's rate. Zero unless the model repairs.


def _against_rivals(score: np.ndarray, thresholds: Sequence[float]) -> np.ndarray:
    """For each of the exclusive classes but clean, a probability that reaches 0.5 where that class wins."""
    score = score / np.asarray(thresholds)
    ranked = np.sort(score)
    best = ranked[..., -1:]
    second_best = ranked[..., -2:-1]
    strongest_rival = np.where(score == best, second_best, best)
    probabilities = score / (score + strongest_rival + _TINY)
    return probabilities[..., 1:]


def _window_starts(n_samples: int, recipe: Recipe) -> np.ndarray:
    """The first samples of windows that cover a recording. The last one ends with it."""
    hop = min(recipe.step_samples, recipe.window_samples)
    if recipe.targets.by_step:  # Then every step is also seen away from a window's edge.
        hop = recipe.window_samples // 2
    last = n_samples - recipe.window_samples
    return np.array([*range(0, last, hop), last])


def _taper(length: int) -> np.ndarray:
    """A Hann window without its two zeros, by which overlapping windows are weighted."""
    return np.hanning(length + 2)[1:-1]


def _average_by_frame(score: np.ndarray, starts: np.ndarray, n_samples: int, recipe: Recipe) -> np.ndarray:
    """From (windows, inputs, targets, classes), the tapered mean at each frame's middle, (inputs, frames, classes)."""
    _, n_inputs, n_targets, n_classes = score.shape
    length = recipe.window_samples
    taper = _taper(length)
    n_frames = math.ceil(n_samples / recipe.sfreq * FRAME_RATE)
    middles = (np.arange(n_frames) + 0.5) * recipe.sfreq / FRAME_RATE
    middles = np.minimum(middles.astype(int), n_samples - 1)

    total = np.zeros((n_inputs, n_frames, n_classes))
    total_weight = np.zeros((n_frames, 1))
    for start, window_score in zip(starts, score, strict=True):
        first, stop = np.searchsorted(middles, [start, start + length])
        samples = middles[first:stop] - start
        weight = taper[samples, None]
        total[:, first:stop] += weight * window_score[:, samples * n_targets // length]
        total_weight[first:stop] += weight
    return total / total_weight


class _ArtifactMean:
    """The tapered mean of what a denoiser removes from the overlapping windows of one channel."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared = prepared
        self.total = np.zeros(prepared.n_samples)
        self.total_weight = np.zeros(prepared.n_samples)

    def add(self, starts: np.ndarray, inputs: np.ndarray, denoised: np.ndarray) -> None:
        """Add a batch. `inputs` and `denoised` are normalised, (windows, steps, channels)."""
        length = inputs.shape[1]
        taper = _taper(length)
        for start, before, after in zip(starts, inputs, denoised, strict=True):
            stop = start + length
            # A denoiser's normalisation is linear, so the two standard deviations give its scale, whichever it is.
            recorded = self.prepared.read(start, stop)[:, 0]
            scale = recorded.std() / (before.std() + _TINY)
            removed = scale * (before - after)[:, 0]
            self.total[start:stop] += taper * removed
            self.total_weight[start:stop] += taper

    def result(self) -> np.ndarray:
        """The artifact at each sample, in microvolts."""
        return self.total / np.maximum(self.total_weight, _TINY)


def _with_length(array: np.ndarray, length: int) -> np.ndarray:
    """The array, cut to a length or with its last row repeated up to it."""
    return array[np.minimum(np.arange(length), len(array) - 1)]


class FixedInputDetector:
    """A model with fixed inputs as a `Detector`, applied through its own recipe. It holds a whole segment in memory.

    A model of one channel that has no place on the head sees each channel in turn. Any other sees the channels that
    it was trained on, or their nearest stand-ins.

    Parameters
    ----------
    name : str
        For the report.
    model : keras.Model
    card : Card
        The model's recipe and thresholds.
    """

    def __init__(self, name: str, model: keras.Model, card: Card) -> None:
        recipe = card.recipe
        self.name = name
        self.card = card
        self.predictor = predictor(model, recipe)

        self.classes: Sequence[str] = recipe.classes
        if recipe.targets.by_epoch:  # A bad epoch holds an artifact of no particular type.
            self.classes = ("artf",)
        self.thresholds: Sequence[float] = card.thresholds
        if recipe.targets.exclusive:
            self.thresholds = [_WINNING_PROBABILITY] * len(self.classes)
        self.edges: Sequence[float] = self.thresholds

        self.takes_lone_channel = len(set(recipe.inputs)) == 1 and not electrodes(recipe.inputs[0])
        # What is taken from a derived channel cannot be shared out among the recorded ones.
        self.repairs = recipe.targets.needs_clean and self.takes_lone_channel

    def scan(self, segment: Segment, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        """The whole segment as one piece. `ch_names` are the places of its channels, or empty where unknown."""
        signal, faults = find_faults(segment.read(0, segment.n_samples), segment.sfreq)
        unit = check_unit(signal * _MICROVOLT, segment.sfreq)
        volts_per_unit = _MICROVOLT * unit.factor

        n_channels, n_frames, _ = faults.shape
        probabilities = np.zeros((n_channels, n_frames, len(self.classes)), np.float32)
        artifact = None
        if self.repairs:
            artifact = np.zeros((n_channels, len(Band), segment.n_samples), np.float32)

        if self.takes_lone_channel:
            inputs = [_LONE_NAME] * len(self.card.recipe.inputs)
            for row in np.flatnonzero(np.ptp(signal, axis=1)).tolist():
                estimate = self._estimate(signal[[row]] * volts_per_unit, segment.sfreq, [_LONE_NAME], inputs)
                probabilities[row] = _with_length(estimate.probabilities[0], n_frames)
                if artifact is not None:
                    artifact[row] = self._artifact_bands(estimate, segment, volts_per_unit)
        else:
            by_row = self._scan_montage(signal * volts_per_unit, segment, ch_names, source)
            for row, row_probabilities in by_row.items():
                probabilities[row] = _with_length(row_probabilities, n_frames)

        probabilities *= ~is_empty(faults)[..., None]
        brain = np.zeros((n_channels, n_frames), np.float32)  # These models do not tell sleep or epileptic activity.
        yield Piece(probabilities, faults, brain, artifact, has_unit=not unit.problem)

    def _scan_montage(
        self, signal: np.ndarray, segment: Segment, sites: Sequence[str], source: Source
    ) -> dict[int, np.ndarray]:
        """The probabilities (frames, classes) for each row of a signal in volts that feeds an input of the model."""
        file_names = [source.ch_names[row] for row in segment.rows]
        names = [canonical(site or name) for site, name in zip(sites, file_names, strict=True)]
        inputs = self._choose_inputs(names, source)
        probabilities = self._estimate(signal, segment.sfreq, names, inputs).probabilities

        feeds = derivation(inputs, names, source) != 0  # (inputs, rows)
        by_row = {}
        unseen = []
        for row, name in enumerate(file_names):
            if not feeds[:, row].any():
                unseen.append(name)
            elif len(probabilities) == 1:
                by_row[row] = probabilities[0]
            else:
                by_row[row] = probabilities[feeds[:, row]].max(axis=0)
        if unseen:
            source.warn(f"the model has no input for {listing(unseen)}, so no artifact is found there.")
        return by_row

    def _choose_inputs(self, names: Sequence[str], source: Source) -> list[str]:
        """The recording's channel or pair for each input of the model, with a warning of any stand-ins."""
        wanted = self.card.recipe.inputs
        inputs = []
        stand_ins = []
        for name, (channel, chosen_by) in zip(wanted, map_channels(wanted, names), strict=True):
            inputs.append(channel)
            if chosen_by != "by name":
                stand_ins.append(f"{name} from {channel}")
        if stand_ins:
            source.warn(
                f"lacks channels that the model was trained on, so it takes {listing(stand_ins)}. Check the result."
            )
        return inputs

    def _artifact_bands(self, estimate: _Estimate, segment: Segment, volts_per_unit: float) -> np.ndarray:
        """An estimated artifact at the segment's own rate and in its unit, (bands, samples)."""
        artifact = resample(estimate.artifact, self.card.recipe.sfreq, segment.sfreq) * _MICROVOLT / volts_per_unit
        artifact = _with_length(artifact, segment.n_samples).astype(np.float32)
        bands = np.empty((len(Band), segment.n_samples), np.float32)
        bands[Band.SLOW] = band_pass(artifact, segment.sfreq, None, _BAND_EDGE)
        bands[Band.FAST] = artifact - bands[Band.SLOW]
        return bands

    def _estimate(self, signal: np.ndarray, sfreq: float, names: Sequence[str], inputs: Sequence[str]) -> _Estimate:
        """Apply the recipe and the model to a signal in volts. `inputs` are made from its channels, `names`."""
        recipe = self.card.recipe.replace(channels=inputs, each_channel=False, muscle_ratio=None)
        # A signal that is shorter than a window is mirrored, with a sample to spare for the resampling.
        min_samples = math.ceil(recipe.window * sfreq) + 1
        n_missing = max(min_samples - signal.shape[1], 0)
        signal = np.pad(signal, ((0, 0), (0, n_missing)), mode="symmetric")
        # Reading a denoiser's windows needs a clean signal, which plays no part in its output.
        recording = Recording(name="", patient="", signal=signal, sfreq=sfreq, ch_names=list(names), clean=signal)
        return self._predict(apply_recipe(recording, recipe, screen=False), recipe)

    def _predict(self, prepared: Prepared, recipe: Recipe) -> _Estimate:
        """Run the model on overlapping windows, and average its outputs over time."""
        starts = _window_starts(prepared.n_samples, recipe)
        windows = np.column_stack([np.zeros_like(starts), starts])
        scores = []
        artifact = _ArtifactMean(prepared)
        for number, batch in enumerate(read_batches([prepared], recipe, windows, BATCH_SIZE)):
            inputs, _, _ = cut_windows(batch, recipe)
            output = self.predictor(inputs)
            scores.append(scores_of(output, recipe))
            if self.repairs:
                batch_starts = starts[number * BATCH_SIZE : (number + 1) * BATCH_SIZE]
                artifact.add(batch_starts, inputs, output["denoised"])

        score = np.concatenate(scores)
        if recipe.targets.exclusive:
            smooth_windows(score, starts / recipe.sfreq, recipe, self.card.smoothing)
            score = _against_rivals(score, self.card.thresholds)
            score = score[:, :, None]  # Each input, or all together, has one target for the whole window.
        else:
            score = score[:, None]  # Each target holds for all inputs.
        return _Estimate(_average_by_frame(score, starts, prepared.n_samples, recipe), artifact.result())


def _with_bundled_repairs(tuned: Predictor) -> Predictor:
    """A fine-tuned model's findings, with the bundled model's estimates and its view of the brain's state.

    A network that learns from a few healthy people forgets what sleep and disease look like, and would erase them.
    """
    original = lite_detector(bundled.FOLDER).network

    def predict(inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {**original(inputs), "frames": tuned(inputs)["frames"]}

    return predict


def load_detector(path: Path) -> Detector:
    """The detector for a checkpoint or a run's folder. Its name is the architecture's, with a digest of the model."""
    model, card = load_checkpoint(path)
    recipe = card.recipe
    if recipe.normalisation == "given":
        raise InputError(
            f"{path}: was trained on ready-made windows, so it cannot prepare a recording. Fine-tune it on some."
        )
    architecture = card.hparams.get("architecture", "Model")
    digest = file_digest(find_checkpoint(path) / MODEL)
    name = f"{architecture} {digest[:8]}"
    if not recipe.targets.by_row:
        return FixedInputDetector(name, model, card)
    network = predictor(model, recipe)
    if card.bundled_repairs:
        network = _with_bundled_repairs(network)
    elif card.repairs and card.data == "real":  # Real recordings have no clean signal.
        warn(f"{path}: {FORGETS} Check its repairs, or fine-tune again with --from bundled.")
    return Scanner(
        name=name,
        classes=recipe.classes,
        edges=card.thresholds,
        repairs=card.repairs,
        window=round(recipe.window),
        network=network,
    )
