"""Ackermann and Maiwald's pickle: windows shaped (windows, channels + 2, steps), with muscle and then eye last."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.errors import InputError, first_line, warn
from eeg_artifacts.labels.marks import EVERY, UNSURE
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.utils.files import digest_of
from eeg_artifacts.utils.masks import find_runs

ENDINGS = (".pkl", ".pickle")
CLASSES = ("musc", "eyem")
SFREQ = 128.0


class _Dtype:
    """Stands in for `numpy.dtype`, whose pickled state could make an array treat its bytes as pointers."""

    def __init__(self, code: str, *flags: object) -> None:
        self.dtype = np.dtype(code)
        if self.dtype.kind not in "fiub":
            raise pickle.UnpicklingError(f"it holds {self.dtype} values, not numbers")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    """Stands in for `numpy.ndarray`, and builds one from plain bytes."""

    def __init__(self, *unused: object) -> None:
        self.array: np.ndarray = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, shape, dtype, fortran, content = state
        self.array = _from_buffer(content, dtype, shape, "F" if fortran else "C").array


def _from_buffer(content: Any, dtype: _Dtype, shape: tuple[int, ...], order: Any, axes: Any = None) -> _Array:
    result = _Array()
    flat = np.frombuffer(content.encode("latin1") if isinstance(content, str) else content, dtype.dtype)
    result.array = flat.reshape(shape, order=order) if axes is None else flat.reshape(shape).transpose(axes)
    return result


def _encode(text: str, encoding: str) -> bytes:
    return text.encode("latin1")


class _ArrayUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stand_ins = {"_reconstruct": _Array, "ndarray": _Array, "dtype": _Dtype, "_frombuffer": _from_buffer}
        if module.split(".")[0] == "numpy" and name in stand_ins:
            return stand_ins[name]
        if (module, name) == ("_codecs", "encode"):
            return _encode
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")


def read_pickle(path: Path) -> np.ndarray:
    expected = "Expected one NumPy array shaped (windows, 21, 640), with the muscle and eye labels last."
    try:
        with path.open("rb") as file:
            content = _ArrayUnpickler(file, encoding="latin1").load()
    except Exception as error:  # A damaged pickle fails in every way.
        raise InputError(f"{path}: not loaded ({first_line(error)}). {expected}") from None
    if not isinstance(content, _Array):
        raise InputError(f"{path}: holds a {type(content).__name__}. {expected}")
    windows = content.array
    if windows.ndim != 3 or windows.shape[1] < 3 or not windows.size:
        raise InputError(f"{path}: its array is shaped {windows.shape}. {expected}")
    if ((windows[:, -2:] < 0) | (windows[:, -2:] > 1)).any():
        raise InputError(f"{path}: its last two rows are not labels from 0 to 1. {expected}")
    return windows if windows.flags.writeable else windows.copy()


def split_blocks(windows: np.ndarray, train: float, val: float) -> list[np.ndarray]:
    warn(
        "An array of windows has no patient ids, so it is split into contiguous blocks. A patient can be in two "
        "parts, which inflates scores; load the recordings themselves to split by patient."
    )
    return np.split(windows, [round(len(windows) * train), round(len(windows) * (train + val))])


def separate(windows: np.ndarray, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Inputs (windows, steps, channels) and labels (windows, steps, classes)."""
    if windows.ndim != 3 or windows.shape[1] <= n_classes:
        raise InputError(f"Expected windows shaped (windows, channels + {n_classes}, steps), not {windows.shape}.")
    steps_first = windows.transpose(0, 2, 1).astype(np.float32)
    return steps_first[..., :-n_classes], steps_first[..., -n_classes:]


def corpus_of(inputs: np.ndarray, labels: np.ndarray, recipe: Recipe, weights: np.ndarray | None = None) -> Corpus:
    """Windows that are already normalised, as a corpus in which each is a recording of an unknown patient."""
    recordings = []
    for index, (signal, label) in enumerate(zip(inputs, labels, strict=True)):
        unknown = ~np.isfinite(signal).all(axis=1) | ~np.isfinite(label).all(axis=1)
        masks = {
            **dict(enumerate(label.T >= 0.5)),
            UNSURE: unknown if weights is None else unknown | (weights[index] == 0),
        }
        marks = [(*span, kind, EVERY, EVERY) for kind, mask in masks.items() for span in find_runs(mask)]
        signal = (
            np.nan_to_num(signal, nan=0, posinf=0, neginf=0).astype(np.float32, copy=False) if unknown.any() else signal
        )
        ones = np.ones(signal.shape[1], np.float32)
        recordings.append(
            Prepared(
                name=f"window {index}",
                patient="",
                digest=digest_of(signal),
                n_samples=len(signal),
                center=0 * ones,
                scale=ones,
                marks=np.array(marks, np.int64).reshape(-1, 5),
                n_raters=1,
                arrays={"signal": np.asarray(signal, np.float32)},
            )
        )
    corpus = Corpus(recordings, recipe, kind="user-supplied")
    corpus.aligned = True
    return corpus


def recipe_for(inputs: np.ndarray, classes: tuple[str, ...]) -> Recipe:
    """A recipe that leaves such windows as they are."""
    _, steps, n_channels = inputs.shape
    channels = TEN_TWENTY if n_channels == len(TEN_TWENTY) else [f"EEG {index + 1}" for index in range(n_channels)]
    untouched = {"highpass": None, "notch": (), "normalisation": "given"}
    return Recipe.parse(
        {"channels": channels, "sfreq": SFREQ, "window": steps / SFREQ, "classes": classes, **untouched}
    )
