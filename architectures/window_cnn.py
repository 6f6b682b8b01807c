"""A small CNN that gives a whole window one class. It is our own, and follows no paper."""

from typing import Any

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, norm_relu, summarise_channels

_POOL_SIZE = 4  # Steps that are summarised as one before the convolutions.
_KERNEL_SIZE = 5
_PLACE_FEATURES = 4  # For each channel, to tell where on the head something lies.


@keras.saving.register_keras_serializable("eeg_artifacts")
class WindowCNN(Network):
    """Maps (windows, steps, channels) to class probabilities that add up to one, (windows, classes).

    The input is normalised EEG, as from `Data(encoding="window").prepare`. The first call fixes its shape, but for the
    number of windows.

    Parameters
    ----------
    num_conv_layers : int
        The convolutions along time, which all channels share. Each halves the number of steps.
    num_filters, num_units : int
        The filters of each convolution, and the hidden dense layer's width.
    num_classes : int
        The number of classes. Clean counts as one.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

    Examples
    --------
    >>> model = WindowCNN()
    >>> output = model(np.zeros((1, 640, 20), "float32"))
    >>> model.summary()
    """

    encoding = "window"

    def __init__(
        self,
        *,
        num_conv_layers: int = 3,
        num_filters: int = 16,
        num_units: int = 64,
        num_classes: int = 3,
        dropout: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.num_conv_layers = num_conv_layers
        self.num_filters = num_filters
        self.num_units = num_units
        self.num_classes = num_classes
        self.dropout = dropout
        self.check_ranges(num_conv_layers=1, num_filters=1, num_units=1, num_classes=2)

    def connect(self, inputs: Tensor) -> Tensor:
        """Describe each channel by itself, then classify by what any channel shows, and by where."""
        features = summarise_channels(inputs, _POOL_SIZE)  # (windows, steps, channels, features)
        for _ in range(self.num_conv_layers):
            features = layers.Conv2D(self.num_filters, (_KERNEL_SIZE, 1), padding="same", use_bias=False)(features)
            features = norm_relu(features)
            features = layers.MaxPooling2D((2, 1), padding="same")(features)

        # Over time, the max tells whether something occurs, and the mean for how long.
        by_channel = layers.Concatenate()([ops.max(features, axis=1), ops.mean(features, axis=1)])
        anywhere = layers.GlobalMaxPooling1D()(by_channel)
        places = layers.Flatten()(layers.Dense(_PLACE_FEATURES)(by_channel))
        features = layers.Concatenate()([anywhere, places])
        features = layers.Dropout(self.dropout)(features)
        features = layers.Dense(self.num_units, activation="relu")(features)
        return layers.Dense(self.num_classes, activation="softmax", name="output")(features)
