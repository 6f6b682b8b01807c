"""From a config and paths to all that a search needs: its spaces, its data and its starting model."""

import dataclasses
from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.simulation.sources.reading import is_sources
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.settings import SettingError
from experiments.checkpoint import is_users_model
from experiments.config.checks import recipe_for
from experiments.config.imports import import_code, importing_from
from experiments.config.reading import ConfigFile, find_config, without_key
from experiments.config.schema import Config
from experiments.config.space import Space, first_round
from experiments.own.code import OwnCode, is_own
from experiments.search.folder import is_of_first_release
from experiments.search.searches import search
from experiments.search.splits import load_splits
from experiments.search.trial import Trials
from experiments.transfer import StartingModel, adapt_recipe, check_transfer

_NO_FINE_TUNING = (
    "a model of your own cannot be fine-tuned from its checkpoint, which loads without its layers. "
    "Let your function load the weights instead, as docs/own-model.md shows."
)


@dataclasses.dataclass(frozen=True)
class RunPaths:
    """Where a run reads and writes.

    Attributes
    ----------
    config_folder : Path
        Paths inside the config are relative to it.
    data : Path or None
        A labelled corpus, a folder of sources or the original pickle. Without it the data is synthetic.
    out : Path
        The run's folder.
    checkpoint : Path or None
        A saved classifier to fine-tune.
    """

    config_folder: Path
    data: Path | None
    out: Path
    checkpoint: Path | None = None

    @property
    def sources(self) -> Path | None:
        """`data`, if it is a folder of sources to mix."""
        if self.data and is_sources(self.data):
            return self.data
        return None


def apply_overrides(config: Config, epochs: int | None, max_trials: int | None) -> Config:
    """Put `--epochs` and `--max-trials` into a config, in place of its own values in any section."""
    for name, value in (("epochs", epochs), ("max_trials", max_trials)):
        if value is not None and value < 1:
            raise InputError(f"{name}={value} is not valid. Give 1 or more.")
    if epochs is not None:
        config = config.replace(
            training=without_key(config.training, "epochs") | {"epochs": epochs},
            models=[without_key(model, "epochs") for model in config.models],
            second_round=without_key(config.second_round, "epochs"),
        )
    if max_trials is not None:
        config = config.replace(search=config.search.replace(max_trials=max_trials))
    return config


def prepare(config: Config, code: OwnCode, paths: RunPaths, epochs: int | None) -> tuple[Trials, list[Space]]:
    """Check a config, and load all that its search needs.

    Parameters
    ----------
    config : Config
        With the command's overrides in it.
    code : OwnCode
        The user's code that it names.
    paths : RunPaths
        The run's inputs and its folder.
    epochs : int or None
        `--epochs` once more, for the config in `transfer.source` if that has to be trained first.

    Returns
    -------
    trials : Trials
    spaces : list of Space
        Those of the first round.
    """
    checkpoint = paths.checkpoint
    check_transfer(config, checkpoint, paths.out)
    if checkpoint is None and config.transfer:
        checkpoint = _train_starting_model(config, paths, epochs)
    code.register()

    if checkpoint is None:
        start = None
        spaces = first_round(config)
        recipe = recipe_for(config, spaces)
    else:
        start = StartingModel.load(checkpoint)
        if is_users_model(start.members[0]):
            raise InputError(f"{checkpoint}: {_NO_FINE_TUNING}")
        spaces = first_round(config, start.hparams())
        start.check_freeze(spaces[0])
        adapted_config = config.replace(data=start.adapt(config, paths.data))
        recipe = recipe_for(adapted_config, spaces)
    unlabelled = _find_unlabelled(config, paths)
    splits = load_splits(paths.data, recipe, config, evenly=is_of_first_release(paths.out))
    return Trials(config, splits, paths.out, start, unlabelled, code=code), spaces


def _train_starting_model(config: Config, paths: RunPaths, epochs: int | None) -> Path:
    """Train one trial of the config in `transfer.source`, and return that run's folder."""
    name = str(config.transfer_settings.source)
    beside_config = paths.config_folder / name
    file = ConfigFile(find_config(beside_config if beside_config.is_file() else name))
    with file.locating(), importing_from(file.path.parent):
        source_config, source_code = import_code(Config.parse(file.content))
        source_config = apply_overrides(source_config, epochs, max_trials=1)
        space = first_round(source_config)[0]
        if is_own(space.architecture.__name__):
            raise InputError(f"{file.path}: {_NO_FINE_TUNING}")
        recipe = recipe_for(source_config, [space])

    # Find the fine-tuning's own mistakes now, and not after the wait for its starting model.
    first_round(config, space.complete({}))
    if recipe.channels:
        adapt_recipe(recipe, config, paths.data)

    logger.info(f"No checkpoint given: first training {name} to start from.")
    source_paths = RunPaths(file.path.parent, data=paths.sources, out=paths.out / "source")
    with file.locating():
        trials, spaces = prepare(source_config, source_code, source_paths, epochs)
        search(trials, spaces)
    return source_paths.out


def _find_unlabelled(config: Config, paths: RunPaths) -> Path | None:
    """Give the folder of recordings for pre-training: the config's, or else `raw/` in a folder of sources."""
    if config.unlabelled is not None:
        folder = paths.config_folder / Path(config.unlabelled).expanduser()
        if not folder.is_dir():
            raise SettingError(("unlabelled",), f"{folder} is no folder. Give a folder of recordings.")
        return folder
    sources = paths.sources
    if sources and (sources / "raw").is_dir():
        return sources / "raw"
    return None
