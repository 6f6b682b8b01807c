"""What `eeg-artifacts clean` is timed against. Each reads a file, cleans it and writes it."""

import sys
from typing import Any

import mne


def floor(raw: Any) -> Any:
    return raw


def ica(raw: Any) -> Any:
    """Extended Picard on the band and reference that ICLabel asks for, keeping its `brain` and `other`."""
    from mne_icalabel import label_components

    raw.set_montage("colin27_1005").set_eeg_reference()
    band = raw.copy().filter(1, 100)
    fitted = mne.preprocessing.ICA(
        len(raw.ch_names) - 1, method="picard", fit_params={"ortho": False, "extended": True}, random_state=0
    ).fit(band)
    labels = label_components(band, fitted, "iclabel")["labels"]
    return fitted.apply(raw, exclude=[index for index, label in enumerate(labels) if label not in ("brain", "other")])


def asr(raw: Any) -> Any:
    from mne_denoise.asr import ASR

    return ASR(cutoff=20).fit_transform(raw.filter(1, None))


if __name__ == "__main__":
    name, source, copy = sys.argv[1:]
    mne.set_log_level("error")
    methods = {method.__name__: method for method in (floor, ica, asr)}
    methods[name](mne.io.read_raw(source, preload=True)).export(copy, overwrite=True)
