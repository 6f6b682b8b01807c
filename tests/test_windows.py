import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import UNFILTERED, noise, python, write_edf, write_labelled

from eeg_artifacts import Data, DataWarning, InputError
from eeg_artifacts.corpus.prepared import apply_recipe
from eeg_artifacts.corpus.splitting import assign
from eeg_artifacts.corpus.windows import cut_windows, plan_windows, read_batch
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.recipe import Recipe


def arrays(dataset):
    return [np.concatenate(column) for column in zip(*dataset.as_numpy_iterator(), strict=True)]


def test_split_is_by_patient_and_seeded(tmp_path):
    for index in range(16):
        write_labelled(tmp_path / f"p{index // 2}_s00{index % 2}.edf", "Fp1,1,3,eyem,1\n", seed=index)
    data = Data()
    corpus = data.load(tmp_path)

    def patients(seed):
        return [part.patients for part in data.split(corpus, 0.5, 0.25, 0.25, seed=seed)]

    assert [len(part) for part in patients(0)] == [4, 2, 2]
    assert sorted(name for part in patients(0) for name in part) == corpus.patients
    assert patients(0) == patients(0) != patients(1)


def test_split_evens_out_the_balance():
    rng = np.random.default_rng(0)
    lengths = rng.uniform(500, 1500, 200)
    amounts = np.column_stack([lengths, lengths[:, None] * rng.beta(0.4, 4, (200, 2))])
    parts = assign(amounts, (0.8, 0.1, 0.1), 0)
    for part in range(3):
        sums = amounts[parts == part].sum(axis=0)
        np.testing.assert_allclose(sums[1:] / sums[0], amounts[:, 1:].sum(axis=0) / lengths.sum(), rtol=0.05)


@given(st.lists(st.integers(1, 900), min_size=3, max_size=5), st.integers(0, 9), st.integers(0, 99))
def test_every_part_gets_someone_with_artifacts(sizes, clean_patients, seed):
    amounts = np.array(
        [[1000, size * (index % 2), size * (1 - index % 2)] for index, size in enumerate(sizes + [0] * clean_patients)]
    )
    parts = assign(amounts, (0.8, 0.1, 0.1), seed)
    assert all(amounts[parts == part, 1:].any() for part in range(3))


def test_split_mistakes(tmp_path):
    write_labelled(tmp_path / "a.edf")
    with pytest.raises(InputError, match="Too few patients"):
        Data().split(Data().load(tmp_path))
    with pytest.raises(InputError, match="add up to 1"):
        Data().split(Data().load(tmp_path), 0.8, 0.2, 0.2)


@given(st.integers(2, 30), st.integers(1, 40), st.lists(st.integers(1, 120), min_size=1, max_size=3), st.integers(1, 8))
def test_every_window_is_its_own_slice(window, step, lengths, run_length):
    recipe = Recipe(sfreq=16, window=window / 16, step=step / 16, classes=["eyem"], **UNFILTERED)
    ramps = [1000 * index + np.arange(length) for index, length in enumerate(lengths)]
    recordings = [
        apply_recipe(
            Recording("", "", ramp[None] * 1e-6, 16, ["Cz"], [Interval("Cz", 1, 2, "eyem")]), recipe, screen=False
        )
        for ramp in ramps
    ]
    windows = plan_windows(recordings, recipe, np.random.default_rng(0), run_length=run_length)
    assert sorted(map(tuple, windows)) == [
        (i, start) for i, n in enumerate(lengths) for start in range(0, n - window + 1, step)
    ]
    if len(windows):
        inputs, target, _ = cut_windows(read_batch(recordings, recipe, windows), recipe)
        samples = windows[:, 1:] + np.arange(window)
        np.testing.assert_allclose(inputs[..., 0], 1000 * windows[:, :1] + samples, atol=1e-3)
        np.testing.assert_array_equal(target[..., 0], (samples >= 16) & (samples < 32))


def test_prepare_shuffles_and_undersamples_training_data_only(small_corpus):
    data = Data(window=1)
    train, _, test = data.split(data.load(small_corpus))
    rows = np.array(list(train))
    dataset = data.prepare(train, balance=True, batch_size=16)
    (first, labels), (second, _) = arrays(dataset), arrays(dataset)
    assert labels.any(axis=(1, 2)).all()
    assert len(first) == rows[:, -2:].any(axis=(1, 2)).sum() < len(rows)
    assert len(dataset) == -(-len(first) // 16)
    assert not np.array_equal(first, second)
    np.testing.assert_allclose(np.sort(first[:, 0, 0]), np.sort(second[:, 0, 0]))
    with pytest.warns(DataWarning, match="ignored for the test part"):
        inputs, _ = arrays(data.prepare(test, balance=True))
    np.testing.assert_allclose(inputs, np.array(list(test))[:, :4].transpose(0, 2, 1), atol=1e-5)


ON_DEVICE = """
import sys
import numpy as np, tensorflow as tf
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
import keras
from eeg_artifacts import Data
from eeg_artifacts.corpus.datasets import chunks
from experiments.config.schema import Training
from experiments.training.trainer import Trainer

class Spy(keras.Model):
    def build(self, shape):
        self.bias = self.add_weight(shape=(2,))
    def call(self, inputs):
        seen.append(inputs)
        return keras.ops.sigmoid(inputs[..., :2] + self.bias)

corpus, seen = Data(step=1).load(sys.argv[1]), []
batch = next(iter(chunks(corpus, 8)))
assert batch["signal"].shape == (12 * 128, 4), "eight overlapping windows should travel as one chunk"
with tf.device("CPU:1"):
    trainer = Trainer(Spy(), corpus.recipe, Training(), 0)
    trainer.compile("sgd")
    trainer.train_step(batch)
assert seen[-1].device.endswith("CPU:1") and batch["signal"].device.endswith("CPU:0")
recording = corpus.recordings[0]
stored = np.load(recording.arrays["signal"])
expected = np.stack([stored[start : start + 640] for start in range(0, 8 * 128, 128)])
np.testing.assert_allclose(seen[-1], 4 * np.arcsinh((expected - recording.center) / recording.scale / 4), atol=1e-5)
"""


def test_the_training_step_windows_on_a_second_device(small_corpus):
    result = python("-c", ON_DEVICE, small_corpus)
    assert result.returncode == 0, result.stderr


def test_soft_labels_by_share_and_rater(tmp_path):
    write_edf(tmp_path / "a.edf")
    rows = [
        "Fp1,0,1.5,eyem,ann",
        "Fp1,0,0.5,eyem,bo",
        "Fp2,0,2,eyem_musc,ann",
        "Fp2,0,2,musc,bo",
        "T3,0,2,chew,ann",
        "T3,0,2,chew,bo",
    ]
    (tmp_path / "a.csv").write_text("\n".join(["channel,start,stop,label,rater", *rows]))
    data = Data(encoding="channel", window=2, classes=["eyem", "musc"], channels=["Fp1", "Fp2", "T3", "T4", "T4"])
    _, target, weight = arrays(data.prepare(data.load(tmp_path)))
    np.testing.assert_allclose(target[0, [0, 1, 3]], [[0.5, 0.5, 0], [0, 0.25, 0.75], [1, 0, 0]])
    assert weight[0].tolist() == [1, 1, 0, 1, 0]  # Chewing is not clean, and a repeat counts once.


def test_the_muscle_rule_sees_power_above_the_low_pass(tmp_path):
    times = np.arange(2560) / 128
    alpha, fast = np.sin(2 * np.pi * 10 * times), np.sin(2 * np.pi * 38 * times)
    write_labelled(
        tmp_path / "a.edf",
        ",0,20,musc,1\n",
        signal=[20 * alpha + 32 * fast, 20 * alpha + 25 * fast],
        names=["C3", "C4"],
    )
    data = Data(
        encoding="channel", window=2, lowpass=30, filter_order=4, notch=None, classes=["musc"], muscle_ratio=0.5
    )
    assert arrays(data.prepare(data.load(tmp_path)))[1][3].tolist() == [[0, 1], [1, 0]]  # Ratios of 0.39 and 0.64.


def test_the_rule_for_a_bad_epoch(tmp_path):
    # Inside one epoch; 0.5 s of one and 1.25 s of the next; exactly half of two; and across a window's edge.
    spans = [(0.5, 0.7), (3.5, 5.25), (7, 9), (9.75, 10.25)]
    write_labelled(
        tmp_path / "a.edf", "".join(f"C3,{start},{stop},eyem,1\n" for start, stop in spans), names=["C3", "C4"]
    )
    data = Data(encoding="epoch", window=10)
    inputs, target = arrays(data.prepare(data.load(tmp_path)))
    assert inputs.shape == (4, 5, 256)
    assert target[..., 0].tolist() == [[1, 0, 1, 0, 1], [0] * 5, [0] * 5, [0] * 5]


def test_statistics_come_from_the_training_part(tmp_path):
    for seed in range(3):
        write_labelled(tmp_path / f"p{seed}.edf", "Fp1,1,2,eyem,1\n", signal=noise(seed=seed) * 3**seed)
    data = Data(normalisation="training")
    train, val, _ = data.split(data.load(tmp_path))
    ratio = 3.0 ** (int(val.patients[0][1]) - int(train.patients[0][1]))
    assert [arrays(data.prepare(part))[0].std() for part in (train, val)] == pytest.approx([1, ratio], rel=0.03)
