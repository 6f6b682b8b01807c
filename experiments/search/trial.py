"""One trial: a model for each fold, thresholds from the validation patients, and a checkpoint."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import keras
import numpy as np
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.utils.files import find_files, fingerprint, read_json, remove, write_json
from experiments.checkpoint import Card, combine_members, save_checkpoint
from experiments.config.schema import Config
from experiments.config.space import Hparams, training_of
from experiments.own.code import OwnCode
from experiments.own.network import UnfitCodeError
from experiments.registry import build_network
from experiments.scoring.predictions import Predictions, pool_folds, predict, predictor
from experiments.search.records import Outcome, TrialRecord, trial_id
from experiments.search.rehearsal import rehearse
from experiments.search.reporting import board
from experiments.search.splits import Splits, labelled_subset, named_patients
from experiments.tasks import TASKS
from experiments.training.fitting import fit
from experiments.training.pretraining import Pretraining
from experiments.transfer import StartingModel

# Called after each epoch with the number of the trial's epochs that are behind it, over all folds.
OnProgress = Callable[[int], None]

_RECORD = "trial.json"
_PROGRESS = "progress"  # The folder in which an unfinished trial keeps each fold's last epoch.


@dataclass
class FoldResult:
    """What training on one fold gives."""

    network: Network  # At its best epoch.
    predictions: Predictions  # For the fold's validation patients.
    loss: float  # The validation loss of the best epoch.
    epochs: int  # How many were run.


@dataclass
class TrialResult:
    """What training on all folds gives: a checkpoint's two halves, and the validation scores."""

    model: keras.Model
    card: Card
    outcome: Outcome


@dataclass
class Trials:
    """Trains and records the trials of one run.

    Attributes
    ----------
    config : Config
        The run's config.
    splits : Splits
        Its folds and its test patients.
    out : Path
        Its folder.
    start : StartingModel or None
        The saved model that each trial fine-tunes.
    unlabelled : Path or None
        A folder of recordings for pre-training.
    metrics : list
        Keras metrics to log in each epoch.
    code : OwnCode
        The user's code that the config names.
    """

    config: Config
    splits: Splits
    out: Path
    start: StartingModel | None = None
    unlabelled: Path | None = None
    metrics: Sequence[Any] = ()
    code: OwnCode = field(default_factory=OwnCode)

    def folder_of(self, name: str) -> Path:
        """Give the folder for the checkpoint and the record of the trial with this id."""
        return self.out / "trials" / name

    def logs_of(self, name: str) -> Path:
        """Give the folder for the TensorBoard logs of the trial with this id."""
        return self.out / "logs" / name

    def read_record(self, hparams: Hparams) -> TrialRecord | None:
        """Give the record of a trial that has ended, here or in another process."""
        file = self.folder_of(trial_id(hparams)) / _RECORD
        if not file.exists():
            return None
        return cast(TrialRecord, read_json(file))

    def write_record(self, hparams: Hparams, shown_keys: list[str], outcome: Outcome) -> TrialRecord:
        """End a trial, so that no resumed run repeats it. TensorBoard gets a column for each of `shown_keys`."""
        name = trial_id(hparams)
        record: TrialRecord = {"id": name, "hparams": hparams, **outcome}
        board.log_trial(self.logs_of(name), record, shown_keys, self.splits.kind)
        write_json(self.folder_of(name) / _RECORD, dict(record))
        remove(self.folder_of(name) / _PROGRESS)
        return record

    def run(self, hparams: Hparams, shown_keys: list[str], on_progress: OnProgress | None = None) -> TrialRecord:
        """Train a trial or go on with it, and save its checkpoint and its record. A failure is recorded too."""
        began = time.monotonic()
        name = trial_id(hparams)
        folder = self.folder_of(name)
        if not (folder / _PROGRESS).exists():
            remove(self.logs_of(name))  # The curves of an attempt that was killed in its first epoch.
        keras.backend.clear_session()
        try:
            result = self.train(hparams, self.logs_of(name), on_progress, folder / _PROGRESS)
            save_checkpoint(folder, result.model, result.card)
            outcome = result.outcome
        except Exception as error:
            _raise_if_not_the_trials_fault(error)
            outcome = {"status": "failed", "error": first_line(error)}
            if isinstance(error, UnfitCodeError):
                outcome["error"] = str(error).rstrip(".")
            if isinstance(error, FloatingPointError):
                outcome["status"] = "diverged"
        outcome["seconds"] = round(time.monotonic() - began, 1)
        return self.write_record(hparams, shown_keys, outcome)

    def train(
        self,
        hparams: Hparams,
        logs: Path,
        on_progress: OnProgress | None = None,
        progress_folder: Path | None = None,
    ) -> TrialResult:
        """Train a network on each fold, and choose the thresholds on all folds' validation patients together.

        Parameters
        ----------
        hparams : dict
            Every value of the trial.
        logs : Path
            The folder for its TensorBoard curves.
        on_progress : callable, optional
            Called after each epoch.
        progress_folder : Path, optional
            Where each epoch is saved, so that a later call goes on from there.

        Returns
        -------
        TrialResult
            With several folds, its model is the average of their networks.
        """
        rehearse(hparams, self.splits.folds[0].train)
        folds = []
        for index in range(len(self.splits.folds)):
            folds.append(self._train_fold(hparams, index, logs, on_progress, progress_folder))

        recipe = self.splits.recipe
        task = TASKS[recipe.encoding]
        predictions = pool_folds([fold.predictions for fold in folds])
        thresholds = task.fit_thresholds(predictions)
        validation: dict[str, Any] = {"loss": float(np.mean([fold.loss for fold in folds]))}
        validation.update(task.score(predictions, thresholds, brief=True))
        if len(folds) > 1:
            validation["folds"] = [task.score(fold.predictions, thresholds, brief=True) for fold in folds]

        outcome = Outcome(
            status="finished",
            epochs=max(fold.epochs for fold in folds),
            parameters=folds[0].network.count_params(),
            validation=validation,
        )
        model = combine_members([fold.network for fold in folds], recipe)
        card = self._shared_card.replace(thresholds=thresholds, hparams=hparams)
        return TrialResult(model, card, outcome)

    def _train_fold(
        self,
        hparams: Hparams,
        index: int,
        logs: Path,
        on_progress: OnProgress | None,
        progress_folder: Path | None,
    ) -> FoldResult:
        training = training_of(hparams)
        fold = self.splits.folds[index]
        fold_name = f"fold{index + 1}"
        curve_group = fold_name if len(self.splits.folds) > 1 else "epoch"

        def on_epoch(epoch: int, values: dict[str, float]) -> None:
            curves = {f"{curve_group}/{name}": value for name, value in values.items()}
            board.log_scalars(logs, curves, step=epoch + 1)
            if on_progress:
                on_progress(index * training.epochs + epoch + 1)

        network = self.initial_network(hparams, index)
        train = labelled_subset(fold.train, training.label_share, self.config.seed)
        teacher = None
        if self.start:
            teacher = self.start.teacher(index)
        progress_file = None
        if progress_folder:
            progress_file = progress_folder / f"{fold_name}.npz"
        loss, epochs = fit(
            network,
            train,
            fold.val,
            training,
            self.config.seed + index,
            on_epoch,
            self.metrics,
            teacher=teacher,
            saved=progress_file,
        )
        predictions = predict(fold.val, predictor(network, self.splits.recipe), self.config.smoothing)
        return FoldResult(network, predictions, loss, epochs)

    def initial_network(self, hparams: Hparams, index: int) -> Network:
        """Build a fold's network as it is before it sees this run's labels: random, pre-trained or copied."""
        training = training_of(hparams)
        recipe = self.splits.recipe
        keras.utils.set_random_seed(self.config.seed + index)
        network = build_network(hparams, recipe)
        if self.start:
            self.start.initialise(network, recipe.classes, index, training.freeze)
        if training.pretrain_epochs:
            fold = self.splits.folds[index]
            held_out = [fold.val]
            if self.splits.test is not None:
                held_out.append(self.splits.test)
            self._pretraining.apply(network, fold.train, held_out, training.pretrain_epochs)
        return network

    def unlabelled_fingerprint(self) -> str | None:
        """Tell one set of recordings for pre-training from another, by their names and sizes."""
        if not self.unlabelled:
            return None
        files = find_files(self.unlabelled)
        if not files:
            return None
        return fingerprint([(file.name, file.stat().st_size) for file in files])

    @cached_property
    def _pretraining(self) -> Pretraining:
        return Pretraining(self.out / "pretrained", self.unlabelled, self.config.seed)

    @cached_property
    def _shared_card(self) -> Card:
        """All of a checkpoint's card but the thresholds and the values of its own trial."""
        first_fold = self.splits.folds[0]  # Any one fold holds everyone but the test patients.
        patients: set[str] = set()
        digests: set[str] = set()
        for corpus in first_fold:
            patients.update(named_patients(corpus))
            digests.update(recording.digest for recording in corpus.recordings)
        repairs = "clean" in first_fold.train.recordings[0].arrays
        bundled_repairs = False
        channel_map = {}
        if self.start:
            bundled_repairs = self.start.has_bundled_repairs and not repairs
            patients.update(self.start.card.seen_patients)
            digests.update(self.start.card.seen_digests)
            repairs = repairs or self.start.card.is_repairing_artifact_net
            channel_map = self.start.channel_map

        recipe = self.splits.recipe
        return Card(
            recipe=recipe,
            thresholds=(),
            smoothing=self.config.smoothing,
            baselines=TASKS[recipe.encoding].fit_baselines(self.splits.all_training),
            repairs=repairs,
            bundled_repairs=bundled_repairs,
            data=self.splits.kind,
            seen_patients=tuple(sorted(patients)),
            seen_digests=tuple(sorted(digests)),
            test_set=cast(dict[str, Any] | None, self.splits.test_set),
            channel_map=channel_map,
        )


def _raise_if_not_the_trials_fault(error: Exception) -> None:
    """Bad data or a full disk would fail every trial, so they end the run and are not recorded."""
    if isinstance(error, InputError | OSError):
        raise error
    if isinstance(error, tf.errors.OpError):
        # The input pipeline wraps our errors in its own.
        ours = re.search(r"InputError: (?P<message>.*)", error.message)
        if ours:
            raise InputError(ours["message"]) from None
