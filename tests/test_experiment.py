import json
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from searching import skip_plots
from support import ROOT, TINY_CNN, python, write_corpus
from tensorboard.backend.event_processing.event_file_loader import EventFileLoader
from tensorboard.plugins.hparams import metadata

from eeg_artifacts import Data, DataWarning, InputError
from experiments import Experiment, Tester
from experiments import run as run_command
from experiments import test as test_command
from experiments.checkpoint import card_of
from experiments.search import rounds, trial
from experiments.search.reporting import clock

CONFIG = {
    "data": {"window": 1},
    "training": {"epochs": 2, "steps_per_epoch": 30, "batch_size": 8, "learning_rate": 0.03, "gain": 1.2, "drift": 0.5},
    "models": [TINY_CNN, {"architecture": "LSTM", "num_hidden_units": 8, "num_conv_layers": 0, "stride": 8}],
    "search": {"top": 1},
    "second_round": {"optimizer": "sgd", "learning_rate": [0.01, 1e30]},
}
QUICK = {"data": {"window": 1}, "training": {"epochs": 1, "steps_per_epoch": 2}, "models": [TINY_CNN]}


@pytest.fixture(scope="module")
def finished(small_corpus, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return out, Experiment(CONFIG).run(data=small_corpus, out=out)


def test_two_rounds_and_a_diverged_trial(finished):
    out, results = finished
    first, second = results["trials"][:2], results["trials"][2:]
    assert [(each["round"], each["status"]) for each in results["trials"]] == [(1, "finished")] * 2 + [
        (2, "finished"),
        (2, "diverged"),
    ]
    winner = min(first, key=lambda each: each["validation"]["loss"])
    assert {each["hparams"]["architecture"] for each in second} == {winner["hparams"]["architecture"]}
    assert results["best"] == min(results["trials"][:3], key=lambda each: each["validation"]["loss"])
    assert json.loads((out / "results.json").read_text())["test"] == results["test"]
    assert results["test"]["f1"] > 0.75 > results["test"]["baselines"]["never"]["f1"]
    assert set(results["test"]["baselines"]) == {"never", "threshold"}
    assert {path.stem for path in (out / "plots").iterdir()} == {"roc", "precision_recall", "confusion", "signals"}
    assert len((out / "trials.csv").read_text().splitlines()) == 1 + 4 + 2


def test_every_trial_is_in_the_hparams_view(finished):
    out, results = finished
    for record in results["trials"]:
        files = (out / "logs" / record["id"]).iterdir()
        values = {
            value.tag: value
            for file in files
            for event in EventFileLoader(str(file)).Load()
            for value in event.summary.value
        }
        start = metadata.parse_session_start_info_plugin_data(
            values[metadata.SESSION_START_INFO_TAG].metadata.plugin_data.content
        )
        assert start.hparams["learning_rate"].number_value == record["hparams"]["learning_rate"]
        assert start.hparams["status"].string_value == record["status"]
        for name in ("loss", "accuracy", "precision", "recall", "f1", "auc") if "validation" in record else ():
            assert np.frombuffer(values[f"best/val_{name}"].tensor.tensor_content, np.float32)[0] == pytest.approx(
                record["validation"][name]
            )


def test_a_checkpoint_scores_its_own_test_patients(finished, capsys):
    out, results = finished
    assert test_command.main([str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == results["test"]


def test_a_checkpoint_carries_its_recipe(finished, small_corpus):
    out, results = finished
    data, tester = Data(sfreq=100), Tester()
    test = data.split(data.load(small_corpus))[2]
    assert tester.get_metrics(tester.load_model(out / "best"), data.prepare(test))["f1"] == results["test"]["f1"]


def test_a_new_corpus_and_a_renamed_training_patient(finished, small_corpus, tmp_path, capsys):
    out, results = finished
    write_corpus(tmp_path, 2, first=50)
    for file in small_corpus.glob(f"{results['data']['split']['val'][0]}_*"):
        shutil.copy(file, tmp_path / f"renamed{file.suffix}")
    assert test_command.main([str(out / "best"), "--data", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "real data, 3 patients" in printed.out
    assert "trained or tuned on renamed," in printed.err


def test_epochs_from_before_a_resume_count_as_done_but_not_as_quick(monkeypatch):
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0))
    watch = clock.Clock("Round 1", 1)
    clock.time.monotonic = lambda: 120
    watch.reach(53, 56)
    assert watch.time_left() == "about 6 min left"
    assert watch.bar.n == pytest.approx(53 / 56)


def test_a_killed_run_resumes_and_ends_the_same(finished, small_corpus, tmp_path, monkeypatch, capsys):
    skip_plots(monkeypatch)
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(CONFIG, sort_keys=False))
    arguments = [str(tmp_path / "a.yaml"), "--data", str(small_corpus), "--out", str(tmp_path / "run")]
    with subprocess.Popen([sys.executable, "-m", "experiments.run", *arguments]) as process:
        while not (done := list(tmp_path.glob("run/trials/*/trial.json"))) and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    stamp = done[0].stat().st_mtime_ns
    assert not (tmp_path / "run/results.json").exists()
    assert run_command.main(arguments) == 0
    printed = capsys.readouterr()
    assert (printed.err.count("already done"), done[0].stat().st_mtime_ns) == (1, stamp)
    assert "tensorboard --logdir" in printed.out
    resumed = json.loads((tmp_path / "run/results.json").read_text())
    assert resumed["best"]["id"] == finished[1]["best"]["id"]
    assert resumed["best"]["validation"]["loss"] == pytest.approx(finished[1]["best"]["validation"]["loss"], rel=1e-3)


def test_a_changed_config_or_corpus_is_refused(finished, small_corpus, tmp_path):
    out, _ = finished
    before = (out / "results.json").read_bytes()
    with pytest.raises(InputError, match=r"differs in training\.epochs"):
        Experiment(CONFIG).run(data=small_corpus, out=out, epochs=3)
    with pytest.raises(InputError, match=r"differs in data\.lowpass"):
        Experiment(CONFIG | {"data": {"window": 1, "lowpass": 30}}).run(data=small_corpus, out=out)
    labels = shutil.copytree(small_corpus, tmp_path / "corpus") / "p00_s001_t000.csv"
    labels.write_text(labels.read_text() + "Fp1,0,0.5,eyem,1\n")
    with pytest.raises(InputError, match="differs in corpus"):
        Experiment(CONFIG).run(data=labels.parent, out=out)
    assert (out / "results.json").read_bytes() == before
    (tmp_path / "best").mkdir()
    with pytest.raises(InputError, match="already has best"):
        Experiment(CONFIG).run(data=small_corpus, out=tmp_path)


def test_a_failed_trial_is_recorded_and_only_the_winner_is_tested(small_corpus, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    fit, predict, evaluate, scored, tested = trial.fit, trial.predict, rounds.evaluate, set(), []

    def failing_fit(network, train, *rest, **options):
        scored.update(train.patients)
        return fit(network, train, *rest, **options) if network.dropout else 1 / 0

    monkeypatch.setattr(trial, "fit", failing_fit)
    monkeypatch.setattr(
        trial, "predict", lambda corpus, *rest: scored.update(corpus.patients) or predict(corpus, *rest)
    )
    monkeypatch.setattr(rounds, "evaluate", lambda *arguments, **more: tested.append(1) or evaluate(*arguments, **more))
    results = Experiment(QUICK | {"second_round": {"dropout": [0, 0.1, 0.2]}}).run(
        data=small_corpus, out=tmp_path, max_trials=3
    )
    assert [each.get("error") for each in results["trials"]] == [None, "division by zero", None]
    assert (len(tested), len(scored), scored & set(results["test"]["patients"])) == (1, 5, set())


def test_early_stopping_keeps_the_best_epoch(small_corpus):
    from eeg_artifacts.corpus.datasets import chunks
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import compile_trainer, fit

    data = Data(window=1)
    train, val, _ = data.split(data.load(small_corpus))
    network, losses = build_network(TINY_CNN, train.recipe), []

    def spoil(epoch, logs):
        losses.append(logs["val_loss"])
        if epoch == 1:
            network.body.get_layer("output").bias.assign([9.0, 9.0])

    training = Training(epochs=20, patience=2, steps_per_epoch=2, learning_rate=1e-9)
    loss, epochs = fit(network, train, val, training, 0, spoil)
    assert epochs < 20
    assert loss == min(losses) < losses[-1]
    assert compile_trainer(network, val, training, 0, 1).evaluate(chunks(val, 64), verbose=0) == pytest.approx(loss)


def test_a_training_goes_on_from_its_last_epoch(small_corpus, tmp_path):
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import fit

    data, seen = Data(window=1), []
    train, val, _ = data.split(data.load(small_corpus))
    training = Training(epochs=3, steps_per_epoch=10, learning_rate=0.02)

    def stop_once(epoch, logs):
        seen.append((epoch, logs["val_loss"]))
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(build_network(TINY_CNN, train.recipe), train, val, training, 0, stop_once, saved=tmp_path / "a.npz")
    result = fit(build_network(TINY_CNN, train.recipe), train, val, training, 0, stop_once, saved=tmp_path / "a.npz")
    epochs, losses = zip(*seen, strict=True)
    assert (epochs, result) == ((0, 1, 2), (losses[2], 3))


def test_synthetic_outputs_say_so(tmp_path, monkeypatch, capsys):
    skip_plots(monkeypatch)
    (tmp_path / "a.yaml").write_text(
        yaml.safe_dump(QUICK | {"simulation": {"people": 4, "recordings": 4, "duration": 60}})
    )
    assert run_command.main([str(tmp_path / "a.yaml"), "--out", str(tmp_path / "run")]) == 0
    assert "synthetic" in capsys.readouterr().out
    for name in ("results.json", "trials.md", "trials.csv", "best/checkpoint.json"):
        assert "synthetic" in (tmp_path / "run" / name).read_text()
    assert test_command.main([str(tmp_path / "run"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "run/results.json").read_text())["test"]


def test_bad_input_gets_one_line(tmp_path):
    result = python("-m", "experiments.run", ROOT / "grid.yaml", "--data", tmp_path, "--out", tmp_path / "run")
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert "holds no recording" in result.stderr
    assert not (tmp_path / "run").exists()


def test_damaged_and_foreign_checkpoints(finished, tmp_path):
    import zipfile

    folder = shutil.copytree(finished[0] / "best", tmp_path / "best")
    with zipfile.ZipFile(folder / "model.keras", "w") as archive:
        archive.writestr("config.json", json.dumps({"module": "os", "class_name": "getpid", "config": {}}))
    with pytest.raises(InputError, match="not ours"):
        Tester().load_model(folder)
    (folder / "checkpoint.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer"):
        Tester().load_model(folder)
    with pytest.raises(InputError, match="no checkpoint here"):
        Tester().load_model(tmp_path / "nowhere")


def test_the_stored_run_opens_and_resumes(tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    stored = shutil.copytree(ROOT / "tests/fixtures/v1", tmp_path / "v1")
    expected = json.loads((stored / "run/results.json").read_text())
    model = Tester().load_model(stored / "run")
    assert (card_of(model).recipe.window, card_of(model).thresholds) == (1, tuple(expected["thresholds"].values()))
    with pytest.warns(DataWarning, match="trained or tuned on"):
        Tester().get_metrics(model, Data().load(stored / "corpus"))
    results = Experiment.from_yaml(stored / "config.yaml").run(data=stored / "corpus", out=stored / "run")
    assert results["trials"] == expected["trials"]
    assert results["test"]["auc"] == pytest.approx(expected["test"]["auc"], abs=1e-3)
