"""The cleaners that ours is compared with. As a command, it reads a file, cleans it with one of them and writes it."""

import importlib.util
import sys
from collections.abc import Callable

import mne

PACKAGES = ("picard", "mne_icalabel", "mne_denoise")  # What the `peers` extra installs.

HIGH_PASS_HZ = 1  # Both ICA and ASR need the drift taken out.
ICLABEL_LOW_PASS_HZ = 100
KEPT_CLASSES = ("brain", "other")
CAUTIOUS_CLASSES = ("eye blink", "muscle artifact")
CAUTIOUS_PROBABILITY = 0.9  # The limit for those two classes that EEGLAB scripts commonly use.
ASR_CUTOFF = 20  # The default, in standard deviations of the calibration data.

# Two ways to choose the components to remove, as keys of `ICA.labels_`.
ALL_ARTIFACTS = "all_artifacts"
SURE_ARTIFACTS = "sure_artifacts"


def are_installed() -> bool:
    """Whether the `peers` extra is there."""
    return all(map(importlib.util.find_spec, PACKAGES))


def fit_ica(raw: mne.io.BaseRaw) -> mne.preprocessing.ICA:
    """Fit extended Picard and label its components with ICLabel, which wants a filtered, average-referenced `raw`.

    The result's `labels_` lists the components to remove under `ALL_ARTIFACTS` and under `SURE_ARTIFACTS`.
    """
    from mne_icalabel import label_components

    decomposition = mne.preprocessing.ICA(
        n_components=len(raw.ch_names) - 1,  # The average reference takes one dimension.
        method="picard",
        fit_params={"ortho": False, "extended": True},
        random_state=0,
    )
    decomposition.fit(raw)
    verdicts = label_components(raw, decomposition, "iclabel")
    decomposition.labels_ = choose_components(verdicts["labels"], verdicts["y_pred_proba"])
    return decomposition


def choose_components(labels: list[str], probabilities: list[float]) -> dict[str, list[int]]:
    """The components that each of the two rules removes, given each one's likeliest class and its probability."""
    chosen: dict[str, list[int]] = {ALL_ARTIFACTS: [], SURE_ARTIFACTS: []}
    for index, (label, probability) in enumerate(zip(labels, probabilities, strict=True)):
        if label not in KEPT_CLASSES:
            chosen[ALL_ARTIFACTS].append(index)
        if label in CAUTIOUS_CLASSES and probability >= CAUTIOUS_PROBABILITY:
            chosen[SURE_ARTIFACTS].append(index)
    return chosen


def fit_asr(raw: mne.io.BaseRaw, cutoff: float) -> Callable[[mne.io.BaseRaw], mne.io.BaseRaw]:
    """Calibrate artifact subspace reconstruction on a high-passed recording's clean stretches, and give its cleaner."""
    from mne_denoise.asr import ASR

    return ASR(cutoff=cutoff).fit(raw).transform


def floor(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """No cleaning, which leaves the cost of reading and writing with MNE."""
    return raw


def ica(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Fit ICA on a filtered copy, and remove every component that ICLabel calls an artifact."""
    raw.set_montage("colin27_1005")
    raw.set_eeg_reference()
    decomposition = fit_ica(raw.copy().filter(HIGH_PASS_HZ, ICLABEL_LOW_PASS_HZ))
    return decomposition.apply(raw, exclude=decomposition.labels_[ALL_ARTIFACTS])


def asr(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """High-pass the recording, and apply artifact subspace reconstruction."""
    raw.filter(HIGH_PASS_HZ, None)
    reconstruct = fit_asr(raw, ASR_CUTOFF)
    return reconstruct(raw)


METHODS = {"floor": floor, "ica": ica, "asr": asr}


def main() -> None:
    """Take a method's name, the file to clean and the file to write from the command line."""
    name, source, copy = sys.argv[1:]
    mne.set_log_level("error")
    raw = mne.io.read_raw(source, preload=True)
    cleaned = METHODS[name](raw)
    cleaned.export(copy, overwrite=True)


if __name__ == "__main__":
    main()
