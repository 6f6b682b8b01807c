"""What TensorBoard shows: each trial's curves, and its row in the HParams view."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tensorflow as tf
from tensorboard.plugins.hparams import api as hp


def log_scalars(folder: Path, scalars: Mapping[str, float | None], step: int) -> None:
    writer = tf.summary.create_file_writer(str(folder))
    with writer.as_default(step=step):
        for name, value in scalars.items():
            if value is not None:
                tf.summary.scalar(name, value)
    writer.close()


def log_trial(folder: Path, record: Mapping[str, Any], shown: list[str], data: str) -> None:
    values = {"data": data, "status": record["status"]} | {
        key: record["hparams"][key] for key in shown if key in record["hparams"]
    }
    # A column of mixed types would lose its filter, and None is not a type that the view knows.
    values = {
        key: value if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
        for key, value in values.items()
    }
    writer = tf.summary.create_file_writer(str(folder))
    with writer.as_default():
        hp.hparams(values, trial_id=record["id"])
    writer.close()
    if validation := record.get("validation"):
        names = ["loss", "accuracy", "precision", "recall", "f1", "auc", *(["rrmse"] if "rrmse" in validation else [])]
        # The view ticks the first five metrics by name, so these must sort before the curves.
        log_scalars(folder, {f"best/val_{name}": validation[name] for name in names}, record["epochs"])
