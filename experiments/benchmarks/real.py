"""The whole cleaner on real recordings of people whom the bundled model was not trained on.

Nobody labelled these. Blinks, glances and beats are found by rules, on the channels that show them best, and the
cleaner is then given harder views of the same recordings.
"""

import argparse
import csv
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eeg_artifacts import DataWarning, clean
from eeg_artifacts.signals.channels import TEN_TWENTY, canonical, derivation
from eeg_artifacts.simulation.any_montage.caps import BANANA
from experiments.benchmarks import measures
from experiments.benchmarks.measures import Eeg

FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
MIDLINE = ("Fz", "Cz", "Pz")
AWAY = ("Fz", "C3", "Cz", "C4", "Pz", "P3", "P4", "O1")
MIN_BLINKS = 8
LATER_SECONDS = 5
# The bundled model's validation and test people, as `artifact_net_real` splits them.
HELD_OUT = {
    "val": "adult07 adult08 child04 child15 child16 child19 clip04 clip08 clip10 clip19 clip25 "
    "mat10 mat21 mat23 muse07 muse09 muse23 muse28 muse36 muse39",
    "test": "adult10 adult15 child07 child24 clip03 clip05 clip13 clip20 mat00 mat01 mat09 muse04 muse13 muse21 muse33",
}
Cleaner = Callable[[Eeg], Eeg]
Figures = Iterator[tuple[str, float]]


def read(path: Path) -> Eeg:
    """A recording in microvolts, under standard names."""
    raw = mne.io.read_raw(path, verbose="error")
    return Eeg(1e6 * raw.get_data(), raw.info["sfreq"], [canonical(name) for name in raw.ch_names])


def derived(eeg: Eeg, ch_names: tuple[str, ...]) -> Eeg:
    """Some of the channels, or bipolar pairs of them."""
    return Eeg(derivation(ch_names, eeg.ch_names, "the recording") @ eeg.signal, eeg.sfreq, list(ch_names))


def cleaner(**options: Any) -> Cleaner:
    """`clean` with these options."""

    def run(eeg: Eeg) -> Eeg:
        raw = mne.io.RawArray(1e-6 * eeg.signal, mne.create_info(eeg.ch_names, eeg.sfreq, "eeg"), verbose="error")
        return eeg._replace(signal=1e6 * clean(raw, **options).raw.get_data())

    return run


def hospital(eeg: Eeg, run: Cleaner) -> Figures:
    """How much of a patient's slow activity is changed, and how much of the heartbeat is left without its lead."""
    views = {
        "19 channels": TEN_TWENTY,
        "bipolar": BANANA,
        "forehead": FOREHEAD,
        "midline": MIDLINE,
        "Fp1 alone": ("Fp1",),
    }
    beats = measures.beats(derived(eeg, ("ECG",)))
    for name, ch_names in views.items():
        before = derived(eeg, ch_names)
        after = run(before)
        yield f"hospital change, {name}", measures.slow_change(before, after)
        if name == "19 channels" and measures.shows_beats(before, beats):
            yield "hospital heartbeat left", measures.heart_left(before, after, beats)


def harsh_views(eeg: Eeg) -> dict[str, Eeg]:
    """The same recording as other laboratories would hand it in."""
    rng = np.random.default_rng(0)
    times = np.arange(eeg.signal.shape[1]) / eeg.sfreq
    gains = eeg.signal.std() * rng.uniform(0.5, 1.5, (len(eeg.signal), 1))
    order = rng.permutation(len(eeg.signal))
    others = [name for name in eeg.ch_names if name != "Fp1"]
    return {
        "low-pass of 15 Hz": eeg._replace(signal=measures.band(eeg, 0.5, 15)),
        "strong mains": eeg._replace(signal=eeg.signal + 40 * gains * np.sin(2 * np.pi * 49.97 * times)),
        "line at 16.7 Hz": eeg._replace(signal=eeg.signal + 3 * gains * np.sin(2 * np.pi * 16.7 * times)),
        "no names": Eeg(eeg.signal[order], eeg.sfreq, [f"EEG {row}" for row in range(len(order))]),
        "referred to Fp1": derived(eeg, tuple(f"{name}-Fp1" for name in others))._replace(ch_names=others),
    }


def cap(eeg: Eeg, run: Cleaner) -> Figures:
    """What is left of blinks and glances on 19 channels and on harder views, and what else the repair does."""
    eeg = derived(eeg, TEN_TWENTY)
    cleaned = run(eeg)
    glances = measures.glances(eeg)
    if len(glances) >= MIN_BLINKS:
        yield "glance left, 19 channels", measures.glance_left(eeg, cleaned, glances)
    blinks = measures.blinks(eeg, ("Fp1", "Fp2"), 1)
    if len(blinks) < MIN_BLINKS:
        return
    yield "blink left, 19 channels", measures.blink_left(eeg, cleaned, blinks)
    views = {"Fp1 alone": ("Fp1",), "3 midline": MIDLINE, "8 away from the eyes": AWAY}
    for name, view in ({name: derived(eeg, ch_names) for name, ch_names in views.items()} | harsh_views(eeg)).items():
        if measures.shows_blinks(view, blinks):
            yield f"blink left, {name}", measures.blink_left(view, run(view), blinks)

    wave = measures.planted_wave(eeg, blinks)
    passed = run(eeg._replace(signal=eeg.signal + wave)).signal - cleaned.signal
    yield "planted wave bent", measures.planted_error(eeg._replace(signal=wave), eeg._replace(signal=passed), blinks)
    for center in ("AFz", "AF7"):
        wave = measures.frontal_delta(eeg, center)
        passed = run(eeg._replace(signal=eeg.signal + wave)).signal - cleaned.signal
        yield f"delta at {center} bent", measures.slow_change(eeg._replace(signal=wave), eeg._replace(signal=passed))
    skip = round(LATER_SECONDS * eeg.sfreq)
    later = eeg._replace(signal=eeg.signal[:, skip:])
    removed = later._replace(signal=(eeg.signal - cleaned.signal)[:, skip:])
    again = later._replace(signal=later.signal - run(later).signal)
    yield "repair changed by a later start", measures.difference(removed, again, 1, 45)


def rest(eeg: Eeg, run: Cleaner) -> Figures:
    """How much is changed of EEG that its authors cleaned with ICA. A few artifacts remain in it."""
    for name, ch_names in {"19 channels": TEN_TWENTY, "forehead": FOREHEAD}.items():
        before = derived(eeg, ch_names)
        yield f"cleaned rest change, {name}", measures.difference(before, run(before), 1, 45)


def headband(eeg: Eeg, run: Cleaner) -> Figures:
    """What is left of the blinks on a Muse, where they point down."""
    blinks = measures.blinks(eeg, ("TP9", "TP10"), -1)
    if len(blinks) >= MIN_BLINKS:
        yield "blink left, headband", measures.blink_left(eeg, run(eeg), blinks)


def recordings(data: Path, part: str) -> Iterator[tuple[Path, Callable[[Eeg, Cleaner], Figures]]]:
    """Each file of one part, or of "all", with its measures. Clips with likely slow artifacts are left out."""
    with (data / "real/hospital/readings.txt").open(encoding="utf-8") as file:
        spoilt = {row["file"] for row in csv.DictReader(file) if row["slow_artifacts"] == "likely"}
    folders = {
        "real/hospital": hospital,
        "sources/clean/eegmat": rest,
        "sources/raw/adults": cap,
        "sources/raw/children": cap,
        "sources/raw/dry": headband,
        "real/dry": headband,
    }
    for folder, measure in folders.items():
        for path in sorted((data / folder).glob("*.edf")):
            if path.name not in spoilt and (part == "all" or path.name.split("_")[0] in HELD_OUT[part].split()):
                yield path, measure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.real", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds real/ and sources/")
    parser.add_argument("--part", choices=(*HELD_OUT, "all"), default="val")
    parser.add_argument("--model", type=Path, help="default: the bundled model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    figures = defaultdict(list)
    for path, measure in recordings(arguments.data, arguments.part):
        for name, value in measure(read(path), cleaner(model=arguments.model)):
            figures[name].append(value)
    print("| Figure | Recordings | Untouched | Mean | Worst |\n|---|---|---|---|---|")
    for name, values in figures.items():
        print(f"| {name} | {len(values)} | {int(' left' in name)} | {np.mean(values):.3f} | {np.max(values):.3f} |")


if __name__ == "__main__":
    main()
