"""The `channel` encoding: what each channel of a window holds."""

import numpy as np

from eeg_artifacts.corpus.encodings.chunked import ChunkedEncoding
from eeg_artifacts.corpus.encodings.encoding import Targets
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.labels.marks import UNSURE
from eeg_artifacts.signals.filters import band_power

MIN_KNOWN_FRACTION = 0.5  # Of a window. With less, the channel has weight zero.
# The two bands, in Hz, whose powers `muscle_ratio` compares.
BRAIN_BAND = (5, 15)
MUSCLE_BAND = (25, 40)


class ChannelEncoding(ChunkedEncoding):
    """Targets are (windows, channels, clean and classes): each one's fraction of the window, averaged over raters."""

    def targets(self, recording: Prepared, starts: np.ndarray) -> Targets:
        length = self.recipe.window_samples
        by_sample = self._fractions_by_sample(recording, starts[0], starts[-1] + length)
        offsets = starts - starts[0]
        fractions = np.stack([by_sample[..., offset : offset + length].mean(axis=-1) for offset in offsets])
        known = fractions.sum(axis=-1)
        fractions /= np.maximum(known, 1e-6)[..., None]

        if self.recipe.muscle_ratio and "musc" in self.recipe.classes:
            muscle = self.recipe.outputs.index("musc")
            clean = self.recipe.outputs.index("clean")
            is_weak = self._is_muscle_weak(recording, starts, self.recipe.muscle_ratio)
            moved = fractions[..., muscle] * is_weak
            fractions[..., clean] += moved
            fractions[..., muscle] -= moved

        # A channel that feeds several inputs counts once.
        inputs = self.recipe.inputs
        is_first = [inputs.index(name) == index for index, name in enumerate(inputs)]
        counts = (known > MIN_KNOWN_FRACTION) & is_first
        return Targets(fractions, counts.astype(np.float32))

    def _fractions_by_sample(self, recording: Prepared, start: int, stop: int) -> np.ndarray:
        """(channels, clean and classes, samples).

        An artifact of another type is neither clean nor one of the classes, and two classes at once share the sample.
        """
        n_classes = len(self.recipe.classes)
        raster = recording.channel_raster(start, stop, n_classes)
        is_marked = raster[:, :, :n_classes]
        is_clean = ~raster.any(axis=2, keepdims=True)
        is_class = is_marked & ~raster[:, :, [UNSURE]]
        n_marked = is_marked.sum(axis=2, keepdims=True, dtype=np.float32)
        by_rater = np.concatenate([is_clean, is_class], axis=2) / np.maximum(n_marked, 1)
        return by_rater.mean(axis=0)

    def _is_muscle_weak(self, recording: Prepared, starts: np.ndarray, ratio: float) -> np.ndarray:
        """Whether the brain's band outweighs the muscle's, before the low-pass: (windows, channels)."""
        length = self.recipe.window_samples
        signal = recording.read(starts[0], starts[-1] + length, "unfiltered")
        samples = (starts - starts[0])[:, None] + np.arange(length)
        power = band_power(signal[samples], self.recipe.sfreq, [BRAIN_BAND, MUSCLE_BAND], axis=1)
        brain_power, muscle_power = np.moveaxis(power, -1, 0)
        return brain_power >= ratio * muscle_power
