import numpy as np
import pyedflib
import pytest
import scipy.io
from support import noise, write_edf
from threadpoolctl import threadpool_limits

from eeg_artifacts import Data, DataWarning, InputError
from eeg_artifacts.cli import main
from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.signals.filters import band_power
from eeg_artifacts.simulation.kinds import KINDS
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.multichannel import Mixer
from eeg_artifacts.simulation.scalp import Head
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.sources.activity import isolate
from eeg_artifacts.simulation.sources.reading import read_sources
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources

SOURCES = synthetic_sources(0, Simulation(people=6))


def mixtures(sources=SOURCES, seed=0, **settings):
    return Mixtures(sources, Simulation(**{"recordings": 3, "duration": 20} | settings), Recipe(), seed)


def mask_of(recording):
    mask = np.zeros(recording.signal.shape, bool)
    for channel, start, stop, *_ in recording.intervals:
        mask[recording.ch_names.index(channel), round(start * 256) : round(stop * 256)] = True
    return mask


def decibels(clean, artifact, convention):
    ratio = np.mean(clean**2) / np.mean(artifact**2)
    return 10 * np.log10(ratio if convention == "power" else np.sqrt(ratio))


def blinks(seconds, sfreq):
    times = np.arange(seconds * sfreq) / sfreq
    return 200 * np.exp(-np.square((times % 2 - 1) / 0.08))


@pytest.mark.parametrize("convention", ["power", "rms"])
@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"flat"}))
def test_a_montage_has_the_asked_snr_and_exact_intervals(kind, convention):
    settings = Simulation(snr=-4, convention=convention, duration=10)
    mixer = Mixer(SOURCES, settings, Head(TEN_TWENTY), SOURCES.people[0], np.random.default_rng(0))
    mixer.add(kind, 512, 3)
    recording = mixer.result("")
    mask, artifact = mask_of(recording), recording.signal - recording.clean
    assert not artifact[~mask].any()
    assert (artifact[mask] != 0).mean() > 0.95
    assert {interval.label for interval in recording.intervals} == {KINDS[kind].label}
    assert decibels(recording.clean[mask], artifact[mask], convention) == pytest.approx(-4)


def test_flat_lines_and_mixtures():
    mixer = Mixer(SOURCES, Simulation(duration=10), Head(TEN_TWENTY), SOURCES.people[0], np.random.default_rng(0))
    mixer.add("flat", 0, 1)
    assert not mixer.result("").signal[mask_of(mixer.result(""))].any()
    mixer.add("eye+muscle", 512, 2)
    assert {(interval.label, interval.start) for interval in mixer.intervals} == {("elec", 0), ("eyem", 2), ("musc", 2)}


def test_scalp_patterns_are_plausible():
    def pattern(kind):
        return dict(zip(TEN_TWENTY, Head(TEN_TWENTY).pattern(kind, np.random.default_rng(0)), strict=True))

    blink, gaze = pattern("vertical"), pattern("horizontal")
    assert min(blink["Fp1"], blink["Fp2"]) > blink["Fz"] > blink["Cz"] > blink["O1"] > 0
    assert gaze["F7"] * gaze["F8"] < -0.5
    assert sum(abs(gain) > 0.01 for gain in pattern("pop").values()) == 1


def test_the_background_falls_with_frequency_and_has_alpha_at_the_back():
    clean = np.array([trace.signal for trace in SOURCES.traces if trace.pool == "clean"])
    power = band_power(clean, 256, [(1, 4), (8, 13), (35, 40)], axis=2).mean(axis=0)
    front, back = power[TEN_TWENTY.index("Fp1")], power[TEN_TWENTY.index("O1")]
    assert front[0] > front[1] > front[2]
    assert back[1] > 3 * front[1]


@pytest.mark.parametrize("kind", ["eye", "muscle", "motion"])
def test_sdnet_recipe(kind):
    levels = []
    for recording in mixtures(recipe="sdnet", kinds=kind, duration=55, recordings=1).divide([1], ["test"], 0)[0].mix():
        clean, artifact, mask = (
            each.reshape(11, 1280) for each in (recording.clean, recording.signal - recording.clean, mask_of(recording))
        )
        assert (mask[:, :1278].reshape(11, 3, 426).sum(axis=2) == 256).all()
        assert not artifact[~mask].any()
        levels += [decibels(*pair, "power") for pair in zip(clean, artifact, strict=True)]
    assert levels == pytest.approx(range(-5, 6))


def test_eegdenoisenet_recipe_uses_the_rms_convention():
    recording = next(mixtures(recipe="eegdenoisenet", snr=-3, duration=2 * 3).mix())
    assert decibels(recording.clean[:, :512], (recording.signal - recording.clean)[:, :512], "rms") == pytest.approx(-3)


def test_eeg_epoch_net_recipe():
    simulation = {"recipe": "eeg_epoch_net", "recordings": 150, "people": 3}
    data = Data(
        sfreq=256, window=10, encoding="epoch", classes=["eyem", "musc", "elec", "pulse"], simulation=simulation
    )
    corpus = data.load()
    inputs, bad = next(data.prepare(corpus, batch_size=900).as_numpy_iterator())
    assert inputs.shape == (900, 5, 512)
    assert bad.mean() == pytest.approx(0.43, abs=0.025)
    recording = next(corpus.mix())
    assert (recording.signal != recording.clean)[~mask_of(recording)].mean() > 0.1  # The first, slight stage.


def test_dry_cap_classes_do_not_overlap():
    for recording in mixtures(recipe="dry_cap", duration=60).mix():
        assert len(recording.ch_names) == 12
        assert {interval.label for interval in recording.intervals} <= {"pulse", "musc", "artf"}
        assert sum(interval.stop - interval.start for interval in recording.intervals) == pytest.approx(
            mask_of(recording).sum() / 256
        )


def test_only_training_mixtures_are_fresh():
    train, val, test = mixtures(recordings=6).divide((0.5, 0.25, 0.25), PARTS, 0)

    def digests(corpus):
        return {recording.digest for recording in corpus.recordings}

    assert not digests(train.for_pass(0)) & digests(train.for_pass(1))
    assert digests(train.for_pass(1)) == digests(train.for_pass(1))
    assert digests(val.for_pass(0)) == digests(val.for_pass(1))
    assert digests(test) == digests(mixtures(recordings=6).divide((0.5, 0.25, 0.25), PARTS, 0)[2])
    assert digests(test) != digests(mixtures(seed=1, recordings=6).divide((0.5, 0.25, 0.25), PARTS, 0)[2])


@pytest.fixture
def folder(tmp_path):
    for person in range(4):
        write_edf(tmp_path / f"clean/lab/c{person}_1.edf", names=TEN_TWENTY, seed=person)
        write_edf(tmp_path / f"muscle/lab/m{person}_1.edf", names=["EMG 1"], sfreq=500, seed=person)
    write_edf(tmp_path / "eye/lab/only_1.edf", blinks(60, 100)[None] + noise(1, 60, 100) / 5, ["VEOG"], 100)
    return tmp_path


def test_people_are_split_before_mixing_and_a_lone_one_by_time(folder):
    sources = read_sources(folder)
    parts = sources.divide((0.5, 0.25, 0.25), PARTS, 0)
    for pool in ("clean", "muscle"):
        assert sorted(person for part in parts for person in part.pools[pool]) == sorted(sources.pools[pool])
    pieces = [part.pools["vertical"]["only"][0].signal for part in parts]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), sources.pools["vertical"]["only"][0].signal)
    assert [piece.shape[1] / 256 for piece in pieces] == [30, 15, 15]


def test_sources_are_filtered_and_cut_to_where_they_are_active():
    signal, spans = isolate("vertical", blinks(20, 256)[None] + np.linspace(0, 100, 5120), 256)
    assert spans.mean(axis=1) / 256 == pytest.approx(range(1, 20, 2), abs=0.03)
    assert np.abs(signal[0, 1500:1560]).max() < 5
    times = np.arange(5120) / 256
    burst = noise(1, 20, 256) * ((times > 8) & (times < 12)) + 300 * np.sin(2 * np.pi * 60 * times)
    signal, spans = isolate("muscle", burst, 256)
    np.testing.assert_allclose(spans / 256, [[8, 12]], atol=0.3)
    assert signal[0, 2304:2816].std() == pytest.approx(9, rel=0.15)


def write_klados(folder, names=("sim{}_resampled", "sim{}_con")):
    pure = [noise(19, 20, 200, seed) for seed in range(3)]
    mixed = [each + np.linspace(1, 0, 19)[:, None] * blinks(20, 200) for each in pure]
    for file, name, arrays in zip(("Pure_Data.mat", "Contaminated_Data.mat"), names, (pure, mixed), strict=True):
        scipy.io.savemat(folder / file, {name.format(index + 1): array for index, array in enumerate(arrays)})


def test_klados_and_bamidis(tmp_path):
    write_klados(tmp_path)
    sources = read_sources(tmp_path)
    assert sources.pools["vertical"]["sim01"][0].signal.max() == pytest.approx(195e-6, rel=0.05)
    parts = Data(simulation={"recipe": "sdnet", "recordings": 3}).load(tmp_path).divide((0.4, 0.3, 0.3), PARTS, 0)
    assert all(list(part.sources.pools["vertical"]) == part.patients and len(part) == 12 for part in parts)


def test_eegdenoisenet(tmp_path):
    np.save(tmp_path / "EEG_all_epochs.npy", noise(20, 2, 256))
    np.save(tmp_path / "EOG_all_epochs.npy", blinks(40, 256).reshape(20, 512))
    np.save(tmp_path / "EMG_all_epochs.npy", noise(20, 2, 512, seed=1))
    for recipe in ("eegdenoisenet", "sdnet"):
        with pytest.warns(DataWarning, match="names no people"):
            corpus = Data(simulation={"recipe": recipe, "kinds": ["eye", "muscle"], "recordings": 3}).load(tmp_path)
        for part in corpus.divide((0.6, 0.2, 0.2), PARTS, 0):
            assert {interval.label for interval in next(part.mix()).intervals} == {"eyem", "musc"}
    with pytest.warns(DataWarning), pytest.raises(InputError, match="one-channel recipe"):
        Data().load(tmp_path)


def test_bad_sources_say_what_was_expected(folder, tmp_path_factory):
    with pytest.raises(InputError, match=r"no motion signal. Expected recordings in electrode/"):
        mixtures(read_sources(folder), kinds="motion")
    with pytest.raises(InputError, match=r"holds no clean EEG. Expected clean/"):
        read_sources(folder / "eye")
    for wrong in (tmp_path_factory.mktemp("empty"), folder / "clean"):
        with pytest.raises(InputError, match="Expected clean/ with eye/"):
            Data(simulation={"recipe": "sdnet"}).load(wrong)
    write_edf(folder / "muscle/lab/m9_1.edf", np.zeros((1, 2560)), ["EMG 1"])
    with pytest.raises(InputError, match=r"m9_1.edf: is silent"):
        read_sources(folder)
    write_klados(other := tmp_path_factory.mktemp("mat"), ("pure{}", "sim{}_con"))
    with pytest.raises(InputError, match=r"holds pure1, pure2, pure3. Expected variables sim1_resampled"):
        read_sources(other)


def test_simulate_writes_a_corpus_that_loads(folder, tmp_path_factory, capsys):
    out = tmp_path_factory.mktemp("simulated")
    command = ["simulate", "--out", str(out), "--sources", str(folder), "--kinds", "eye", "muscle", "--recordings", "7"]
    assert main([*command, "--snr", "-6", "-6"]) == 0
    path = next(out.glob("edf/test/*_t000.edf"))
    mixed, clean = (pyedflib.highlevel.read_edf(str(file))[0] for file in (path, path.with_stem(path.stem + "_truth")))
    data = Data(sfreq=256, encoding="denoise")
    corpus = data.load(out)
    train, _, test = data.split(corpus)
    assert (corpus.kind, len(train.recordings), test.patients) == ("semi-simulated", 5, [path.stem.split("_")[0]])
    labelled = test.recordings[0].channel_raster(0, 60 * 256, 2)[0].any(axis=1)
    assert (mixed == clean)[~labelled].all()
    assert (mixed != clean)[labelled].mean() > 0.9
    assert main(command) == main([*command, "--snr", "5", "-5"]) == 2
    assert [line.split(":")[0] for line in capsys.readouterr().err.splitlines()[-2:]] == ["Error", "Error"]


def test_real_sources_hold_every_kind(real_data):
    for part in read_sources(real_data / "sources").divide((0.7, 0.1, 0.2), PARTS, 0):
        assert all(map(part.has, KINDS))


def test_one_name_is_one_person_in_every_source(folder):
    for person in range(4):
        write_edf(folder / f"muscle/other/c{person}_jaw.edf", names=["EMG 1"], seed=person)
    for part in read_sources(folder).divide((0.5, 0.25, 0.25), PARTS, 0):
        assert sorted(name for name in part.pools["muscle"] if name.startswith("c")) == part.people


def test_folds_keep_a_simulated_corpuss_test_part(tmp_path):
    assert main(["simulate", "--out", str(tmp_path), "--recordings", "10", "--people", "10", "--duration", "20"]) == 0
    rest, test = Data().load(tmp_path).divide((0.8, 0.2), ("train", "test"), 0)
    assert len(rest.recordings) + len(test.recordings) == 10
    assert {recording.name.split("/")[1] for recording in test.recordings} == {"test"}


def test_the_fingerprint_does_not_depend_on_threads():
    fingerprints = set()
    for threads in (1, 2):
        with threadpool_limits(threads):
            fingerprints.add(Data(simulation={"people": 2}).load().fingerprint())
    assert len(fingerprints) == 1
    assert Data(seed=1, simulation={"people": 2}).load().fingerprint() not in fingerprints
