"""EEG recordings, their artifact labels, and the pipeline that turns both into training data."""

from eeg_artifacts._version import __version__
from eeg_artifacts.corpus.data import Data
from eeg_artifacts.epilepsy.batch import preprocess
from eeg_artifacts.errors import DataWarning, InputError

__all__ = ["Data", "DataWarning", "InputError", "__version__", "preprocess"]
