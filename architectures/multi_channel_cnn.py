"""The CNN of ter Braak's thesis, which classifies each channel of a window. The filter counts are ours."""

from typing import Any, Literal

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, norm_relu

_DEFAULT_DEPTHS = {"spatial": 9, "temporal": 6, "blocks": 4}  # Each variant's temporal convolutions in the thesis.
_N_POOLED = 5  # The temporal convolutions that are pooled. In the "temporal" variant all are.
_WIDTH_FACTORS = (1, 2, 3, 4, 6)  # Each convolution's filters, as multiples of `num_filters`. The last one repeats.


@keras.saving.register_keras_serializable("eeg_artifacts")
class MultiChannelCNN(Network):
    """Maps (windows, steps, channels) to class probabilities that add up to one, (windows, channels, classes).

    The input is normalised EEG, as from `Data(encoding="channel").prepare`. The first call fixes its shape, but for the
    number of windows.

    Parameters
    ----------
    variant : "spatial", "temporal" or "blocks"
        "spatial" is ter Braak's model: temporal convolutions, the first five pooled, and one across all channels.
        The others are those of its Appendix E: pooled temporal convolutions alone, and blocks of a temporal
        convolution and one across two neighbouring channels.
    num_conv_layers : int, optional
        The number of temporal convolutions. By default 9, 6 or 4, by the variant.
    kernel_size : int
        Their width. Ter Braak has 3, 5 or 20, by the variant.
    num_filters, num_units : int
        The first convolution's filters, which grow to six times as many, and the hidden dense layer's width.
    num_classes : int
        The number of classes. Clean counts as one.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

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
        self.check_ranges(kernel_size=1, num_filters=1, num_units=1, num_classes=2)
        self.check_choice("variant", *_DEFAULT_DEPTHS)
        if num_conv_layers is not None:
            self.check_ranges(num_conv_layers=1)

    def connect(self, inputs: Tensor) -> Tensor:
        """Convolve each channel along time, show it the others, and classify it with layers that all share."""
        n_channels = inputs.shape[2]
        # The convolutions take (windows, channels, steps, filters).
        features = ops.expand_dims(ops.transpose(inputs, (0, 2, 1)), -1)
        for depth in range(self.num_conv_layers or _DEFAULT_DEPTHS[self.variant]):
            features = self._temporal_block(features, depth)
        if self.variant == "spatial":
            features = layers.Concatenate()([features, self._spatial_block(features)])

        features = layers.Reshape((n_channels, -1))(features)
        features = layers.Dropout(self.dropout)(features)
        features = layers.Dense(self.num_units, activation="relu")(features)
        return layers.Dense(self.num_classes, activation="softmax", name="output")(features)

    def _temporal_block(self, features: Tensor, depth: int) -> Tensor:
        """One convolution along time, with what the variant puts after it. `depth` counts from 0."""
        width_factor = _WIDTH_FACTORS[min(depth, len(_WIDTH_FACTORS) - 1)]
        n_filters = round(self.num_filters * width_factor)
        features = layers.Conv2D(n_filters, (1, self.kernel_size), padding="same", use_bias=False)(features)
        features = norm_relu(features)
        if self.variant == "blocks":
            features = layers.Conv2D(n_filters, (2, 1), padding="same", use_bias=False)(features)
            features = norm_relu(features)

        is_pooled = depth < _N_POOLED or self.variant == "temporal"
        if is_pooled and features.shape[2] > 1:
            features = layers.MaxPooling2D((1, 2))(features)
        return features

    def _spatial_block(self, features: Tensor) -> Tensor:
        """Each channel's view of the others, (windows, channels, steps, filters)."""
        n_channels = features.shape[1]
        # The kernel spans all channels, and has filters of its own for each channel's view.
        convolution = layers.Conv2D(n_channels * self.num_filters, (n_channels, 1), use_bias=False)
        features = layers.Dropout(self.dropout)(features)
        features = norm_relu(convolution(features))
        features = layers.Reshape((-1, n_channels, self.num_filters))(features)
        return ops.transpose(features, (0, 2, 1, 3))
