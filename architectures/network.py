"""What every architecture shares: the base class, and a few small blocks of layers."""

import inspect
from typing import Any, ClassVar

import keras
from keras import layers, ops

Tensor = Any  # A tensor of the backend, or Keras's stand-in for one while layers are laid out.

_MOMENTUM = 0.9  # Of batch normalisation. It is below Keras's 0.99, so that short trainings reach usable statistics.
_POWER_FLOOR = 1e-3  # Added to the power of a normalised signal, so that a flat channel has a finite logarithm.


class Network(keras.Model):
    """A model that keeps its arguments as attributes, and lays out its layers once the input's shape is known.

    A subclass sets `encoding` and writes `connect`. Layers whose size depends on the number of classes have names
    that start with `output`. Saved weights load by the order of the layers, and each layer draws its seed when it is
    created, so a change to either order changes the model.

    Attributes
    ----------
    encoding : str
        The name of the task, which says what form of targets the model predicts.
    unused_when : dict
        For an argument that can be without effect, the other argument and value that make it so. A search does not
        vary it then.
    body : keras.Model
        The layers, once the model is built.
    """

    encoding: ClassVar[str]
    unused_when: ClassVar[dict[str, tuple[str, Any]]] = {}

    @classmethod
    def parameters(cls) -> dict[str, inspect.Parameter]:
        """The constructor's own parameters by name, with their types and defaults."""
        parameters = inspect.signature(cls.__init__).parameters
        return {name: parameter for name, parameter in parameters.items() if name not in ("self", "kwargs")}

    def arguments(self) -> dict[str, Any]:
        """The arguments that make another model like this one."""
        return {name: getattr(self, name) for name in self.parameters()}

    def get_config(self) -> dict[str, Any]:
        """What Keras saves, to make the model again."""
        return {"name": self.name, "trainable": self.trainable, **self.arguments()}

    def check_ranges(self, **minima: int) -> None:
        """Refuse an argument that is below its minimum, and a dropout rate that is no fraction."""
        for name, minimum in minima.items():
            value = getattr(self, name)
            if value < minimum:
                raise ValueError(f"{name}={value} is not valid. Give {minimum} or more.")
        if not 0 <= self.dropout < 1:
            raise ValueError(f"dropout={self.dropout} is not valid. Give a share from 0 up to 1.")

    def check_choice(self, name: str, *choices: str) -> None:
        """Refuse an argument that is none of the choices."""
        value = getattr(self, name)
        if value not in choices:
            raise ValueError(f"{name}={value!r} is not valid. Choose from: {', '.join(choices)}.")

    def connect(self, inputs: Tensor) -> Any:
        """Lay out the layers, as in Keras's functional API.

        Parameters
        ----------
        inputs : tensor, shape (windows, steps, channels)
            A `keras.Input`. Only the number of windows is unknown.

        Returns
        -------
        tensor or dict of tensors
            The outputs, in the form that `encoding` names.
        """
        raise NotImplementedError

    def build(self, input_shape: tuple[int | None, ...]) -> None:
        """Make the layers for inputs of one shape, (windows, steps, channels)."""
        # The original's `ccn` layout has a fourth axis of length one, which carries nothing.
        if len(input_shape) != 3 and tuple(input_shape[3:]) != (1,):
            raise ValueError(f"Expected inputs shaped (windows, steps, channels), not {tuple(input_shape)}.")
        inputs = keras.Input(tuple(input_shape[1:3]))
        self.body = keras.Model(inputs, self.connect(inputs), name="body")

    def summary(self, *args: Any, **kwargs: Any) -> None:
        """Print the layers, once the model has seen an input. The arguments are those of `keras.Model.summary`."""
        if not hasattr(self, "body"):
            super().summary(*args, **kwargs)
            return
        if not args:
            kwargs.setdefault("expand_nested", True)
        self.body.summary(*args, **kwargs)

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        """The outputs for a batch of windows. The class's docstring gives their shapes."""
        if len(inputs.shape) == 4:
            inputs = inputs[..., 0]
        return self.body(inputs, training=training)


def norm_relu(features: Tensor) -> Tensor:
    """Batch normalisation, then a ReLU."""
    features = layers.BatchNormalization(momentum=_MOMENTUM)(features)
    return layers.ReLU()(features)


def to_patches(features: Tensor, size: int) -> Tensor:
    """Fold every `size` steps into the last axis, padding the end with zeros.

    On a CPU, a convolution over patches is far faster than a strided convolution of one channel.

    Parameters
    ----------
    features : tensor, shape (windows, steps, width)
    size : int
        The steps in a patch.

    Returns
    -------
    tensor, shape (windows, patches, size * width)
    """
    _, n_steps, width = features.shape
    n_missing = -n_steps % size
    features = layers.ZeroPadding1D((0, n_missing))(features)
    return layers.Reshape((-1, size * width))(features)


def crop_to(features: Tensor, n_steps: int) -> Tensor:
    """Drop the steps at the end that padding or upsampling added."""
    n_extra = features.shape[1] - n_steps
    if n_extra > 0:
        return layers.Cropping1D((0, n_extra))(features)
    return features


def _difference(signal: Tensor) -> Tensor:
    """Each step less the one before, and zero at the first step."""
    padded = ops.pad(signal, ((0, 0), (1, 0), (0, 0)), mode="symmetric")
    return padded[:, 1:] - padded[:, :-1]


def summarise_channels(inputs: Tensor, size: int) -> Tensor:
    """Each channel's mean, slope and power in two high bands, over every `size` steps.

    Layers take long to learn a high-pass filter, since slow waves dwarf the muscle's band. The first and the third
    difference of the signal give them a gentle one and a steep one.

    Parameters
    ----------
    inputs : tensor, shape (windows, steps, channels)
    size : int
        The steps that are pooled.

    Returns
    -------
    tensor, shape (windows, pooled steps, channels, 4)
        The four summaries, batch-normalised.
    """
    pool = layers.AveragePooling1D(size, padding="same")

    def log_rms(signal: Tensor) -> Tensor:
        power = pool(ops.square(signal))
        return ops.log(power + _POWER_FLOOR) / 2

    slope = _difference(inputs)
    third_difference = _difference(_difference(slope))
    high_band = log_rms(slope)
    highest_band = log_rms(third_difference)
    summaries = ops.stack([pool(inputs), pool(slope), high_band, highest_band], axis=-1)
    return layers.BatchNormalization(momentum=_MOMENTUM)(summaries)
