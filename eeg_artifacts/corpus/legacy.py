"""Ackermann and Maiwald's pickle: windows shaped (windows, channels + 2, steps), with muscle and then eye last."""

import dataclasses
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.corpus.windows import cut_windows, plan_windows, read_batches
from eeg_artifacts.errors import InputError, first_line, warn
from eeg_artifacts.labels.marks import EVERY, KIND, OTHER, UNSURE
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.utils.files import digest_of
from eeg_artifacts.utils.masks import find_runs

SUFFIXES = (".pkl", ".pickle")
CLASSES = ("musc", "eyem")
SFREQ = 128.0  # Hz
READ_SIZE = 256  # Windows that are read at once.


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
        _, shape, dtype, is_fortran, content = state
        order = "F" if is_fortran else "C"
        self.array = _from_buffer(content, dtype, shape, order).array


def _from_buffer(content: Any, dtype: _Dtype, shape: tuple[int, ...], order: Any, axes: Any = None) -> _Array:
    """Stands in for the function by which NumPy unpickles an array from protocol 5."""
    if isinstance(content, str):  # As Python 2 wrote bytes.
        content = content.encode("latin1")
    values = np.frombuffer(content, dtype.dtype)
    result = _Array()
    if axes is None:
        result.array = values.reshape(shape, order=order)
    else:
        result.array = values.reshape(shape).transpose(axes)
    return result


def _encode(text: str, encoding: str) -> bytes:
    """Stands in for `codecs.encode`, by which protocol 2 stores bytes."""
    return text.encode("latin1")


class _ArrayUnpickler(pickle.Unpickler):
    """Builds arrays of numbers and nothing else, so that loading runs no code of the file's choosing."""

    def find_class(self, module: str, name: str) -> Any:
        stand_ins = {"_reconstruct": _Array, "ndarray": _Array, "dtype": _Dtype, "_frombuffer": _from_buffer}
        if module.split(".")[0] == "numpy" and name in stand_ins:
            return stand_ins[name]
        if (module, name) == ("_codecs", "encode"):
            return _encode
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")


def read_pickle(path: Path) -> np.ndarray:
    """The windows in a pickle, shaped (windows, channels + 2, steps)."""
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
    labels = windows[:, -len(CLASSES) :]
    if ((labels < 0) | (labels > 1)).any():
        raise InputError(f"{path}: its last two rows are not labels from 0 to 1. {expected}")
    if not windows.flags.writeable:
        windows = windows.copy()
    return windows


def split_blocks(windows: np.ndarray, train: float, val: float) -> list[np.ndarray]:
    """The training, validation and test windows, each part in one piece."""
    warn(
        "An array of windows has no patient ids, so it is split into contiguous blocks. A patient can be in two "
        "parts, which inflates scores; load the recordings themselves to split by patient."
    )
    first_val = round(len(windows) * train)
    first_test = round(len(windows) * (train + val))
    return np.split(windows, [first_val, first_test])


def separate(windows: np.ndarray, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Inputs (windows, steps, channels) and labels (windows, steps, classes)."""
    if windows.ndim != 3 or windows.shape[1] <= n_classes:
        raise InputError(f"Expected windows shaped (windows, channels + {n_classes}, steps), not {windows.shape}.")
    steps_first = windows.transpose(0, 2, 1).astype(np.float32)
    return steps_first[..., :-n_classes], steps_first[..., -n_classes:]


def _marks_of(labels: np.ndarray, is_unknown: np.ndarray) -> np.ndarray:
    """The marks of one window's labels, which are (steps, classes) and hold for all channels and raters."""
    masks = dict(enumerate(labels.T >= MAJORITY))
    masks[UNSURE] = is_unknown
    channel = rater = EVERY
    marks = []
    for kind, mask in masks.items():
        for start, stop in find_runs(mask):
            marks.append((start, stop, kind, channel, rater))
    return np.array(marks, np.int64).reshape(-1, 5)


def corpus_of(inputs: np.ndarray, labels: np.ndarray, recipe: Recipe, weights: np.ndarray | None = None) -> Corpus:
    """Windows that are already normalised, as a corpus in which each is a recording of an unknown patient.

    Parameters
    ----------
    inputs : ndarray, shape (windows, steps, channels)
    labels : ndarray, shape (windows, steps, classes)
    recipe : Recipe
        From `recipe_for`.
    weights : ndarray, shape (windows, steps), optional
        A step is unknown where this is zero, and also where an input or a label is NaN.

    Returns
    -------
    Corpus
    """
    recordings = []
    for index, (signal, label) in enumerate(zip(inputs, labels, strict=True)):
        is_unknown = ~np.isfinite(signal).all(axis=1) | ~np.isfinite(label).all(axis=1)
        if is_unknown.any():
            signal = np.nan_to_num(signal, nan=0, posinf=0, neginf=0).astype(np.float32, copy=False)
        if weights is not None:
            is_unknown = is_unknown | (weights[index] == 0)
        n_samples, n_channels = signal.shape
        recording = Prepared(
            name=f"window {index}",
            patient="",
            digest=digest_of(signal),
            n_samples=n_samples,
            center=np.zeros(n_channels, np.float32),
            scale=np.ones(n_channels, np.float32),
            marks=_marks_of(label, is_unknown),
            n_raters=1,
            arrays={"signal": np.asarray(signal, np.float32)},
        )
        recordings.append(recording)
    corpus = Corpus(recordings, recipe, kind="user-supplied")
    corpus.aligned = True
    return corpus


def recipe_for(inputs: np.ndarray, classes: tuple[str, ...]) -> Recipe:
    """A recipe that leaves windows shaped (windows, steps, channels) as they are."""
    _, n_steps, n_channels = inputs.shape
    channels = [f"EEG {index + 1}" for index in range(n_channels)]
    if n_channels == len(TEN_TWENTY):
        channels = list(TEN_TWENTY)
    return Recipe.parse(
        {
            "channels": channels,
            "sfreq": SFREQ,
            "window": n_steps / SFREQ,
            "classes": classes,
            "highpass": None,
            "notch": (),
            "normalisation": "given",
        }
    )


def with_classes(corpus: Corpus, classes: list[str]) -> Corpus:
    """The corpus with only the given classes, in their order, as the original's `musc` and `eyem` ask."""
    if not classes or tuple(classes) == corpus.recipe.classes:
        return corpus
    new_kinds = {name: index for index, name in enumerate(classes)}
    recordings = []
    for recording in corpus.recordings:
        marks = recording.marks.copy()
        for kind, name in enumerate(corpus.recipe.classes):
            marks[recording.marks[:, KIND] == kind, KIND] = new_kinds.get(name, OTHER)
        recordings.append(dataclasses.replace(recording, marks=marks))
    narrowed = Corpus(recordings, corpus.recipe.replace(classes=classes), kind=corpus.kind)
    narrowed.aligned = corpus.aligned
    narrowed.part = corpus.part
    return narrowed


def windows_in_memory(corpus: Corpus, classes: list[str], *, balance: bool) -> tuple[np.ndarray, np.ndarray]:
    """Every window whose labels are all known: inputs (windows, steps, channels) and labels (windows, steps, classes).

    With `balance`, only those with a positive step in one of the `classes` are kept.
    """
    recipe = corpus.recipe
    windows = plan_windows(corpus.recordings, recipe)
    if not len(windows):
        raise InputError("There is no window with known labels to prepare. Give this part a larger share.")
    batches = [cut_windows(batch, recipe) for batch in read_batches(corpus.recordings, recipe, windows, READ_SIZE)]
    inputs, labels, weights = map(np.concatenate, zip(*batches, strict=True))
    del batches  # A second copy of every window.

    columns = [recipe.classes.index(name) for name in classes]
    labels = labels[..., columns]
    is_kept = weights.all(axis=1)
    if balance:
        is_kept &= labels.any(axis=(1, 2))
    return inputs[is_kept], labels[is_kept]
