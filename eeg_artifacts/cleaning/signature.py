"""A few digests that tell a recording by its samples, whatever its name, its format and its unit.

Each is of where one channel rises and falls, which no reader's scaling or rounding changes.
"""

import hashlib
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.formats.source import Segment, Source

NO_SIGNATURE = "none"  # Of a recording whose channels are all flat.
_MAX_CHANNELS = 8
_MAX_WINDOWS = 10  # They cover all of a short recording, and are spread over a long one.
_WINDOW_SECONDS = 30
_BLOCK = 2**12  # Samples that are read at once.
_DIGEST_LENGTH = 6


def _blocks(segments: Sequence[Segment]) -> list[tuple[Segment, int, int]]:
    """The segment, the start and the stop of each block that is read."""
    windows = []
    for segment in segments:
        length = _WINDOW_SECONDS * round(segment.sfreq)
        for start in range(0, segment.n_samples, length):
            windows.append((segment, start, min(start + length, segment.n_samples)))
    blocks = []
    for index in np.linspace(0, len(windows) - 1, min(len(windows), _MAX_WINDOWS)).round().astype(int):
        segment, start, stop = windows[index]
        blocks += [(segment, first, min(first + _BLOCK, stop)) for first in range(start, stop, _BLOCK)]
    return blocks


def _digests(source: Source, rows: Sequence[int]) -> list[str]:
    """One for each of these channels that is not flat. They share a rate."""
    hashes = [hashlib.sha256() for _ in rows]
    varies = np.zeros(len(rows), bool)
    for segment, start, stop in _blocks(source.segments(rows)):
        signal = segment.read(start, stop)
        rises = signal[:, 1:] > signal[:, :-1]
        varies |= rises.any(axis=1)
        for digest, bits in zip(hashes, np.packbits(rises, axis=1), strict=True):
            digest.update(bits.tobytes())
    return [hashes[index].hexdigest()[:_DIGEST_LENGTH] for index in np.flatnonzero(varies)]


def signature_of(source: Source, rows: Sequence[int]) -> str:
    """The digests of some of these channels, from among the fastest, since MNE resamples the others."""
    max_sfreq = max(source.rates[row] for row in rows)
    fastest = [row for row in rows if source.rates[row] == max_sfreq]
    step = -(-len(fastest) // _MAX_CHANNELS)
    return " ".join(_digests(source, fastest[::step])) or NO_SIGNATURE


def has_signature(source: Source, signature: str) -> bool:
    """Whether each digest is that of one of the recording's channels, whichever of them now count as EEG."""
    missing = set(signature.split()) - {NO_SIGNATURE}
    for sfreq in sorted(set(source.rates) - {0}, reverse=True):
        if missing:
            rows = [row for row, rate in enumerate(source.rates) if rate == sfreq]
            missing -= set(_digests(source, rows))
    return not missing
