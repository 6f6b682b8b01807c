"""Recipes for one channel. Each contaminates one segment, and gives the result and its (start, stop, kind) spans."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eeg_artifacts.simulation.kinds import SFREQ, components
from eeg_artifacts.simulation.snr import scaled
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.waveforms import faded, waveform

BODY_KINDS = ("muscle", "eye", "ecg", "motion", "wander")
BAD_EPOCH_KINDS = (*BODY_KINDS, "white", "square", "sawtooth", "flat")
SLIGHT_SNR = (-5, 2)  # In the rms convention.
# Two free points would make 35 % of epochs bad; this least distance gives the supplement's 43 %.
_SHORTEST_BAD = round(1.45 * SFREQ)


@dataclass
class Draw:
    """What one segment is made from."""

    sources: SourcePools
    kinds: Sequence[str]
    snr: float
    convention: str
    rng: np.random.Generator

    def kind(self, kinds: Sequence[str]) -> str:
        return kinds[int(self.rng.integers(len(kinds)))]

    def wave(self, kind: str, length: int) -> np.ndarray:
        return np.sum([waveform(self.sources, part, length, self.rng) for part in components(kind)], axis=0)


Segment = tuple[np.ndarray, list[tuple[int, int, str]]]


def sdnet(clean: np.ndarray, draw: Draw) -> Segment:
    """A 1 s artifact somewhere in each third. The SNR is that of the whole segment."""
    artifact, spans, length, third = np.zeros(len(clean)), [], round(SFREQ), len(clean) // 3
    for first in range(0, 3 * third, third):
        start, kind = first + int(draw.rng.integers(third - length + 1)), draw.kind(draw.kinds)
        artifact[start : start + length] = faded(draw.wave(kind, length))
        spans.append((start, start + length, kind))
    return clean + scaled(artifact, clean, draw.snr, draw.convention), spans


def eegdenoisenet(clean: np.ndarray, draw: Draw) -> Segment:
    """One artifact over the whole segment."""
    kind = draw.kind(draw.kinds)
    return clean + scaled(draw.wave(kind, len(clean)), clean, draw.snr, draw.convention), [(0, len(clean), kind)]


def _kind_or_hybrid(draw: Draw, kinds: Sequence[str]) -> str:
    """One of the kinds, or as often as any of them a pair of the recorded ones."""
    body = [kind for kind in kinds if kind in BODY_KINDS]
    kind = draw.kind([*kinds, "+"] if len(body) > 1 else kinds)
    return "+".join(draw.rng.choice(body, 2, replace=False)) if kind == "+" else kind


def eeg_epoch_net(clean: np.ndarray, draw: Draw) -> Segment:
    """A slight artifact everywhere, which counts as normal, and then a strong one or a flat line on one stretch."""
    mixed = clean.copy()
    if slight := [kind for kind in BODY_KINDS if draw.sources.has(kind)]:
        wave = draw.wave(_kind_or_hybrid(draw, slight), len(clean))
        mixed += scaled(wave, clean, draw.rng.uniform(*SLIGHT_SNR), "rms")
    start, stop = np.sort(draw.rng.integers(len(clean) - _SHORTEST_BAD + 1, size=2)) + np.array([0, _SHORTEST_BAD])
    kind = _kind_or_hybrid(draw, draw.kinds)
    if kind == "flat":
        mixed[start:stop] *= draw.rng.uniform(0, 0.33)
    else:
        mixed[start:stop] += scaled(draw.wave(kind, stop - start), clean[start:stop], draw.snr, draw.convention)
    return mixed, [(start, stop, kind)]


RECIPES: dict[str, Callable[[np.ndarray, Draw], Segment]] = {
    "sdnet": sdnet,
    "eeg_epoch_net": eeg_epoch_net,
    "eegdenoisenet": eegdenoisenet,
}
