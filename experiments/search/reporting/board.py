"""What TensorBoard shows: each trial's curves, and its row in the HParams view."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import tensorflow as tf
from tensorboard.plugins.hparams import api as hp

from experiments.search.records import TrialRecord

_METRICS = ("loss", "accuracy", "precision", "recall", "f1", "auc", "rrmse")  # Only a denoiser has the last.


def log_scalars(folder: Path, scalars: Mapping[str, float | None], step: int) -> None:
    """Add a point to each named curve. A score that is None gets no point."""
    writer = tf.summary.create_file_writer(str(folder))
    with writer.as_default(step=step):
        for name, value in scalars.items():
            if value is not None and np.ndim(value) == 0:  # A user's metric or callback may log whole arrays.
                tf.summary.scalar(name, value)
    writer.close()


def log_trial(folder: Path, record: TrialRecord, shown_keys: list[str], data_kind: str) -> None:
    """Write a trial's row: the kind of data, its status, its values for `shown_keys`, and its validation scores."""
    hparams = record["hparams"]
    cells: dict[str, float | str] = {"data": data_kind, "status": record["status"]}
    for key in shown_keys:
        if key in hparams:
            cells[key] = _as_cell(hparams[key])
    writer = tf.summary.create_file_writer(str(folder))
    with writer.as_default():
        hp.hparams(cells, trial_id=record["id"])
    writer.close()

    validation = record.get("validation")
    if validation:
        # The view ticks the first five metrics by name, so these must sort before the curves.
        scores = {f"best/val_{name}": validation.get(name) for name in _METRICS}
        log_scalars(folder, scores, step=record["epochs"])


def _as_cell(value: object) -> float | str:
    """Make text of all but numbers. A column of mixed types would lose its filter, and the view does not know None."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return str(value)
