"""`Experiment`: search a space of models, and test the winner."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import keras

from eeg_artifacts.errors import InputError
from experiments.checkpoint import attach_card, save_checkpoint
from experiments.config.checks import recipe_for
from experiments.config.imports import import_code, importing_from
from experiments.config.reading import ConfigFile, find_config, merge_configs
from experiments.config.schema import Config
from experiments.config.space import first_round, only_trial
from experiments.evaluation import evaluate
from experiments.legacy import as_corpus, as_keras_metrics, as_models, training_as_prepared
from experiments.overriding import model_arguments, with_override
from experiments.own.code import OwnCode, is_own
from experiments.registry import create_network
from experiments.search.distributed.server import serving
from experiments.search.dividing import Fold
from experiments.search.records import TrialRecord, trial_id
from experiments.search.rehearsal import rehearse_spaces
from experiments.search.reporting import board
from experiments.search.runner import RunPaths, apply_overrides, prepare
from experiments.search.searches import search
from experiments.search.splits import Splits
from experiments.search.trial import Trials

AnyPath = str | PathLike[str]


class Experiment:
    """A search for the best model, described by a config (docs/configs.md) or by a grid of values.

    Parameters
    ----------
    config : dict, optional
        The same keys as a YAML config. Ackermann and Maiwald's calls take `seed`, `training`, `search` and
        `second_round` from it. In place of a name, `architecture`, `loss`, `callbacks` and `metrics` take your own
        code itself.

    Examples
    --------
    >>> results = Experiment({"models": [{"architecture": "BiConvLSTM"}]}).run(data="my/recordings", out="runs/mine")
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        self._file: ConfigFile | None = None
        self._config, self._code = import_code(Config.parse(config))
        if self._config.models and not self._has_own_create_model:  # Find mistakes now, before any data is loaded.
            recipe_for(self._config, first_round(self._config))

    @property
    def _has_own_create_model(self) -> bool:
        return getattr(self.create_model, "__func__", None) is not Experiment.create_model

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
        with file.locating(), importing_from(file.path.parent):
            experiment = cls(merge_configs(file.content, changes or {}))
        experiment._file = file
        return experiment

    def _locating(self) -> AbstractContextManager[None]:
        """Name the file and the line of any bad setting, if the config came from a file."""
        if self._file is None:
            return nullcontext()
        return self._file.locating()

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
            A labelled corpus, a folder of sources or Ackermann and Maiwald's pickle. By default it is synthetic.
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
        config = self._config
        code = self._code
        if self._has_own_create_model:
            if checkpoint or config.transfer:
                raise InputError("Fine-tuning keeps the checkpoint's layers, so it cannot use your create_model.")
            config, code = self._with_models(config.models, config)
        config = apply_overrides(config, epochs, max_trials)
        # A config without a file acts like one in the working directory.
        config_path = self._file.path if self._file else Path("experiment.yaml")
        paths = RunPaths(
            config_folder=config_path.parent,
            data=_expand(data),
            out=_expand(out or None) or Path("runs", config_path.stem),
            checkpoint=_expand(checkpoint or None),
        )
        with serving(workers, listen) as chief:
            if chief:
                code.pack()  # Before it first runs here, and before the wait for the data.
            with self._locating():
                trials, spaces = prepare(config, code, paths, epochs)
            return dict(search(trials, spaces, chief))

    def create_model(self, hparams: Mapping[Any, Any]) -> keras.Model:
        """Build an untrained model, as in Ackermann and Maiwald's code (docs/papers.md).

        A subclass may override it. Every trial then trains what that gives for the trial's values, which may have any
        keys (docs/own-model.md).

        Parameters
        ----------
        hparams : dict
            The architecture and its arguments, under the paper's `HP_` names or their own.

        Returns
        -------
        keras.Model

        Examples
        --------
        >>> Experiment().create_model({"HP_ARCHITECTURE": "LSTM", "HP_NUM_HIDDEN_UNITS": 64})
        """
        # An override may call this in the midst of a search, whose lists of training values describe no other model.
        arguments = model_arguments(self._config.training)
        config = self._config.replace(models=as_models(hparams), training=arguments, second_round={})
        config, _ = import_code(config, self._code)
        values = only_trial(config)
        if is_own(values["architecture"]):  # Unlike ours, it has no default for the number of classes.
            return create_network(values, len(recipe_for(config, first_round(config)).outputs))
        return create_network(values)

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
        """Train one model and test it, as in Ackermann and Maiwald's code (docs/papers.md).

        To compare models use `run_experiment`, which keeps the test set for the winner.

        Parameters
        ----------
        train, val, test : dataset or tuple of arrays
            From `Data.prepare` or `Data.prepare_data`.
        hparams : dict
            The architecture and its arguments, under the paper's `HP_` names or their own.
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
        logs = Path(logdir)
        trials = self._original_trials(hparams, logs, metrics, train, val, test, epochs)
        values = only_trial(trials.config)
        trials.splits.check()
        rehearse_spaces(first_round(trials.config), trials.splits.folds[0].train)
        result = trials.train(values, logs)
        record: TrialRecord = {"id": trial_id(values), "hparams": values, **result.outcome}
        board.log_trial(logs, record, list(values), result.card.data)
        for folder in {Path(savedir), Path(checkpointdir)}:
            save_checkpoint(folder, result.model, result.card)
        model = attach_card(result.model, result.card)
        return dict(evaluate(model, result.card, trials.splits.test_corpora[0]))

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
        """Search a grid and test the winner, as in Ackermann and Maiwald's code (docs/papers.md).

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
        trials = self._original_trials(hparams_dict, Path(logdir), metrics, train, val, test, epochs)
        return dict(search(trials, first_round(trials.config)))

    def _with_models(self, entries: Sequence[Mapping[Any, Any]], config: Config) -> tuple[Config, OwnCode]:
        """Put the models that a call describes into a config, and give all the user's code in it."""
        if self._has_own_create_model:
            config = with_override(config, self.create_model, entries)
        else:
            config = config.replace(models=[model for entry in entries for model in as_models(entry)])
        return import_code(config, self._code)

    def _original_trials(
        self,
        hparams: Mapping[Any, Any],
        out: Path,
        metrics: Sequence[Any] | None,
        train: Any,
        val: Any,
        test: Any,
        epochs: int,
    ) -> Trials:
        """Set up a run on the data of one of the original's calls, which comes already split and batched."""
        train_corpus, balance = as_corpus(train)
        recipe = train_corpus.recipe
        config, code = self._with_models([hparams], self._config.replace(data=recipe.to_json()))
        config = apply_overrides(config, epochs, None)
        encoding = first_round(config)[0].architecture.encoding
        if recipe.encoding != encoding:
            raise InputError(f"This architecture needs other labels. Prepare them with Data(encoding='{encoding}').")
        val_corpus, _ = as_corpus(val, recipe)
        test_corpus, _ = as_corpus(test, recipe)
        splits = Splits([Fold(train_corpus, val_corpus)], test_corpus)
        config = config.replace(training=training_as_prepared(train, balance=balance) | config.training)
        return Trials(config, splits, out, metrics=as_keras_metrics(metrics), code=code)


def _expand(path: AnyPath | None) -> Path | None:
    if path is None:
        return None
    return Path(path).expanduser()
