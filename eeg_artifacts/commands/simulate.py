"""`eeg-artifacts simulate`."""

import argparse
from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.kinds import KINDS
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import RECIPES, Simulation
from eeg_artifacts.simulation.sources.reading import read_sources
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from eeg_artifacts.simulation.writing import check_free, write_corpus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags. Most stay text here, since `Simulation` checks them as it does a config's keys."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--sources", type=Path, metavar="DIR", help="recorded EEG and artifacts (default: synthetic ones)"
    )
    parser.add_argument("--recipe", metavar="NAME", help=f"one of {', '.join(RECIPES)} (default: montage)")
    parser.add_argument(
        "--kinds", nargs="+", metavar="KIND", help=f"{', '.join(KINDS)}, or mixtures such as eye+muscle"
    )
    parser.add_argument("--snr", nargs=2, metavar=("LOWEST", "HIGHEST"), help="in dB (default: the recipe's)")
    parser.add_argument("--convention", metavar="NAME", help="power or rms, the ratio that the SNR is taken of")
    parser.add_argument("--channels", nargs="+", metavar="NAME", help="electrodes or bipolar pairs, for a montage")
    parser.add_argument("--recordings", metavar="N", help="default: 50")
    parser.add_argument("--duration", metavar="SECONDS", help="of each recording (default: 60)")
    parser.add_argument("--people", metavar="N", help="synthetic ones (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    """Write the corpus, and return the exit code."""
    settings = Simulation.parse(Simulation.given_in(vars(arguments)))
    if arguments.seed < 0:
        raise InputError(f"--seed {arguments.seed} is not valid. Give 0 or more.")
    check_free(arguments.out)
    if arguments.sources:
        sources = read_sources(arguments.sources, settings.recipe)
    else:
        sources = synthetic_sources(arguments.seed, settings)
    any_channels = Recipe(window=1, each_channel=True)
    mixtures = Mixtures(sources, settings, any_channels, arguments.seed)
    count = write_corpus(mixtures, arguments.out)
    print(f"Wrote {count} {sources.kind} recordings, their labels and their clean signals to {arguments.out / 'edf'}")
    return 0
