"""The optimiser and the schedule of its rate."""

from typing import Any

import keras
from keras import ops

from architectures.network import Network, Tensor
from experiments.config.schema import Training


class Muon(keras.optimizers.Muon):
    """Keras leaves convolutions to AdamW. Here their kernels are flattened, as Muon's authors advise."""

    def _should_use_adamw(self, variable: Any) -> bool:
        return len(variable.shape) < 2 or min(variable.shape[-2:]) < 16

    def zeropower_via_newtonschulz5(self, x: Tensor, steps: int) -> Tensor:
        return ops.reshape(super().zeropower_via_newtonschulz5(ops.reshape(x, (-1, x.shape[-1])), steps), x.shape)

    def lr_adjust(self, x: Tensor) -> Tensor:
        return ops.reshape(super().lr_adjust(ops.reshape(x, (-1, x.shape[-1]))), x.shape)


def make_optimizer(training: Training, learning_rate: float, steps: int) -> keras.optimizers.Optimizer:
    rate: Any = learning_rate
    if training.schedule == "cosine":
        warmup = max(steps // 20, 1)
        rate = keras.optimizers.schedules.CosineDecay(
            learning_rate / 10, max(steps - warmup, 1), alpha=0.01, warmup_target=learning_rate, warmup_steps=warmup
        )
    config = {"learning_rate": rate}
    if training.weight_decay is not None:
        config["weight_decay"] = training.weight_decay
    if training.optimizer == "muon":
        return Muon(adam_beta_1=training.beta_1, adam_beta_2=training.beta_2, **config)
    if training.optimizer in ("adam", "adamw"):
        config |= {"beta_1": training.beta_1, "beta_2": training.beta_2}
    return type(keras.optimizers.get(training.optimizer))(**config)


def optimizer_for(network: Network, training: Training, steps: int) -> keras.optimizers.Optimizer:
    optimizer = make_optimizer(training, training.learning_rate, steps)
    if training.segmenter_learning_rate is None:
        return optimizer
    second = make_optimizer(training, training.segmenter_learning_rate, steps)
    owned = set(map(id, network.segmenter.weights))
    return keras.optimizers.MultiOptimizer(lambda variable: second if id(variable) in owned else optimizer)
