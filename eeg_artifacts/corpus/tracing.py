"""Finding the corpus, or at least the classes, behind the datasets and arrays that `Data` hands out."""

from typing import Any, NamedTuple

import numpy as np

from eeg_artifacts.corpus import legacy
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, listing, warn

# The steps of a `tf.data` pipeline, by the names of their classes. These give the same windows as their input,
_SAME_WINDOWS = {"Cache", "Prefetch", "Options", "Shuffle"}
# and these give some of them, or group them otherwise. Any other step may have changed the labels.
_SAME_LABELS = {"Take", "Skip", "Shard", "Filter", "Repeat", "Concatenate", "Batch", "ParallelBatch"}


class Origin(NamedTuple):
    """The corpus behind a dataset, and whether its windows without an artifact were left out."""

    corpus: Corpus
    balance: bool


class NamedLabels(np.ndarray):
    """Labels (windows, steps, classes) that know their classes, and so does any choice of their windows."""

    classes: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        result = super().__getitem__(key)
        if isinstance(result, NamedLabels) and result.ndim == self.ndim and not isinstance(key, tuple):
            result.classes = self.classes
        return result


def name_labels(labels: np.ndarray, classes: tuple[str, ...]) -> np.ndarray:
    """Name the columns of labels that would otherwise be mistaken for the original's muscle and eye."""
    if len(classes) != len(legacy.CLASSES) or classes == legacy.CLASSES:
        return labels
    named = labels.view(NamedLabels)
    named.classes = classes
    return named


def remember(dataset: Any, corpus: Corpus, balance: bool) -> Any:
    """Let `origin` find the patients and intervals behind a dataset, and return the dataset."""
    dataset.eeg_artifacts_origin = Origin(corpus, balance)
    return dataset


def _step_name(dataset: object) -> str:
    return type(dataset).__name__.removeprefix("_").removesuffix("Dataset")


def _inputs(dataset: Any) -> list[Any]:
    """The datasets from which one was made. TensorFlow has no public way to ask."""
    if not hasattr(dataset, "_inputs"):
        return []
    return list(dataset._inputs())


def origin(data: Any) -> Origin | None:
    """The corpus behind a dataset of ours, as long as that still gives all the same windows."""
    if isinstance(data, Corpus):
        return Origin(data, balance=False)
    if hasattr(data, "eeg_artifacts_origin"):
        return data.eeg_artifacts_origin
    if _step_name(data) in _SAME_WINDOWS and _inputs(data):
        return origin(_inputs(data)[0])
    return None


class _Trace(NamedTuple):
    """The classes of the labels that went into a pipeline, and whether its steps are sure to have kept them."""

    classes: tuple[str, ...]
    is_sure: bool


def _trace(data: Any) -> list[_Trace]:
    """One trace for each dataset or array of ours that these windows were made from."""
    if isinstance(data, NamedLabels) and data.classes:
        return [_Trace(data.classes, is_sure=True)]
    if known := origin(data):
        return [_Trace(known.corpus.recipe.outputs, is_sure=True)]

    sources = _inputs(data)
    keeps_labels = _step_name(data) in _SAME_WINDOWS | _SAME_LABELS
    if isinstance(data, tuple):
        sources = list(data)
        keeps_labels = True
    traces = []
    for source in sources:
        for trace in _trace(source):
            traces.append(_Trace(trace.classes, trace.is_sure and keeps_labels))
    return traces


def with_traced_classes(corpus: Corpus, data: Any, *, keep_order: bool) -> Corpus:
    """Name the classes of ready-made windows as they were named when the windows were prepared.

    Parameters
    ----------
    corpus : Corpus
        The windows, with classes that were named by their position alone.
    data : dataset or tuple of arrays
        What they were read from.
    keep_order : bool
        Whether the corpus's classes are those of a model, to which the labels' columns must then be fitted.

    Returns
    -------
    Corpus
    """
    traces = _trace(data)
    orders = list(dict.fromkeys(trace.classes for trace in traces))
    if len(orders) > 1:
        raise InputError(
            f"The windows were prepared with different classes: {listing(orders[0])}, and {listing(orders[1])}. "
            "Prepare them all with one `Data`."
        )
    assumed = corpus.recipe.classes
    if not orders or orders[0] == assumed or len(orders[0]) != len(assumed) or len(assumed) == 1:
        return corpus

    classes = orders[0]
    if keep_order and set(classes) != set(assumed):
        raise InputError(
            f"The model gives {listing(assumed)}, but the labels are {listing(classes)}. Prepare them as in training."
        )
    if not all(trace.is_sure for trace in traces):
        warn(f"The dataset was changed after it was prepared. Its labels are taken to be still {listing(classes)}.")
    renamed = corpus.with_recordings(corpus.recordings, corpus.part)
    renamed.recipe = corpus.recipe.replace(classes=classes)
    if keep_order:
        return legacy.with_classes(renamed, list(assumed))
    return renamed
