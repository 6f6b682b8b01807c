"""The loss for each encoding of the labels."""

from typing import Any

import keras
import tensorflow as tf
from keras import ops

from architectures.network import Tensor


def _repair_error(target: Any, artifact: Tensor) -> Tensor:
    """Each row's RRMSE. Its slowest part counts for less, since no one can tell it from drift, and alpha for more."""

    def power(signal: Tensor) -> Tensor:
        slow = ops.mean(ops.reshape(signal, (-1, signal.shape[1] // 128, 128)), axis=-1)
        plain, rhythms = signal[..., 0], signal[:, 10:, 0] - signal[:, :-10, 0]
        shares = ((1, plain), (-0.8, slow), (0.3, rhythms))
        return sum(share * ops.mean(ops.square(part), axis=1) for share, part in shares)

    return ops.sqrt(power(artifact - target["artifact"]) / (power(target["clean"]) + 0.1) + 0.003)[:, None]


def task_loss(encoding: str, target: Any, output: Any, weight: Tensor) -> Tensor:
    """The mean loss over what is known."""
    if encoding == "channel":
        losses = keras.losses.categorical_crossentropy(target, output)
    elif encoding == "repair":
        losses = keras.losses.binary_crossentropy(target["mask"], output["frames"]) * target["mask"].shape[-1]
        if "clean" in target:
            losses += _repair_error(target, output["artifact"])
            losses += 0.2 * keras.losses.binary_crossentropy(target["brain"], output["brain"])
    elif encoding == "denoise":
        # The denoiser learns without the gate, so a poor mask cannot starve it. The error is in units of the clean
        # signal, which the paper standardises before mixing and a model in use cannot.
        power = ops.maximum(ops.mean(ops.square(target["clean"]), axis=(1, 2))[:, None], 1e-3)
        losses = keras.losses.mean_squared_error(target["clean"], output["denoised"]) / power
        losses += keras.losses.binary_crossentropy(target["mask"], output["mask"])
    else:
        losses = keras.losses.binary_crossentropy(target, output)
    # The devices' gradients are added, so each divides by the weight of the whole batch.
    total = tf.distribute.get_replica_context().all_reduce("SUM", ops.sum(weight))
    return ops.sum(losses * weight) / ops.maximum(total, 1e-6)
