"""Our own network, which finds artifacts on any montage and estimates them. docs/model-card.md gives the reasons."""

from typing import Any

import keras
import numpy as np
from keras import layers, ops

from architectures.network import Network, Tensor

FRAME = 8  # Samples in each step of the first layer. The band edges below assume 256 samples a second.
CONTEXT = 11
_FOLD = 4  # Steps that each deeper level folds into one.
_SHORTEST = FRAME * _FOLD**3
_SLOW_EDGES, _SPLIT, _FAST_EDGES = (1.5, 3.5, 7.0), 13.0, (22.0, 36.0, 60.0)
_BANDS = 4  # On each side of the split.


def _low_pass(edge: float, sfreq: float, reach: int) -> np.ndarray:
    taps = np.sinc(2 * edge / sfreq * np.arange(-reach, reach + 1)) * np.hanning(2 * reach + 3)[1:-1]
    return taps / taps.sum()


def _bands(edges: tuple[float, ...], sfreq: float, reach: int) -> np.ndarray:
    """The taps of neighbouring bands, which add up to the signal itself."""
    passes = [np.zeros(2 * reach + 1), *(_low_pass(edge, sfreq, reach) for edge in edges), np.eye(2 * reach + 1)[reach]]
    return np.diff(passes, axis=0)


def _framed(taps: np.ndarray) -> np.ndarray:
    """A filter as a kernel from frames of samples to frames of samples, which is far faster on a CPU."""
    reach = len(taps) // 2
    frames = np.arange(-(reach // FRAME), reach // FRAME + 1)
    lags = FRAME * frames[:, None, None] + np.arange(FRAME)[:, None] - np.arange(FRAME)
    return np.where(np.abs(lags) <= reach, taps[np.clip(lags + reach, 0, 2 * reach)], 0)


def _filtered(signal: Tensor, kernel: np.ndarray) -> Tensor:
    return ops.conv(signal, kernel.astype(np.float32), padding="same")


def _reshaped(features: Tensor, width: int) -> Tensor:
    return ops.reshape(features, (-1, features.shape[1] * features.shape[2] // width, width))


def _compressed(signal: Tensor) -> Tensor:
    return signal * ops.rsqrt(1 + ops.abs(signal))


def _gently(scale: float = 0.3) -> keras.Initializer:
    """Branches start small, which keeps a deep stack stable without normalisation layers."""
    return keras.initializers.VarianceScaling(scale)


def _block(features: Tensor) -> Tensor:
    """Without a bias, whose gradient is slow on a CPU."""
    convolution = layers.Conv1D(features.shape[2], 3, padding="same", use_bias=False, kernel_initializer=_gently())
    return features + convolution(ops.relu(features))


def _down(features: Tensor, width: int) -> Tensor:
    return layers.Dense(width)(_reshaped(features, _FOLD * features.shape[2]))


def _up(features: Tensor, skip: Tensor) -> Tensor:
    return skip + _reshaped(layers.Dense(_FOLD * skip.shape[2], kernel_initializer=_gently())(features), skip.shape[2])


def _across_channels(features: Tensor, everyone: Tensor, neighbours: Tensor) -> Tensor:
    """Tell each channel what its neighbours show, what all show, and what the most striking ones show."""
    steps, width = features.shape[1], features.shape[2] // 2
    shown = ops.reshape(layers.Dense(width, activation="relu")(features), (-1, steps * width))
    mean = ops.matmul(everyone, shown)
    views = ops.matmul(neighbours, shown), mean, ops.matmul(everyone, ops.square(shown)) / (mean + 0.01)
    joined = ops.concatenate([ops.reshape(view, (-1, steps, width)) for view in views], axis=-1)
    return features + layers.Dense(features.shape[2], kernel_initializer=_gently())(joined)


def _relations(context: Tensor, window: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The weights of a mean over each row's window and over its neighbours there, and the window's size."""
    together = ops.relu(1 - ops.abs(window - ops.transpose(window)))
    count = ops.sum(together, axis=1, keepdims=True)
    place, placed = context[:, :3], context[:, 6:7]
    distance = ops.sum(ops.square(ops.expand_dims(place, 1) - ops.expand_dims(place, 0)), axis=-1)
    # No weight at no distance, so a channel is not its own neighbour.
    near = together * placed * ops.transpose(placed) * ops.exp(-distance / 0.4) * ops.minimum(100 * distance, 1)
    return together / count, near / (ops.sum(near, axis=1, keepdims=True) + 0.1), ops.log(count) / 2


@keras.saving.register_keras_serializable("eeg_artifacts")
class ArtifactNet(Network):
    """A U-Net that all channels share, whose deeper layers see the other channels of their window.

    It takes signals at 256 Hz in units of their quiet level, (windows, steps, channels) with any number of channels,
    and gives a dict: `mask`, the probability of each class (windows, steps, channels, classes), and `artifact`, shaped
    like the input. The artifact is made of the signal's own frequency bands and a slow term. The number of steps is
    fixed by the first call; the bundled model takes 4,096.

    To give positions, or windows that differ in their channels, pass a dict with one row for each channel: `signal`
    (rows, steps, 1), `context` (rows, 11) and `window` (rows, 1), a number that the rows of one window share. The
    outputs then have those rows and no axis of channels. docs/model-card.md describes `context` and the other outputs.

    Parameters
    ----------
    num_filters : int
        The first level's width. The three deeper ones are two, three and four times as wide.
    num_classes : int
        The types of artifact.
    dropout : float
        The fraction of features that are dropped in training.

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
        self.check(num_filters=2, num_classes=1)

    def _features(self, first: Tensor, context: Tensor, window: Tensor) -> Tensor:
        width = self.num_filters
        everyone, neighbours, count = _relations(context, window)
        facts = layers.Dense(2 * width, activation="relu")(ops.concatenate([context, count], axis=-1))

        def told(features: Tensor) -> Tensor:
            return features + ops.expand_dims(layers.Dense(features.shape[2], kernel_initializer=_gently())(facts), 1)

        fine = _block(layers.Conv1D(width, 3, padding="same")(first))
        middle = _block(told(_down(fine, 2 * width)))
        middle = _block(_across_channels(middle, everyone, neighbours))
        coarse = _block(told(_down(middle, 3 * width)))
        coarse = _block(_across_channels(coarse, everyone, neighbours))
        whole = _block(layers.Dropout(self.dropout)(_down(coarse, 4 * width)))
        summary = ops.concatenate([ops.mean(ops.relu(whole), axis=1), ops.max(whole, axis=1), facts], axis=-1)
        summary = layers.Dense(4 * width, activation="relu")(summary)
        whole += ops.expand_dims(layers.Dense(4 * width, kernel_initializer=_gently())(summary), 1)
        coarse = _block(_block(_up(whole, coarse)))
        middle = _across_channels(_block(_up(coarse, middle)), everyone, neighbours)
        return ops.relu(_block(_up(_block(middle), fine)))

    def connect(self, inputs: Tensor) -> dict[str, Tensor]:
        frames = _reshaped(inputs["signal"], FRAME)
        split = _framed(_low_pass(_SPLIT, 256, 5 * FRAME))
        widen = FRAME * split[:, FRAME // 2, None]
        slow = _filtered(frames, split[..., FRAME // 2, None])
        fast = frames - _filtered(slow, widen)
        slow_bands = _filtered(slow, _bands(_SLOW_EDGES, 256 / FRAME, 20).T[:, None])
        fast_bands = _filtered(fast, np.concatenate([*map(_framed, _bands(_FAST_EDGES, 256, 3 * FRAME))], axis=-1))
        of_band = np.repeat(np.eye(_BANDS, dtype=np.float32), FRAME, axis=0)
        powers = ops.concatenate([ops.square(slow_bands), ops.matmul(ops.square(fast_bands), of_band / FRAME)], axis=-1)
        floors = np.repeat(np.array([0.1, 0.002], np.float32), _BANDS)
        waves = _compressed(ops.concatenate([2 * fast, slow_bands, slow], axis=-1))
        first = ops.concatenate([waves, ops.log(powers + floors) / 3], axis=-1)
        features = self._features(first, inputs["context"], inputs["window"])

        def head(name: str, size: int, bias: float) -> Tensor:
            start = keras.initializers.Constant(bias)
            return layers.Dense(size, kernel_initializer=_gently(0.05), bias_initializer=start, name=name)(features)

        cuts = [_BANDS, 2 * _BANDS, 2 * _BANDS + 1]
        slow_gains, fast_gains, offset, brain = ops.split(head("estimate", 2 * _BANDS + 2, -2), cuts, axis=-1)
        slow_part = ops.sum(ops.sigmoid(slow_gains) * slow_bands, axis=-1, keepdims=True) + offset + 2
        fast_part = ops.matmul(ops.sigmoid(fast_gains), of_band.T) * fast_bands
        fast_part = ops.matmul(fast_part, np.tile(np.eye(FRAME, dtype=np.float32), (_BANDS, 1)))
        return {
            "frames": ops.sigmoid(head("output", self.num_classes, -3)),
            "brain": ops.sigmoid(brain),
            "slow": _reshaped(_filtered(slow_part, widen), 1),
            "fast": _reshaped(fast_part, 1),
            "top_gain": ops.sigmoid(fast_gains[..., -1:]),
        }

    def build(self, input_shape: Any) -> None:
        steps = (input_shape["signal"] if isinstance(input_shape, dict) else input_shape)[1]
        shapes = {"signal": (steps + -steps % _SHORTEST, 1), "context": (CONTEXT,), "window": (1,)}
        inputs = {name: keras.Input(shape, name=name) for name, shape in shapes.items()}
        self.body = keras.Model(inputs, self.connect(inputs), name="body")

    def call(self, inputs: Any, training: bool = False) -> dict[str, Tensor]:
        if not isinstance(inputs, dict):
            return self._on_windows(inputs, training)
        steps = inputs["signal"].shape[1]
        if short := -steps % _SHORTEST:
            inputs = {**inputs, "signal": ops.pad(inputs["signal"], ((0, 0), (0, short), (0, 0)))}
        output = self.body(inputs, training=training)
        output["mask"], output["artifact"] = ops.repeat(output["frames"], FRAME, 1), output["slow"] + output["fast"]
        if short:
            return {name: each[:, : -(-each.shape[1] * steps // (steps + short))] for name, each in output.items()}
        return output

    def _on_windows(self, inputs: Tensor, training: bool) -> dict[str, Tensor]:
        count, steps, channels = ops.shape(inputs)
        window = ops.cast(ops.repeat(ops.arange(count), channels), "float32")[:, None]
        signal = ops.reshape(ops.transpose(inputs, (0, 2, 1)), (-1, steps, 1))
        output = self.call(
            {"signal": signal, "context": ops.tile(0 * window, (1, CONTEXT)), "window": window}, training
        )
        mask, artifact = (
            ops.transpose(ops.reshape(output[name], (count, channels, steps, -1)), (0, 2, 1, 3))
            for name in ("mask", "artifact")
        )
        return {"mask": mask, "artifact": artifact[..., 0]}
