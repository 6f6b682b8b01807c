"""`Experiment`: search a space of models, and test the winner."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import keras
from tensorboard.plugins.hparams import api as hp

from eeg_artifacts.errors import InputError
from experiments.checkpoint import attach, save_checkpoint
from experiments.config.checks import recipe_for
from experiments.config.reading import ConfigFile, find_config, merged
from experiments.config.schema import Config
from experiments.config.space import first_round
from experiments.evaluation import evaluate
from experiments.legacy import as_corpus, as_models, batching
from experiments.registry import create_network
from experiments.search.distributed.chief import serving
from experiments.search.reporting import board
from experiments.search.runner import overridden, prepare, search
from experiments.search.splits import Splits
from experiments.search.trial import Trials, trial_id

AnyPath = str | PathLike[str]


class Experiment:
    """A search for the best model, described by a config (docs/configs.md) or by the original's calls.

    Parameters
    ----------
    config : dict, optional
        The same keys as a YAML config. The original's calls take `seed`, `training`, `search` and `second_round`
        from it.

    Examples
    --------
    >>> results = Experiment({"models": [{"architecture": "BiConvLSTM"}]}).run(data="my/recordings", out="runs/mine")
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        self._config = Config.parse(config)
        self._file: ConfigFile | None = None
        if self._config.models:
            recipe_for(self._config, first_round(self._config))

    @classmethod
    def from_yaml(cls, path: AnyPath, *, changes: Mapping[str, Any] | None = None) -> "Experiment":
        """Read and check a config.

        Parameters
        ----------
        path : path
            A YAML file, or the name of a packaged config.
        changes : dict, optional
            Replaces single keys.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> Experiment.from_yaml("cnn_attention", changes={"simulation": {"kinds": ["muscle"]}})
        """
        file = ConfigFile(find_config(Path(path)))
        with file.locating():
            experiment = cls(merged(file.content, changes or {}))
        experiment._file = file
        return experiment

    def _locating(self) -> AbstractContextManager[None]:
        return self._file.locating() if self._file else nullcontext()

    def run(
        self,
        *,
        data: AnyPath | None = None,
        out: AnyPath | None = None,
        epochs: int | None = None,
        max_trials: int | None = None,
        checkpoint: AnyPath | None = None,
        workers: int = 1,
        listen: str | None = None,
    ) -> dict[str, Any]:
        """Run the search, or resume it.

        Parameters
        ----------
        data : path, optional
            A labelled corpus, a folder of sources or the original pickle. Without it the data is synthetic.
        out : path, optional
            The run's folder, by default `runs/<config's name>`. One that holds a different run is refused.
        epochs, max_trials : int, optional
            Replace the config's.
        checkpoint : path, optional
            A saved classifier to fine-tune, which is never changed.
        workers : int
            Local processes that train trials side by side.
        listen : str, optional
            A `HOST:PORT` on which workers from other machines can join (docs/scaling.md).

        Returns
        -------
        dict
            What `results.json` holds: the winner, and its scores on the test patients beside the baselines'.

        Examples
        --------
        >>> Experiment.from_yaml("grid.yaml").run(data="my/recordings")["test"]["f1"]
        """
        path = None if data is None else Path(data).expanduser()
        folder = Path(out).expanduser() if out else Path("runs", self._file.path.stem if self._file else "experiment")
        config, home = overridden(self._config, epochs, max_trials), self._file.path.parent if self._file else Path()
        start = Path(checkpoint).expanduser() if checkpoint else None
        with serving(workers, listen) as chief:
            with self._locating():
                trials, spaces = prepare(config, home, path, folder, start, epochs)
            return search(trials, spaces, chief)

    def create_model(self, hparams: Mapping[Any, Any]) -> keras.Model:
        """The original's call: an untrained model.

        Parameters
        ----------
        hparams : dict
            The architecture and its arguments, under the original's `HP_` names or their own.

        Returns
        -------
        keras.Model

        Examples
        --------
        >>> Experiment().create_model({"HP_ARCHITECTURE": "LSTM", "HP_NUM_HIDDEN_UNITS": 64})
        """
        return create_network(_only_trial(self._with_models(hparams, None)))

    def run_model(
        self,
        train: Any,
        val: Any,
        test: Any,
        hparams: Mapping[Any, Any],
        logdir: AnyPath,
        savedir: AnyPath,
        checkpointdir: AnyPath,
        metrics: Sequence[Any] | None,
        epochs: int,
    ) -> dict[str, Any]:
        """The original's call: train one model and test it.

        To compare models use `run_experiment`, which keeps the test set for the winner.

        Parameters
        ----------
        train, val, test : dataset or tuple of arrays
            From `Data.prepare` or `Data.prepare_data`.
        hparams : dict
            The architecture and its arguments, under the original's `HP_` names or their own.
        logdir : path
            For TensorBoard's logs.
        savedir, checkpointdir : path
            Each gets the best epoch's checkpoint.
        metrics : list or None
            Keras metrics to log in each epoch.
        epochs : int
            The most passes over the training data.

        Returns
        -------
        dict
            The test scores, as from `Tester.get_metrics`.

        Examples
        --------
        >>> Experiment().run_model(train, val, test, {"HP_ARCHITECTURE": "LSTM"}, "logs", "saved", "saved", None, 10)
        """
        trials = self._original_trials(hparams, Path(logdir), metrics, (train, val, test), epochs)
        values = _only_trial(trials.config)
        trials.parts.check()
        model, card, record = trials.train(values, Path(logdir), lambda _: None)
        board.log_trial(Path(logdir), {"id": trial_id(values), "hparams": values, **record}, list(values), card.data)
        for folder in {Path(savedir), Path(checkpointdir)}:
            save_checkpoint(folder, model, card)
        return evaluate(attach(model, card), card, trials.parts.test)

    def run_experiment(
        self,
        hparams_dict: Mapping[Any, Any],
        logdir: AnyPath,
        metrics: Sequence[Any] | None,
        train: Any,
        val: Any,
        test: Any,
        epochs: int = 1,
    ) -> dict[str, Any]:
        """The original's call: search a grid, and test the winner.

        Parameters
        ----------
        hparams_dict : dict
            As for `create_model`, with an `hp.HParam` or a list for each value to search.
        logdir : path
            Becomes the run's folder.
        metrics : list or None
            Keras metrics to log in each epoch.
        train, val, test : dataset or tuple of arrays
            From `Data.prepare` or `Data.prepare_data`.
        epochs : int
            The most passes over the training data.

        Returns
        -------
        dict
            As from `run`.

        Examples
        --------
        >>> Experiment().run_experiment({"HP_ARCHITECTURE": ["LSTM", "CNNAttention"]}, "logs", None, train, val, test)
        """
        trials = self._original_trials(hparams_dict, Path(logdir), metrics, (train, val, test), epochs)
        return search(trials, first_round(trials.config))

    def _with_models(self, hparams: Mapping[Any, Any], epochs: int | None) -> Config:
        return overridden(self._config.replace(models=as_models(hparams)), epochs, None)

    def _original_trials(
        self, hparams: Mapping[Any, Any], out: Path, metrics: Sequence[Any] | None, data: Sequence[Any], epochs: int
    ) -> Trials:
        config = self._with_models(hparams, epochs)
        encoding = first_round(config)[0].architecture.encoding
        train, balance = as_corpus(data[0])
        if train.recipe.encoding != encoding:
            raise InputError(f"This architecture needs other labels. Prepare them with Data(encoding='{encoding}').")
        val, test = (as_corpus(each, train.recipe)[0] for each in data[1:])
        defaults = {"keep_clean": 0.0} if balance else {}
        config = config.replace(data=train.recipe, training=defaults | batching(data[0]) | config.training)
        # Keras would take "accuracy" on two columns to mean the larger of them.
        logged = [
            "binary_accuracy" if each == "accuracy" else each
            for each in metrics or ()
            if not isinstance(each, hp.Metric)
        ]
        return Trials(config, Splits([(train, val)], test), out, metrics=logged)


def _only_trial(config: Config) -> dict[str, Any]:
    spaces = first_round(config)
    if sum(space.size() for space in spaces) > 1:
        raise InputError("hparams describes several models. Give one value for each key, or use run_experiment.")
    return spaces[0].complete({key: values[0] for key, values in spaces[0].options.items() if isinstance(values, list)})
