"""Find and remove artifacts in EEG, and turn labelled recordings into training data."""

import importlib
from typing import TYPE_CHECKING, Any

from eeg_artifacts._version import __version__
from eeg_artifacts.errors import DataWarning, InputError

if TYPE_CHECKING:
    from eeg_artifacts.cleaning.api import Cleaning, Detection, clean, detect
    from eeg_artifacts.corpus.corpus import Corpus
    from eeg_artifacts.data import Data
    from eeg_artifacts.evaluation.api import evaluate
    from eeg_artifacts.preprocessing.batch import preprocess

__all__ = [
    "Cleaning",
    "Corpus",
    "Data",
    "DataWarning",
    "Detection",
    "InputError",
    "__version__",
    "clean",
    "detect",
    "evaluate",
    "preprocess",
]
# Imported when first used, since loading them all takes longer than cleaning a short file.
_MODULES = {
    "Cleaning": "cleaning.api",
    "Corpus": "corpus.corpus",
    "Data": "data",
    "Detection": "cleaning.api",
    "clean": "cleaning.api",
    "detect": "cleaning.api",
    "evaluate": "evaluation.api",
    "preprocess": "preprocessing.batch",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
