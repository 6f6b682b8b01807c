"""What every architecture shares."""

import inspect
from typing import Any, ClassVar

import keras
from keras import layers, ops

Tensor = Any


class Network(keras.Model):
    """A model that keeps its arguments as attributes, and lays out its layers once the input's shape is known.

    Layers whose size depends on the number of classes have names that start with `output`.
    """

    encoding: ClassVar[str]  # The view of the labels that it predicts.
    # Arguments that have no effect while another has a given value, so that a search does not vary them.
    unused_when: ClassVar[dict[str, tuple[str, Any]]] = {}

    @classmethod
    def parameters(cls) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(cls.__init__).parameters
        return {name: parameter for name, parameter in parameters.items() if name not in ("self", "kwargs")}

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.parameters()}

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "trainable": self.trainable, **self.arguments()}

    def check(self, **least: int) -> None:
        """Refuse arguments below their least value, and a dropout rate that is no share."""
        for name, value in least.items():
            if getattr(self, name) < value:
                raise ValueError(f"{name}={getattr(self, name)} is not valid. Give {value} or more.")
        if not 0 <= self.dropout < 1:
            raise ValueError(f"dropout={self.dropout} is not valid. Give a share from 0 up to 1.")

    def check_choice(self, name: str, *choices: str) -> None:
        if getattr(self, name) not in choices:
            raise ValueError(f"{name}={getattr(self, name)!r} is not valid. Choose from: {', '.join(choices)}.")

    def connect(self, inputs: Tensor) -> Any:
        raise NotImplementedError

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        # The original's `ccn` layout has a last axis of one, which carries nothing.
        if len(input_shape) != 3 and tuple(input_shape[3:]) != (1,):
            raise ValueError(f"Expected inputs shaped (windows, steps, channels), not {tuple(input_shape)}.")
        inputs = keras.Input(tuple(input_shape[1:3]))
        self.body = keras.Model(inputs, self.connect(inputs), name="body")

    def summary(self, *args: Any, **kwargs: Any) -> None:
        """Print the layers, once the model has seen an input. The arguments are those of `keras.Model.summary`."""
        if hasattr(self, "body"):
            if not args:
                kwargs.setdefault("expand_nested", True)
            self.body.summary(*args, **kwargs)
        else:
            super().summary(*args, **kwargs)

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        return self.body(inputs[..., 0] if len(inputs.shape) == 4 else inputs, training=training)


def normalised(features: Tensor) -> Tensor:
    """Batch norm and ReLU. The low momentum lets short trainings reach usable statistics."""
    return layers.ReLU()(layers.BatchNormalization(momentum=0.9)(features))


def patches_of(features: Tensor, size: int) -> Tensor:
    """Fold so many steps into the last axis. On a CPU this is far faster than a strided convolution of one channel."""
    padded = layers.ZeroPadding1D((0, -features.shape[1] % size))(features)
    return layers.Reshape((-1, size * features.shape[2]))(padded)


def summarise(inputs: Tensor, size: int) -> Tensor:
    """Each channel's mean, slope and power in two high bands over every `size` steps: (windows, pooled, channels, 4).

    Layers take long to learn a high-pass, since slow waves dwarf the muscle's band. Differences give them one.
    """
    pool, differences = layers.AveragePooling1D(size, padding="same"), [inputs]
    for _ in range(3):
        differences.append(ops.pad(differences[-1], ((0, 0), (1, 0), (0, 0)), mode="symmetric"))
        differences[-1] = differences[-1][:, 1:] - differences[-1][:, :-1]
    powers = [ops.log(pool(ops.square(each)) + 1e-3) / 2 for each in (differences[1], differences[3])]
    return layers.BatchNormalization(momentum=0.9)(ops.stack([pool(inputs), pool(differences[1]), *powers], axis=-1))


def crop_to(features: Tensor, length: int) -> Tensor:
    """Drop the steps that upsampling added to a length that does not divide."""
    return layers.Cropping1D((0, features.shape[1] - length))(features) if features.shape[1] > length else features
