"""The `step` encoding: which classes are present at each time step."""

import numpy as np

from eeg_artifacts.corpus.encodings.chunked import ChunkedEncoding
from eeg_artifacts.corpus.encodings.encoding import Targets
from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.labels.marks import UNSURE


class StepEncoding(ChunkedEncoding):
    """Targets are (windows, steps, classes). A step is positive if any channel is labelled."""

    def targets(self, recording: Prepared, starts: np.ndarray) -> Targets:
        length = self.recipe.window_samples
        n_classes = len(self.recipe.classes)
        raster = recording.raster(starts[0], starts[-1] + length, n_classes).T
        offsets = starts - starts[0]
        windows = np.stack([raster[offset : offset + length] for offset in offsets])
        is_known = windows[..., UNSURE] < MAJORITY
        return Targets(windows[..., :n_classes], is_known.astype(np.float32))
