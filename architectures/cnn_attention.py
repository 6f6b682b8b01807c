"""Ackermann and Maiwald's CNN with self-attention."""

from typing import Any, ClassVar, Literal

import keras
import numpy as np
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, norm_relu, summarise_channels

_MIN_KEY_WIDTH = 4  # Of each attention head.

# The sizes of what the "local" head adds to the paper's network.
_SUMMARY_DEPTH = 3  # The convolution after which the channels' summaries join the features.
_SUMMARY_WIDTH = 16
_POSITION_KERNEL_SIZE = 7  # Pooled steps.
_MIN_DECODER_WIDTH = 16
_SMOOTHING = 9  # Steps over which the logits are averaged.
_SLOWEST_POSITION_RATE = 0.01  # Radians for each pooled step, in the position code that needs no convolution.


@keras.saving.register_keras_serializable("eeg_artifacts")
class CNNAttentionNetwork(Network):
    """A CNN with self-attention, from (windows, steps, channels) to probabilities (windows, steps, classes).

    The input is normalised EEG, as from `Data().prepare`. The first call fixes its shape, but for the number of
    windows.

    Parameters
    ----------
    num_units, num_layers : int
        The width and number of the dense layers after the attention.
    num_heads : int
        The number of attention heads.
    num_conv_layers : int
        The number of pairs of a convolution and a max-pool of 2. Layer `n` has `n * num_filters` filters.
    attention : bool
        Whether to use self-attention.
    head : "local" or "paper"
        The paper's head predicts the whole window from each pooled position and averages, so it can hardly tell where
        an artifact is. "local" adds batch norm, a position code and each channel's power in high bands, and climbs
        back to single steps through the convolutions' own features.
    convolution : bool
        False is the ablation without any convolution. The "local" head then keeps its inputs and its width, which
        `num_conv_layers=0` would not: attention sees each step's channels and their power in high bands.
    num_filters, kernel_size : int
        The first convolution's filters, and the width of each.
    num_classes : int
        The number of types of artifact.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

    Examples
    --------
    >>> model = CNNAttentionNetwork()
    >>> output = model(np.zeros((1, 640, 19), "float32"))
    >>> model.summary()
    """

    encoding = "step"
    unused_when: ClassVar = {"num_heads": ("attention", False), "num_units": ("num_layers", 0)}

    def __init__(
        self,
        num_units: int = 320,
        num_layers: int = 1,
        num_heads: int = 8,
        num_conv_layers: int = 6,
        attention: bool = True,
        *,
        num_classes: int = 2,
        num_filters: int = 8,
        kernel_size: int = 3,
        dropout: float = 0.3,
        head: Literal["local", "paper"] = "local",
        convolution: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.num_units = num_units
        self.num_layers = num_layers
        self.num_heads = num_heads
        self.num_conv_layers = num_conv_layers
        self.attention = attention
        self.num_classes = num_classes
        self.num_filters = num_filters
        self.kernel_size = kernel_size
        self.dropout = dropout
        self.head = head
        self.convolution = convolution
        if num_layers > 0:
            self.check_ranges(num_units=1)
        if attention:
            self.check_ranges(num_heads=1)
        self.check_ranges(num_layers=0, num_units=0, num_heads=0, num_conv_layers=0)
        self.check_ranges(num_classes=1, num_filters=1, kernel_size=1)
        self.check_choice("head", "local", "paper")
        if head == "paper" and not convolution:
            raise ValueError("convolution=False is for the local head. With the paper's, give num_conv_layers=0.")

    def connect(self, inputs: Tensor) -> Tensor:
        """Pooled convolutions, attention and dense layers, then the head that returns to single steps."""
        if self.head == "paper":
            return self._connect_paper(inputs)
        if not self.convolution:
            return self._connect_without_convolution(inputs)
        return self._connect_local(inputs)

    def _connect_paper(self, inputs: Tensor) -> Tensor:
        features = inputs
        for depth in range(1, self.num_conv_layers + 1):
            padding = "valid"
            if features.shape[1] <= self.kernel_size:  # Too few steps are left to lose any at the edges.
                padding = "same"
            features = layers.Conv1D(depth * self.num_filters, self.kernel_size, padding=padding)(features)
            features = layers.ReLU()(features)
            features = layers.MaxPooling1D(2, padding=padding)(features)

        if self.attention:
            attention = self._attention_layer(features.shape[-1])
            features = attention(features, features)
        features = self._dense_layers(features)

        # Each pooled position predicts every step of the window, and the predictions are averaged.
        n_steps = inputs.shape[1]
        probabilities = layers.Dense(n_steps * self.num_classes, activation="sigmoid", name="output")(features)
        probabilities = ops.mean(probabilities, axis=1)
        return layers.Reshape((n_steps, self.num_classes))(probabilities)

    def _connect_local(self, inputs: Tensor) -> Tensor:
        features = inputs
        skips = []
        for depth in range(1, self.num_conv_layers + 1):
            n_filters = depth * self.num_filters
            features = layers.Conv1D(n_filters, self.kernel_size, padding="same")(features)
            features = norm_relu(features)
            skips.append(features)
            features = layers.MaxPooling1D(2, padding="same")(features)
            if depth == min(self.num_conv_layers, _SUMMARY_DEPTH):
                projection = layers.Dense(n_filters)
                summaries = summarise_channels(inputs, 2**depth)
                features = features + projection(_pool_channels(summaries))

        if self.attention:
            attention = self._attention_layer(features.shape[-1])
            # A convolution as the position code tells each position about its neighbours, wherever the window starts.
            features = features + layers.DepthwiseConv1D(_POSITION_KERNEL_SIZE, padding="same")(features)
            features = features + attention(features, features)
            features = layers.LayerNormalization()(features)
        features = self._dense_layers(features)

        for skip in reversed(skips):
            features = self._upsample(features, skip)
        logits = layers.Dense(self.num_classes, name="output")(features)
        return _smooth_probabilities(logits)

    def _connect_without_convolution(self, inputs: Tensor) -> Tensor:
        """The "local" network's inputs, attention and dense layers. Only attention learns to combine time steps."""
        width = max(self.num_conv_layers, 1) * self.num_filters
        pool_size = 2**_SUMMARY_DEPTH
        features = norm_relu(layers.Dense(width)(inputs))
        features = layers.MaxPooling1D(pool_size, padding="same")(features)
        summaries = summarise_channels(inputs, pool_size)
        features = features + layers.Dense(width)(_pool_channels(summaries))

        if self.attention:
            features = features + _position_code(features.shape[1], width)
            features = features + self._attention_layer(width)(features, features)
            features = layers.LayerNormalization()(features)
        features = self._dense_layers(features)

        logits = layers.Dense(self.num_classes, name="output")(features)
        logits = layers.UpSampling1D(pool_size)(logits)
        return _smooth_probabilities(crop_to(logits, inputs.shape[1]))

    def _attention_layer(self, width: int) -> keras.Layer:
        key_width = max(width // self.num_heads, _MIN_KEY_WIDTH)
        return layers.MultiHeadAttention(self.num_heads, key_dim=key_width)

    def _dense_layers(self, features: Tensor) -> Tensor:
        features = layers.Dropout(self.dropout)(features)
        for _ in range(self.num_layers):
            features = layers.Dense(self.num_units, activation="relu")(features)
        return features

    def _upsample(self, features: Tensor, skip: Tensor) -> Tensor:
        """Undo one pooling, with the help of the features that went into it."""
        _, n_steps, skip_width = skip.shape
        width = max(skip_width, _MIN_DECODER_WIDTH)
        features = layers.Dense(width)(features)
        features = layers.UpSampling1D(2)(features)
        features = crop_to(features, n_steps)
        detail = layers.Conv1D(width, self.kernel_size, padding="same")(skip)
        return norm_relu(features + detail)


def _smooth_probabilities(logits: Tensor) -> Tensor:
    """Artifacts outlast a few steps, so flicker between neighbours could only be a false alarm."""
    logits = layers.AveragePooling1D(_SMOOTHING, strides=1, padding="same")(logits)
    return layers.Activation("sigmoid")(logits)


def _position_code(n_steps: int, width: int) -> np.ndarray:
    """A transformer's fixed sines and cosines of each position, (1, steps, width)."""
    rates = np.geomspace(1, _SLOWEST_POSITION_RATE, (width + 1) // 2)
    angles = np.outer(np.arange(n_steps), rates)
    code = np.hstack([np.sin(angles), np.cos(angles)])
    return code[None, :, :width].astype(np.float32)


def _pool_channels(summaries: Tensor) -> Tensor:
    """What stands out on any one channel, beside the mean over the channels.

    It maps (windows, steps, channels, summaries) to (windows, steps, width). All channels share the layer, so what it
    learns at one electrode holds at the rest.
    """
    mean = ops.mean(summaries, axis=2, keepdims=True)
    features = layers.Concatenate()([summaries, summaries - mean])
    features = layers.Dense(_SUMMARY_WIDTH, activation="relu")(features)
    return layers.Concatenate()([ops.max(features, axis=2), mean[:, :, 0]])
