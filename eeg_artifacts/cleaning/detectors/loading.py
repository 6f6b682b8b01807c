"""The bundled model, or a checkpoint, as a detector."""

import functools
import importlib
import threading
from pathlib import Path
from typing import Any

from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.artifact_net import Scanner
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.utils.files import file_digest, read_json


@functools.cache
def lite_detector(folder: Path) -> Scanner:
    card, local = read_json(folder / "checkpoint.json"), threading.local()

    def network(inputs: dict[str, Any]) -> dict[str, Any]:
        if not hasattr(local, "lite"):
            local.lite = bundled.Lite(folder / bundled.LITE)
        return local.lite(inputs)

    name, recipe = f"bundled ArtifactNet {file_digest(folder / bundled.LITE)[:8]}", card["recipe"]
    return Scanner(name, recipe["classes"], card["thresholds"], True, round(recipe["window"]), network)


def load_detector(model: Path | None) -> Detector:
    if model is None:
        return lite_detector(bundled.FOLDER)
    # The one place where this package turns to `experiments`: a user's checkpoint needs TensorFlow.
    importlib.import_module("experiments.startup").start_tensorflow()
    return importlib.import_module("experiments.keras_detector").load_detector(model)
