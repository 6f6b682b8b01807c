"""Ackermann and Maiwald's CNN with self-attention."""

from typing import Any, ClassVar, Literal

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, normalised, summarise


@keras.saving.register_keras_serializable("eeg_artifacts")
class CNNAttentionNetwork(Network):
    """Maps (windows, steps, channels) to probabilities (windows, steps, classes).

    Parameters
    ----------
    num_units, num_layers : int
        The width and number of the dense layers after the attention.
    num_heads : int
        Attention heads.
    num_conv_layers : int
        Pairs of a convolution and a max-pool of 2. Layer `n` has `n * num_filters` filters.
    attention : bool
        Whether to use self-attention.
    head : "local" or "paper"
        The paper's head predicts the whole window from each pooled position and averages, so it can hardly tell where
        an artifact is. "local" adds batch norm, a position code and each channel's power in high bands, and climbs
        back to single steps through the convolutions' own features.
    num_filters, kernel_size : int
        The first convolution's filters, and the width of each.
    num_classes : int
        The types of artifact.
    dropout : float
        The fraction of features that are dropped in training.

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
        self.check(num_units=min(num_layers, 1), num_layers=0, num_heads=int(attention), num_conv_layers=0)
        self.check(num_classes=1, num_filters=1, kernel_size=1)
        self.check_choice("head", "local", "paper")

    def connect(self, inputs: Tensor) -> Tensor:
        features, skips, local = inputs, [], self.head == "local"
        for depth in range(1, self.num_conv_layers + 1):
            padding = "same" if local or features.shape[1] <= self.kernel_size else "valid"
            features = layers.Conv1D(depth * self.num_filters, self.kernel_size, padding=padding)(features)
            skips.append(features := normalised(features) if local else layers.ReLU()(features))
            features = layers.MaxPooling1D(2, padding=padding)(features)
            if local and depth == min(self.num_conv_layers, 3):
                features = features + layers.Dense(features.shape[-1])(_strongest(summarise(inputs, 2**depth)))
        if self.attention:
            features = self._attend(features)
        features = layers.Dropout(self.dropout)(features)
        for _ in range(self.num_layers):
            features = layers.Dense(self.num_units, activation="relu")(features)
        if not local:
            steps = inputs.shape[1]
            windows = layers.Dense(steps * self.num_classes, activation="sigmoid", name="output")(features)
            return layers.Reshape((steps, self.num_classes))(ops.mean(windows, axis=1))
        for skip in reversed(skips):
            width = max(skip.shape[-1], 16)
            features = crop_to(layers.UpSampling1D(2)(layers.Dense(width)(features)), skip.shape[1])
            features = normalised(features + layers.Conv1D(width, self.kernel_size, padding="same")(skip))
        logits = layers.Dense(self.num_classes, name="output")(features)
        # Artifacts outlast a few steps, so flicker between neighbours could only be a false alarm.
        return layers.Activation("sigmoid")(layers.AveragePooling1D(9, strides=1, padding="same")(logits))

    def _attend(self, features: Tensor) -> Tensor:
        width = features.shape[-1]
        attention = layers.MultiHeadAttention(self.num_heads, key_dim=max(width // self.num_heads, 4))
        if self.head == "paper":
            return attention(features, features)
        # A convolution as the position code tells each position about its neighbours, wherever the window starts.
        features = features + layers.DepthwiseConv1D(7, padding="same")(features)
        return layers.LayerNormalization()(features + attention(features, features))


def _strongest(summaries: Tensor) -> Tensor:
    """What stands out on any one channel. All share the layer, so what it learns at one electrode holds at the rest."""
    usual = ops.mean(summaries, axis=2, keepdims=True)
    found = layers.Dense(16, activation="relu")(layers.Concatenate()([summaries, summaries - usual]))
    return layers.Concatenate()([ops.max(found, axis=2), usual[:, :, 0]])
