"""`Experiment`: search a space of models, and test the winner."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import keras
from tensorboard.plugins.hparams import api as hp

from eeg_artifacts.console import tell
from eeg_artifacts.errors import InputError
from eeg_artifacts.files import write_json
from eeg_artifacts.settings import SettingError
from eeg_artifacts.simulation.reading import is_sources
from experiments.checkpoint import attach, save_checkpoint
from experiments.config import original
from experiments.config.checks import check_against_checkpoint, check_transfer, recipe_for
from experiments.config.reading import ConfigFile, find_config, merged
from experiments.config.schema import Config, Transfer
from experiments.config.space import Space, first_round
from experiments.registry import create_network
from experiments.scoring.evaluation import evaluate
from experiments.search import board
from experiments.search.folder import claim
from experiments.search.parts import Parts, load_parts
from experiments.search.rounds import Rounds
from experiments.search.trial import Trials, trial_id
from experiments.training.augmentation import mirror_order
from experiments.training.transfer import Start, adapted

AnyPath = str | PathLike[str]


class Experiment:
    """A search for the best model, described by a config (docs/configs.md) or by the original's calls.

    Parameters
    ----------
    config : dict, optional
        The same keys as a YAML config. The original's calls take `seed`, `training`, `search` and `second_round`
        from it.
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        self._config = Config.parse(config)
        self._file: ConfigFile | None = None
        if self._config.models:
            recipe_for(self._config, first_round(self._config))

    @classmethod
    def from_yaml(cls, path: AnyPath, *, changes: Mapping[str, Any] | None = None) -> "Experiment":
        """Read and check a YAML file, or a packaged config by its name.

        `changes` replaces single keys, as in `{"simulation": {"kinds": ["muscle"]}}`.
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
    ) -> dict[str, Any]:
        """Run the search or resume it, and return what `results.json` holds.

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
        """
        path = None if data is None else Path(data).expanduser()
        folder = Path(out).expanduser() if out else Path("runs", self._file.path.stem if self._file else "experiment")
        config, start = _overridden(self._config, epochs, max_trials), None
        with self._locating():
            check_transfer(config, Path(checkpoint) if checkpoint else None, folder)
            if checkpoint is None and config.transfer:
                checkpoint = _train_source(config, path, folder / "source", epochs)
            if checkpoint is None:
                spaces = first_round(config)
                recipe = recipe_for(config, spaces)
            else:
                start = Start.load(Path(checkpoint).expanduser())
                spaces = first_round(
                    config, {"architecture": type(start.members[0]).__name__, **start.members[0].arguments()}
                )
                check_against_checkpoint(spaces, start)
                recipe = recipe_for(config.replace(data=start.adapt(config, path)), spaces)
            unlabelled = _unlabelled(config, path, self._file)
            parts = load_parts(path, recipe, config)
        return _search(Trials(config, parts, folder, start, unlabelled), spaces)

    def create_model(self, hparams: Mapping[Any, Any]) -> keras.Model:
        """An untrained model from a dict such as `{"HP_ARCHITECTURE": "LSTM", "HP_NUM_HIDDEN_UNITS": 64}`."""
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
        """Train one model, and return its test scores as `Tester.get_metrics` does.

        TensorBoard's logs go to `logdir`, and the best epoch's checkpoint to both `savedir` and `checkpointdir`.
        `metrics` are Keras metrics to log in each epoch. To compare models use `run_experiment`, which keeps the test
        set for the winner.
        """
        trials = self._original_trials(hparams, Path(logdir), metrics, (train, val, test), epochs)
        values = _only_trial(trials.config)
        trials.parts.check()
        model, card, record = trials.train(values, Path(logdir), lambda: None)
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
        """Search the grid in a dict of `hp.HParam`. `logdir` becomes a run's folder; returns what `run` does."""
        trials = self._original_trials(hparams_dict, Path(logdir), metrics, (train, val, test), epochs)
        return _search(trials, first_round(trials.config))

    def _with_models(self, hparams: Mapping[Any, Any], epochs: int | None) -> Config:
        return _overridden(self._config.replace(models=original.as_models(hparams)), epochs, None)

    def _original_trials(
        self, hparams: Mapping[Any, Any], out: Path, metrics: Sequence[Any] | None, data: Sequence[Any], epochs: int
    ) -> Trials:
        config = self._with_models(hparams, epochs)
        encoding = first_round(config)[0].architecture.encoding
        train, balance = original.as_corpus(data[0])
        if train.recipe.encoding != encoding:
            raise InputError(f"This architecture needs other labels. Prepare them with Data(encoding='{encoding}').")
        val, test = (original.as_corpus(each, train.recipe)[0] for each in data[1:])
        defaults = {"keep_clean": 0.0} if balance else {}
        config = config.replace(data=train.recipe, training=defaults | original.batching(data[0]) | config.training)
        # Keras would take "accuracy" on two columns to mean the larger of them.
        logged = [
            "binary_accuracy" if each == "accuracy" else each
            for each in metrics or ()
            if not isinstance(each, hp.Metric)
        ]
        return Trials(config, Parts([(train, val)], test), out, metrics=logged)


def _overridden(config: Config, epochs: int | None, max_trials: int | None) -> Config:
    for name, value in (("epochs", epochs), ("max_trials", max_trials)):
        if value is not None and value < 1:
            raise InputError(f"{name}={value} is not valid. Give 1 or more.")
    if epochs is not None:

        def without(section: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in section.items() if key.lower() != "epochs"}

        sections = {"models": [without(model) for model in config.models], "second_round": without(config.second_round)}
        config = config.replace(training=without(config.training) | {"epochs": epochs}, **sections)
    return config if max_trials is None else config.replace(search=config.search.replace(max_trials=max_trials))


def _train_source(config: Config, data: Path | None, out: Path, epochs: int | None) -> Path:
    """Train the model that a transfer starts from, once what can be checked without it has been."""
    name = str((config.transfer or Transfer()).source)
    source = Experiment.from_yaml(name)
    space = first_round(source._config)[0]
    first_round(config, space.complete({}))
    recipe = recipe_for(source._config, [space])
    if recipe.channels:
        adapted(recipe, config, data)
    tell(f"No checkpoint given: first training {name} to start from.")
    source.run(data=data if data and is_sources(data) else None, out=out, epochs=epochs, max_trials=1)
    return out


def _only_trial(config: Config) -> dict[str, Any]:
    spaces = first_round(config)
    if sum(space.size() for space in spaces) > 1:
        raise InputError("hparams describes several models. Give one value for each key, or use run_experiment.")
    return spaces[0].complete({key: values[0] for key, values in spaces[0].options.items() if isinstance(values, list)})


def _unlabelled(config: Config, data: Path | None, file: ConfigFile | None) -> Path | None:
    if config.unlabelled is None:
        return data / "raw" if data and is_sources(data) and (data / "raw").is_dir() else None
    path = (file.path.parent if file else Path()) / Path(config.unlabelled).expanduser()
    if not path.is_dir():
        raise SettingError(("unlabelled",), f"{path} is no folder. Give a folder of recordings.")
    return path


def _search(trials: Trials, spaces: list[Space]) -> dict[str, Any]:
    config, parts, start = trials.config, trials.parts, trials.start
    parts.check()
    if any(space.options.get("swap_hemispheres", [False]) != [False] for space in spaces):
        mirror_order(parts.recipe.inputs)
    identity = config.to_json() | {"corpus": parts.fingerprint(), "checkpoint": start and start.fingerprint()}
    identity["unlabelled"] = trials.unlabelled_fingerprint() if parts.recipe.encoding == "epoch" else None
    with claim(trials.out, json.loads(json.dumps(identity))):
        results = Rounds(trials, spaces).run()
        if start:
            results |= {"channel_map": start.channel_map, "source_data": start.card.data}
        if start and (config.transfer or Transfer()).from_scratch:
            tell("The same search from scratch, to see whether transfer helped:")
            unfrozen = [dataclasses.replace(space, options=space.options | {"freeze": [0]}) for space in spaces]
            second = {key: value for key, value in config.second_round.items() if key.lower() != "freeze"}
            scratch = Trials(config.replace(second_round=second), parts, trials.out / "from_scratch")
            results["from_scratch"] = _search(scratch, unfrozen)["test"]
        write_json(trials.out / "results.json", results)
    return results
