"""The eegmmidb benchmark, on synthetic files in its form. No test uses the network."""

import shutil
from pathlib import Path

import mne
import numpy as np
import pooch
import pytest
from full_cap import NAMES, SFREQ, background, blinks
from support import as_raw, write_edf

from eeg_artifacts.errors import InputError
from experiments.benchmarks import peers
from experiments.benchmarks.eegmmidb import command, methods, recordings, scoring

SECONDS = 40
PADDING = 100  # Samples


@pytest.fixture(autouse=True)
def requests(monkeypatch, folder):
    """The files that MNE asked its downloader for. Each is answered with the one run that there is."""
    names = []

    def fetch(downloader, name):
        names.append(name)
        path = Path(downloader.path, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / "S002/S002R03.edf", path)

    monkeypatch.setattr(pooch.Pooch, "fetch", fetch)
    return names


@pytest.fixture(scope="module")
def signal():
    return background(SECONDS) + blinks(SECONDS, np.arange(1.2, SECONDS - 1, 4.5))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, signal):
    """One run with PhysioNet's spelling of the names, and its zeros at the end."""
    others = [name for name in mne.channels.make_standard_montage("biosemi64").ch_names if name not in NAMES]
    names = [name.capitalize().ljust(4, ".") for name in NAMES + others]
    noise = np.random.default_rng(0).normal(0, 10, (len(others), signal.shape[1]))
    samples = np.vstack([signal, noise])
    samples[:, -PADDING:] = 0
    root = tmp_path_factory.mktemp("eegmmidb")
    write_edf(root / "S002/S002R03.edf", samples, names, SFREQ)
    return root


def test_a_folder_is_scored_without_fetching(folder, requests, capsys):
    assert command.main(["--data", str(folder), "--no-peers", "--channels", "19"]) == 0
    heading, _, _, _, untouched, ours, _ = capsys.readouterr().out.splitlines()
    assert requests == []
    assert heading.startswith("S002, 19 channels: 39 s, 9 blinks")
    assert "trained on" not in heading
    assert untouched.startswith("| No cleaning | 1.00 | - | 0.00 |")
    assert float(ours.split("|")[2]) < 0.2


def test_known_cleaners_get_their_known_scores(monkeypatch, signal):
    def halve(raw):
        return raw.copy().apply_function(lambda wave: wave / 2)

    def rereference(raw):
        return raw.copy().set_eeg_reference()

    monkeypatch.setattr(methods, "OWN_METHODS", {"half": halve, "reference": rereference})
    result = scoring.score("S001", as_raw(signal, SFREQ, NAMES), cache=None)
    half = result.by_method["half"]
    reference = result.by_method["reference"]
    assert "trained on this person" in result.description
    assert [half["Blink left"], half["Wave lost at blinks"]] == pytest.approx([0.5, 0.5], abs=0.001)
    assert half["Alpha (dB)"] == pytest.approx(-6.02, abs=0.01)
    assert [reference["Blink left"], reference["Wave lost at blinks"]] == pytest.approx([1, 0], abs=0.001)


def test_download_fetches_each_file_once_and_leaves_the_settings_of_mne_alone(monkeypatch, requests, tmp_path):
    people = []

    def score(person, raw, cache):
        people.append(person)
        return scoring.Result(person, "", {})

    monkeypatch.setattr(scoring, "score", score)
    settings = mne.get_config()
    arguments = ["--no-peers", "--channels", "64", "--subjects", "7", "7", "--runs", "4", "--data", str(tmp_path / "a")]
    assert command.main(["--download", *arguments]) == 0
    assert command.main(["--download", *arguments]) == 0
    assert command.main(arguments) == 0
    assert requests == ["S007/S007R04.edf"]
    assert people == ["S007"] * 3
    assert mne.get_config() == settings


def test_a_failed_download_is_one_error(monkeypatch, tmp_path):
    def fetch(downloader, name):
        raise ConnectionError("no route")

    monkeypatch.setattr(pooch.Pooch, "fetch", fetch)
    with pytest.raises(InputError, match=r"could not be fetched.*no route.*--data"):
        recordings.download([2], [3], tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "or --download"),
        ("--download --subjects 110", "1 to 109"),
        ("--data {folder} --subjects 2 7", "no file of subject 7"),
        ("--data {folder} --runs 4", "no file of run 4"),
        ("--data {folder}/missing", "no such folder"),
    ],
)
def test_wrong_usage_fetches_nothing(arguments, message, folder, requests, capsys):
    words = [word.format(folder=folder) for word in arguments.split()]
    assert command.main(["--no-peers", *words]) == 2
    assert message in capsys.readouterr().err
    assert requests == []


def test_runs_are_joined_without_their_padding(folder):
    path = folder / "S002/S002R03.edf"
    raw = recordings.read_person([path, path])
    assert raw.n_times == 2 * (SECONDS * SFREQ - PADDING)
    assert raw.ch_names[: len(NAMES)] == NAMES


def test_another_data_set_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"other\.edf: does not have the 64 channels"):
        recordings.read_person([write_edf(tmp_path / "other.edf")])


def test_files_are_grouped_by_person_and_never_counted_twice(tmp_path):
    paths = [tmp_path / name for name in ("S002R04.edf", "S001_2.edf", "S001R01.edf", "S002R03.edf")]
    assert recordings.by_person(paths) == {"S001": [paths[2], paths[1]], "S002": [paths[3], paths[0]]}
    with pytest.raises(InputError, match="same name"):
        recordings.by_person([*paths, tmp_path / "copy/S002R04.edf"])


def test_the_mean_leaves_out_the_trained_on_person_and_keeps_methods_comparable():
    def result(person, first, second):
        columns = scoring.FRACTIONS + scoring.BAND_CHANGES
        by_method = {"first": dict.fromkeys(columns, first), "second": dict.fromkeys(columns, second)}
        return scoring.Result(person, "", by_method)

    results = [result("S001", 9, 9), result("S002", 0.1, 0.5), result("S003", 0.3, 0.7), result("S004", 9, None)]
    mean = scoring.mean_of_unseen(results).by_method
    assert [mean["first"]["Blink left"], mean["second"]["Blink left"]] == pytest.approx([0.2, 0.6])
    assert scoring.mean_of_unseen(results[:2]) is None


def test_the_two_rules_for_components():
    labels = ["brain", "eye blink", "eye blink", "heart beat", "other", "muscle artifact"]
    chosen = peers.choose_components(labels, [0.99, 0.95, 0.6, 0.99, 0.5, 0.9])
    assert chosen == {peers.ALL_ARTIFACTS: [1, 2, 3, 5], peers.SURE_ARTIFACTS: [1, 5]}
