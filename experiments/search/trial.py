"""One trial: a model for each fold, thresholds from the validation patients, and a checkpoint."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.utils.files import find_files, fingerprint, read_json, remove, write_json
from experiments.checkpoint import Card, combine, save_checkpoint
from experiments.config.schema import Config, Training
from experiments.config.space import Hparams, Space
from experiments.registry import build_network, find_architecture
from experiments.scoring.predictions import pooled, predict, predictor
from experiments.search.reporting import board
from experiments.search.splits import Splits
from experiments.tasks import TASKS
from experiments.training.fitting import fit
from experiments.training.pretraining import Pretraining
from experiments.transfer import Start

Record = dict[str, Any]
_PROGRESS = "progress"


def trial_id(hparams: Hparams) -> str:
    """The same values always get the same folder, which is how a resumed run finds what it has done.

    Defaults are left out, so that a setting which a later release adds does not rename the trials of old runs.
    """
    defaults = Space(find_architecture(hparams["architecture"]), {}).complete({})
    chosen = {key: value for key, value in hparams.items() if defaults.get(key) != value}
    return f"{fingerprint(chosen)[:8]}-{hparams['architecture']}"


def training_of(hparams: Hparams) -> Training:
    return Training.parse({key: value for key, value in hparams.items() if key in Training.model_fields})


def labelled_share(corpus: Corpus, share: float, seed: int) -> Corpus:
    """A fixed share of the recordings. A smaller share is part of every larger one."""
    if share == 1:
        return corpus
    order = np.random.default_rng(seed).permutation(len(corpus.recordings))
    chosen = sorted(order[: max(round(share * len(order)), 1)])
    subset = Corpus([corpus.recordings[index] for index in chosen], corpus.recipe, kind=corpus.kind)
    subset.aligned = corpus.aligned
    return subset


@dataclass
class Trials:
    """What the trials of one run share."""

    config: Config
    parts: Splits
    out: Path
    start: Start | None = None
    unlabelled: Path | None = None
    metrics: Sequence[Any] = ()

    @cached_property
    def pretraining(self) -> Pretraining:
        return Pretraining(self.out / "pretrained", self.unlabelled, self.config.seed)

    def unlabelled_fingerprint(self) -> str | None:
        files = find_files(self.unlabelled) if self.unlabelled else []
        return fingerprint([(file.name, file.stat().st_size) for file in files]) if files else None

    @cached_property
    def card(self) -> Card:
        """All of a checkpoint's card but what its own trial adds."""
        seen, start = self.parts.seen, self.start
        patients = {name for fold in self.parts.folds for corpus in fold for name in corpus.patients if name}
        digests = {recording.digest for corpus in seen for recording in corpus.recordings}
        return Card(
            recipe=self.parts.recipe,
            thresholds=(),
            smoothing=self.config.smoothing,
            baselines=TASKS[self.parts.recipe.encoding].fit_baselines(self.parts.folds[0][0]),
            repairs="clean" in seen[0].recordings[0].arrays or bool(start and start.teacher(0)),
            data=self.parts.test.kind,
            seen_patients=tuple(sorted(patients.union(start.card.seen_patients if start else ()))),
            seen_digests=tuple(sorted(digests.union(start.card.seen_digests if start else ()))),
            test_set=self.parts.test_set,
            channel_map=start.channel_map if start else {},
        )

    def untrained(self, hparams: Hparams, fold: int) -> Network:
        """A network as it is before it sees this run's labels."""
        training, (train, val) = training_of(hparams), self.parts.folds[fold]
        keras.utils.set_random_seed(self.config.seed + fold)
        network = build_network(hparams, self.parts.recipe)
        if self.start:
            self.start.initialise(network, self.parts.recipe.classes, fold, training.freeze)
        if training.pretrain_epochs:
            self.pretraining.apply(network, train, (val, self.parts.test), training.pretrain_epochs)
        return network

    def train(
        self, hparams: Hparams, logs: Path, tick: Callable[[int], object], folder: Path | None = None
    ) -> tuple[keras.Model, Card, Record]:
        training, recipe, members, predictions, losses, epochs = training_of(hparams), self.parts.recipe, [], [], [], []
        for fold, (train, val) in enumerate(self.parts.folds):

            def on_epoch(epoch: int, values: dict[str, float], fold: int = fold) -> None:
                prefix = f"fold{fold + 1}" if len(self.parts.folds) > 1 else "epoch"
                board.log_scalars(logs, {f"{prefix}/{name}": value for name, value in values.items()}, epoch + 1)
                tick(fold * training.epochs + epoch + 1)

            network, train = (
                self.untrained(hparams, fold),
                labelled_share(train, training.label_share, self.config.seed),
            )
            teacher = self.start.teacher(fold) if self.start else None
            saved = folder and folder / _PROGRESS / f"fold{fold + 1}.npz"
            loss, count = fit(
                network,
                train,
                val,
                training,
                self.config.seed + fold,
                on_epoch,
                self.metrics,
                teacher=teacher,
                saved=saved,
            )
            members.append(network)
            predictions.append(predict(val, predictor(network, recipe), self.config.smoothing))
            losses.append(loss)
            epochs.append(count)
        together = pooled(predictions)
        task = TASKS[together.recipe.encoding]
        thresholds = task.fit_thresholds(together)
        validation = {"loss": float(np.mean(losses)), **task.score(together, thresholds, brief=True)}
        if len(members) > 1:
            validation["folds"] = [task.score(each, thresholds, brief=True) for each in predictions]
        record = {
            "status": "finished",
            "epochs": max(epochs),
            "parameters": members[0].count_params(),
            "validation": validation,
        }
        return combine(members, recipe), self.card.replace(thresholds=thresholds, hparams=hparams), record

    def finished(self, hparams: Hparams) -> Record | None:
        file = self.out / "trials" / trial_id(hparams) / "trial.json"
        return read_json(file) if file.exists() else None

    def run(self, hparams: Hparams, shown: list[str], tick: Callable[[int], object]) -> Record:
        name, began = trial_id(hparams), time.monotonic()
        folder, logs = self.out / "trials" / name, self.out / "logs" / name
        if not (folder / _PROGRESS).exists():
            remove(logs)  # The curves of an attempt that was killed in its first epoch.
        keras.backend.clear_session()
        try:
            model, card, record = self.train(hparams, logs, tick, folder)
            save_checkpoint(folder, model, card)
        except (InputError, OSError):
            raise  # Bad data or a full disk would fail every trial, and must not be recorded as this one's fault.
        except Exception as error:
            if isinstance(error, tf.errors.OpError) and (cause := re.search(r"InputError: (.*)", error.message)):
                raise InputError(cause[1]) from None  # Ours, wrapped by the input pipeline.
            diverged = isinstance(error, FloatingPointError)
            record = {"status": "diverged" if diverged else "failed", "error": first_line(error)}
        return self.finish(hparams, shown, {**record, "seconds": round(time.monotonic() - began, 1)})

    def finish(self, hparams: Hparams, shown: list[str], outcome: Record) -> Record:
        name = trial_id(hparams)
        record = {"id": name, "hparams": hparams, **outcome}
        board.log_trial(self.out / "logs" / name, record, shown, self.parts.test.kind)
        write_json(self.out / "trials" / name / "trial.json", record)
        remove(self.out / "trials" / name / _PROGRESS)
        return record
