"""`Data`: load a corpus, split it by patient, and cut it into batches."""

import dataclasses
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from eeg_artifacts.corpus import legacy
from eeg_artifacts.corpus.corpus import PARTS, Corpus
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.splitting import check_fractions
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.corpus.windows import cut_windows, plan_windows, read_batches
from eeg_artifacts.errors import InputError, NoCorpusError, warn
from eeg_artifacts.labels.marks import KIND, OTHER
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.sources.reading import EXPECTED_LAYOUT, is_sources, read_sources
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from eeg_artifacts.utils import drawing
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.settings import choose

if TYPE_CHECKING:
    import tensorflow as tf
    from matplotlib.figure import Figure

Windows = TypeVar("Windows", Corpus, np.ndarray)


class Data:
    """A preprocessing recipe, and the calls that apply it. docs/data.md explains each choice.

    Parameters
    ----------
    channels : list of str, optional
        Electrodes, or pairs such as "F7-T3". By default those that every recording has.
    montage : {"recorded", "average", "tcp"}
        The reference, or TUH's 20 bipolar pairs.
    sfreq : float
        The rate in Hz to which every recording is resampled.
    highpass, lowpass : float or None
        The edges in Hz of a Butterworth filter that runs forwards and backwards.
    filter_order : int
        That filter's order.
    notch : float, list of float or None
        Mains frequencies in Hz.
    normalisation : {"robust", "zscore", "training", "window", "none", "given"}
        By each channel's quiet level, each recording's statistics, the training part's, or each window's RMS; or
        microvolts; or as it comes.
    statistics : tuple of float, optional
        The mean and standard deviation for "training". `split` fits them.
    smooth_outliers : bool
        Whether samples beyond 3 standard deviations are replaced by the mean around them.
    window, step : float
        Seconds in a window, and between two. By default windows do not overlap.
    classes : list of str
        The types of artifact to predict, in the order of the targets' last axis.
    label_map : dict, optional
        Your labels' words in ours, such as `{"jaw clench": "musc"}`.
    encoding : {"step", "denoise", "epoch", "channel", "repair"}
        The targets that the architecture needs.
    each_channel : bool
        Whether every channel is a recording of its own.
    epoch : float
        Seconds, for the "epoch" encoding.
    muscle_ratio : float, optional
        For the "channel" encoding: muscle counts only where the power at 5-15 Hz is below this fraction of that at
        25-40 Hz.
    patient_pattern : str, optional
        A regular expression whose group finds the patient in a file's relative path. By default the patient is the
        text before the first underscore in its name.
    seed : int
        Fixes the split, the shuffling and the simulator.
    store : path, optional
        Where preprocessed recordings are kept. By default `EEG_ARTIFACTS_STORE`, or else the user's cache folder.
    n_jobs : int
        Recordings preprocessed at once; -1 uses every core.
    simulation : dict, optional
        How synthetic data or a folder of sources is mixed; see docs/simulation.md.
    **others
        The same keywords in another spelling. An unknown one is refused, with the nearest that is known.

    Examples
    --------
    >>> data = Data(sfreq=128, window=5, classes=["musc", "eyem"])
    >>> train, val, test = data.split(data.load("my/recordings"))
    >>> batches = data.prepare(train, batch_size=32)
    """

    def __init__(
        self,
        *,
        channels: Sequence[str] | None = None,
        montage: str = "recorded",
        sfreq: float = 128.0,
        highpass: float | None = 0.3,
        lowpass: float | None = None,
        filter_order: int = 2,
        notch: float | Sequence[float] | None = (50.0, 60.0),
        normalisation: str = "robust",
        statistics: tuple[float, float] | None = None,
        smooth_outliers: bool = False,
        window: float = 5.0,
        step: float | None = None,
        classes: Sequence[str] = ("musc", "eyem"),
        label_map: Mapping[str, str] | None = None,
        encoding: str = "step",
        each_channel: bool = False,
        epoch: float = 2.0,
        muscle_ratio: float | None = None,
        patient_pattern: str | None = None,
        seed: int = 0,
        store: str | PathLike[str] | None = None,
        n_jobs: int = -1,
        simulation: dict[str, Any] | None = None,
        **others: Any,
    ) -> None:
        recipe: dict[str, Any] = {
            "channels": channels,
            "montage": montage,
            "sfreq": sfreq,
            "highpass": highpass,
            "lowpass": lowpass,
            "filter_order": filter_order,
            "notch": notch,
            "normalisation": normalisation,
            "statistics": statistics,
            "smooth_outliers": smooth_outliers,
            "window": window,
            "step": step,
            "classes": classes,
            "label_map": {} if label_map is None else label_map,
            "encoding": encoding,
            "each_channel": each_channel,
            "epoch": epoch,
            "muscle_ratio": muscle_ratio,
            "patient_pattern": patient_pattern,
        }
        for key, value in others.items():
            recipe[choose(key, Recipe.model_fields, "key", (key,))] = value
        self._recipe = Recipe.parse(recipe)
        self._simulation = Simulation.parse(simulation, ("simulation",))
        self._seed = _checked(seed)
        self._n_jobs = n_jobs
        self._store = Path(store).expanduser() if store else default_store()
        self._channels = self._recipe.inputs

    def load(self, data_path: str | PathLike[str] | None = None) -> Any:
        """Load a labelled corpus, a folder of sources to mix, or the original pickle.

        Parameters
        ----------
        data_path : path, optional
            Without it, the patients are synthetic. Recordings that are unreadable or have no labels are skipped with a
            warning.

        Returns
        -------
        Corpus or ndarray
            An array only for a pickle.

        Examples
        --------
        >>> print(Data().load("my/recordings").summary())
        """
        path = None if data_path is None else Path(data_path).expanduser()
        corpus: Corpus
        if path and path.suffix.lower() in legacy.ENDINGS:
            return legacy.read_pickle(path)
        if path is None or is_sources(path):
            sources = (
                read_sources(path, self._simulation.recipe) if path else synthetic_sources(self._seed, self._simulation)
            )
            corpus = Mixtures(sources, self._simulation, self._recipe, self._seed)
            logger.info(f"{path or 'No data given'}: {corpus.summary()}")
        else:
            try:
                corpus = load_corpus(path, self._recipe, self._store, self._n_jobs)
            except NoCorpusError as error:
                if "recipe" not in self._simulation.model_fields_set:
                    raise
                raise InputError(f"{error} Or is it meant as sources to mix? {EXPECTED_LAYOUT}") from None
        self._channels = corpus.recipe.inputs
        return corpus

    def split(
        self, data: Windows, train: float = 0.8, val: float = 0.1, test: float = 0.1, *, seed: int | None = None
    ) -> tuple[Windows, Windows, Windows]:
        """Split by patient, with the class balance as even as it can be.

        Parameters
        ----------
        data : Corpus or ndarray
            From `load`. An array has no patients: it is split into contiguous blocks, with a warning.
        train, val, test : float
            The fractions, which add up to one.
        seed : int, optional
            In place of this object's own.

        Returns
        -------
        train, val, test : Corpus or ndarray

        Examples
        --------
        >>> train, val, test = data.split(corpus, 0.6, 0.2, 0.2)
        """
        check_fractions(train, val, test)
        parts: list[Any]
        if isinstance(data, Corpus):
            corpus: Corpus = data
            seed = self._seed if seed is None else _checked(seed)
            parts = with_statistics(corpus.divide((train, val, test), PARTS, seed))
        else:
            parts = legacy.split_blocks(np.asarray(data), train, val)
        return cast("tuple[Windows, Windows, Windows]", tuple(parts))

    def prepare(
        self, data: Corpus | np.ndarray, *, balance: bool = False, batch_size: int = 64, shuffle: bool | None = None
    ) -> "tf.data.Dataset":
        """Batches of windows, read from the store as they are needed.

        Parameters
        ----------
        data : Corpus or ndarray
            From `load` or `split`.
        balance : bool
            Whether to keep only windows with an artifact. It is ignored for the validation and test parts.
        batch_size : int
            Windows in a batch.
        shuffle : bool, optional
            By default training data is shuffled, anew in each epoch, and other data keeps its order.

        Returns
        -------
        tf.data.Dataset
            Of (inputs, targets). Where labels are unknown or channels are classified, a third element holds sample
            weights.

        Examples
        --------
        >>> model.fit(data.prepare(train), validation_data=data.prepare(val))
        """
        from eeg_artifacts.corpus.datasets import window_dataset

        if batch_size < 1:
            raise InputError(f"batch_size={batch_size} is not valid. Give 1 or more.")
        corpus = as_corpus(data)
        if corpus.recipe.normalisation == "training" and not corpus.recipe.statistics:
            raise InputError("normalisation 'training' needs a training set. Split the corpus first.")
        balance = _may_balance(corpus, balance)
        shuffle = (balance or corpus.part == "train") if shuffle is None else shuffle
        return window_dataset(corpus, batch_size, balance=balance, shuffle=shuffle, seed=self._seed)

    def prepare_data(
        self,
        input: Corpus | np.ndarray,
        balance: bool = False,
        dataset: bool = False,
        batch_size: int = 64,
        transformer: bool = False,
        lstm: bool = False,
        ccn: bool = False,
        musc: bool = False,
        eyem: bool = False,
        *,
        balanced: bool = False,
    ) -> Any:
        """The original's call: windows in memory. Those with unknown labels or NaN are left out.

        Parameters
        ----------
        input : Corpus or ndarray
            From `load` or `split`.
        balance, balanced : bool
            Either keeps only the windows with a positive step.
        dataset : bool
            Whether to give a `tf.data.Dataset` and not arrays.
        batch_size : int
            Windows in each of its batches.
        transformer : bool
            Whether to give (x, y_eye, y_muscle).
        lstm : bool
            Asks for the default layout.
        ccn : bool
            Whether to add a last axis to x.
        musc, eyem : bool
            Whether to keep only that column of y.

        Returns
        -------
        tuple of ndarray, or tf.data.Dataset
            By default (x, y), shaped (windows, steps, channels) and (windows, steps, classes).

        Examples
        --------
        >>> x, y = data.prepare_data(train, balance=True)
        """
        if transformer and lstm:
            raise InputError("transformer=True and lstm=True ask for different layouts. Choose one.")
        corpus = as_corpus(input)
        wanted = [name for name, asked in (("musc", musc), ("eyem", eyem)) if asked or transformer]
        classes = corpus.recipe.classes
        if corpus.recipe.encoding != "step" or not set(wanted) <= set(classes):
            raise InputError("prepare_data needs muscle and eye labels for each step. Use `prepare` for this recipe.")
        balance = _may_balance(corpus, balance or balanced)
        windows = plan_windows(corpus.recordings, corpus.recipe)
        if not len(windows):
            raise InputError("There is no window with known labels to prepare. Give this part a larger share.")
        batches = (
            cut_windows(batch, corpus.recipe) for batch in read_batches(corpus.recordings, corpus.recipe, windows, 256)
        )
        x, y, weights = map(np.concatenate, zip(*batches, strict=True))
        y = y[..., [classes.index(name) for name in wanted or classes]]
        keep = weights.all(axis=1) & (y.any(axis=(1, 2)) | (not balance))
        x, y = x[keep][..., None] if ccn and not transformer else x[keep], y[keep]
        arrays = (x, y[..., 1], y[..., 0]) if transformer else (x, y)
        if not dataset:
            return arrays
        from eeg_artifacts.corpus.datasets import array_dataset

        shuffle = balance or corpus.part == "train"
        return array_dataset(arrays, batch_size, self._seed if shuffle else None, _narrowed(corpus, wanted), balance)

    def get_balance(self, labels: Corpus | np.ndarray) -> dict[str, float] | float:
        """The fraction of time steps that are positive.

        Parameters
        ----------
        labels : Corpus or ndarray
            A corpus, windows in the original's layout, or labels from `prepare_data`.

        Returns
        -------
        dict or float
            By class, or one number for the labels of one class.

        Examples
        --------
        >>> data.get_balance(train)["eyem"]
        """
        names, known, positive = self._count(labels)
        shares = [float(count / known) if known else float("nan") for count in positive]
        return dict(zip(names, shares, strict=True)) if names else shares[0]

    def get_artifact_duration(self, data: Corpus | np.ndarray) -> dict[str, float] | float:
        """The seconds in which any channel is labelled.

        Parameters
        ----------
        data : Corpus or ndarray
            A corpus, windows in the original's layout, or labels from `prepare_data`.

        Returns
        -------
        dict or float
            By class, or one number for the labels of one class.

        Examples
        --------
        >>> data.get_artifact_duration(train)["musc"]
        """
        names, _, positive = self._count(data)
        sfreq = data.recipe.sfreq if isinstance(data, Corpus) else self._recipe.sfreq
        seconds = [float(count / sfreq) for count in positive]
        return dict(zip(names, seconds, strict=True)) if names else seconds[0]

    def _count(self, data: Any) -> tuple[tuple[str, ...], int, np.ndarray]:
        if isinstance(data, Corpus):
            amounts = data.amounts().sum(axis=0)
            return data.recipe.classes, amounts[0], amounts[1:]
        if isinstance(data, tuple):
            raise InputError("Cannot count a tuple of inputs and labels. Give the labels alone.")
        labels, classes = np.asarray(data), self._recipe.classes
        if labels.ndim == 2 and not _are_labels(labels):
            labels = labels[None]  # One window with its signal.
        is_one_class = labels.ndim < 3 or (labels.shape[-1] == 1 and len(classes) > 1)
        if not is_one_class and labels.shape[-1] != len(classes):
            labels = np.moveaxis(labels[:, -len(classes) :], 1, -1)
        if not _are_labels(labels) or labels.ndim > 3:
            raise InputError("Expected a corpus, windows with their labels in the last rows, or labels from 0 to 1.")
        if is_one_class:
            return (), labels.size, np.array([(labels >= 0.5).sum()])
        return classes, labels[..., 0].size, (labels >= 0.5).sum(axis=(0, 1))

    def plot(self, window: np.ndarray, save_name: str | PathLike[str] | None = None, show: bool = True) -> "Figure":
        """Plot one window with its labels below it.

        Parameters
        ----------
        window : ndarray
            An item of a corpus: one row for each channel, then one for each class.
        save_name : path, optional
            A file for the figure.
        show : bool
            Whether to open the figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> data.plot(train[0], "window.png", show=False)
        """
        import matplotlib.pyplot as plt

        rows, classes, sfreq = np.asarray(window), self._recipe.classes, self._recipe.sfreq
        if rows.ndim != 2 or not len(classes) < len(rows) <= rows.shape[1]:
            raise InputError(f"Expected one window shaped (channels + {len(classes)}, steps), not {rows.shape}.")
        signal, labels = rows[: -len(classes)], rows[-len(classes) :]
        numbered = [str(index + 1) for index in range(len(signal))]
        names = next(names for names in (self._channels, TEN_TWENTY, numbered) if len(names) == len(signal))
        figure, (top, bottom) = plt.subplots(
            2,
            figsize=(10, 3 + 0.25 * len(signal)),
            sharex=True,
            height_ratios=[len(signal) + 4, 2],
            layout="constrained",
        )
        drawing.draw_traces(top, np.nan_to_num(signal), sfreq, names)
        drawing.draw_masks(bottom, dict(zip(classes, labels >= 0.5, strict=True)), sfreq)
        if kind := getattr(window, "kind", None):
            top.set_title(f"{kind.capitalize()} data", loc="left", fontsize=10)
        if save_name is not None:
            drawing.save_figure(figure, Path(save_name))
        if show:
            plt.show()
        plt.close(figure)
        return figure


def _are_labels(array: np.ndarray) -> bool:
    return array.dtype.kind in "fiub" and not ((array < 0) | (array > 1)).any()


def _checked(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed={seed!r} is not valid. Give a whole number from 0.")
    return seed


def with_statistics(parts: list[Corpus]) -> list[Corpus]:
    """Give every part the mean and deviation of the first, if the recipe normalises by the training set."""
    if parts[0].recipe.normalisation != "training":
        return parts
    recipe = parts[0].recipe.replace(statistics=parts[0].statistics())
    return [part.with_recipe(recipe) for part in parts]


def as_corpus(data: Any) -> Corpus:
    if isinstance(data, Corpus):
        return data
    inputs, labels = legacy.separate(np.asarray(data), len(legacy.CLASSES))
    return legacy.corpus_of(inputs, labels, legacy.recipe_for(inputs, legacy.CLASSES))


def _may_balance(corpus: Corpus, balance: bool) -> bool:
    if balance and corpus.part in ("val", "test"):
        warn(f"balance=True is ignored for the {corpus.part} part: undersampling it would inflate the scores.")
        return False
    return balance


def _narrowed(corpus: Corpus, classes: list[str]) -> Corpus:
    """The corpus with only the given classes, in their order."""
    if not classes or tuple(classes) == corpus.recipe.classes:
        return corpus
    recordings = []
    for recording in corpus.recordings:
        marks = recording.marks.copy()
        for index, name in enumerate(corpus.recipe.classes):
            marks[recording.marks[:, KIND] == index, KIND] = classes.index(name) if name in classes else OTHER
        recordings.append(dataclasses.replace(recording, marks=marks))
    narrowed = Corpus(recordings, corpus.recipe.replace(classes=classes), kind=corpus.kind)
    narrowed.aligned, narrowed.part = corpus.aligned, corpus.part
    return narrowed
