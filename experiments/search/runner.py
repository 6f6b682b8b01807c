"""A whole run: from a config and paths to `results.json`."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eeg_artifacts.errors import InputError
from eeg_artifacts.simulation.sources.reading import is_sources
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import write_json
from eeg_artifacts.utils.settings import SettingError
from experiments.config.checks import recipe_for
from experiments.config.reading import ConfigFile, find_config
from experiments.config.schema import Config, Transfer
from experiments.config.space import Space, first_round
from experiments.search.distributed.chief import Chief
from experiments.search.folder import claim
from experiments.search.rounds import Rounds
from experiments.search.splits import load_splits
from experiments.search.trial import Trials
from experiments.training.augmentation import mirror_order
from experiments.transfer import Start, adapted, check_against_checkpoint, check_transfer


def overridden(config: Config, epochs: int | None, max_trials: int | None) -> Config:
    for name, value in (("epochs", epochs), ("max_trials", max_trials)):
        if value is not None and value < 1:
            raise InputError(f"{name}={value} is not valid. Give 1 or more.")
    if epochs is not None:

        def without(section: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in section.items() if key.lower() != "epochs"}

        sections = {"models": [without(model) for model in config.models], "second_round": without(config.second_round)}
        config = config.replace(training=without(config.training) | {"epochs": epochs}, **sections)
    return config if max_trials is None else config.replace(search=config.search.replace(max_trials=max_trials))


def _train_source(config: Config, home: Path, data: Path | None, out: Path, epochs: int | None) -> Path:
    """Train the model that a transfer starts from, once what can be checked without it has been."""
    name = str((config.transfer or Transfer()).source)
    file = ConfigFile(find_config(home / name if (home / name).is_file() else name))
    with file.locating():
        source = overridden(Config.parse(file.content), epochs, 1)
        space = first_round(source)[0]
        recipe = recipe_for(source, [space])
    first_round(config, space.complete({}))
    if recipe.channels:
        adapted(recipe, config, data)
    logger.info(f"No checkpoint given: first training {name} to start from.")
    with file.locating():
        search(*prepare(source, file.path.parent, data if data and is_sources(data) else None, out, None, epochs))
    return out


def _unlabelled(config: Config, data: Path | None, home: Path) -> Path | None:
    if config.unlabelled is None:
        return data / "raw" if data and is_sources(data) and (data / "raw").is_dir() else None
    path = home / Path(config.unlabelled).expanduser()
    if not path.is_dir():
        raise SettingError(("unlabelled",), f"{path} is no folder. Give a folder of recordings.")
    return path


def prepare(
    config: Config, home: Path, data: Path | None, out: Path, checkpoint: Path | None, epochs: int | None
) -> tuple[Trials, list[Space]]:
    """Load all that a search needs. `home` is the config's own folder."""
    check_transfer(config, checkpoint, out)
    if checkpoint is None and config.transfer:
        checkpoint = _train_source(config, home, data, out / "source", epochs)
    start = Start.load(checkpoint) if checkpoint else None
    if start is None:
        spaces = first_round(config)
        recipe = recipe_for(config, spaces)
    else:
        spaces = first_round(config, {"architecture": type(start.members[0]).__name__, **start.members[0].arguments()})
        check_against_checkpoint(spaces, start)
        recipe = recipe_for(config.replace(data=start.adapt(config, data)), spaces)
    unlabelled = _unlabelled(config, data, home)
    return Trials(config, load_splits(data, recipe, config), out, start, unlabelled), spaces


def search(trials: Trials, spaces: list[Space], chief: Chief | None = None) -> dict[str, Any]:
    config, parts, start = trials.config, trials.parts, trials.start
    parts.check()
    if any(space.options.get("swap_hemispheres", [False]) != [False] for space in spaces):
        mirror_order(parts.recipe.inputs)
    identity = config.to_json() | {"corpus": parts.fingerprint(), "checkpoint": start and start.fingerprint()}
    identity["unlabelled"] = trials.unlabelled_fingerprint() if parts.recipe.targets.by_epoch else None
    with claim(trials.out, json.loads(json.dumps(identity))):
        results = Rounds(trials, spaces, chief).run()
        if start:
            results |= {"channel_map": start.channel_map, "source_data": start.card.data}
        if start and (config.transfer or Transfer()).from_scratch:
            logger.info("The same search from scratch, to see whether transfer helped:")
            unfrozen = [dataclasses.replace(space, options=space.options | {"freeze": [0]}) for space in spaces]
            second = {key: value for key, value in config.second_round.items() if key.lower() != "freeze"}
            scratch = Trials(config.replace(second_round=second), parts, trials.out / "from_scratch")
            results["from_scratch"] = search(scratch, unfrozen, chief)["test"]
        write_json(trials.out / "results.json", results)
    return results
