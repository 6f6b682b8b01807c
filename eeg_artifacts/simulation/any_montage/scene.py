"""Putting together one recording on any cap, and the ingredients of the `any_montage` recipe.

A recording is made of layers, each shaped (channels, samples): the background, the brain's events, and one for each
type of artifact. They are filtered and cut alike, but summed only at the end, so that each can be labelled.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import BRAIN
from eeg_artifacts.signals.conditioning import FRAME_RATE, baseline
from eeg_artifacts.simulation.any_montage import amplifier, backgrounds, labelling, shapes
from eeg_artifacts.simulation.any_montage.artifacts.electrodes import electrode_artifacts
from eeg_artifacts.simulation.any_montage.artifacts.eyes import eye_artifacts
from eeg_artifacts.simulation.any_montage.artifacts.heart import heart_artifacts
from eeg_artifacts.simulation.any_montage.artifacts.muscles import muscle_artifacts
from eeg_artifacts.simulation.any_montage.brain import brain_events
from eeg_artifacts.simulation.any_montage.caps import Cap, random_cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, one_of
from eeg_artifacts.simulation.any_montage.shapes import Rng
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.units import MICROVOLT, MICROVOLTS_PER_VOLT, SFREQ

# The layers' places in their array.
BACKGROUND = 0
EVENTS = 1
BRAIN_LAYERS = slice(0, 2)
ARTIFACT_LAYERS = slice(2, None)

EPILEPSY_IN_SLEEP_CHANCE = 0.4  # That spikes or a seizure ride on sleep, and not on waking EEG.
ARTIFACT_CHANCES = {"eyem": 0.65, "musc": 0.5, "elec": 0.55, "pulse": 0.1}  # That a waking recording has each type.
BUSY_CHANCES = {"eyem": 0.27, "musc": 0.1, "elec": 0.08, "pulse": 0}  # That it is then busy.
ARTIFACT_FACTORS = {  # On the chance of every type, in each state.
    "awake": 1.0,
    "asleep": 0.2,
    "interictal": 0.45,
    "ictal": 0.25,
    "patient": 0.3,
    "anaesthetised": 0.15,
}

# Some files are epochs that were cut out and joined. In a cued one, each epoch has one type of artifact or none.
EPOCHED_CHANCE = 0.13
EPOCH_SECONDS = (0.8, 8)
EPOCH_SIZE_SCATTER = (0, 0.6)
CUED_CHANCE = 0.1  # Of a waking recording with few channels.
CUED_MAX_CHANNELS = 5
CUED_EPOCH_SECONDS = (0.8, 2.5)

ARTIFACT_RMS_FRAMES = 3  # About 0.1 s.
EVENT_RMS_FRAMES = FRAME_RATE  # One second.
MIN_BACKGROUND_RMS = 1e-6
DRIFTING_TYPES = ("eyem", "elec")
MAX_RMS_GROWTH = 2  # Taking out the drift leaves lobes beside an artifact, which are not to be labelled.

SLOW_BACKGROUND_FACTOR = 1.8  # Any other background is this much larger than a waking one.
ODD_GAIN_CHANCE = 0.3
ODD_GAIN_SCATTER = 0.5
CHANNEL_GAIN_SCATTER = 0.1
NO_UNIT_CHANCE = 0.12  # That microvolts are given as volts, as when a file has no unit.


class ArtifactMaker(Protocol):
    """A function that draws one type of artifact; see `artifacts/`."""

    def __call__(self, sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray: ...


@dataclass(frozen=True)
class Ingredients:
    """What a recipe draws its recordings from.

    Attributes
    ----------
    cap : callable
        Draws the cap.
    states : mapping
        The chance of each state of the brain.
    backgrounds : mapping
        What draws each state's ongoing EEG. A state without an entry rides on waking EEG or on sleep.
    makers : mapping
        What draws each type of artifact.
    steady_noise : callable
        Draws what the equipment adds, given the numbers of channels and samples.
    low_pass : callable or None
        Draws the response of a last filter, which acts on that noise too.
    microvolts : tuple of float
        The range of a waking background's standard deviation.
    """

    cap: Callable[[Rng], Cap]
    states: Mapping[str, float]
    backgrounds: Mapping[str, Callable[[SourcePools, str, Cap, int, Rng], np.ndarray]]
    makers: Mapping[str, ArtifactMaker]
    steady_noise: Callable[[int, int, Rng], np.ndarray]
    low_pass: Callable[[int, Rng], np.ndarray | None] | None
    microvolts: tuple[float, float]


ANY_MONTAGE = Ingredients(
    cap=random_cap,
    states={"awake": 0.6, "asleep": 0.19, "interictal": 0.08, "ictal": 0.13},
    backgrounds={"awake": backgrounds.awake, "asleep": backgrounds.asleep},
    makers={
        "eyem": eye_artifacts,
        "musc": muscle_artifacts,
        "elec": electrode_artifacts,
        "pulse": heart_artifacts,
    },
    steady_noise=amplifier.steady_noise,
    low_pass=None,
    microvolts=(4, 35),
)


class ArtifactPlan(NamedTuple):
    """Which types of artifact a recording has, which of them are busy, and whether it is made of cued epochs."""

    present: list[str]
    busy: list[str]
    is_cued: bool


def _background_state(state: str, ingredients: Ingredients, rng: Rng) -> str:
    """The state whose ongoing EEG lies under this state's events."""
    if state in ingredients.backgrounds:
        return state
    if rng.random() < EPILEPSY_IN_SLEEP_CHANCE:
        return "asleep"
    return "awake"


def _plan_artifacts(labels: Collection[str], state: str, cap: Cap, rng: Rng) -> ArtifactPlan:
    """Draw which of the allowed types occur, and how."""
    factor = ARTIFACT_FACTORS[state]
    present = [label for label in labels if rng.random() < ARTIFACT_CHANCES[label] * factor]
    if state != "awake":
        return ArtifactPlan(present, busy=[], is_cued=False)
    busy = [label for label in present if rng.random() < BUSY_CHANCES[label]]
    if len(cap) <= CUED_MAX_CHANNELS and rng.random() < CUED_CHANCE:
        voluntary = [label for label in labels if label != "pulse"]
        return ArtifactPlan(voluntary, busy=voluntary, is_cued=True)
    return ArtifactPlan(present, busy, is_cued=False)


def _join_epochs(layers: np.ndarray, rng: Rng, *, is_cued: bool) -> np.ndarray:
    """Rebuild the layers from epochs of one length, each taken from a random time and with its own size of EEG."""
    length = layers.shape[-1]
    seconds_range = CUED_EPOCH_SECONDS if is_cued else EPOCH_SECONDS
    epoch_length = shapes.samples(log_uniform(rng, *seconds_range))
    offset = rng.integers(epoch_length)
    epoch_of_sample = (np.arange(length) + offset) // epoch_length
    n_epochs = epoch_of_sample[-1] + 1

    shifts = rng.integers(length, size=n_epochs)
    taken_from = (np.arange(length) + shifts[epoch_of_sample]) % length
    layers = layers[..., taken_from]

    scatter = rng.uniform(*EPOCH_SIZE_SCATTER)
    sizes = rng.lognormal(0, scatter, n_epochs).astype(np.float32)
    layers[BRAIN_LAYERS] *= sizes[epoch_of_sample]

    if is_cued:
        # Each epoch is cued for one of the artifacts, or for rest, which is the index after the last.
        artifacts = layers[ARTIFACT_LAYERS]
        cues = rng.integers(len(artifacts) + 1, size=n_epochs)
        for index, artifact in enumerate(artifacts):
            artifact *= cues[epoch_of_sample] == index
    return layers


def _split_off_drift(artifact: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split an artifact into its drift and the rest, and give the running RMS by which to label the rest.

    What lasts for seconds is drift, and counts as clean: removing it would need a step to end on.
    """
    drift = baseline(artifact)
    rest = artifact - drift
    whole_rms = labelling.running_rms(artifact, ARTIFACT_RMS_FRAMES)
    rest_rms = labelling.running_rms(rest, ARTIFACT_RMS_FRAMES)
    return drift, rest, np.minimum(rest_rms, MAX_RMS_GROWTH * whole_rms)


def _random_volts(
    microvolts: tuple[float, float], n_channels: int, rng: Rng, *, is_slow: bool, may_lack_unit: bool
) -> np.ndarray:
    """Draw the volts for which a size of one stands on each channel, shaped (channels, 1)."""
    common = MICROVOLT * log_uniform(rng, *microvolts)
    if is_slow:
        common *= SLOW_BACKGROUND_FACTOR
    scatter = 0.0
    if rng.random() < ODD_GAIN_CHANCE:
        scatter = ODD_GAIN_SCATTER
    common *= rng.lognormal(0, scatter)

    lacks_unit = rng.random() < NO_UNIT_CHANCE and may_lack_unit
    volts = common * rng.lognormal(0, CHANNEL_GAIN_SCATTER, (n_channels, 1))
    if lacks_unit:
        volts *= MICROVOLTS_PER_VOLT
    return volts


def scene(
    sources: SourcePools,
    person: str,
    seconds: int,
    labels: Collection[str],
    rng: Rng,
    *,
    channels: Sequence[str] | None = None,
    state: str | None = None,
    ingredients: Ingredients = ANY_MONTAGE,
) -> Recording:
    """Draw one recording, with its clean signal and its labels.

    Parameters
    ----------
    sources : SourcePools
        The signals to mix.
    person : str
        Whose clean EEG is used.
    seconds : int
        The duration.
    labels : collection of str
        The types of artifact that may occur, of "eyem", "musc", "elec" and "pulse".
    rng : numpy.random.Generator
        The source of randomness.
    channels : sequence of str, optional
        The channels, against the ears. By default a cap is drawn, and the recording may lack its unit.
    state : str, optional
        The state of the brain, which is a key of `ingredients.states`. By default it is drawn.
    ingredients : Ingredients
        The recipe.

    Returns
    -------
    Recording
        It is in volts, and has no name. Intervals labelled `brain` say where there is sleep or abnormal activity.
    """
    length = round(seconds * SFREQ)
    cap = Cap(channels) if channels else ingredients.cap(rng)
    state = state or one_of(rng, ingredients.states)
    background_state = _background_state(state, ingredients, rng)
    is_slow = background_state != "awake"

    # The layers.
    background = ingredients.backgrounds[background_state](sources, person, cap, length, rng)
    events = np.zeros_like(background)
    for event in brain_events(sources, state, cap, length, rng):
        shapes.add_at(events, event.signal, event.start)
    plan = _plan_artifacts(labels, state, cap, rng)
    artifacts = []
    for label in plan.present:
        make = ingredients.makers[label]
        artifacts.append(make(sources, cap, length, rng, busy=label in plan.busy))
    layers = np.array([background, events, *artifacts], np.float32)

    # The equipment.
    layers = amplifier.apply_response(layers, amplifier.random_response(length, rng))
    low_pass = None
    if ingredients.low_pass:
        low_pass = ingredients.low_pass(length, rng)
    layers = amplifier.apply_response(layers, low_pass)
    background_power = np.square(layers[BACKGROUND]).mean(axis=1, keepdims=True)
    background_rms = np.sqrt(background_power) + MIN_BACKGROUND_RMS
    if plan.is_cued or rng.random() < EPOCHED_CHANCE:
        layers = _join_epochs(layers, rng, is_cued=plan.is_cued)
    noise = ingredients.steady_noise(len(cap), length, rng)
    clean = layers[BACKGROUND] + layers[EVENTS] + amplifier.apply_response(noise, low_pass)

    # The labels.
    event_rms = labelling.running_rms(layers[EVENTS], EVENT_RMS_FRAMES)
    all_artifacts = np.zeros_like(clean)
    intervals = []
    for label, artifact in zip(plan.present, layers[ARTIFACT_LAYERS], strict=True):
        if label in DRIFTING_TYPES:
            drift, artifact, artifact_rms = _split_off_drift(artifact)
            clean = clean + drift
        else:
            artifact_rms = labelling.running_rms(artifact, ARTIFACT_RMS_FRAMES)
        all_artifacts += artifact
        intervals += labelling.artifact_intervals(label, artifact_rms, background_rms, event_rms, cap.names)
    if is_slow:
        intervals += [Interval(name, 0, seconds, BRAIN) for name in cap.names]
    elif state != "awake":
        intervals += labelling.brain_intervals(event_rms / background_rms, cap.names)

    volts = _random_volts(ingredients.microvolts, len(cap), rng, is_slow=is_slow, may_lack_unit=not channels)
    signal = (clean + all_artifacts) * volts
    return Recording("", person, signal, SFREQ, cap.names, intervals, clean * volts)
