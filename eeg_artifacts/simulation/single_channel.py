"""The recipes for one channel, each of which contaminates one segment of clean EEG at a known SNR."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eeg_artifacts.simulation.kinds import components
from eeg_artifacts.simulation.settings import BENCHMARK, Simulation
from eeg_artifacts.simulation.snr import scale_to_snr
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.waveforms import fade, waveform
from eeg_artifacts.simulation.units import SFREQ

SDNET_ARTIFACTS = 3  # In each segment.
SDNET_ARTIFACT_SECONDS = 1
MAX_ARTIFACTS_ANYWHERE = 4  # In a segment whose artifacts can lie at any place.

# The `eeg_epoch_net` recipe.
RECORDED_KINDS = ("muscle", "eye", "ecg", "motion", "wander")
BAD_EPOCH_KINDS = (*RECORDED_KINDS, "white", "square", "sawtooth", "flat")
SLIGHT_SNR = (-5, 2)  # In dB, by the rms convention.
FLAT_GAIN = (0, 0.33)  # The fraction of the signal that a flat line leaves.
# Two free points would make 35 % of epochs bad; this minimum distance gives the 43 % of the paper's supplement.
MIN_BAD_SECONDS = 1.45


class Artifact(NamedTuple):
    """Where in a segment an artifact lies, in samples, and its kind."""

    start: int
    stop: int
    kind: str


class MixedSegment(NamedTuple):
    """A contaminated segment, shaped (samples,), and the artifacts in it that are to be labelled."""

    signal: np.ndarray
    artifacts: list[Artifact]


@dataclass
class SegmentMixer:
    """What one segment's artifacts are drawn from, and their SNR in dB."""

    sources: SourcePools
    kinds: Sequence[str]
    snr: float
    convention: str
    rng: np.random.Generator

    def draw_kind(self, kinds: Sequence[str]) -> str:
        """Draw one of the kinds."""
        return kinds[int(self.rng.integers(len(kinds)))]

    def draw_kind_or_pair(self, kinds: Sequence[str]) -> str:
        """Draw one of the kinds, or as often as any of them a compound of two recorded ones."""
        recorded = [kind for kind in kinds if kind in RECORDED_KINDS]
        if len(recorded) < 2:
            return self.draw_kind(kinds)
        kind = self.draw_kind([*kinds, "pair"])
        if kind == "pair":
            return "+".join(self.rng.choice(recorded, 2, replace=False))
        return kind

    def draw_wave(self, kind: str, length: int) -> np.ndarray:
        """Draw an artifact of any size. The components of a compound one have the same RMS."""
        waves = [waveform(self.sources, component, length, self.rng) for component in components(kind)]
        return np.sum(waves, axis=0)

    def scale(self, artifact: np.ndarray, clean: np.ndarray) -> np.ndarray:
        """The artifact at the segment's SNR."""
        return scale_to_snr(artifact, clean, self.snr, self.convention)


def sdnet(clean: np.ndarray, mixer: SegmentMixer) -> MixedSegment:
    """A 1 s artifact somewhere in each third. The SNR is that of the whole segment."""
    length = round(SDNET_ARTIFACT_SECONDS * SFREQ)
    slot = len(clean) // SDNET_ARTIFACTS
    wave = np.zeros(len(clean))
    artifacts = []
    for index in range(SDNET_ARTIFACTS):
        start = index * slot + int(mixer.rng.integers(slot - length + 1))
        stop = start + length
        kind = mixer.draw_kind(mixer.kinds)
        wave[start:stop] = fade(mixer.draw_wave(kind, length))
        artifacts.append(Artifact(start, stop, kind))
    return MixedSegment(clean + mixer.scale(wave, clean), artifacts)


def anywhere(clean: np.ndarray, mixer: SegmentMixer) -> MixedSegment:
    """One or several artifacts like those of `sdnet`, which can overlap, and be cut in half by the segment's ends.

    However many there are, each is as large as one of the three that would give the segment its SNR.
    """
    length = round(SDNET_ARTIFACT_SECONDS * SFREQ)
    gain = np.sqrt(len(clean) / (SDNET_ARTIFACTS * length))
    signal = clean.copy()
    artifacts = []
    for _ in range(mixer.rng.integers(1, MAX_ARTIFACTS_ANYWHERE + 1)):
        kind = mixer.draw_kind(mixer.kinds)
        wave = gain * mixer.scale(fade(mixer.draw_wave(kind, length)), clean)
        onset = int(mixer.rng.integers(len(clean))) - length // 2
        start = max(onset, 0)
        stop = min(onset + length, len(clean))
        signal[start:stop] += wave[start - onset : stop - onset]
        artifacts.append(Artifact(start, stop, kind))
    return MixedSegment(signal, artifacts)


def untouched(clean: np.ndarray, mixer: SegmentMixer) -> MixedSegment:
    """No artifact."""
    return MixedSegment(clean, [])


def eegdenoisenet(clean: np.ndarray, mixer: SegmentMixer) -> MixedSegment:
    """One artifact over the whole segment."""
    kind = mixer.draw_kind(mixer.kinds)
    wave = mixer.draw_wave(kind, len(clean))
    signal = clean + mixer.scale(wave, clean)
    return MixedSegment(signal, [Artifact(0, len(clean), kind)])


def eeg_epoch_net(clean: np.ndarray, mixer: SegmentMixer) -> MixedSegment:
    """A slight artifact everywhere, which counts as normal, and then a strong one or a flat line on one span."""
    signal = clean.copy()
    slight_kinds = [kind for kind in RECORDED_KINDS if mixer.sources.has(kind)]
    if slight_kinds:
        kind = mixer.draw_kind_or_pair(slight_kinds)
        wave = mixer.draw_wave(kind, len(clean))
        snr = mixer.rng.uniform(*SLIGHT_SNR)
        signal += scale_to_snr(wave, clean, snr, "rms")

    min_length = round(MIN_BAD_SECONDS * SFREQ)
    points = mixer.rng.integers(len(clean) - min_length + 1, size=2)
    start = points.min()
    stop = points.max() + min_length
    kind = mixer.draw_kind_or_pair(mixer.kinds)
    if kind == "flat":
        signal[start:stop] *= mixer.rng.uniform(*FLAT_GAIN)
    else:
        wave = mixer.draw_wave(kind, stop - start)
        signal[start:stop] += mixer.scale(wave, clean[start:stop])
    return MixedSegment(signal, [Artifact(start, stop, kind)])


Contaminate = Callable[[np.ndarray, SegmentMixer], MixedSegment]
RECIPES: dict[str, Contaminate] = {
    "sdnet": sdnet,
    "eeg_epoch_net": eeg_epoch_net,
    "eegdenoisenet": eegdenoisenet,
    BENCHMARK: eegdenoisenet,
}


def vary_for_training(clean: np.ndarray, settings: Simulation, rng: np.random.Generator) -> np.ndarray:
    """Sometimes shift a clean segment and draw its sign, so that a denoiser cannot learn the few there are by heart."""
    # Without a fraction nothing is drawn, since that would move all later draws.
    if not settings.shifted_fraction or rng.random() >= settings.shifted_fraction:
        return clean
    there_and_back = np.concatenate([clean, clean[-2:0:-1]])  # It goes round without a jump.
    shifted = np.roll(there_and_back, rng.integers(len(there_and_back)))
    sign = rng.choice([-1, 1])
    return sign * shifted[: len(clean)]


def draw_for_training(settings: Simulation, rng: np.random.Generator) -> Contaminate:
    """Draw how a training segment is contaminated: not at all, at any place, or as the recipe says."""
    varied_fraction = settings.clean_fraction + settings.anywhere_fraction
    if varied_fraction:  # Otherwise nothing is drawn, since that would move all later draws.
        draw = rng.random()
        if draw < settings.clean_fraction:
            return untouched
        if draw < varied_fraction:
            return anywhere
    return RECIPES[settings.recipe]
