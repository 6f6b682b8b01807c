"""The base of the encodings with fixed channels, whose windows travel as long chunks and are cut on the device."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg_artifacts.corpus.encodings.encoding import (
    FIRST_SAMPLE,
    RECORDING,
    Augment,
    Batch,
    Encoding,
    Targets,
    concatenate_batches,
)
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.signals.normalisation import compress

MIN_WINDOW_RMS = 1e-9  # Keeps a flat window from being divided by zero.


class ChunkedEncoding(Encoding):
    """Neighbouring windows share one chunk, so that overlapping samples are read and sent once.

    In a batch, `signal` (and `clean`, where it is known) hold the chunks end to end, as (samples, channels). `starts`,
    `center`, `scale`, `target` and `weight` have one row for each window.
    """

    @abstractmethod
    def targets(self, recording: Prepared, starts: np.ndarray) -> Targets:
        """The targets of windows that lie close together, given their first samples in rising order."""

    def read(self, recordings: Sequence[Prepared], windows: np.ndarray) -> Batch:
        is_other_recording = np.diff(windows[:, RECORDING]) != 0
        distances = np.diff(windows[:, FIRST_SAMPLE])
        is_apart = (distances < 0) | (distances > self.recipe.window_samples)
        breaks = np.flatnonzero(is_other_recording | is_apart) + 1

        chunks = []
        n_filled = 0
        for neighbours in np.split(windows, breaks):
            recording = recordings[neighbours[0, RECORDING]]
            starts = neighbours[:, FIRST_SAMPLE]
            chunks.append(self._read_chunk(recording, starts, n_filled))
            n_filled += starts[-1] + self.recipe.window_samples - starts[0]
        return concatenate_batches(chunks)

    def _read_chunk(self, recording: Prepared, starts: np.ndarray, offset: int) -> Batch:
        """One chunk, which will lie `offset` samples into its batch."""
        first = starts[0]
        stop = starts[-1] + self.recipe.window_samples
        center = recording.center
        scale = recording.scale
        if self.recipe.normalisation == "training" and self.recipe.statistics:
            mean, standard_deviation = self.recipe.statistics
            center = np.full_like(scale, mean)
            scale = np.full_like(scale, standard_deviation)

        chunk = {"signal": recording.read(first, stop)}
        if "clean" in recording.arrays:
            chunk["clean"] = recording.read(first, stop, "clean")
        chunk["starts"] = (starts - first + offset).astype(np.int32)
        chunk["center"] = np.tile(center, (len(starts), 1))
        chunk["scale"] = np.tile(scale, (len(starts), 1))
        chunk["target"], chunk["weight"] = self.targets(recording, starts)
        return chunk

    def cut(self, batch: Batch, ops: Any, augment: Augment | None) -> tuple[Any, Any, Any]:
        inputs, _ = self._normalised_signal(batch, ops)
        target = batch["target"]
        weight = batch["weight"]
        if augment:
            inputs, target, weight = augment(inputs, target, weight)
        if self.recipe.normalisation == "robust":
            inputs = compress(inputs, ops)
        return inputs, target, weight

    def _centered(self, batch: Batch, key: str, ops: Any) -> Any:
        """The windows of one of the batch's signals, less their centres: (windows, steps, channels)."""
        steps = ops.arange(self.recipe.window_samples, dtype="int32")
        samples = batch["starts"][:, None] + steps
        return ops.take(batch[key], samples, axis=0) - batch["center"][:, None]

    def _normalised_signal(self, batch: Batch, ops: Any) -> tuple[Any, Any]:
        """The windows of the recorded signal, and the scale by which they were divided."""
        centered = self._centered(batch, "signal", ops)
        scale = batch["scale"][:, None]
        if self.recipe.normalisation == "window":
            power = ops.mean(ops.square(centered), axis=(1, 2), keepdims=True)
            scale = ops.maximum(ops.sqrt(power), MIN_WINDOW_RMS)
        return centered / scale, scale
