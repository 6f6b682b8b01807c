"""An XDF file, in which Lab Streaming Layer (LSL) recordings are saved, as a source. Its copy is a FIF file.

A file holds streams from several devices, each on its own clock. pyxdf reads them and brings the clocks together. One
stream becomes the recording, and the marker streams become its annotations.
"""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pyxdf

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats import xdf_clock
from eeg_artifacts.formats.channel_types import types_from_words, unknown_types_message
from eeg_artifacts.formats.events import is_trigger_name
from eeg_artifacts.formats.limits import SECONDS_PER_DAY, check_fits, check_limit
from eeg_artifacts.formats.mne_readers import reading
from eeg_artifacts.formats.mne_source import MneSource, as_annotations
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Note, Source, is_unclear_unit, microvolts_in, unique
from eeg_artifacts.formats.xdf_chunks import sound_chunks

_EEG_STREAM = re.compile(r"eeg|exg", re.IGNORECASE)
_UNTYPED_STREAM = re.compile(r"|signals?|data|raw", re.IGNORECASE)
_MARKER_STREAM = re.compile(r"marker|event|trig|stim|tag", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"0|-[369]")  # MNE-LSL gives a unit as its power of ten of a volt.
_MAX_RATE_ERROR = 0.01  # The fraction by which the measured rate may differ from the declared one.
_MAX_STEP_IN_VOLTS = (
    1e-3  # EEG without a unit is in volts if it mostly changes by less than this from sample to sample.
)
_MAX_GAPS = 3600  # Seconds that may be filled in, or ten times the signal if that is more.
_BYTES_PER_VALUE = 16  # A double in the recording, and one in the cleaned Raw.


def _child(element: Any, *names: str) -> Any:
    """The first element at a path in the XML, which pyxdf gives as dicts of lists. None if there is none."""
    for name in names:
        if not isinstance(element, dict) or not element.get(name):
            return None
        element = element[name][0]
    return element


def _text(element: Any, name: str) -> str:
    text = _child(element, name)
    if not isinstance(text, str):
        return ""
    return text.strip()


@dataclass
class _Stream:
    """One stream. `values` are (samples, channels), and `stamps` seconds on the recorder's clock."""

    name: str
    type: str
    sfreq: float  # 0 for a stream without a rate.
    is_text: bool
    values: Any
    stamps: np.ndarray
    channels: list[Any]  # The XML that describes each, if any.

    @classmethod
    def from_pyxdf(cls, stream: dict[str, Any]) -> "_Stream":
        info = stream["info"]
        described = _child(info, "desc", "channels")
        channels = []
        if isinstance(described, dict):
            channels = described.get("channel", [])
        return cls(
            name=_text(info, "name"),
            type=_text(info, "type"),
            sfreq=float(_text(info, "nominal_srate")),
            is_text=_text(info, "channel_format") == "string",
            values=stream["time_series"],
            stamps=stream["time_stamps"],
            channels=channels,
        )

    @property
    def is_signal(self) -> bool:
        return self.sfreq > 0 and not self.is_text

    @property
    def is_markers(self) -> bool:
        return self.is_text or bool(_MARKER_STREAM.search(self.type))

    def field(self, name: str) -> list[str]:
        """A field of each channel's description. It is empty unless the stream describes as many as it has."""
        n_channels = self.values.shape[1]
        if len(self.channels) != n_channels:
            return [""] * n_channels
        return [_text(channel, name) for channel in self.channels]


@contextmanager
def _pyxdf_errors() -> Iterator[list[logging.LogRecord]]:
    """Collect what pyxdf would print when it skips a damaged part of a file."""
    logger = logging.getLogger("pyxdf")
    handler = BufferingHandler(capacity=2**62)
    handler.setLevel(logging.ERROR)
    propagated = logger.propagate
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated


def _volts_per_unit(unit: str, values: np.ndarray) -> float | None:
    """None for a unit that is no voltage. `values` are the stream's EEG, by whose size a missing unit is guessed."""
    if _POWER_OF_TEN.fullmatch(unit) and unit != "0":
        return 10.0 ** int(unit)
    microvolts = microvolts_in("" if unit == "0" else unit)
    if microvolts is None:
        return None
    if "v" in unit.lower():
        return microvolts / MICROVOLTS_PER_VOLT
    # The microvolt is XDF's custom.
    steps = np.abs(np.diff(values.astype(float), axis=0))
    steps = steps[steps > 0]
    if len(steps) and np.median(steps) < _MAX_STEP_IN_VOLTS:
        return 1.0
    return 1 / MICROVOLTS_PER_VOLT


def _marker_texts(stream: _Stream) -> list[str]:
    """The text of each sample of a marker stream. It is empty where the sample marks nothing."""
    if stream.is_text:
        return ["/".join(filter(None, sample)) for sample in stream.values]
    is_marker = np.ones(len(stream.values), bool)
    if stream.sfreq:  # Such a stream holds its code for as long as the trigger lasts, and is 0 in between.
        is_marker[1:] = (stream.values[1:] != stream.values[:-1]).any(axis=1)
        is_marker &= stream.values.any(axis=1)
    texts = [""] * len(is_marker)
    for index in np.flatnonzero(is_marker):
        texts[index] = "/".join(str(code).removesuffix(".0") for code in stream.values[index])
    return texts


class _Reader:
    """Makes a Raw of a file, and keeps the warnings for the source."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.unclear_units: set[str] = set()

    def _streams(self) -> list[_Stream]:
        content, is_whole = sound_chunks(self.path)
        with _pyxdf_errors() as errors:
            # We take the jitter out ourselves, since pyxdf spreads any gap of under 500 samples over all the others.
            streams, _ = pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)
        if errors or not is_whole:
            self.warnings.append("is damaged or truncated in places. Read as far as it goes.")
        return [_Stream.from_pyxdf(stream) for stream in streams if len(stream["time_stamps"])]

    def _choose_eeg(self, streams: list[_Stream]) -> _Stream:
        """Streams have different clocks, so only one can be kept without resampling: the largest that is EEG."""
        signals = [stream for stream in streams if stream.is_signal]
        candidates = [stream for stream in signals if _EEG_STREAM.fullmatch(stream.type)]
        if not candidates:
            candidates = [stream for stream in signals if _UNTYPED_STREAM.fullmatch(stream.type)]
        if not candidates:
            found = listing(f"{stream.name} ({stream.type})" for stream in streams) or "no samples"
            if any(_EEG_STREAM.fullmatch(stream.type) for stream in streams):
                raise UnreadableError(f"{self.path}: its EEG stream declares no rate. Resample it, and pass that Raw.")
            raise UnreadableError(f"{self.path}: holds no EEG stream; it has {found}. Give a recording with one.")
        eeg = max(candidates, key=lambda stream: stream.values.size)
        others = [f"{other.name} ({other.type})" for other in streams if other is not eeg and not other.is_markers]
        if others:
            self.warnings.append(f"only its stream {eeg.name} is examined and copied, and not {listing(others)}.")
        return eeg

    def _channels(self, eeg: _Stream, sfreq: float) -> tuple[mne.Info, np.ndarray]:
        """The channels, and the factor that brings each into MNE's unit."""
        labels = eeg.field("label")
        if eeg.channels and len(eeg.channels) != len(labels):
            self.warnings.append(f"describes {len(eeg.channels)} channels and has {len(labels)}, so they are numbered.")
        names = unique([label or f"Channel {row + 1}" for row, label in enumerate(labels)])
        types = types_from_words(eeg.field("type"))
        message = unknown_types_message(names, eeg.field("type"))
        if message:
            self.warnings.append(message)
        units = eeg.field("unit")
        # Brain Products' connectors can send the amplifier's integers, with the units in one step.
        factors = np.array([float(factor or 1) for factor in eeg.field("scaling_factor")])
        is_eeg = np.array(types) == "eeg"
        sample = eeg.values[: round(10 * sfreq), is_eeg] * factors[is_eeg]
        scales = {unit: _volts_per_unit(unit, sample) for unit in set(units)}
        for row, name in enumerate(names):
            scale = scales[units[row]]
            if is_trigger_name(name):
                types[row] = "stim"
            if types[row] in ("stim", "misc"):
                continue
            if scale is None:
                types[row] = "misc"
                if is_unclear_unit(units[row]):
                    self.unclear_units.add(name)
            else:
                factors[row] *= scale
        return mne.create_info(names, sfreq, types, verbose="error"), factors

    def _rate(self, eeg: _Stream, parts: list[xdf_clock.Part]) -> float:
        """The declared rate, unless the time stamps contradict it. FIF keeps a rate in single precision."""
        measured = xdf_clock.measured_rate(parts)
        if abs(measured / eeg.sfreq - 1) <= _MAX_RATE_ERROR:
            return float(np.float32(eeg.sfreq))
        self.warnings.append(f"declares {eeg.sfreq:g} Hz, but its time stamps give {measured:g} Hz, which is used.")
        return float(np.float32(measured))

    def _gap_notes(self, parts: list[xdf_clock.Part], starts: list[int], sfreq: float) -> list[Note]:
        """Mark each gap as MNE does a pause, and each reset of the clock as it does a joint."""
        notes = []
        for index, earlier in enumerate(parts[:-1]):
            end = starts[index] + earlier.n_samples
            n_lost = starts[index + 1] - end
            if n_lost:
                notes.append(Note(end / sfreq, n_lost / sfreq, "BAD_ACQ_SKIP", ""))
            else:
                notes.append(Note(end / sfreq, 0, "BAD boundary", ""))
                notes.append(Note(end / sfreq, 0, "EDGE boundary", ""))
        if (np.diff([part.start_time for part in parts]) < 0).any():
            self.warnings.append("its clock runs backwards in places, so its markers may lie at the wrong times.")
        return notes

    def _markers(
        self, streams: list[_Stream], parts: list[xdf_clock.Part], starts: list[int], sfreq: float
    ) -> list[Note]:
        """Each marker, on the sample that was taken nearest to it."""
        n_times = starts[-1] + parts[-1].n_samples
        notes = []
        n_outside = 0
        for stream in streams:
            if not stream.is_markers:
                continue
            samples = np.rint(xdf_clock.on_grid(stream.stamps, parts, starts))
            for sample, text in zip(samples, _marker_texts(stream), strict=True):
                if text and 0 <= sample < n_times:
                    notes.append(Note(sample / sfreq, 0, text, ""))
                elif text:
                    n_outside += 1
        check_limit(self.path, len(notes), "annotations")
        if n_outside:
            self.warnings.append(f"{n_outside} of its markers lie before or after the EEG, and are left out.")
        return notes

    def read(self) -> mne.io.BaseRaw:
        """The EEG stream on its own clock, with zeros in its gaps."""
        streams = self._streams()
        eeg = self._choose_eeg(streams)
        n_samples, n_channels = eeg.values.shape
        check_limit(self.path, n_channels, "channels")
        check_limit(self.path, eeg.sfreq, "samples a second")
        check_limit(self.path, np.ptp(eeg.stamps) / SECONDS_PER_DAY, "days")
        parts = xdf_clock.find_parts(eeg.stamps, eeg.sfreq)
        sfreq = self._rate(eeg, parts)
        starts = xdf_clock.grid_starts(parts, sfreq)
        n_times = starts[-1] + parts[-1].n_samples
        if n_times - n_samples > max(10 * n_samples, _MAX_GAPS * sfreq):
            raise UnreadableError(f"{self.path}: its gaps are far longer than its signal. Split it at the gaps.")
        check_fits(self.path, _BYTES_PER_VALUE * n_channels * n_times, "to be read")

        info, factors = self._channels(eeg, sfreq)
        values = np.zeros((n_channels, n_times))
        for part, start in zip(parts, starts, strict=True):
            values[:, start : start + part.n_samples] = eeg.values[part.first : part.stop].T
        values *= factors[:, None]
        raw = mne.io.RawArray(values, info, verbose="error")
        notes = self._gap_notes(parts, starts, sfreq) + self._markers(streams, parts, starts, sfreq)
        return raw.set_annotations(as_annotations(notes, ()), verbose="error")


def open_xdf(path: Path) -> Source:
    """Open an XDF file, which may be compressed."""
    reader = _Reader(path)
    with reading(path):
        raw = reader.read()
    source = MneSource(raw, path)
    source.unclear_units = reader.unclear_units
    for message in reader.warnings:
        source.warn(message)
    return source
