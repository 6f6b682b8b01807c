"""What a training has reached, saved after each epoch so that a killed one goes on from there."""

import math
import zipfile
from pathlib import Path

import keras
import numpy as np

from eeg_artifacts.errors import warn
from eeg_artifacts.utils.files import atomic_write
from experiments.training.trainer import Trainer


class Progress(keras.callbacks.Callback):
    """Stops early and keeps the best weights. Keras's EarlyStopping would forget both when a run resumes.

    Parameters
    ----------
    trainer : Trainer
        A compiled one. If the file exists, the trainer is set to the state in it.
    file : Path or None
        It holds, in this order: the losses, the network's and the optimiser's variables, and the best weights.

    Attributes
    ----------
    losses : list of float
        The validation loss of each finished epoch.
    best_weights : list of ndarray
        The network's weights after the epoch with the lowest.
    """

    def __init__(self, trainer: Trainer, file: Path | None) -> None:
        super().__init__()
        self.trainer = trainer
        self.file = file
        self.losses: list[float] = []
        self.best_weights: list[np.ndarray] = []
        if file and file.exists():
            self._restore(file)

    @property
    def is_done(self) -> bool:
        """Whether all epochs have run, or as many as the patience allows since the best one."""
        if not self.losses:
            return False
        settings = self.trainer.settings
        n_epochs = len(self.losses)
        n_since_best = n_epochs - 1 - int(np.argmin(self.losses))
        return n_epochs >= settings.epochs or n_since_best >= settings.patience

    def on_epoch_end(self, epoch: int, logs: dict[str, float]) -> None:
        loss = float(logs["val_loss"])
        if not (math.isfinite(logs["loss"]) and math.isfinite(loss)):
            raise FloatingPointError(f"the loss is not finite in epoch {epoch + 1}; try a lower learning_rate")
        if loss < min(self.losses, default=math.inf):
            self.best_weights = self.trainer.network.get_weights()
        self.losses.append(loss)
        if self.is_done:
            self.trainer.stop_training = True
        if self.file:
            self._save(self.file)

    def _variables(self) -> list[keras.Variable]:
        return [*self.trainer.network.variables, *self.trainer.optimizer.variables]

    def _save(self, file: Path) -> None:
        values = [variable.numpy() for variable in self._variables()]
        with atomic_write(file) as partial:
            np.savez(partial, self.losses, *values, *self.best_weights)

    def _restore(self, file: Path) -> None:
        try:
            with np.load(file) as saved:
                losses, *arrays = saved.values()
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            arrays = []

        variables = self._variables()
        expected_shapes = [variable.shape for variable in (*variables, *self.trainer.network.weights)]
        if [array.shape for array in arrays] != expected_shapes:
            warn(f"{file}: is damaged or from another version, so this training starts again.")
            return
        for variable, value in zip(variables, arrays, strict=False):
            variable.assign(value)
        self.losses = losses.tolist()
        self.best_weights = arrays[len(variables) :]
