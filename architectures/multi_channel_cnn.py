"""Ter Braak's CNN, which classifies each channel of a window. The filter counts are ours: the thesis gives none."""

from typing import Any, Literal

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, normalised

_DEPTHS = {"spatial": 9, "temporal": 6, "blocks": 4}
_WIDTHS = (1, 2, 3, 4, 6)


@keras.saving.register_keras_serializable("eeg_artifacts")
class MultiChannelCNN(Network):
    """Maps (windows, steps, channels) to class probabilities that add up to one, (windows, channels, classes).

    Parameters
    ----------
    variant : "spatial", "temporal" or "blocks"
        "spatial" is the thesis's model: temporal convolutions, the first five pooled, and one across all channels.
        The others are those of its Appendix E: pooled temporal convolutions alone, and blocks of a temporal
        convolution and one across two neighbouring channels.
    num_conv_layers : int, optional
        Temporal convolutions. By default 9, 6 or 4, by the variant.
    kernel_size : int
        Their width. The thesis has 3, 5 or 20, by the variant.
    num_filters, num_units : int
        The first convolution's filters, which grow to six times as many, and the hidden dense layer's width.
    num_classes : int
        Clean counts as one.
    dropout : float
        The fraction of features that are dropped in training.

    Examples
    --------
    >>> model = MultiChannelCNN()
    >>> output = model(np.zeros((1, 256, 19), "float32"))
    >>> model.summary()
    """

    encoding = "channel"

    def __init__(
        self,
        *,
        variant: Literal["spatial", "temporal", "blocks"] = "spatial",
        num_conv_layers: int | None = None,
        kernel_size: int = 3,
        num_filters: int = 8,
        num_units: int = 64,
        num_classes: int = 4,
        dropout: float = 0.22,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.variant = variant
        self.num_conv_layers = num_conv_layers
        self.kernel_size = kernel_size
        self.num_filters = num_filters
        self.num_units = num_units
        self.num_classes = num_classes
        self.dropout = dropout
        self.check(kernel_size=1, num_filters=1, num_units=1, num_classes=2)
        self.check_choice("variant", *_DEPTHS)
        if num_conv_layers is not None:
            self.check(num_conv_layers=1)

    def connect(self, inputs: Tensor) -> Tensor:
        channels = inputs.shape[2]
        features = ops.expand_dims(ops.transpose(inputs, (0, 2, 1)), -1)
        for depth in range(self.num_conv_layers or _DEPTHS[self.variant]):
            filters = round(self.num_filters * _WIDTHS[min(depth, len(_WIDTHS) - 1)])
            features = normalised(
                layers.Conv2D(filters, (1, self.kernel_size), padding="same", use_bias=False)(features)
            )
            if self.variant == "blocks":
                features = normalised(layers.Conv2D(filters, (2, 1), padding="same", use_bias=False)(features))
            if (depth < 5 or self.variant == "temporal") and features.shape[2] > 1:
                features = layers.MaxPooling2D((1, 2))(features)
        if self.variant == "spatial":
            # The kernel spans all channels, and has filters of its own for each channel's view of the others.
            spatial = layers.Conv2D(channels * self.num_filters, (channels, 1), use_bias=False)
            others = normalised(spatial(layers.Dropout(self.dropout)(features)))
            others = ops.transpose(layers.Reshape((-1, channels, self.num_filters))(others), (0, 2, 1, 3))
            features = layers.Concatenate()([features, others])
        features = layers.Dropout(self.dropout)(layers.Reshape((channels, -1))(features))
        features = layers.Dense(self.num_units, activation="relu")(features)
        return layers.Dense(self.num_classes, activation="softmax", name="output")(features)
