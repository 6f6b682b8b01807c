"""The bundled model, or a checkpoint, as a detector."""

import functools
import importlib
import threading
from pathlib import Path

import numpy as np

from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.artifact_net import Scanner
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.utils.files import file_digest, read_json


@functools.cache
def lite_detector(folder: Path) -> Scanner:
    """An exported ArtifactNet, with one interpreter for each thread that calls it."""
    card = read_json(folder / bundled.CARD)
    digest = file_digest(folder / bundled.LITE)
    this_thread = threading.local()

    def network(inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        if not hasattr(this_thread, "lite"):
            this_thread.lite = bundled.Lite(folder / bundled.LITE)
        return this_thread.lite(inputs)

    return Scanner(
        name=f"bundled ArtifactNet {digest[:8]}",
        classes=card["recipe"]["classes"],
        edges=card["thresholds"],
        repairs=True,
        window=round(card["recipe"]["window"]),
        network=network,
    )


def load_detector(model: Path | None) -> Detector:
    """The detector in a checkpoint or a run's folder, or the bundled one for None."""
    if model is None:
        return lite_detector(bundled.FOLDER)
    # This module alone turns to `experiments`: a user's checkpoint needs TensorFlow.
    importlib.import_module("experiments.startup").start_tensorflow()
    return importlib.import_module("experiments.keras_detector").load_detector(model)


def card_digest(model: Path | None) -> str:
    """Tells apart two checkpoints that have the same weights, but other thresholds or another recipe."""
    folder = bundled.FOLDER
    if model is not None:
        folder = importlib.import_module("experiments.checkpoint").find_checkpoint(model)
    return file_digest(folder / bundled.CARD)
