"""A few digests that tell a recording by its samples, whatever its name, its format and its unit.

Each is of where one channel rises and falls, which no reader's scaling or rounding changes.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.utils.text import is_number, to_number

NO_SIGNATURE = "none"  # Of a recording whose channels are all flat.
_MAX_CHANNELS = 8
_MAX_WINDOWS = 10  # They cover all of a short recording, and are spread over a long one.
_WINDOW_SECONDS = 30
_BLOCK = 2**12  # Samples that are read at once.
_DIGEST_LENGTH = 6
_MAX_DURATION_ERROR = 0.5  # Seconds.
_SIGNATURE = re.compile(rf"[0-9a-f]{{{_DIGEST_LENGTH}}}( [0-9a-f]{{{_DIGEST_LENGTH}}})*")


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


def _has_signature(source: Source, rows: Sequence[int], signature: str) -> bool:
    """Whether each digest is that of a channel: one of these, or another that may have counted as EEG before."""
    missing = set(signature.split())
    rates = sorted({source.rates[row] for row in rows}, reverse=True)
    groups = [[row for row in rows if source.rates[row] == rate] for rate in rates]
    groups += [[row] for row, rate in enumerate(source.rates) if row not in rows and rate in rates]
    for group in groups:
        if missing:
            with suppress(InputError):  # A channel that is no EEG need not have a usable scale.
                missing -= set(_digests(source, group))
    return not missing


def _noted_duration(notes: Mapping[str, str]) -> float | None:
    """The seconds in a note such as `301.00 secs`."""
    number, _, unit = notes.get("duration", "").partition(" ")
    if is_number(number) and unit.lower() in ("", "s", "sec", "secs", "seconds"):
        return to_number(number)
    return None


def check_labels_belong(path: Path, notes: Mapping[str, str], source: Source, rows: Sequence[int]) -> None:
    """Refuse a label file whose notes tell of another recording. `rows` are this one's EEG."""
    problem = f"{source}: {path} is the label file of another recording"
    duration = _noted_duration(notes)
    if duration is not None and abs(duration - source.duration) > _MAX_DURATION_ERROR:
        raise InputError(f"{problem}, which lasts {duration:g} s and not {source.duration:g} s. Give this one's own.")
    signature = notes.get("signal", "")
    if _SIGNATURE.fullmatch(signature) and not _has_signature(source, rows, signature):
        raise InputError(
            f"{problem}: the samples differ. Give the recording as it was before cleaning. If this is that one, "
            "filtered or with fewer channels, delete the line `# signal = ...` from the label file."
        )
