"""A few minutes of a recording, prepared for learning the eyes' patterns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from eeg_artifacts.cleaning.decisions import brain_guard
from eeg_artifacts.cleaning.detectors.detector import Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.sides import Sides
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    calm_sd,
    in_frames,
    robust_sd,
    running_median,
    shifted,
    smoothed,
    widened,
)
from eeg_artifacts.cleaning.runs import STATE_REACH

BASELINE_SECONDS = 4.0  # As for the network.
MAX_FAULTY = 0.2  # A channel with a larger fraction of faults is left to the network.
LIKELY = 0.5  # The probability from which the network's estimate counts as eyes.
MIN_SUPPORT = 0.1  # The probability from which the network at least suspects them.
MAX_GUARD = 0.25  # The doubt from sleep or epileptic activity above which nothing is matched to a pattern.
FLANK = in_frames(0.28)  # From a blink's peak to either foot.
MIN_CHANNELS = 3  # To tell one map from another.
MANY_CHANNELS = 10  # From so many on, a spatial filter cancels most of the EEG.
MAX_SUSPICION = 0.3  # For a frame to serve as background,
MAX_QUIET_POWER = 9  # whose power must also be within so many times the median.
MIN_QUIET = 0.25  # The fraction of the time that serves as background, even if the eyes never rest.
_FAULT_MARGIN = 0.1  # Seconds.
_BUSY_MARGIN = 0.25
_MIN_RELATIVE_LEVEL = 0.1  # Of the median channel's.
_SHRINKAGE = 0.2  # Of a covariance towards its diagonal, if there is one frame for each channel.


def sound_rows(frames: Frames) -> np.ndarray:
    """The channels from which patterns can be learnt."""
    faulty_fraction = frames.faults.any(axis=-1).mean(axis=1)
    return np.flatnonzero(faulty_fraction < MAX_FAULTY)


def over_flanks(signal: np.ndarray) -> np.ndarray:
    """The height of each frame over the mean of the two frames at which a blink would begin and end."""
    flanks = shifted(signal, -FLANK) + shifted(signal, FLANK)
    return signal - flanks / 2


class EyeView:
    """The sound EEG channels and then the EOG leads, by frame, each in units of its own level.

    Attributes
    ----------
    recorded, signal : ndarray
        With and without the baseline.
    levels : ndarray, shape (channels, 1)
        The microvolts in one unit of each channel.
    estimate, eyes : ndarray
        The network's estimate of all slow artifacts on the EEG channels, and the part that it takes for eyes.
    of_slow, eye_fraction : ndarray
        Its probability of any slow artifact, and the fraction of that which is the eyes'.
    probability, state, guard, usable : ndarray
        For all channels together: how surely the eyes move, how surely the brain is asleep or abnormal around then,
        the doubt that comes from that, and whether no channel has a fault.
    """

    def __init__(
        self, frames: Frames, signals: Signals, classes: Sequence[str], sites: Sequence[str], eog: np.ndarray
    ) -> None:
        self.rows = sound_rows(frames)
        self.n_eeg = len(self.rows)
        self.eeg = slice(self.n_eeg)
        self.n_frames = len(frames)
        self.sides = Sides([sites[row] for row in self.rows])
        has_fault = frames.faults[self.rows].any(axis=(0, 2))
        self.usable = ~widened(has_fault, _FAULT_MARGIN)
        self._scale_signals(signals, eog)
        self._weigh_probabilities(frames, classes)

    def _scale_signals(self, signals: Signals, eog: np.ndarray) -> None:
        """Take out the baseline, and divide each channel by the level of its background."""
        estimate = signals.slow_estimate[self.rows]
        recorded = np.concatenate([signals.coarse[self.rows], eog])
        without_artifacts = recorded.copy()
        without_artifacts[self.eeg] -= estimate
        baseline = running_median(without_artifacts, BASELINE_SECONDS)
        signal = recorded - baseline

        levels = np.minimum(calm_sd(signal), robust_sd(without_artifacts - baseline))
        # A nearly dead channel must not have its noise blown up to the size of EEG.
        floor = _MIN_RELATIVE_LEVEL * np.median(levels[self.eeg])
        levels[self.eeg] = np.maximum(levels[self.eeg], floor)
        self.levels = levels[:, None].astype(np.float32)
        self.recorded = recorded / self.levels
        self.signal = signal / self.levels
        self.estimate = estimate / self.levels[self.eeg]

    def _weigh_probabilities(self, frames: Frames, classes: Sequence[str]) -> None:
        """Combine the channels' probabilities, each as loudly as the network's estimate is large on it."""
        probabilities = frames.probabilities[self.rows]
        slow_classes = [index for index, name in enumerate(classes) if name != "musc"]
        of_eyes = probabilities[..., classes.index("eyem")]
        self.of_slow = probabilities[..., slow_classes].sum(axis=-1)
        self.eye_fraction = of_eyes / (self.of_slow + TINY)
        self.eyes = self.estimate * self.eye_fraction

        votes = smoothed(np.square(self.estimate), seconds=0.05) + 1e-4
        votes /= votes.sum(axis=0)
        self.probability = (votes * of_eyes).sum(axis=0)
        brain = frames.brain[self.rows]
        self.state = smoothed(brain.mean(axis=0), STATE_REACH / 2)
        self.guard = brain_guard((votes * brain).sum(axis=0), self.state)

    def in_microvolts(self, values: np.ndarray) -> np.ndarray:
        """The EEG's rows of (channels, columns) that are in levels."""
        return values[self.eeg] * self.levels[self.eeg]

    def is_suspected(self, frames: np.ndarray) -> np.ndarray:
        """Whether the network suspects the eyes at or next to these frames."""
        return widened(self.probability, seconds=0.1)[frames] >= MIN_SUPPORT

    @cached_property
    def heights(self) -> np.ndarray:
        """The signal over its flanks, which at a blink's peak is the blink's map."""
        return over_flanks(self.signal)

    @cached_property
    def _power(self) -> np.ndarray:
        return smoothed(np.square(self.signal).mean(axis=0), seconds=0.25)

    def quiet(self, busy: np.ndarray | bool = False) -> np.ndarray:
        """The frames that show the background: far from the busy ones, and from all that the network suspects."""
        suspicion = widened(np.maximum(self.probability, busy), _BUSY_MARGIN)
        suspicion = smoothed(suspicion, seconds=0.1) + ~self.usable
        suspicion += self._power > MAX_QUIET_POWER * np.median(self._power)
        suspicion += 1e-3 * self._power / (self._power + 1)  # Of equally suspect frames, the calmer come first.
        limit = max(np.quantile(suspicion, MIN_QUIET), MAX_SUSPICION)
        return suspicion <= limit

    def covariance(self, quiet: np.ndarray) -> np.ndarray:
        """The background's, drawn towards its diagonal where there are few frames for many channels."""
        background = self.signal[:, quiet].astype(float)
        n_channels, n_frames = background.shape
        covariance = background @ background.T / n_frames
        scarcity = n_channels / max(n_frames, in_frames(1))
        return covariance + _SHRINKAGE * scarcity * np.diag(np.diag(covariance))
