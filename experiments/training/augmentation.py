"""Random changes to normalised windows that leave their labels true. They run on the training device."""

import math
from collections.abc import Sequence
from typing import Any

import keras
from keras import ops

from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import mirrored, reverse
from experiments.config.schema import Training

Tensor = Any


def mirror_order(channels: Sequence[str]) -> tuple[list[int], list[float]]:
    """For each input, the input on the other hemisphere, and -1 where that pair is wired the other way round."""
    order, signs = [], []
    for index, name in enumerate(channels):
        partner = mirrored(name) if mirrored(name) in channels else reverse(mirrored(name))
        if partner not in channels:
            raise InputError(
                f"swap_hemispheres: {name} has no partner {mirrored(name)}. Turn it off, or add that channel."
            )
        # The second copy of a repeated channel takes the second copy of its partner.
        copies = [place for place, other in enumerate(channels) if other == partner]
        order.append(copies[channels[:index].count(name) % len(copies)])
        signs.append(1.0 if partner == mirrored(name) else -1.0)
    return order, signs


def _log_uniform(shape: tuple[Any, ...], most: float, seed: Any) -> Tensor:
    return ops.exp(keras.random.uniform(shape, -math.log(most), math.log(most), seed=seed))


def _coin(count: Any, seed: Any) -> Tensor:
    return keras.random.uniform((count, 1, 1), seed=seed) < 0.5


def augment(
    inputs: Tensor, target: Any, weight: Tensor, recipe: Recipe, training: Training, seed: Any
) -> tuple[Tensor, Any, Tensor]:
    count, (_, steps, channels) = ops.shape(inputs)[0], inputs.shape
    has_clean = isinstance(target, dict) and "clean" in target
    signals = [inputs, target["clean"]] if has_clean else [inputs]
    if training.swap_hemispheres:
        (order, signs), swap = mirror_order(recipe.inputs), _coin(count, seed)
        signals = [ops.where(swap, ops.take(signal, order, axis=2) * signs, signal) for signal in signals]
        if recipe.targets.exclusive:
            target = ops.where(swap, ops.take(target, order, axis=1), target)
            weight = ops.where(swap[..., 0], ops.take(weight, order, axis=1), weight)
    if training.drift:
        seconds = ops.arange(steps, dtype="float32")[None, :, None] / recipe.sfreq
        frequency, phase, size = ops.unstack(keras.random.uniform((3, count, 1, 1), seed=seed))
        own = keras.random.uniform((count, 1, channels), 0.5, 1, seed=seed)
        drift = training.drift * size * own * ops.sin(2 * math.pi * (0.5 * frequency * seconds + phase))
        signals = [signal + drift for signal in signals]
    if training.noise:
        size = keras.random.uniform((count, 1, 1), 0, training.noise, seed=seed)
        noise = size * keras.random.normal((count, steps, channels), seed=seed)
        signals = [signal + noise for signal in signals]
    if training.gain > 1 or training.channel_gain > 1 or training.flip:
        gain = _log_uniform((count, 1, 1), training.gain, seed) * _log_uniform(
            (count, 1, channels), training.channel_gain, seed
        )
        gain = ops.where(_coin(count, seed), -gain, gain) if training.flip else gain
        signals = [signal * gain for signal in signals]
    if has_clean:
        target = {**target, "clean": signals[1]}
    return signals[0], target, weight
