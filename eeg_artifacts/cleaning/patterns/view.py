"""A few minutes of a recording, prepared for learning the eyes' patterns."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.decisions import brain_guard
from eeg_artifacts.cleaning.detectors.detector import Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.sides import Sides
from eeg_artifacts.cleaning.patterns.tools import TINY, calm_sd, in_frames, robust_sd, running_median, smoothed, widened
from eeg_artifacts.cleaning.runs import STATE_REACH

BASELINE_SECONDS = 4.0  # As for the network.
MAX_FAULTY = 0.2  # A channel with a larger fraction of faults is left to the network.
LIKELY = 0.5  # The probability from which the network's estimate counts as eyes.
_MIN_QUIET = 0.25  # The fraction of the time that serves as background, even if the eyes never rest.


def sound_rows(frames: Frames) -> np.ndarray:
    """The channels from which patterns can be learnt."""
    return np.flatnonzero(frames.faults.any(axis=-1).mean(axis=1) < MAX_FAULTY)


class EyeView:
    """The sound EEG channels and then the EOG leads, by frame, each in units of its own level.

    Attributes
    ----------
    recorded, signal : ndarray
        With and without the baseline.
    estimate : ndarray
        The network's estimate of all slow artifacts, on the EEG channels.
    eye_share : ndarray
        The fraction of it that the network takes for eyes.
    probability, state, guard, usable : ndarray
        For all channels together: how surely the eyes move, how surely the brain is asleep or abnormal around then,
        the doubt that comes from that, and whether no channel has a fault.
    """

    def __init__(
        self, frames: Frames, signals: Signals, classes: Sequence[str], sites: Sequence[str], eog: np.ndarray
    ) -> None:
        self.rows = sound_rows(frames)
        self.n_eeg = len(self.rows)
        self.n_frames = len(frames)
        self.sides = Sides([sites[row] for row in self.rows])
        self.usable = ~widened(frames.faults[self.rows].any(axis=(0, 2)), 0.1)

        recorded = np.concatenate([signals.coarse[self.rows], eog])
        without_artifacts = recorded.copy()
        without_artifacts[: self.n_eeg] -= signals.slow_estimate[self.rows]
        baseline = running_median(without_artifacts, BASELINE_SECONDS)
        signal = recorded - baseline
        levels = np.minimum(calm_sd(signal), robust_sd(without_artifacts - baseline))
        # A nearly dead channel must not have its noise blown up to the size of EEG.
        levels[: self.n_eeg] = np.maximum(levels[: self.n_eeg], 0.1 * np.median(levels[: self.n_eeg]))
        self.levels = levels[:, None].astype(np.float32)
        self.recorded = recorded / self.levels
        self.signal = signal / self.levels
        self.estimate = signals.slow_estimate[self.rows] / self.levels[: self.n_eeg]

        probabilities = frames.probabilities[self.rows]
        slow = [index for index, name in enumerate(classes) if name != "musc"]
        self.of_eyes = probabilities[..., classes.index("eyem")]
        self.of_slow = probabilities[..., slow].sum(axis=-1)
        self.eye_share = self.of_eyes / (self.of_slow + TINY)
        self.eyes = self.estimate * self.eye_share

        # Channels speak as loudly as the network's estimate is large on them.
        votes = smoothed(np.square(self.estimate), 0.05) + 1e-4
        votes /= votes.sum(axis=0)
        self.probability = (votes * self.of_eyes).sum(axis=0)
        brain = frames.brain[self.rows]
        self.state = smoothed(brain.mean(axis=0), STATE_REACH / 2)
        self.guard = brain_guard((votes * brain).sum(axis=0), self.state)

    def quiet(self, busy: np.ndarray) -> np.ndarray:
        """The frames that show the background: far from these, and from all that the network suspects."""
        suspicion = smoothed(widened(np.maximum(self.probability, busy), 0.25), 0.1) + ~self.usable
        size = smoothed(np.square(self.signal).mean(axis=0), 0.25)
        suspicion += size > 9 * np.median(size)
        suspicion += 1e-3 * size / (size + 1)
        return suspicion <= max(np.quantile(suspicion, _MIN_QUIET), 0.3)

    def covariance(self, quiet: np.ndarray) -> np.ndarray:
        """The background's, drawn towards its diagonal where there are few frames for many channels."""
        background = self.signal[:, quiet].astype(float)
        covariance = background @ background.T / background.shape[1]
        scarcity = len(background) / max(background.shape[1], in_frames(1))
        return covariance + 0.2 * scarcity * np.diag(np.diag(covariance))
