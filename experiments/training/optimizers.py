"""The optimiser and the schedule of its learning rate."""

from typing import Any

import keras
from keras import ops
from keras.optimizers import Optimizer

from architectures.network import Network, Tensor
from experiments.config.schema import Training

# The cosine schedule rises from a tenth of the rate during a twentieth of the steps, and then falls to a hundredth.
_FIRST_RATE_DIVISOR = 10
_WARMUP_DIVISOR = 20
_LAST_RATE_FRACTION = 0.01

_MIN_MUON_WIDTH = 16  # A kernel with fewer inputs or outputs than this, such as a last layer's, is left to AdamW.


def _as_matrix(kernel: Tensor) -> Tensor:
    return ops.reshape(kernel, (-1, kernel.shape[-1]))


class Muon(keras.optimizers.Muon):
    """Muon for convolutions too, which Keras leaves to AdamW. Their kernels are flattened, as its authors advise."""

    def _should_use_adamw(self, variable: Any) -> bool:
        return len(variable.shape) < 2 or min(variable.shape[-2:]) < _MIN_MUON_WIDTH

    def zeropower_via_newtonschulz5(self, x: Tensor, steps: int) -> Tensor:
        orthogonal = super().zeropower_via_newtonschulz5(_as_matrix(x), steps)
        return ops.reshape(orthogonal, x.shape)

    def lr_adjust(self, x: Tensor) -> Tensor:
        adjusted = super().lr_adjust(_as_matrix(x))
        return ops.reshape(adjusted, x.shape)


def _cosine_schedule(learning_rate: float, steps: int) -> keras.optimizers.schedules.LearningRateSchedule:
    warmup_steps = max(steps // _WARMUP_DIVISOR, 1)
    return keras.optimizers.schedules.CosineDecay(
        initial_learning_rate=learning_rate / _FIRST_RATE_DIVISOR,
        decay_steps=max(steps - warmup_steps, 1),
        alpha=_LAST_RATE_FRACTION,
        warmup_target=learning_rate,
        warmup_steps=warmup_steps,
    )


def make_optimizer(training: Training, learning_rate: float, steps: int) -> Optimizer:
    """The optimiser that the settings name, with this highest rate, for a training of so many batches."""
    arguments: dict[str, Any] = {"learning_rate": learning_rate}
    if training.schedule == "cosine":
        arguments["learning_rate"] = _cosine_schedule(learning_rate, steps)
    if training.weight_decay is not None:
        arguments["weight_decay"] = training.weight_decay

    if training.optimizer == "muon":
        return Muon(adam_beta_1=training.beta_1, adam_beta_2=training.beta_2, **arguments)
    if training.optimizer in ("adam", "adamw"):
        arguments["beta_1"] = training.beta_1
        arguments["beta_2"] = training.beta_2
    optimizer_class = type(keras.optimizers.get(training.optimizer))
    return optimizer_class(**arguments)


def optimizer_for(network: Network, training: Training, steps: int) -> Optimizer:
    """A network's optimiser. If its segmenter has a learning rate of its own, that is two optimisers in one."""
    optimizer = make_optimizer(training, training.learning_rate, steps)
    if training.segmenter_learning_rate is None:
        return optimizer

    segmenter_optimizer = make_optimizer(training, training.segmenter_learning_rate, steps)
    segmenter_ids = {id(variable) for variable in network.segmenter.weights}

    def choose_optimizer(variable: keras.Variable) -> Optimizer:
        if id(variable) in segmenter_ids:
            return segmenter_optimizer
        return optimizer

    return keras.optimizers.MultiOptimizer(choose_optimizer)
