"""What `eeg-artifacts clean` is timed against. Each method reads a file, cleans it and writes it."""

import sys

import mne

ICLABEL_BAND_HZ = (1, 100)
KEPT_COMPONENTS = ("brain", "other")
ASR_HIGH_PASS_HZ = 1
ASR_CUTOFF = 20  # In standard deviations of the calibration data.


def floor(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """No cleaning, which leaves the cost of reading and writing with MNE."""
    return raw


def ica(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Extended Picard on the band and reference that ICLabel asks for, keeping its `brain` and `other`."""
    from mne_icalabel import label_components

    raw.set_montage("colin27_1005")
    raw.set_eeg_reference()
    filtered = raw.copy().filter(*ICLABEL_BAND_HZ)
    decomposition = mne.preprocessing.ICA(
        n_components=len(raw.ch_names) - 1,  # The average reference takes one dimension.
        method="picard",
        fit_params={"ortho": False, "extended": True},
        random_state=0,
    )
    decomposition.fit(filtered)
    labels = label_components(filtered, decomposition, "iclabel")["labels"]
    artifacts = [index for index, label in enumerate(labels) if label not in KEPT_COMPONENTS]
    return decomposition.apply(raw, exclude=artifacts)


def asr(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Artifact subspace reconstruction, calibrated on the recording itself."""
    from mne_denoise.asr import ASR

    raw.filter(ASR_HIGH_PASS_HZ, None)
    return ASR(cutoff=ASR_CUTOFF).fit_transform(raw)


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
