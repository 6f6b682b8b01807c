"""One label for each window: the rule, and the packaged config on a small corpus in TUAR's layout."""

import numpy as np
import pytest
from support import HEADER, noise, write_edf, write_labelled

from eeg_artifacts import Data, DataWarning, clean
from eeg_artifacts.signals.channels import TEN_TWENTY
from experiments import Experiment, Tester
from experiments.checkpoint import card_of
from experiments.scoring.levels import choose_class

WINDOWS = [
    # The labels within a window of 2 s, and its class by default and where half must be covered. None is unknown.
    ([], "clean", "clean"),
    (["Fp1,0.5,0.75,eyem"], "eyem", "clean"),
    (["Fp1,0,0.5,eyem", "Fp2,0.5,1,eyem"], "eyem", "eyem"),
    (["Fp1,0,0.75,eyem", "Fp2,0,0.75,eyem", "T3,0,1.25,musc"], "musc", "musc"),
    (["Fp1,0,2,musc_eyem"], "eyem", "eyem"),
    (["T3,0,0.5,chew"], None, "clean"),
    (["Fp1,0,1,eyem", "T3,0,1.5,chew"], None, None),
    (["Fp1,0,0.5,eyem", ",1.5,2,null"], "eyem", None),
    ([",0,0.25,null"], None, "clean"),
    ([], "clean", "clean"),
]


@pytest.mark.parametrize(("min_coverage", "column"), [(0, 1), (0.5, 2)])
def test_the_rule_for_a_windows_label(tmp_path, min_coverage, column):
    rows = ""
    for number, (labels, *_) in enumerate(WINDOWS):
        for channel, start, stop, label in (each.split(",") for each in labels):
            rows += f"{channel},{2 * number + float(start)},{2 * number + float(stop)},{label},1\n"
    write_labelled(tmp_path / "a.edf", rows)
    data = Data(encoding="window", window=2, classes=["eyem", "musc"], min_coverage=min_coverage)
    inputs, target, weight = next(data.prepare(data.load(tmp_path)).as_numpy_iterator())
    assert (inputs.shape, target.shape) == ((10, 256, 4), (10, 3))
    names = np.where(weight, np.array(["clean", "eyem", "musc"])[target.argmax(axis=1)], None)
    assert names.tolist() == [window[column] for window in WINDOWS]


def write_like_tuar(folder, n_patients):
    """Each recording has one clean window, and one of each type, which is a loud sine of a frequency of its own."""
    names = [f"EEG {name.upper()}-REF" for name in (*TEN_TWENTY, "A1", "A2", "T1", "T2")]
    times = np.arange(5 * 250) / 250
    for patient in range(n_patients):
        signal = noise(len(names), 30, 250, seed=patient)
        rows = ""
        for number, (label, frequency) in enumerate({"eyem": 1, "chew": 3, "shiv": 6, "elec": 11, "musc": 35}.items()):
            signal[0, 1250 * number : 1250 * (number + 1)] += 200 * np.sin(2 * np.pi * frequency * times)
            rows += f"FP1-F7,{5 * number},{5 * number + 5},{label},1.0000\n"
        path = write_edf(folder / f"edf/01_tcp_ar/aaaaaaa{patient}_s001_t000.edf", signal, names, 250)
        path.with_suffix(".csv").write_text("# version = csv_v1.0.0\n# data = synthetic\n#\n" + HEADER + rows)
    return path


def test_the_packaged_config_trains_is_scored_and_cleans(tmp_path):
    recording = write_like_tuar(tmp_path, 4)
    changes = {
        "training": {"steps_per_epoch": 40, "batch_size": 6, "learning_rate": 0.02},
        "models": [{"architecture": "WindowCNN", "num_conv_layers": 1, "num_filters": 8, "dropout": 0}],
    }
    out = tmp_path / "run"
    scores = Experiment.from_yaml("tuar_windows", changes=changes).run(data=tmp_path / "edf", out=out, epochs=1)["test"]
    assert scores["confusion"]["labels"] == ["clean", "eyem", "chew", "musc", "shiv", "elec"]
    assert np.sum(scores["confusion"]["counts"], axis=1).tolist() == [1] * 6
    assert scores["baselines"]["always_clean"]["accuracy"] == pytest.approx(1 / 6)
    assert scores["baselines"]["logistic_regression"]["auc"] > 0.9
    assert scores["auc"] > 0.7
    assert {path.stem for path in (out / "plots").iterdir()} >= {"roc", "precision_recall", "confusion", "signals"}

    model = Tester().load_model(out)
    table = Tester().predict(model, recording)
    assert table["start"].tolist() == [0, 5, 10, 15, 20, 25]
    with pytest.warns(DataWarning, match="has no input for|cannot repair"):
        found = clean(recording, model=out).table
    names = scores["confusion"]["labels"]
    chosen = choose_class(np.column_stack([table[name] for name in names]), card_of(model).thresholds)
    assert chosen.any()
    for middle, index in zip(table["start"] + 2.5, chosen, strict=True):
        labels = {row["label"] for row in found if row["start"] < middle < row["stop"]}
        assert labels == {names[index]} - {"clean"}
