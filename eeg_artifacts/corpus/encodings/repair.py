"""The `repair` encoding: each channel of a window as a row of the batch, as ArtifactNet takes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeg_artifacts.corpus.encodings.encoding import Augment, Batch, Encoding, concatenate_batches
from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.labels.marks import OTHER, START, STOP, UNSURE, rasterise
from eeg_artifacts.signals.conditioning import FRAME, condition
from eeg_artifacts.signals.lines import without_lines


class RepairEncoding(Encoding):
    """Windows may differ in their channels, so everything in a batch has a row for each channel of each window.

    The keys are `signal`, `context`, `window` (which rows belong together), `target` (rows, frames, classes) and
    `weight`. Mixtures add `clean` and `brain`.
    """

    def windows_per_batch(self, recordings: Sequence[Prepared], batch_size: int) -> int:
        """The network's work grows with the channels, so a batch's size counts those."""
        n_channels = np.mean([recording.n_channels for recording in recordings])
        return max(round(batch_size / n_channels), 1)

    def read(self, recordings: Sequence[Prepared], windows: np.ndarray) -> Batch:
        batches = []
        for number, (index, start) in enumerate(windows):
            batches.append(self._read_window(recordings[index], start, number))
        return concatenate_batches(batches)

    def _read_window(self, recording: Prepared, start: int, number: int) -> Batch:
        """The rows of the window that has this number in its batch."""
        stop = start + self.recipe.window_samples
        n_classes = len(self.recipe.classes)
        recorded = np.ascontiguousarray(recording.read(start, stop).T)
        filtered = without_lines(recorded, self.recipe.sfreq)
        signal, context, levels = condition(filtered, recording.sites or recording.ch_names)

        raster = self._frame_raster(recording, start)
        fractions = raster.mean(axis=0, dtype=np.float32).transpose(0, 2, 1)
        is_labelled = raster[:, :, :n_classes].any(axis=(0, 2))
        is_known = (fractions[..., UNSURE] < MAJORITY) | is_labelled
        # Many channels largely repeat each other, so each of them counts for less.
        weight = is_known.astype(np.float32) / np.float32(np.sqrt(len(signal)))
        batch = {
            "signal": signal[..., None],
            "context": context,
            "target": fractions[..., :n_classes],
            "weight": weight,
            "window": np.full((len(signal), 1), number, np.float32),
        }
        if "clean" in recording.arrays:
            clean = recording.read(start, stop, "clean").T
            artifact = (recorded - clean) / levels[:, None]
            batch["clean"] = (signal - artifact)[..., None]
            batch["brain"] = fractions[..., [OTHER]]  # A mixture has no other label that is none of the classes.
        return batch

    def _frame_raster(self, recording: Prepared, start: int) -> np.ndarray:
        """A window's marks, rounded to the network's frames: (raters, channels, kinds, frames)."""
        marks = recording.marks.copy()
        edges = [START, STOP]
        marks[:, edges] = (marks[:, edges] - start + FRAME // 2) // FRAME
        n_frames = self.recipe.window_samples // FRAME
        n_classes = len(self.recipe.classes)
        return rasterise(marks, recording.n_raters, 0, n_frames, n_classes, recording.n_channels)

    def cut(self, batch: Batch, ops: Any, augment: Augment | None) -> tuple[Any, Any, Any]:
        signal = batch["signal"]
        weight = batch["weight"]
        target = {"mask": batch["target"]}
        for key in ("clean", "brain"):
            if key in batch:
                target[key] = batch[key]
        if augment:
            signal, target, weight = augment(signal, target, weight)
        inputs = {"signal": signal, "context": batch["context"], "window": batch["window"]}
        return inputs, target, weight
