"""ArtifactNet over a segment of any rate and length, in overlapping windows on a fixed grid."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Band, Piece, Signals
from eeg_artifacts.cleaning.detectors.faults import find_faults, is_empty
from eeg_artifacts.cleaning.detectors.splicing import Splicer, Window
from eeg_artifacts.cleaning.detectors.wiener import refine
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.conditioning import FRAME, FRAME_RATE, SFREQ, Context, block_means, condition
from eeg_artifacts.signals.interpolation import resampled_to
from eeg_artifacts.signals.lines import without_lines

OVERLAP = 2  # Seconds over which one window fades into the next.
# What only grazes its edge is more often a false alarm than not, so an interval must get this far from there to one.
MARGIN = 0.3
PULSE_MARGIN = 0.7  # Blinks and spikes can mimic a pulse.
# Enough windows to keep the threads busy while patterns are learnt from the ones before.
_MAX_WINDOWS_AHEAD = 16
_MAX_BYTES_AHEAD = 2**24


def _rms_by_frame(signal: np.ndarray, sfreq: float, n_frames: int) -> np.ndarray:
    starts = np.arange(n_frames) * sfreq / FRAME_RATE
    starts = np.minimum(starts, signal.shape[1] - 1).astype(int)
    energy = np.add.reduceat(np.square(signal), starts, axis=1)
    return np.sqrt(energy * np.float32(FRAME_RATE / sfreq))


def _map_on_threads(
    function: Callable[[np.ndarray], Piece], signals: Iterator[np.ndarray], threads: int
) -> Iterator[Piece]:
    """Like `map` on several threads, but only a few windows ahead, so that memory stays flat."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Piece]] = deque()
        for signal in signals:
            pending.append(pool.submit(function, signal))
            max_pending = np.clip(_MAX_BYTES_AHEAD // signal.nbytes, threads, _MAX_WINDOWS_AHEAD)
            if len(pending) > max_pending:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _on_all_rows(values: np.ndarray, rows: np.ndarray, n_channels: int) -> np.ndarray:
    """The values of some channels, with zeros for the others."""
    result = np.zeros((n_channels, *values.shape[1:]), np.float32)
    result[rows] = values
    return result


@dataclass
class Scanner:
    """ArtifactNet as a `Detector`."""

    name: str
    classes: Sequence[str]
    edges: Sequence[float]  # The checkpoint's thresholds.
    repairs: bool
    window: int  # Seconds.
    network: Callable[[dict[str, np.ndarray]], dict[str, np.ndarray]]
    thresholds: Sequence[float] = field(init=False)

    def __post_init__(self) -> None:
        thresholds = []
        for name, edge in zip(self.classes, self.edges, strict=True):
            margin = PULSE_MARGIN if name == "pulse" else MARGIN
            thresholds.append(edge + margin * (1 - edge))
        self.thresholds = thresholds

    def _blank(self, faults: np.ndarray, n_samples: int) -> Piece:
        """A window in which the network has found nothing."""
        n_channels, n_frames, _ = faults.shape

        def zeros(*shape: int) -> np.ndarray:
            return np.zeros((n_channels, *shape), np.float32)

        signals = Signals(
            fine=zeros(n_frames * FINE_RATE // FRAME_RATE),
            coarse=zeros(n_frames),
            slow_estimate=zeros(n_frames),
            remainder=zeros(n_frames),
            lines=zeros(n_frames),
        )
        return Piece(
            probabilities=zeros(n_frames, len(self.classes)),
            faults=faults,
            brain=zeros(n_frames),
            artifact=zeros(len(Band), n_samples),
            signals=signals,
        )

    def _predict(self, signal: np.ndarray, faults: np.ndarray, sfreq: float, sites: Sequence[str]) -> Piece:
        """The network's view of channels that all hold some signal. A short window is filled by mirroring it."""
        n_channels, n_samples = signal.shape
        n_frames = faults.shape[1]
        window_samples = round(self.window * sfreq)
        window_frames = self.window * FRAME_RATE

        offsets = signal[:, :1]
        recorded = (signal - offsets).astype(np.float32)
        signal = without_lines(recorded, sfreq)
        lines = _rms_by_frame(recorded - signal, sfreq, n_frames)
        if n_samples < window_samples:
            signal = np.pad(signal, ((0, 0), (0, window_samples - n_samples)), mode="symmetric")
        resampled = resampled_to(signal, self.window * SFREQ)
        inputs, context, levels = condition(resampled, sites)

        window_ids = np.zeros((n_channels, 1), np.float32)  # All rows are of one window.
        output = self.network({"signal": inputs[..., None], "context": context, "window": window_ids})
        estimate = np.stack([output["slow"][..., 0], output["fast"][..., 0]], axis=1)
        refine(inputs, estimate, output["frames"])
        residual = inputs - estimate[:, Band.SLOW] - estimate[:, Band.FAST]
        remainder = np.sqrt(block_means(np.square(residual), FRAME)) * levels[:, None]
        estimate *= levels[:, None, None]

        fine = resampled_to(resampled, self.window * FINE_RATE)
        signals = Signals(
            fine=fine[:, : n_frames * FINE_RATE // FRAME_RATE] + offsets,
            coarse=resampled_to(fine, window_frames)[:, :n_frames] + offsets,
            slow_estimate=resampled_to(estimate[:, Band.SLOW], window_frames)[:, :n_frames],
            remainder=remainder[:, :n_frames],
            lines=lines,
        )

        artifact = resampled_to(estimate, window_samples)
        if sfreq > SFREQ:  # What the network cannot see goes the way of its highest band.
            unseen = signal - resampled_to(resampled, window_samples)
            frame_of_sample = np.arange(window_samples) * window_frames // window_samples
            artifact[:, Band.FAST] += output["top_gain"][:, frame_of_sample, 0] * unseen
        return Piece(
            probabilities=output["frames"][:, :n_frames] * ~is_empty(faults)[..., None],
            faults=faults,
            brain=output["brain"][:, :n_frames, 0],
            artifact=artifact[..., :n_samples],
            has_unit=bool(context[0, Context.HAS_UNIT]),
            signals=signals,
        )

    def _scan_window(self, signal: np.ndarray, sfreq: float, sites: Sequence[str]) -> Piece:
        """One window's faults, and the network's view of the channels that are not empty throughout."""
        n_channels, n_samples = signal.shape
        signal, faults = find_faults(signal, sfreq)
        faults = faults[:, : self.window * FRAME_RATE]  # At some rates a window is a part of a sample too long.
        alive = np.flatnonzero(~is_empty(faults).all(axis=1))
        if not len(alive):
            return self._blank(faults, n_samples)

        piece = self._predict(signal[alive], faults[alive], sfreq, [sites[row] for row in alive.tolist()])
        assert piece.artifact is not None
        assert piece.signals is not None
        return Piece(
            probabilities=_on_all_rows(piece.probabilities, alive, n_channels),
            faults=faults,
            brain=_on_all_rows(piece.brain, alive, n_channels),
            artifact=_on_all_rows(piece.artifact, alive, n_channels),
            has_unit=piece.has_unit,
            signals=Signals(*(_on_all_rows(values, alive, n_channels) for values in piece.signals)),
        )

    def _plan_windows(self, duration: float) -> list[Window]:
        """Windows at even steps from the start. The last reaches back, so that it is as full as any."""
        hop = max(self.window - OVERLAP, self.window // 2)
        last_onset = max(math.ceil(duration - 1e-9) - self.window, 0)
        windows = [Window(onset=start, start=start, stop=start + hop) for start in range(0, last_onset, hop)]
        windows.append(Window(onset=last_onset, start=len(windows) * hop, stop=None))
        return windows

    def _read(self, segment: Segment, window: Window) -> np.ndarray:
        start = round(window.onset * segment.sfreq)
        stop = start + round(self.window * segment.sfreq)
        return segment.read(start, min(stop, segment.n_samples))

    def scan(self, segment: Segment, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        """The pieces of a segment, in order and without overlap."""
        windows = self._plan_windows(segment.duration)
        signals = (self._read(segment, window) for window in windows)
        scan_window = functools.partial(self._scan_window, sfreq=segment.sfreq, sites=ch_names)
        splice = Splicer(segment.sfreq)
        for window, piece in zip(windows, _map_on_threads(scan_window, signals, threads), strict=True):
            if not self.repairs:
                piece = piece._replace(artifact=None, signals=None)
            yield splice(piece, window)
