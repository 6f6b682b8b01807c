"""Random changes to normalised windows that leave their labels true. They run on the training device."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import keras
from keras import ops
from keras.random import SeedGenerator

from architectures.network import Tensor
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import mirrored, reverse
from experiments.config.schema import Training

_MAX_DRIFT_FREQUENCY = 0.5  # Hz
_MIN_DRIFT_FRACTION = 0.5  # Each channel gets at least this much of its window's drift.


class Mirror(NamedTuple):
    """For each input, the index of the input on the other hemisphere, and -1 if that pair is wired the other way."""

    order: list[int]
    signs: list[float]


def mirror_order(channels: Sequence[str]) -> Mirror:
    """How to swap the hemispheres of a model's inputs. It refuses a channel that has no partner."""
    mirror = Mirror(order=[], signs=[])
    for index, name in enumerate(channels):
        partner = mirrored(name)
        sign = 1.0
        if partner not in channels:
            partner = reverse(partner)
            sign = -1.0
        if partner not in channels:
            raise InputError(
                f"swap_hemispheres: {name} has no partner {mirrored(name)}. Turn it off, or add that channel."
            )
        # The second copy of a repeated channel takes the second copy of its partner.
        partner_indices = [other_index for other_index, other in enumerate(channels) if other == partner]
        copy_number = channels[:index].count(name)
        mirror.order.append(partner_indices[copy_number % len(partner_indices)])
        mirror.signs.append(sign)
    return mirror


def _log_uniform(shape: tuple[Any, ...], max_factor: float, seed: SeedGenerator) -> Tensor:
    """Factors between 1 / `max_factor` and `max_factor`, whose logarithms are uniform."""
    limit = math.log(max_factor)
    return ops.exp(keras.random.uniform(shape, -limit, limit, seed=seed))


def _toss_coins(n_windows: Tensor, seed: SeedGenerator) -> Tensor:
    """True for about half of the windows, (windows, 1, 1)."""
    return keras.random.uniform((n_windows, 1, 1), seed=seed) < 0.5


def _random_drift(inputs: Tensor, sfreq: float, max_amplitude: float, seed: SeedGenerator) -> Tensor:
    """One slow sine for each window, whose amplitude differs a little between the channels."""
    n_windows, n_steps, n_channels = ops.shape(inputs)
    seconds = ops.arange(n_steps, dtype="float32")[None, :, None] / sfreq
    frequency, phase, amplitude = ops.unstack(keras.random.uniform((3, n_windows, 1, 1), seed=seed))
    channel_fraction = keras.random.uniform((n_windows, 1, n_channels), _MIN_DRIFT_FRACTION, 1, seed=seed)
    cycles = _MAX_DRIFT_FREQUENCY * frequency * seconds + phase
    return max_amplitude * amplitude * channel_fraction * ops.sin(2 * math.pi * cycles)


def _random_noise(inputs: Tensor, max_std: float, seed: SeedGenerator) -> Tensor:
    """White Gaussian noise, with one standard deviation for each window."""
    n_windows, n_steps, n_channels = ops.shape(inputs)
    std = keras.random.uniform((n_windows, 1, 1), 0, max_std, seed=seed)
    return std * keras.random.normal((n_windows, n_steps, n_channels), seed=seed)


def _random_gain(inputs: Tensor, training: Training, seed: SeedGenerator) -> Tensor:
    """A factor for each window and channel, (windows, 1, channels). With `flip`, half of the windows change sign."""
    n_windows, _, n_channels = ops.shape(inputs)
    window_gain = _log_uniform((n_windows, 1, 1), training.gain, seed)
    channel_gain = _log_uniform((n_windows, 1, n_channels), training.channel_gain, seed)
    gain = window_gain * channel_gain
    if training.flip:
        gain = ops.where(_toss_coins(n_windows, seed), -gain, gain)
    return gain


def augment(
    inputs: Tensor, target: Any, weight: Tensor, recipe: Recipe, training: Training, seed: SeedGenerator
) -> tuple[Tensor, Any, Tensor]:
    """Apply the changes that the training's settings ask for.

    Parameters
    ----------
    inputs : tensor, shape (windows, steps, channels)
        Normalised, but not yet compressed.
    target : tensor or dict of tensors
        If it has a `clean` signal, that is changed as the inputs are.
    weight : tensor, shape (windows, targets)
    recipe : Recipe
    training : Training
        Its `swap_hemispheres`, `drift`, `noise`, `gain`, `channel_gain` and `flip` are used.
    seed : keras.random.SeedGenerator

    Returns
    -------
    inputs, target, weight
    """
    signals = {"inputs": inputs}
    if isinstance(target, dict) and "clean" in target:
        signals["clean"] = target["clean"]

    if training.swap_hemispheres:
        mirror = mirror_order(recipe.inputs)
        is_swapped = _toss_coins(ops.shape(inputs)[0], seed)
        for name, signal in signals.items():
            swapped = ops.take(signal, mirror.order, axis=2) * mirror.signs
            signals[name] = ops.where(is_swapped, swapped, signal)
        if recipe.targets.exclusive and recipe.targets.by_channel:  # Each channel's target must move with it.
            target = ops.where(is_swapped, ops.take(target, mirror.order, axis=1), target)
            weight = ops.where(is_swapped[..., 0], ops.take(weight, mirror.order, axis=1), weight)
    if training.drift:
        drift = _random_drift(inputs, recipe.sfreq, training.drift, seed)
        signals = {name: signal + drift for name, signal in signals.items()}
    if training.noise:
        noise = _random_noise(inputs, training.noise, seed)
        signals = {name: signal + noise for name, signal in signals.items()}
    if training.gain > 1 or training.channel_gain > 1 or training.flip:
        gain = _random_gain(inputs, training, seed)
        signals = {name: signal * gain for name, signal in signals.items()}

    if "clean" in signals:
        target = {**target, "clean": signals["clean"]}
    return signals["inputs"], target, weight
