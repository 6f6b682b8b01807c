"""`python -m experiments.test --labels`, against a case worked by hand and against scikit-learn."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics as sk
from support import HEADER, ROOT, noise, write_labelled

from eeg_artifacts.labels.intervals import Interval
from experiments.scoring.labels.comparison import compare, score_comparisons
from experiments.test import main

TRUE = "Fp1,1,2,eyem,1\nFp1,6,8,eyem,1\nT3,11,12,musc,1\n,18,20,null,1\n"
FOUND = "Fp1,1.5,2.5,blink,0.9\nFp2,3,3.25,eyem,0.6\nT4,11,12,artf,1\nFp1,19,20,eyem,1\n"


@pytest.fixture
def run(tmp_path, capsys):
    """Writes a tool's files, and gives the exit code, the scores and the messages."""
    write_labelled(tmp_path / "corpus/ann_1.edf", TRUE)

    def run(files, *flags):
        for name, text in files.items():
            (tmp_path / "tool" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "tool" / name).write_text(text)
        code = main(["--labels", str(tmp_path / "tool"), "--data", str(tmp_path / "corpus"), "--json", *flags])
        out, err = capsys.readouterr()
        return code, json.loads(out or "null"), err

    return run


def test_by_hand(run, tmp_path, capsys):
    code, scores, _ = run({"ann_1.csv": HEADER + FOUND})
    eye = scores["classes"]["eyem"]
    assert code == 0
    assert eye["step"]["confusion"] == [[14.25, 0.75], [2.5, 0.5]]  # Seconds, of the 18 that are known.
    assert eye["window"]["confusion"] == [[1, 0], [1, 1]]
    assert (eye["event"]["precision"], eye["event"]["recall"]) == (0.5, 0.5)
    assert eye["event"]["false_alarms_per_hour"] == pytest.approx(200)
    assert scores["f1"] == pytest.approx((1 / 4.25 + 0) / 2)
    assert scores["auc"] is None
    assert scores["baselines"]["never"]["f1"] == 0
    assert scores["baselines"]["always"]["classes"]["eyem"]["step"]["precision"] == pytest.approx(3 / 18)
    assert scores["any_type"]["recall"] == pytest.approx(1.5 / 4)
    assert scores["by_channel"]["classes"]["eyem"]["step"]["confusion"] == [[68.25, 0.75], [2.5, 0.5]]

    _, limited, _ = run({}, "--channels", "fp1")
    assert limited["classes"]["eyem"]["step"]["confusion"] == [[14.5, 0.5], [2.5, 0.5]]
    assert limited["classes"]["musc"]["step"]["f1"] is None

    main(["--labels", str(tmp_path / "corpus"), "--data", str(tmp_path / "corpus")])
    out, err = capsys.readouterr()
    assert "against themselves" in err
    assert all(word in out for word in ("1.000", "always", "false alarms/h", "Whatever the type"))


spans = st.lists(st.tuples(st.sampled_from([0, 1]), st.integers(0, 110), st.integers(1, 30)), max_size=6)


@settings(max_examples=25)
@given(spans, spans)
def test_seconds_and_windows_equal_scikit_learn(true, found):
    channels = ["C3", "C4"]
    masks = np.zeros((2, 2, 120), bool)  # Tenths of a second.
    intervals = [[], []]
    for side, rows in enumerate([[*true, (0, 3, 1)], found]):
        for channel, start, length in rows:
            masks[side, channel, start : start + length] = True
            intervals[side].append(Interval(channels[channel], start / 10, (start + length) / 10, "eyem"))
    comparison = compare("a", *intervals, ["eyem"], channels, 12)
    for each, pair in ((comparison, masks), (comparison.on_any_channel(), masks.any(axis=1, keepdims=True))):
        scores = score_comparisons([each], ["eyem"])
        windows = pair[..., :100].reshape(2, -1, 50).any(axis=-1)
        for own, (truth, flagged) in ((scores, pair.reshape(2, -1)), (scores["window"], windows)):
            expected = sk.precision_recall_fscore_support(truth, flagged, average="binary", zero_division=0)[:3]
            assert (own["precision"], own["recall"], own["f1"]) == pytest.approx(expected)
            assert own["accuracy"] == pytest.approx(sk.accuracy_score(truth, flagged))


def test_missing_and_foreign_files(run, tmp_path):
    write_labelled(tmp_path / "corpus/bo_1.edf", TRUE)
    code, _, err = run({"anne_1.csv": HEADER, "summary.csv": "file,status\na,ok\n"})
    assert (code, "has no labels for any recording" in err, "anne_1.csv" in err) == (2, True, True)
    assert "summary.csv" not in err
    code, scores, _ = run({"ANN_1.csv": HEADER, "bo_1.csv": ""})
    assert (code, scores["patients"], scores["missing"], scores["recall"]) == (1, ["ann"], ["bo_1.edf"], 0)


def test_recordings_of_one_name_are_told_apart_by_their_folders(run, tmp_path):
    write_labelled(tmp_path / "corpus/later/ann_1.edf", "Fp1,14,15,eyem,1\n")
    code, scores, _ = run({"corpus/ann_1.csv": HEADER + TRUE, "later/ann_1.csv": HEADER + "Fp1,14,15,eyem,1\n"})
    assert (code, scores["f1"]) == (0, 1)


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ({"ann_1.csv": HEADER + "Fp1,1,2,ocular,1"}, [], "--label-map 'ocular=TYPE'"),
        ({"ann_1.csv": HEADER + "Fp1,1000,2000,eyem,1"}, [], "times are in seconds"),
        ({"ann_1.csv": "# duration = 300.00 secs\n" + HEADER}, [], "a recording of 300.00 s"),
        ({"ann_1.csv": HEADER + "O2,1,2,eyem,1"}, [], "no channel 'O2'"),
        ({"a/ann_1.csv": HEADER, "b/ann_1.csv": HEADER}, [], "each is for ann_1.edf"),
        ({"ann_1.csv": HEADER}, ["--channels", "Fp1,O2"], "'O2' is not among"),
        ({}, [], "no such folder"),
    ],
)
def test_mistakes(run, files, flags, message):
    code, _, err = run(files, *flags)
    assert code == 2
    assert message in err


def test_a_tools_own_words_and_one_table_for_all(run):
    table = "file,channel,start,stop,label\nann_1.edf,Fp1,1,2,Ocular\nann_1.edf,Fp1,3,4,line\n"
    _, scores, _ = run({"labels_tool.csv": table}, "--label-map", "ocular=eyem", "line=bckg")
    assert scores["classes"]["eyem"]["step"]["confusion"] == [[15, 0], [2, 1]]


def test_our_own_findings_against_labels_on_tuars_pairs(run, tmp_path):
    names = ["Fp1", "Fp2", "T7", "O1", "Fz"]
    write_labelled(tmp_path / "corpus/ann_1.edf", "T3-T5,5.4062,7.125,musc,1\n", signal=noise(5), names=names)
    ours = (ROOT / "tests/fixtures/v1/p1_a_artifacts.csv").read_text()
    _, scores, _ = run({"ann_1_artifacts.csv": ours + "Fz,10,12,musc,1\n"})
    assert scores["f1"] == scores["by_channel"]["f1"] == 1  # Nobody could have marked Fz.
