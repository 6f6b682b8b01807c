"""The `epoch` encoding: whether each epoch of a window is bad."""

from typing import Any

import numpy as np

from eeg_artifacts.corpus.encodings.chunked import ChunkedEncoding
from eeg_artifacts.corpus.encodings.encoding import Augment, Batch, Targets
from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.labels.marks import UNSURE
from eeg_artifacts.utils.masks import find_runs

MAX_LABELLED_FRACTION = 0.5  # Of an epoch that is still good.


class EpochEncoding(ChunkedEncoding):
    """Targets are (windows, epochs, 1).

    An epoch is bad if over half of it is labelled, or if an artifact starts and ends inside it.
    """

    @property
    def input_shape(self) -> tuple[int, int]:
        """The one channel is laid out as (epochs, samples)."""
        n_epochs = self.recipe.window_samples // self.recipe.epoch_samples
        return n_epochs, self.recipe.epoch_samples

    def targets(self, recording: Prepared, starts: np.ndarray) -> Targets:
        length = self.recipe.epoch_samples
        n_classes = len(self.recipe.classes)
        # One sample beyond each end shows whether an artifact goes on.
        first = starts[0] - 1
        stop = starts[-1] + self.recipe.window_samples + 1
        raster = recording.raster(first, stop, n_classes)
        is_labelled = raster[:n_classes].sum(axis=0) >= MAJORITY

        offsets = np.arange(0, self.recipe.window_samples, length)
        epoch_starts = (starts - first)[:, None, None] + offsets[:, None]  # (windows, epochs, 1)
        samples = epoch_starts + np.arange(length)
        artifact_starts, artifact_stops = find_runs(is_labelled).T
        is_inside = (artifact_starts >= epoch_starts) & (artifact_stops <= epoch_starts + length)
        is_mostly_labelled = is_labelled[samples].mean(axis=-1) > MAX_LABELLED_FRACTION
        is_bad = is_mostly_labelled | is_inside.any(axis=-1)

        is_known = (raster[UNSURE][samples] < MAJORITY).all(axis=-1)
        return Targets(is_bad[..., None].astype(np.float32), is_known.astype(np.float32))

    def cut(self, batch: Batch, ops: Any, augment: Augment | None) -> tuple[Any, Any, Any]:
        inputs, target, weight = super().cut(batch, ops, augment)
        return ops.reshape(inputs, (-1, *self.input_shape)), target, weight
