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
from eeg_artifacts.simulation.units import MICROVOLT, MICROVOLTS_PER_VOLT
from experiments.benchmarks import measures, planting
from experiments.benchmarks.measures import Eeg

FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
MIDLINE = ("Fz", "Cz", "Pz")
AWAY = ("Fz", "C3", "Cz", "C4", "Pz", "P3", "P4", "O1")
HOSPITAL_VIEWS = {
    "19 channels": TEN_TWENTY,
    "bipolar": BANANA,
    "forehead": FOREHEAD,
    "midline": MIDLINE,
    "Fp1 alone": ("Fp1",),
}
BLINK_VIEWS = {"Fp1 alone": ("Fp1",), "3 midline": MIDLINE, "8 away from the eyes": AWAY}
REST_VIEWS = {"19 channels": TEN_TWENTY, "forehead": FOREHEAD}

MIN_BLINKS = 8  # Or glances. Fewer give no trustworthy mean.
LATER_SECONDS = 5
BROAD_BAND_HZ = (1, 45)
MAINS_HZ = 49.97  # Real mains is never quite at its nominal frequency.
MAINS_SIZE = 40  # In standard deviations of the recording, as is the next.
RAILWAY_SIZE = 3
RAILWAY_HZ = 16.7
LINE_GAINS = (0.5, 1.5)  # The range of each channel's factor on those sizes.

# The bundled model's validation and test people, as `artifact_net_real` splits them.
HELD_OUT = {
    "val": "adult07 adult08 child04 child15 child16 child19 clip04 clip08 clip10 clip19 clip25 "
    "mat10 mat21 mat23 muse07 muse09 muse23 muse28 muse36 muse39",
    "test": "adult10 adult15 child07 child24 clip03 clip05 clip13 clip20 mat00 mat01 mat09 muse04 muse13 muse21 muse33",
}

Cleaner = Callable[[Eeg], Eeg]
Figures = Iterator[tuple[str, float]]  # Each figure's name and value.
Measure = Callable[[Eeg, Cleaner], Figures]


def read(path: Path) -> Eeg:
    """A recording in microvolts, under standard names."""
    raw = mne.io.read_raw(path, verbose="error")
    ch_names = [canonical(name) for name in raw.ch_names]
    return Eeg(MICROVOLTS_PER_VOLT * raw.get_data(), raw.info["sfreq"], ch_names)


def derived(eeg: Eeg, ch_names: tuple[str, ...]) -> Eeg:
    """Some of the channels, or bipolar pairs of them."""
    matrix = derivation(ch_names, eeg.ch_names, "the recording")
    return Eeg(matrix @ eeg.signal, eeg.sfreq, list(ch_names))


def cleaner(**options: Any) -> Cleaner:
    """`clean` with these options, as a function from one `Eeg` to another."""

    def run(eeg: Eeg) -> Eeg:
        info = mne.create_info(eeg.ch_names, eeg.sfreq, "eeg")
        raw = mne.io.RawArray(MICROVOLT * eeg.signal, info, verbose="error")
        cleaned = clean(raw, **options).raw
        return eeg.with_signal(MICROVOLTS_PER_VOLT * cleaned.get_data())

    return run


def hospital(eeg: Eeg, run: Cleaner) -> Figures:
    """How much of a patient's slow activity is changed, and how much of the heartbeat is left without its lead."""
    beats = measures.beats(derived(eeg, ("ECG",)))
    for name, ch_names in HOSPITAL_VIEWS.items():
        before = derived(eeg, ch_names)
        after = run(before)
        yield f"hospital change, {name}", measures.slow_change(before, after)
        if ch_names == TEN_TWENTY and measures.shows_beats(before, beats):
            yield "hospital heartbeat left", measures.heart_left(before, after, beats)


def harsh_views(eeg: Eeg) -> dict[str, Eeg]:
    """The same recording as other laboratories would hand it in."""
    rng = np.random.default_rng(0)
    n_channels = len(eeg.signal)
    gains = eeg.signal.std() * rng.uniform(*LINE_GAINS, (n_channels, 1))
    mains = MAINS_SIZE * gains * np.sin(2 * np.pi * MAINS_HZ * eeg.times)
    railway = RAILWAY_SIZE * gains * np.sin(2 * np.pi * RAILWAY_HZ * eeg.times)

    shuffled = eeg.signal[rng.permutation(n_channels)]
    numbered_names = [f"EEG {row}" for row in range(n_channels)]

    # The names do not tell of this reference.
    others = [name for name in eeg.ch_names if name != "Fp1"]
    against_fp1 = derived(eeg, tuple(f"{name}-Fp1" for name in others))
    return {
        "low-pass of 15 Hz": eeg.with_signal(measures.band(eeg, low=0.5, high=15)),
        "strong mains": eeg.with_signal(eeg.signal + mains),
        "line at 16.7 Hz": eeg.with_signal(eeg.signal + railway),
        "no names": Eeg(shuffled, eeg.sfreq, numbered_names),
        "referred to Fp1": Eeg(against_fp1.signal, eeg.sfreq, others),
    }


def _blinks_on_harder_views(eeg: Eeg, blinks: np.ndarray, run: Cleaner) -> Figures:
    """What is left of the blinks on each view that shows them."""
    views = {name: derived(eeg, ch_names) for name, ch_names in BLINK_VIEWS.items()}
    views |= harsh_views(eeg)
    for name, view in views.items():
        if measures.shows_blinks(view, blinks):
            yield f"blink left, {name}", measures.blink_left(view, run(view), blinks)


def _planted_activity(eeg: Eeg, cleaned: Eeg, blinks: np.ndarray, run: Cleaner) -> Figures:
    """How much the cleaner bends brain activity that is added under the blinks, or over the forehead."""

    def what_passes(added: Eeg) -> Eeg:
        cleaned_with_it = run(eeg.with_signal(eeg.signal + added.signal))
        return eeg.with_signal(cleaned_with_it.signal - cleaned.signal)

    evoked = eeg.with_signal(planting.planted_wave(eeg, blinks, planting.eeg_size(eeg)))
    yield "planted wave bent", planting.planted_error(evoked, what_passes(evoked), blinks)
    for center in ("AFz", "AF7"):
        delta = eeg.with_signal(planting.frontal_delta(eeg, center))
        yield f"delta at {center} bent", measures.slow_change(delta, what_passes(delta))


def _change_by_later_start(eeg: Eeg, cleaned: Eeg, run: Cleaner) -> float:
    """How much what is removed differs when the recording's first seconds are cut off."""
    start = round(LATER_SECONDS * eeg.sfreq)
    later = eeg.with_signal(eeg.signal[:, start:])
    removed = later.with_signal(later.signal - cleaned.signal[:, start:])
    removed_later = later.with_signal(later.signal - run(later).signal)
    return measures.difference(removed, removed_later, *BROAD_BAND_HZ)


def cap(eeg: Eeg, run: Cleaner) -> Figures:
    """What is left of blinks and glances on 19 channels and on harder views, and what else the repair does."""
    eeg = derived(eeg, TEN_TWENTY)
    cleaned = run(eeg)
    glances = measures.glances(eeg)
    if len(glances) >= MIN_BLINKS:
        yield "glance left, 19 channels", measures.glance_left(eeg, cleaned, glances)

    blinks = measures.blinks(eeg, ("Fp1", "Fp2"), sign=1)
    if len(blinks) < MIN_BLINKS:
        return
    yield "blink left, 19 channels", measures.blink_left(eeg, cleaned, blinks)
    yield from _blinks_on_harder_views(eeg, blinks, run)
    yield from _planted_activity(eeg, cleaned, blinks, run)
    yield "repair changed by a later start", _change_by_later_start(eeg, cleaned, run)


def rest(eeg: Eeg, run: Cleaner) -> Figures:
    """How much is changed of EEG that its authors cleaned with ICA. A few artifacts remain in it."""
    for name, ch_names in REST_VIEWS.items():
        before = derived(eeg, ch_names)
        yield f"cleaned rest change, {name}", measures.difference(before, run(before), *BROAD_BAND_HZ)


def headband(eeg: Eeg, run: Cleaner) -> Figures:
    """What is left of the blinks on a Muse, where they point down."""
    blinks = measures.blinks(eeg, ("TP9", "TP10"), sign=-1)
    if len(blinks) >= MIN_BLINKS:
        yield "blink left, headband", measures.blink_left(eeg, run(eeg), blinks)


MEASURES_BY_FOLDER: dict[str, Measure] = {
    "real/hospital": hospital,
    "sources/clean/eegmat": rest,
    "sources/raw/adults": cap,
    "sources/raw/children": cap,
    "sources/raw/dry": headband,
    "real/dry": headband,
}


def recordings(data: Path, part: str) -> Iterator[tuple[Path, Measure]]:
    """Each file of one part, or of "all", with its measure. Clips with likely slow artifacts are left out."""
    with (data / "real/hospital/readings.txt").open(encoding="utf-8") as file:
        left_out = {row["file"] for row in csv.DictReader(file) if row["slow_artifacts"] == "likely"}
    for folder, measure in MEASURES_BY_FOLDER.items():
        for path in sorted((data / folder).glob("*.edf")):
            person = path.name.split("_")[0]
            is_in_part = part == "all" or person in HELD_OUT[part].split()
            if is_in_part and path.name not in left_out:
                yield path, measure


def _print_table(figures: dict[str, list[float]]) -> None:
    """Print each figure over the recordings as Markdown, beside what a cleaner that does nothing would get."""
    print("| Figure | Recordings | Untouched | Mean | Worst |")
    print("|---|---|---|---|---|")
    for name, values in figures.items():
        untouched = int(" left" in name)  # All of an artifact is left, and nothing else is changed.
        print(f"| {name} | {len(values)} | {untouched} | {np.mean(values):.3f} | {np.max(values):.3f} |")


def main() -> None:
    """Measure the recordings that the command line names."""
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.real", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds real/ and sources/")
    parser.add_argument("--part", choices=(*HELD_OUT, "all"), default="val")
    parser.add_argument("--model", type=Path, help="default: the bundled model")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)

    run = cleaner(model=arguments.model)
    figures = defaultdict(list)
    for path, measure in recordings(arguments.data, arguments.part):
        for name, value in measure(read(path), run):
            figures[name].append(value)
    _print_table(figures)


if __name__ == "__main__":
    main()
