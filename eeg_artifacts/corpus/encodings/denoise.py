"""The `denoise` encoding: the classes at each time step, and the clean signal."""

from typing import Any

from eeg_artifacts.corpus.encodings.encoding import Augment, Batch
from eeg_artifacts.corpus.encodings.step import StepEncoding


class DenoiseEncoding(StepEncoding):
    """Targets are `mask`, as for `step`, and `clean`, which has the inputs' shape and scale.

    The inputs are never compressed, so that the two signals can be compared.
    """

    def cut(self, batch: Batch, ops: Any, augment: Augment | None) -> tuple[Any, Any, Any]:
        inputs, scale = self._normalised_signal(batch, ops)
        clean = self._centered(batch, "clean", ops) / scale
        target = {"mask": batch["target"], "clean": clean}
        weight = batch["weight"]
        if augment:
            inputs, target, weight = augment(inputs, target, weight)
        return inputs, target, weight
