"""Blinks, glances and closed eyes, from formulas and from recorded eye channels."""

import numpy as np

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, one_of, onsets, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng, bell, sample_times, samples
from eeg_artifacts.simulation.scalp import EYES
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools

# What differs from person to person.
SIZE = (4, 45)  # The peak of a vertical movement, in standard deviations of the background.
HORIZONTAL_STRENGTH = 0.6  # That of a horizontal one, relative to it.
BLINK_SLOWNESS = (0.7, 1.6)  # A factor on the widths below.
VERTICAL_CHANCE = (0.45, 1)
MOVEMENTS_PER_MINUTE = (3, 20)
SIZE_SCATTER = (0.1, 0.6)
SPEED_SCATTER = 0.1

# Someone who reads, follows a cue or flutters makes the same movement many times, as regularly as a heart beats.
REPETITIVE_CHANCE = 0.6  # Of a busy recording.
REPEAT_CHANCE = (0.85, 1)  # That a movement is then like the last.
REPETITIVE_SIZE_SCATTER = (0.1, 0.35)
SAME_WAY_CHANCE = 0.75  # Otherwise repeated glances go left and right in turn.

# What a movement is made from: one recorded event, a few recorded seconds around one, or a formula.
SHAPE_WEIGHTS = {"event": 0.35, "segment": 0.2, "plateau": 0.12, "blink": 0.4}
BUSY_SHAPE_WEIGHTS = {"event": 0.35, "segment": 0, "plateau": 0.37, "blink": 0.9}

CLOSING_WIDTH_SECONDS = (0.03, 0.06)  # The standard deviations of a blink's two sides.
OPENING_WIDTH_SECONDS = (0.05, 0.11)
BLINK_TAIL_HEIGHT = (-0.15, 0.25)  # Relative to its peak. Below zero, it undershoots.

MIN_PLATEAU_SECONDS = 0.3
MAX_PLATEAU_SECONDS = 2.2
MAX_BRIEF_PLATEAU_SECONDS = 0.8
BRIEF_PLATEAU_CHANCE = 0.8  # In a busy recording.
CLOSURE_CHANCE = 0.5  # That a vertical plateau is closed eyes, and not a look up or down.
CLOSURE_EDGE_SECONDS = (0.08, 0.25)
SACCADE_EDGE_SECONDS = (0.03, 0.12)
RETURN_SLOWNESS = (0.8, 2.5)  # The second edge's duration over the first's.
SAG_CHANCE = 0.6  # That the amplifier lets a plateau decay.
SAG_PER_SECOND = (0, 1.2)

EVENT_MARGIN_SAMPLES = 16
EVENT_FADE_SECONDS = 0.08
SEGMENT_SECONDS = (1, 4)
SEGMENT_FADE_SECONDS = (0.08, 0.4)
RECORDED_SPEED = (0.8, 1.3)
UPRIGHT_CHANCES = {"vertical": 0.9, "horizontal": 0.5}  # Of a recorded movement.

# The field.
REACH = (0.045, 0.09)  # Metres.
HORIZONTAL_WIDENING = (1.5, 2.1)  # A glance's two poles lie this many times farther apart than the eyes.
WINK_CHANCE = 0.08
WINK_SCATTER = 1.2  # Of the right eye's strength over the left's.
BALANCE_SCATTER = 0.1  # The same without a wink.
EAR_PICKUP = (0, 0.12)  # The fraction of a vertical field's peak that is taken off every site.
SITE_SCATTER = 0.12
# A channel without a name may lie anywhere, and so may the reference of one with a name.
FULL_SIZE_CHANCE_IF_NAMED = 0.3
FULL_SIZE_CHANCE_IF_UNNAMED = 0.8
FULL_SIZE_UPRIGHT_CHANCE = 0.85
BOOST_EXPONENT = 0.4  # See `boost_weak_gains`.
MIN_BOOSTED_GAIN = 1e-3


def _blink(rng: Rng, slowness: float) -> np.ndarray:
    """Draw a bell with a tail. The lid closes faster than it opens."""
    closing_width = slowness * rng.uniform(*CLOSING_WIDTH_SECONDS)
    opening_width = slowness * rng.uniform(*OPENING_WIDTH_SECONDS)
    peak_time = 3.5 * closing_width
    tail_time = peak_time + 1.5 * opening_width
    stop_time = peak_time + 6 * opening_width

    times = sample_times(samples(stop_time))
    wave = bell(times, peak_time, closing_width, opening_width)
    tail = bell(times, tail_time, opening_width, 1.5 * opening_width)
    return wave + rng.uniform(*BLINK_TAIL_HEIGHT) * tail


def _plateau(rng: Rng, edge_range: tuple[float, float], max_seconds: float) -> np.ndarray:
    """Draw a rise to one, a hold of up to `max_seconds`, and the return."""
    edge_seconds = rng.uniform(*edge_range)
    hold_seconds = log_uniform(rng, MIN_PLATEAU_SECONDS, max_seconds)
    length = samples(hold_seconds + 2 * edge_seconds)
    sag_per_second = rng.uniform(*SAG_PER_SECOND)
    if rng.random() >= SAG_CHANCE:
        sag_per_second = 0.0
    sag = np.exp(-sample_times(length) * sag_per_second)
    return_seconds = edge_seconds * rng.uniform(*RETURN_SLOWNESS)
    return shapes.envelope(length, edge_seconds, return_seconds) * sag


def _look_or_closure(direction: str, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw a look away and back, or closed eyes."""
    max_seconds = MAX_PLATEAU_SECONDS
    if busy and rng.random() < BRIEF_PLATEAU_CHANCE:
        max_seconds = MAX_BRIEF_PLATEAU_SECONDS
    if direction == "vertical" and rng.random() < CLOSURE_CHANCE:
        return _plateau(rng, CLOSURE_EDGE_SECONDS, max_seconds)
    return _plateau(rng, SACCADE_EDGE_SECONDS, max_seconds) * random_sign(rng)


def _recorded_movement(sources: SourcePools, direction: str, shape: str, rng: Rng) -> np.ndarray:
    """Draw a recorded event, or a segment around one, at another speed."""
    trace = sources.pick(direction, rng)
    if shape == "event":
        start, stop = trace.random_span(rng)
        start = max(start - EVENT_MARGIN_SAMPLES, 0)
        recorded = trace.signal[0, start : stop + EVENT_MARGIN_SAMPLES]
        fade_seconds = EVENT_FADE_SECONDS
    else:
        length = samples(rng.uniform(*SEGMENT_SECONDS))
        recorded = waveforms.around_event(trace, length, rng)
        fade_seconds = log_uniform(rng, *SEGMENT_FADE_SECONDS)
    wave = waveforms.fade(recorded, fade_seconds)
    wave = shapes.at_speed(wave, log_uniform(rng, *RECORDED_SPEED))
    return shapes.unit_peak(wave) * random_sign(rng, UPRIGHT_CHANCES[direction])


def _movement(sources: SourcePools, direction: str, slowness: float, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw one eye movement, with a peak of about one."""
    weights = dict(BUSY_SHAPE_WEIGHTS if busy else SHAPE_WEIGHTS)
    if not sources.pools[direction]:
        weights["event"] = 0
        weights["segment"] = 0
    if direction == "horizontal":
        weights["blink"] = 0
    shape = one_of(rng, weights)

    if shape == "blink":
        return _blink(rng, slowness)
    if shape == "plateau":
        return _look_or_closure(direction, rng, busy=busy)
    return _recorded_movement(sources, direction, shape, rng)


def boost_weak_gains(gains: np.ndarray, max_gain: float, exponent: float) -> np.ndarray:
    """Make up for part of a cap's distance from the eyes: for none at an exponent of 0, and for all of it at 1."""
    return gains / max(max_gain, MIN_BOOSTED_GAIN) ** exponent


def eye_gains(cap: Cap, direction: str, rng: Rng) -> np.ndarray:
    """Draw the gains, shaped (channels, 1), of "vertical" or "horizontal" movements.

    Each eye is a source. The two have the same sign in a vertical movement, and opposite signs in a horizontal one.
    """
    reach = rng.uniform(*REACH)
    poles = EYES.copy()
    if direction == "horizontal":
        poles[:, 0] *= rng.uniform(*HORIZONTAL_WIDENING)
    left, right = (cap.field(pole, reach) for pole in poles)

    if rng.random() < 1 - WINK_CHANCE:
        balance = rng.lognormal(0, BALANCE_SCATTER)
    else:
        balance = rng.lognormal(0, WINK_SCATTER)
    ear_pickup = rng.uniform(*EAR_PICKUP)
    if direction == "vertical":
        field = shapes.unit_peak(left + balance * right) - ear_pickup
    else:
        field = shapes.unit_peak(left - balance * right)
    gains = cap.gains(field, rng, SITE_SCATTER)

    full_size_chance = FULL_SIZE_CHANCE_IF_NAMED if cap.named else FULL_SIZE_CHANCE_IF_UNNAMED
    if rng.random() < full_size_chance:
        return shapes.unit_peak(gains) * random_sign(rng, FULL_SIZE_UPRIGHT_CHANCE)
    return boost_weak_gains(gains, np.abs(gains).max(), BOOST_EXPONENT)


def eye_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw one person's eye movements: a vertical and a horizontal wave, each with its gains."""
    size = log_uniform(rng, *SIZE)
    slowness = log_uniform(rng, *BLINK_SLOWNESS)
    vertical_chance = rng.uniform(*VERTICAL_CHANCE)
    repeat_chance = rng.uniform(*REPEAT_CHANCE)
    if busy and rng.random() < REPETITIVE_CHANCE:
        size_scatter = rng.uniform(*REPETITIVE_SIZE_SCATTER)
    else:
        repeat_chance = 0.0
        size_scatter = rng.uniform(*SIZE_SCATTER)
    repeat_sign = random_sign(rng, SAME_WAY_CHANCE)
    per_minute = log_uniform(rng, *MOVEMENTS_PER_MINUTE)

    waves = {
        "vertical": np.zeros(length, np.float32),
        "horizontal": np.zeros(length, np.float32),
    }
    direction = ""
    movement = np.zeros(0)
    for index, start in enumerate(onsets(rng, length, per_minute, busy=busy)):
        if index > 0 and rng.random() < repeat_chance:
            if direction == "horizontal":
                movement = movement * repeat_sign
        elif rng.random() < vertical_chance:
            direction = "vertical"
            movement = _movement(sources, direction, slowness, rng, busy=busy)
        else:
            direction = "horizontal"
            movement = _movement(sources, direction, slowness, rng, busy=busy) * HORIZONTAL_STRENGTH
        wave = shapes.at_speed(movement, rng.lognormal(0, SPEED_SCATTER))
        wave = wave * size * rng.lognormal(0, size_scatter)
        shapes.add_at(waves[direction], wave, start)

    gains = np.hstack([eye_gains(cap, direction, rng) for direction in waves])
    return gains @ np.array(list(waves.values()))
