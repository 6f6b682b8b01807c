"""The `window` encoding: one label for each window, over all of its channels."""

import numpy as np

from eeg_artifacts.corpus.encodings.chunked import ChunkedEncoding
from eeg_artifacts.corpus.encodings.encoding import Targets
from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.labels.marks import OTHER, UNSURE

_CLEAN = 0  # Its index among the outputs.
_TOLERANCE = 1e-6  # Samples. A class that covers exactly `min_coverage` reaches it, whatever the rounding.


class WindowEncoding(ChunkedEncoding):
    """Targets are (windows, clean and classes), with a one in each row.

    A window gets the class that is labelled for the longest time on any channel, if that is at least `min_coverage` of
    the window. Of equally long ones it gets the first in `classes`. Its weight is zero where unknown time or an
    artifact of another type could have decided otherwise.
    """

    def targets(self, recording: Prepared, starts: np.ndarray) -> Targets:
        length = self.recipe.window_samples
        n_classes = len(self.recipe.classes)
        is_marked = recording.raster(starts[0], starts[-1] + length, n_classes) >= MAJORITY
        # The samples that each kind of mark covers: (windows, kinds).
        covered = np.stack([is_marked[:, offset : offset + length].sum(axis=1) for offset in starts - starts[0]])

        longest_class = covered[:, :n_classes].argmax(axis=1)
        longest = covered[:, :n_classes].max(axis=1)
        min_samples = max(self.recipe.min_coverage * length - _TOLERANCE, 1)
        has_class = longest >= min_samples
        labels = np.where(has_class, longest_class + 1, _CLEAN)

        is_surely_class = has_class & (longest >= covered[:, OTHER]) & (longest >= covered[:, UNSURE])
        is_surely_clean = (longest + covered[:, UNSURE] < min_samples) & (covered[:, OTHER] < min_samples)
        target = np.eye(n_classes + 1, dtype=np.float32)[labels]
        return Targets(target, (is_surely_class | is_surely_clean).astype(np.float32))
