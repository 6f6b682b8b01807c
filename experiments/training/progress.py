"""What a training has reached, saved after each epoch so that a killed one goes on from there."""

import math
import zipfile
from pathlib import Path
from typing import Any

import keras
import numpy as np

from eeg_artifacts.errors import warn
from eeg_artifacts.utils.files import atomic_write
from experiments.training.trainer import Trainer


class Progress(keras.callbacks.Callback):
    """Stops early and keeps the best weights. Keras's EarlyStopping would forget both when a run resumes."""

    def __init__(self, trainer: Trainer, file: Path | None) -> None:
        super().__init__()
        self.trainer, self.file = trainer, file
        self.losses: list[float] = []
        self.best: list[np.ndarray] = []
        if file and file.exists():
            self._restore(file)

    def _variables(self) -> list[Any]:
        return [*self.trainer.network.variables, *self.trainer.optimizer.variables]

    def _restore(self, file: Path) -> None:
        try:
            with np.load(file) as saved:
                losses, *arrays = saved.values()
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            arrays = []
        variables = self._variables()
        if [array.shape for array in arrays] != [each.shape for each in (*variables, *self.trainer.network.weights)]:
            warn(f"{file}: is damaged or from another version, so this training starts again.")
            return
        for variable, array in zip(variables, arrays, strict=False):
            variable.assign(array)
        self.losses, self.best = losses.tolist(), arrays[len(variables) :]

    @property
    def is_done(self) -> bool:
        settings, epochs = self.trainer.settings, len(self.losses)
        return epochs >= settings.epochs or (
            epochs > 0 and epochs - 1 - int(np.argmin(self.losses)) >= settings.patience
        )

    def on_epoch_end(self, epoch: int, logs: dict[str, float]) -> None:
        if not (math.isfinite(logs["loss"]) and math.isfinite(logs["val_loss"])):
            raise FloatingPointError(f"the loss is not finite in epoch {epoch + 1}; try a lower learning_rate")
        if logs["val_loss"] < min(self.losses, default=math.inf):
            self.best = self.trainer.network.get_weights()
        self.losses.append(float(logs["val_loss"]))
        self.trainer.stop_training = bool(self.is_done)
        if self.file:
            with atomic_write(self.file) as partial:
                np.savez(partial, self.losses, *(each.numpy() for each in self._variables()), *self.best)
