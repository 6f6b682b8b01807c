import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes, Note
from eeg_artifacts.formats.text import clock
from eeg_artifacts.formats.text.rate import stated_rates
from eeg_artifacts.formats.text.stamps import ClockColumn
from eeg_artifacts.formats.text.timeline import Timeline


def arrivals(times, packet, jitter):
    """Each packet is stamped when its last sample has come, which is late by a random time."""
    packets = np.arange(len(times)) // packet
    lasts = np.minimum(packet * packets + packet - 1, len(times) - 1)
    delays = np.random.default_rng(0).exponential(jitter, packets[-1] + 1)
    return np.maximum.accumulate(times[lasts] + delays[packets]) + 1e-5 * (np.arange(len(times)) % packet)


def stalled(times):
    """Nothing comes for two seconds, and then all of it at once."""
    return np.where((times > 7) & (times < 9), 9, times)


STAMPS = {
    "exact": lambda times: times,
    "milliseconds": lambda times: times.round(3),
    "hundredths": lambda times: times.round(2),
    "tenths": lambda times: times.round(1),
    "whole seconds": lambda times: np.floor(times + 0.37),
    "one in twelve rows": lambda times: np.where(np.arange(len(times)) % 12, np.nan, times),
    "jitter": lambda times: times + np.random.default_rng(0).normal(0, 0.003, len(times)),
    "small packets": lambda times: arrivals(times, 12, 0.008).round(3),
    "large packets": lambda times: arrivals(times, 120, 0.005),
    "a stall": stalled,
}
LOSSES = {"none": [], "dropouts": [(3.9, 4.7), (11.7, 12.5)], "a pause": [(10.3, 17.8)]}


def fitted(stamps):
    """The rate, and each row's time."""
    found = clock.fit_clock(lambda start, stop: stamps[start:stop], len(stamps))
    timeline = Timeline(len(stamps), found.sfreq, found)
    times = []
    for part in timeline.parts:
        samples = timeline.samples_of(np.arange(part.start, part.stop))
        times.append(part.onset + (samples - samples[0]) / found.sfreq)
    return found.sfreq, np.concatenate(times)


@pytest.mark.parametrize("stamps", STAMPS)
def test_the_rate_and_the_times_are_right(stamps):
    for sfreq in (128, 250, 256, 800, 1000):
        for name, losses in LOSSES.items():
            times = np.arange(30 * sfreq) / sfreq
            is_kept = np.ones(len(times), bool)
            for start, stop in losses:
                is_kept &= (times < start) | (times > stop)
            found, found_times = fitted(STAMPS[stamps](times)[is_kept])
            assert found == sfreq, name
            assert np.quantile(np.abs(found_times - times[is_kept]), 0.95) < 0.05, (sfreq, name)


@settings(max_examples=30)
@given(st.sampled_from([128, 173.61, 250, 256, 500]), st.floats(0, 0.3), st.integers(1, 12), st.integers(0, 99))
def test_any_number_of_small_losses_leaves_the_rate(sfreq, fraction_lost, packet, seed):
    is_kept = np.repeat(np.random.default_rng(seed).random(600) >= fraction_lost, packet)
    is_kept[:3] = is_kept[-3:] = True
    times = np.flatnonzero(is_kept) / sfreq
    found, found_times = fitted(times.round(6))
    assert found == pytest.approx(sfreq, rel=1e-3)
    np.testing.assert_allclose(found_times, times, atol=1.6 / sfreq)


def test_a_long_recording_is_fitted_in_chunks(monkeypatch):
    monkeypatch.setattr(clock, "_CHUNK_ROWS", 1000)
    monkeypatch.setattr(clock, "_MARGIN_ROWS", 100)
    rows = np.arange(5000)
    times = rows / 256 + 0.5 * np.searchsorted([999, 2000, 3001, 4050], rows, side="right")
    found, found_times = fitted(times)
    assert found == 256
    np.testing.assert_allclose(found_times, times, atol=1e-9)


def test_a_glitch_is_no_gap_and_a_clock_that_starts_again_is_one():
    stamps = 1.7e9 + np.tile(np.arange(1000) / 250, 2)
    stamps[300] = 0
    found = clock.fit_clock(lambda start, stop: stamps[start:stop], len(stamps))
    assert (found.sfreq, found.losses) == (250, [clock.Loss(1000, None)])


@pytest.mark.parametrize(
    ("line", "rates"),
    [
        ("%Sample Rate = 250.0 Hz", [250]),
        ("# Sampling rate: 1 kHz", [1000]),
        ("# Sampling rate: 1,000 Hz", [1000]),
        ("Sampling frequency;1.000;Hz", [1000]),
        ("sampling_rate = 2 048", [2048]),
        ("Sample rate: 1,000.5 Hz", [1000.5]),
        ("Sample rate: 256,000", [256]),
        ("Sample rate: 173,61 Hz", [173.61]),
        ("Sampling Rate (kHz): 1.024", [1024]),
        ('"Sample Rate [Hz]","500"', [500]),
        ("Simulated sample rate 500 Hz", [500]),
        ("fs=2.5e+02", [250]),
        ("Sampling interval: 4 ms", [250]),
        ("SamplingInterval=3906.25", []),
        ("title:a, sampling:128, samples:5000", [128]),
        ("sampling rate:eeg_256;mot_64, samples:2855", [256]),
        ("Accelerometer sample rate = 52 Hz\nEEG sample rate = 256 samples/s", [256]),
        ("Sample rate = 0\noffs = 3", []),
    ],
)
def test_a_rate_is_read_as_people_write_it(line, rates):
    assert stated_rates(line) == rates


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["11:59:59,5 pm", "12:00:00.25 AM"], 0.75),
        (["31.12.2020 23:59:59:900", "01.01.2021 00:00:00:100"], 0.2),
        (["59:59.9", "00:00.1"], 0.2),
        (["11/2/2017 12:33", "11/2/2017 12:34"], 60),
        (["2020-01-01T08:00:00+01:00", "2020-01-02T09:00:00+01:00"], 25 * 3600),
    ],
)
def test_times_of_day(cells, seconds):
    first, second = ClockColumn().read(cells)
    assert second - first == pytest.approx(seconds)


def written(tmp_path, stamps, top="time"):
    """One channel, whose values count up and down."""
    path = tmp_path / "a.csv"
    path.write_text(f"{top},Fp1\n" + "".join(f"{stamp},{row % 7}.0\n" for row, stamp in enumerate(stamps)))
    return path


TIMES = np.arange(1280) / 256


def test_the_header_wins_over_the_stamps_with_a_warning_and_the_user_settles_it(tmp_path):
    path = written(tmp_path, TIMES, "# Sample Rate = 500\ntime")
    with pytest.warns(DataWarning, match="header says 500 Hz and its time stamps give 256 Hz. 500 Hz is used.*--sfreq"):
        assert open_source(path).sfreq == 500
    assert open_source(path, 256).sfreq == 256
    assert open_source(path, 500).sfreq == 500
    with pytest.warns(DataWarning, match="but the 200 Hz of --sfreq is used"):
        assert open_source(path, 200).duration == 6.4


@pytest.mark.parametrize("top", ["Time:250Hz", "# fs = 250\n# Sample rate = 500\nindex"])
def test_other_sources_that_disagree_are_named(tmp_path, top):
    with pytest.warns(DataWarning, match="header says 250 Hz and .* (256|500) Hz"):
        assert open_source(written(tmp_path, TIMES, top)).sfreq == 250


@pytest.mark.parametrize(
    ("stamps", "top"),
    [
        (np.floor(TIMES), "time"),
        (np.round(1000 * arrivals(TIMES, 12, 0.002)), "time"),
        (np.round(1e6 * TIMES), "# fs = 256\ntime"),
        (np.round(1e9 * (1.7e9 + TIMES)), "host"),
        ([datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=int(time)) for time in TIMES], "Date"),
    ],
    ids=range(5),
)
def test_the_stamps_unit_is_told(tmp_path, stamps, top):
    source = open_source(written(tmp_path, stamps, top))
    assert (source.sfreq, source.duration) == (256, 5)


@pytest.mark.parametrize("stamps", [np.arange(1280), np.zeros(1280), np.floor(TIMES / 4)], ids=range(3))
def test_stamps_that_give_no_rate_need_the_users(tmp_path, stamps):
    with pytest.raises(InputError, match="--sfreq"):
        open_source(written(tmp_path, stamps))
    assert open_source(written(tmp_path, stamps), 256).duration == 5


@pytest.mark.parametrize("given", [None, 256])
def test_rushed_packets_are_no_losses(tmp_path, given):
    rows = np.arange(1280)
    source = open_source(written(tmp_path, rows // 16 / 16 + rows % 16 / 270), given)
    assert (source.duration, source.timeline.n_dropouts) == (5, 0)


@pytest.mark.parametrize(("name", "sfreq"), [("muselsl.csv", 256), ("openbci_v6.txt", 250), ("openbci_old.txt", 250)])
def test_real_headsets_lost_nothing(real_data, name, sfreq):
    source = open_source(real_data / "formats" / "text" / name)
    assert (source.sfreq, len(source.joints)) == (sfreq, 1)


def test_uneven_stamps_that_give_an_odd_rate_are_doubted(tmp_path):
    is_kept = np.arange(1280) % 17 > 0
    with pytest.warns(DataWarning, match=r"give 24\d.* too uneven to show whether samples were lost"):
        open_source(written(tmp_path, arrivals(TIMES, 12, 0.008)[is_kept]))


def test_a_rate_that_changes_is_named(tmp_path):
    stamps = np.concatenate([np.arange(4000) / 250, 16 + np.arange(3000) / 500])
    with pytest.warns(DataWarning) as caught:
        open_source(written(tmp_path, stamps))
    assert "keep no steady rate" in str(caught[-1].message)


def test_a_dropout_is_bridged_and_gets_no_rows(tmp_path):
    path = written(tmp_path, np.delete(TIMES, [4, 5, 6, 700]))
    with pytest.warns(DataWarning, match="4 samples were lost, in 2 short dropouts"):
        source = open_source(path)
    (segment,) = source.segments([1])
    assert (segment.n_samples, source.duration) == (1280, 5)
    assert segment.read(2, 9).tolist() == [[2, 3, 3.25, 3.5, 3.75, 4, 5]]
    assert segment.read(5, 6).tolist() == [[3.5]]

    changes = Changes({segment: lambda start, stop: np.arange(start, stop)[None]}, [Note(4, 0, "eyem", "")], ())
    source.write(tmp_path / "copy.csv", changes)
    before, after = (np.loadtxt(each, delimiter=",", skiprows=1) for each in (path, tmp_path / "copy.csv"))
    np.testing.assert_array_equal(before[:, 1] - after[:, 1], 256 * before[:, 0])
    raw = source.to_raw(changes)
    assert list(raw.annotations.description) == ["eyem"]
    assert raw.get_data("time")[0, round(256 * raw.annotations.onset[0])] == 4
