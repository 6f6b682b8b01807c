"""One class for each task, which makes a model's inputs and targets from a recording and its intervals."""

from eeg_artifacts.corpus.encodings.channel import ChannelEncoding
from eeg_artifacts.corpus.encodings.denoise import DenoiseEncoding
from eeg_artifacts.corpus.encodings.encoding import Encoding
from eeg_artifacts.corpus.encodings.epoch import EpochEncoding
from eeg_artifacts.corpus.encodings.repair import RepairEncoding
from eeg_artifacts.corpus.encodings.step import StepEncoding
from eeg_artifacts.corpus.encodings.window import WindowEncoding
from eeg_artifacts.recipe import Recipe

ENCODINGS: dict[str, type[Encoding]] = {
    "step": StepEncoding,
    "denoise": DenoiseEncoding,
    "epoch": EpochEncoding,
    "channel": ChannelEncoding,
    "repair": RepairEncoding,
    "window": WindowEncoding,
}


def encoding_of(recipe: Recipe) -> Encoding:
    """The encoding that a recipe names."""
    return ENCODINGS[recipe.encoding](recipe)
