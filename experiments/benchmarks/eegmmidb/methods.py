"""The methods that are compared, each as a function from a recording to its cleaned copy."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts import clean
from eeg_artifacts.utils.files import atomic_write, digest_of
from experiments.benchmarks import peers

ICA_RULES = {"ICA, all artifacts": peers.ALL_ARTIFACTS, "ICA, sure ones": peers.SURE_ARTIFACTS}
ASR_CUTOFFS = (peers.ASR_CUTOFF, 5)  # The default leaves most of a blink, so a strict one is shown too.

Cleaner = Callable[[mne.io.BaseRaw], mne.io.BaseRaw]


def _untouched(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    return raw.copy()


def _ours(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    return clean(raw).raw


OWN_METHODS: dict[str, Cleaner] = {"No cleaning": _untouched, "eeg-artifacts": _ours}


def _cached_ica(raw: mne.io.BaseRaw, cache: Path) -> mne.preprocessing.ICA:
    """Fit and label ICA, unless the same versions have done so for these very samples."""
    versions = "-".join(map(version, ("mne", "python-picard", "mne-icalabel")))
    path = cache / f"{digest_of(raw.get_data().astype(np.float32))}-{versions}-ica.fif"
    if not path.exists():
        # The file is opened first, so that a folder that cannot be written is noticed before the long fit.
        with atomic_write(path) as hidden_path:
            hidden_path.touch()
            peers.fit_ica(raw.copy().set_eeg_reference()).save(hidden_path, overwrite=True)
    return mne.preprocessing.read_ica(path)


def _without_components(raw: mne.io.BaseRaw, decomposition: mne.preprocessing.ICA, rule: str) -> mne.io.BaseRaw:
    return decomposition.apply(raw.copy().set_eeg_reference(), exclude=decomposition.labels_[rule])


def fit_peers(raw: mne.io.BaseRaw, cache: Path) -> dict[str, Cleaner]:
    """Fit ICA and ASR to a filtered recording. Fitted ICAs are kept in the folder `cache`.

    ICA works on the average reference, which ICLabel needs. ASR keeps the recorded one, since it needs full rank.
    """
    cleaners: dict[str, Cleaner] = {}
    decomposition = _cached_ica(raw, cache)
    for name, rule in ICA_RULES.items():
        cleaners[name] = partial(_without_components, decomposition=decomposition, rule=rule)
    for cutoff in ASR_CUTOFFS:
        cleaners[f"ASR, cutoff {cutoff}"] = peers.fit_asr(raw, cutoff)
    return cleaners
