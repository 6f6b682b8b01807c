"""Our own network, which finds artifacts on any montage and estimates them. docs/model-card.md gives the reasons.

Each channel of each window is one row of a batch. The features are (rows, steps, width) throughout.
"""

import math
from typing import Any, NamedTuple

import keras
import numpy as np
from keras import layers, ops

from architectures import filter_bank
from architectures.filter_bank import FRAME, N_BANDS, Bands
from architectures.network import Network, Tensor

# The columns of the input `context` that the network reads by name. `eeg_artifacts.signals.conditioning` fills them.
N_CONTEXT_COLUMNS = 11
POSITION_COLUMNS = slice(0, 3)  # x, y and z, in units of 10 cm.
HAS_POSITION_COLUMN = 6

_FOLD = 4  # The steps that each deeper level folds into one.
_DEEPEST_STEP = FRAME * _FOLD**3  # Samples in a step of the deepest level. Signals are padded to a whole number.

# A neighbour's weight falls as a Gaussian of its distance, and to zero at no distance, so that a channel is not its
# own neighbour. Both figures are for the squared distance, in units of (10 cm) squared.
_NEIGHBOUR_RANGE = 0.4  # The weight is 1/e at about 6 cm.
_NEIGHBOUR_ONSET = 100  # The fall to zero begins at 1 cm.
_NO_NEIGHBOUR_WEIGHT = 0.1  # Added to the weights' sum, so that far neighbours alone give a mean near zero.
_MIN_ACTIVATION = 0.01  # Added to a mean activation that is divided by.

# Added to a band's power before its logarithm is taken, in units of the squared quiet level.
_SLOW_POWER_FLOOR = 0.1
_FAST_POWER_FLOOR = 0.002

# The variances of first weights, in units of 1 / inputs. Branches that start small keep a deep stack stable without
# normalisation layers.
_BRANCH_VARIANCE = 0.3
_HEAD_VARIANCE = 0.05
# The heads' first biases, as logits. An untrained network finds and removes little.
_ESTIMATE_BIAS = -2
_CLASS_BIAS = -3
_SLOW_TERM_SHIFT = -_ESTIMATE_BIAS  # The slow term shares a head with logits, but must start at zero.


class _Montage(NamedTuple):
    """How the rows of a batch are related. The weights are (rows, rows), for a matrix product that gives a mean."""

    window_weights: Tensor  # Over all channels of a row's window.
    neighbour_weights: Tensor  # Over the channels near it in that window.
    log_size: Tensor  # Half the logarithm of the number of channels in a row's window, (rows, 1).


def _find_montage(context: Tensor, window: Tensor) -> _Montage:
    """Relate the rows by the number of their window, (rows, 1), and by the positions in their context."""
    # 1 where two rows have the same whole number, and 0 elsewhere.
    same_window = ops.relu(1 - ops.abs(window - ops.transpose(window)))
    n_channels = ops.sum(same_window, axis=1, keepdims=True)

    positions = context[:, POSITION_COLUMNS]
    has_position = context[:, HAS_POSITION_COLUMN : HAS_POSITION_COLUMN + 1]
    offsets = ops.expand_dims(positions, 1) - ops.expand_dims(positions, 0)
    squared_distance = ops.sum(ops.square(offsets), axis=-1)

    nearness = same_window * has_position * ops.transpose(has_position)
    nearness = nearness * ops.exp(-squared_distance / _NEIGHBOUR_RANGE)
    nearness = nearness * ops.minimum(_NEIGHBOUR_ONSET * squared_distance, 1)
    total_nearness = ops.sum(nearness, axis=1, keepdims=True) + _NO_NEIGHBOUR_WEIGHT
    return _Montage(
        window_weights=same_window / n_channels,
        neighbour_weights=nearness / total_nearness,
        log_size=ops.log(n_channels) / 2,
    )


def _refold(features: Tensor, width: int) -> Tensor:
    """The same values at another width: neighbouring steps are folded into one, or one is unfolded."""
    _, n_steps, old_width = features.shape
    return ops.reshape(features, (-1, n_steps * old_width // width, width))


def _small_initializer(variance: float = _BRANCH_VARIANCE) -> keras.Initializer:
    return keras.initializers.VarianceScaling(variance)


def _branch(inputs: Tensor, width: int) -> Tensor:
    """A dense layer that starts small, since its output is added to other features."""
    return layers.Dense(width, kernel_initializer=_small_initializer())(inputs)


def _residual_block(features: Tensor) -> Tensor:
    """A convolution over three steps. It has no bias, whose gradient is slow on a CPU."""
    width = features.shape[2]
    convolution = layers.Conv1D(width, 3, padding="same", use_bias=False, kernel_initializer=_small_initializer())
    return features + convolution(ops.relu(features))


def _downsample(features: Tensor, width: int) -> Tensor:
    """Go one level deeper, to steps that are `_FOLD` times as long."""
    patches = _refold(features, _FOLD * features.shape[2])
    return layers.Dense(width)(patches)


def _upsample(features: Tensor, skip: Tensor) -> Tensor:
    """Go one level up, and add the features that this level had on the way down."""
    width = skip.shape[2]
    patches = _branch(features, _FOLD * width)
    return skip + _refold(patches, width)


def _add_to_each_step(features: Tensor, row_features: Tensor) -> Tensor:
    """Tell each step what holds for its whole row. `row_features` is (rows, any width)."""
    addition = _branch(row_features, features.shape[2])
    return features + ops.expand_dims(addition, 1)


def _mix_channels(features: Tensor, montage: _Montage) -> Tensor:
    """Tell each channel what its neighbours show, what all channels show, and what the most striking ones show."""
    _, n_steps, width = features.shape
    shared_width = width // 2
    shared = layers.Dense(shared_width, activation="relu")(features)
    shared = ops.reshape(shared, (-1, n_steps * shared_width))

    window_mean = ops.matmul(montage.window_weights, shared)
    neighbour_mean = ops.matmul(montage.neighbour_weights, shared)
    # A mean in which each value is its own weight lies near the maximum, and needs only a matrix product.
    mean_square = ops.matmul(montage.window_weights, ops.square(shared))
    soft_max = mean_square / (window_mean + _MIN_ACTIVATION)

    views = [ops.reshape(view, (-1, n_steps, shared_width)) for view in (neighbour_mean, window_mean, soft_max)]
    return features + _branch(ops.concatenate(views, axis=-1), width)


def _input_features(bands: Bands) -> Tensor:
    """What the U-Net sees of each frame: the waves and the bands' powers, both compressed to a few units."""
    waves = ops.concatenate([2 * bands.fast, bands.slow_bands, bands.slow], axis=-1)
    # Linear for small values and a square root for large ones, since artifacts can be a thousand times the EEG.
    waves = waves * ops.rsqrt(1 + ops.abs(waves))

    floors = np.repeat(np.array([_SLOW_POWER_FLOOR, _FAST_POWER_FLOOR], np.float32), N_BANDS)
    log_powers = ops.log(filter_bank.band_powers(bands) + floors) / 3
    return ops.concatenate([waves, log_powers], axis=-1)


def _head(features: Tensor, width: int, bias: float, name: str) -> Tensor:
    """A last layer, whose outputs all start near `bias`."""
    layer = layers.Dense(
        width,
        kernel_initializer=_small_initializer(_HEAD_VARIANCE),
        bias_initializer=keras.initializers.Constant(bias),
        name=name,
    )
    return layer(features)


@keras.saving.register_keras_serializable("eeg_artifacts")
class ArtifactNet(Network):
    """A U-Net that all channels share, whose deeper layers see the other channels of their window.

    It takes signals at 256 Hz in units of their quiet level, (windows, steps, channels) with any number of channels,
    and gives a dict: `mask`, the probability of each class (windows, steps, channels, classes), and `artifact`, shaped
    like the input. The artifact is made of the signal's own frequency bands and a slow term. The number of steps is
    fixed by the first call; the bundled model takes 4,096. To apply it to a recording, use `eeg_artifacts.clean`.

    Parameters
    ----------
    num_filters : int
        The first level's width. The three deeper ones are two, three and four times as wide.
    num_classes : int
        The number of types of artifact.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

    Notes
    -----
    To give positions, or windows that differ in their channels, pass a dict with one row for each channel:

    - `signal` (rows, steps, 1).
    - `window` (rows, 1): a whole number that the rows of one window share.
    - `context` (rows, 11): the channel's position (x, y, z) and the step between its two electrodes (x, y, z), in
      units of 10 cm; whether those are known; whether it is a pair; the logarithm of its quiet level over 10 µV;
      whether the unit is known; and the logarithm of its level over the window's median. Zeros mean unknown.

    The outputs then have those rows and no axis of channels, and there are more of them. `slow` and `fast` are the
    artifact's parts below and above 13 Hz. Three have one step for each frame of 8 samples: `frames`, the classes'
    probabilities; `brain`, the probability of sleep or epileptic activity; and `top_gain`, the fraction of the highest
    band that is artifact.

    Examples
    --------
    >>> model = ArtifactNet()
    >>> output = model(np.zeros((1, 4096, 19), "float32"))
    >>> model.summary()
    """

    encoding = "repair"

    def __init__(self, *, num_filters: int = 32, num_classes: int = 4, dropout: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.num_filters = num_filters
        self.num_classes = num_classes
        self.dropout = dropout
        self.check_ranges(num_filters=2, num_classes=1)

    def connect(self, inputs: dict[str, Tensor]) -> dict[str, Tensor]:
        """Split the signal into bands, and let the U-Net say how much of each band is artifact in each frame."""
        bands = filter_bank.split_into_bands(_refold(inputs["signal"], FRAME))
        features = self._u_net(_input_features(bands), inputs["context"], inputs["window"])

        # One layer gives a logit for each slow band and each fast band, a slow term, and the logit of `brain`.
        estimate = _head(features, 2 * N_BANDS + 2, _ESTIMATE_BIAS, "estimate")
        boundaries = [N_BANDS, 2 * N_BANDS, 2 * N_BANDS + 1]
        slow_logits, fast_logits, slow_term, brain_logit = ops.split(estimate, boundaries, axis=-1)
        class_logits = _head(features, self.num_classes, _CLASS_BIAS, "output")

        slow = filter_bank.mix_slow_bands(bands, ops.sigmoid(slow_logits))
        slow = slow + slow_term + _SLOW_TERM_SHIFT
        fast = filter_bank.mix_fast_bands(bands, ops.sigmoid(fast_logits))
        return {
            "frames": ops.sigmoid(class_logits),
            "brain": ops.sigmoid(brain_logit),
            "slow": _refold(filter_bank.interpolate(slow), 1),
            "fast": _refold(fast, 1),
            "top_gain": ops.sigmoid(fast_logits[..., -1:]),
        }

    def _u_net(self, features: Tensor, context: Tensor, window: Tensor) -> Tensor:
        """Features for each frame, from four levels whose steps last 1/32, 1/8, 1/2 and 2 s."""
        width = self.num_filters
        montage = _find_montage(context, window)
        context = ops.concatenate([context, montage.log_size], axis=-1)
        context = layers.Dense(2 * width, activation="relu")(context)

        fine = layers.Conv1D(width, 3, padding="same")(features)
        fine = _residual_block(fine)

        middle = _downsample(fine, 2 * width)
        middle = _residual_block(_add_to_each_step(middle, context))
        middle = _residual_block(_mix_channels(middle, montage))

        coarse = _downsample(middle, 3 * width)
        coarse = _residual_block(_add_to_each_step(coarse, context))
        coarse = _residual_block(_mix_channels(coarse, montage))

        dropout = layers.Dropout(self.dropout)
        deepest = dropout(_downsample(coarse, 4 * width))
        deepest = _residual_block(deepest)

        # A summary over time lets each step be judged against its whole window.
        summary = [ops.mean(ops.relu(deepest), axis=1), ops.max(deepest, axis=1), context]
        summary = layers.Dense(4 * width, activation="relu")(ops.concatenate(summary, axis=-1))
        deepest = _add_to_each_step(deepest, summary)

        coarse = _residual_block(_upsample(deepest, coarse))
        coarse = _residual_block(coarse)

        middle = _residual_block(_upsample(coarse, middle))
        middle = _residual_block(_mix_channels(middle, montage))

        fine = _residual_block(_upsample(middle, fine))
        return ops.relu(fine)

    def build(self, input_shape: Any) -> None:
        """Make the layers for one number of steps. They suit any number of channels."""
        if isinstance(input_shape, dict):
            input_shape = input_shape["signal"]
        n_steps = input_shape[1]
        n_padding = -n_steps % _DEEPEST_STEP
        inputs = {
            "signal": keras.Input((n_steps + n_padding, 1), name="signal"),
            "context": keras.Input((N_CONTEXT_COLUMNS,), name="context"),
            "window": keras.Input((1,), name="window"),
        }
        self.body = keras.Model(inputs, self.connect(inputs), name="body")

    def call(self, inputs: Any, training: bool = False) -> dict[str, Tensor]:
        """The outputs for a batch of windows, or for a dict of rows. The class's docstring gives their shapes."""
        if isinstance(inputs, dict):
            return self._call_on_rows(inputs, training)
        return self._call_on_windows(inputs, training)

    def _call_on_rows(self, inputs: dict[str, Tensor], training: bool) -> dict[str, Tensor]:
        n_steps = inputs["signal"].shape[1]
        n_padding = -n_steps % _DEEPEST_STEP
        if n_padding:
            padded = ops.pad(inputs["signal"], ((0, 0), (0, n_padding), (0, 0)))
            inputs = {**inputs, "signal": padded}

        outputs = self.body(inputs, training=training)
        outputs["mask"] = ops.repeat(outputs["frames"], FRAME, 1)
        outputs["artifact"] = outputs["slow"] + outputs["fast"]

        if n_padding:
            for name, values in outputs.items():
                # Some outputs are by sample and some by frame.
                n_kept = math.ceil(values.shape[1] * n_steps / (n_steps + n_padding))
                outputs[name] = values[:, :n_kept]
        return outputs

    def _call_on_windows(self, inputs: Tensor, training: bool) -> dict[str, Tensor]:
        """Make each channel a row whose context is unknown, and put the rows back together afterwards."""
        n_windows, n_steps, n_channels = ops.shape(inputs)
        window = ops.repeat(ops.arange(n_windows), n_channels)
        window = ops.cast(window, "float32")[:, None]
        rows = {
            "signal": ops.reshape(ops.transpose(inputs, (0, 2, 1)), (-1, n_steps, 1)),
            "context": ops.tile(0 * window, (1, N_CONTEXT_COLUMNS)),
            "window": window,
        }
        outputs = self._call_on_rows(rows, training)

        def to_windows(values: Tensor) -> Tensor:
            values = ops.reshape(values, (n_windows, n_channels, n_steps, -1))
            return ops.transpose(values, (0, 2, 1, 3))

        return {"mask": to_windows(outputs["mask"]), "artifact": to_windows(outputs["artifact"])[..., 0]}
