"""`Data`: load a corpus, split it by patient, and cut it into batches."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from eeg_artifacts.corpus import legacy
from eeg_artifacts.corpus.corpus import PARTS, Corpus
from eeg_artifacts.corpus.counting import count_steps
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.plotting import plot_window
from eeg_artifacts.corpus.splitting import check_fractions
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.corpus.tracing import name_labels
from eeg_artifacts.errors import InputError, NoCorpusError, warn
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.reading import EXPECTED_LAYOUT, is_sources, read_sources
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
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
    encoding : {"step", "denoise", "epoch", "channel", "repair", "window"}
        The targets that the architecture needs.
    each_channel : bool
        Whether every channel is a recording of its own. For the "epoch" encoding it is, unless `channels` names one.
    epoch : float
        Seconds, for the "epoch" encoding.
    muscle_ratio : float, optional
        For the "channel" encoding: muscle counts only where the power at 5-15 Hz is below this fraction of that at
        25-40 Hz.
    min_coverage : float
        For the "window" encoding: the fraction of a window that a class must cover to be its label. By default any.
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
        min_coverage: float = 0.0,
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
            "min_coverage": min_coverage,
            "patient_pattern": patient_pattern,
        }
        for key, value in others.items():
            recipe[choose(key, Recipe.model_fields, "key", (key,))] = value
        self._recipe = Recipe.parse(recipe)
        if self._recipe.targets.by_epoch and len(self._recipe.inputs) != 1:  # A sequence of epochs has one channel.
            self._recipe = self._recipe.replace(each_channel=True)
        self._simulation = Simulation.parse(simulation, ("simulation",))
        self._seed = _checked(seed)
        self._n_jobs = n_jobs
        self._store = default_store()
        if store:
            self._store = Path(store).expanduser()
        self._channels = self._recipe.inputs

    # `Any` stands for a pickle's array. Naming that would make every caller prove that they did not load one.
    def load(self, data_path: str | PathLike[str] | None = None) -> Corpus | Any:
        """Load a labelled corpus, a folder of sources to mix, or Ackermann and Maiwald's pickle (docs/papers.md).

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
        corpus: Corpus
        if data_path is None:
            corpus = self._mix(synthetic_sources(self._seed, self._simulation), "No data given")
        else:
            path = Path(data_path).expanduser()
            if path.suffix.lower() in legacy.SUFFIXES:
                return legacy.read_pickle(path)
            corpus = self._load_folder(path)
        self._channels = corpus.recipe.inputs
        return corpus

    def _load_folder(self, path: Path) -> Corpus:
        if is_sources(path):
            return self._mix(read_sources(path, self._simulation.recipe), str(path))
        try:
            return load_corpus(path, self._recipe, self._store, self._n_jobs)
        except NoCorpusError as error:
            if "recipe" not in self._simulation.model_fields_set:
                raise
            raise InputError(f"{error} Or is it meant as sources to mix? {EXPECTED_LAYOUT}") from None

    def _mix(self, sources: SourcePools, origin: str) -> Corpus:
        corpus = Mixtures(sources, self._simulation, self._recipe, self._seed)
        logger.info(f"{origin}: {corpus.summary()}")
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
            In place of this object's own. Seed 0 gives the most even split. Any other draws half of each part at
            random, which changes who is tested, and evens out the rest.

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
            if seed is None:
                seed = self._seed
            parts = with_statistics(corpus.divide((train, val, test), PARTS, _checked(seed)))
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
            Of (inputs, targets). Where labels are unknown, or channels or windows are classified, a third element holds
            sample weights.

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
        if shuffle is None:
            shuffle = _is_for_training(corpus, balance)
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
    ) -> "tuple[np.ndarray, ...] | tf.data.Dataset":
        """Give all windows in memory, as Ackermann and Maiwald's code does.

        Those with unknown labels or NaN are left out.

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
        recipe = corpus.recipe
        wanted = []
        if musc or transformer:
            wanted.append("musc")
        if eyem or transformer:
            wanted.append("eyem")
        has_plain_targets = recipe.targets.by_step and not recipe.targets.takes_clean
        if not has_plain_targets or not set(wanted) <= set(recipe.classes):
            raise InputError("prepare_data needs muscle and eye labels for each step. Use `prepare` for this recipe.")
        balance = _may_balance(corpus, balance or balanced)
        classes = wanted or list(recipe.classes)
        x, y = legacy.windows_in_memory(corpus, classes, balance=balance)
        y = name_labels(y, tuple(classes))

        arrays: tuple[np.ndarray, ...]
        if transformer:
            arrays = (x, y[..., wanted.index("eyem")], y[..., wanted.index("musc")])
        elif ccn:
            arrays = (x[..., None], y)
        else:
            arrays = (x, y)
        if not dataset:
            return arrays
        from eeg_artifacts.corpus.datasets import array_dataset

        seed = self._seed if _is_for_training(corpus, balance) else None
        return array_dataset(arrays, batch_size, seed, legacy.with_classes(corpus, wanted), balance)

    def get_balance(self, labels: Corpus | np.ndarray) -> dict[str, float] | float:
        """The fraction of time steps that are positive.

        Parameters
        ----------
        labels : Corpus or ndarray
            A corpus, an array of its windows, or labels from `prepare_data`.

        Returns
        -------
        dict or float
            By class, or one number for the labels of one class.

        Examples
        --------
        >>> data.get_balance(train)["eyem"]
        """
        counts = count_steps(labels, self._recipe.classes)
        return counts.divided_by(counts.n_known)

    def get_artifact_duration(self, data: Corpus | np.ndarray) -> dict[str, float] | float:
        """The seconds in which any channel is labelled.

        Parameters
        ----------
        data : Corpus or ndarray
            A corpus, an array of its windows, or labels from `prepare_data`.

        Returns
        -------
        dict or float
            By class, or one number for the labels of one class.

        Examples
        --------
        >>> data.get_artifact_duration(train)["musc"]
        """
        recipe = self._recipe
        if isinstance(data, Corpus):
            recipe = data.recipe
        return count_steps(data, recipe.classes).divided_by(recipe.sfreq)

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
        path = None if save_name is None else Path(save_name)
        return plot_window(window, self._recipe, self._channels, path, show)


def _checked(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed={seed!r} is not valid. Give a whole number from 0.")
    return seed


def with_statistics(parts: list[Corpus]) -> list[Corpus]:
    """Give every part the mean and standard deviation of the first, if the recipe normalises by the training set."""
    if parts[0].recipe.normalisation != "training":
        return parts
    recipe = parts[0].recipe.replace(statistics=parts[0].statistics())
    return [part.with_recipe(recipe) for part in parts]


def as_corpus(data: Any) -> Corpus:
    """A corpus as it is, or windows in the original's layout as a corpus."""
    if isinstance(data, Corpus):
        return data
    inputs, labels = legacy.separate(np.asarray(data), len(legacy.CLASSES))
    return legacy.corpus_of(inputs, labels, legacy.recipe_for(inputs, legacy.CLASSES))


def _may_balance(corpus: Corpus, balance: bool) -> bool:
    if balance and corpus.part in ("val", "test"):
        warn(f"balance=True is ignored for the {corpus.part} part: undersampling it would inflate the scores.")
        return False
    return balance


def _is_for_training(corpus: Corpus, balance: bool) -> bool:
    return balance or corpus.part == "train"
