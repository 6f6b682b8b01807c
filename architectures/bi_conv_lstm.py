"""Ackermann and Maiwald's bidirectional, convolutional LSTM."""

from typing import Any, ClassVar

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, summarise_channels

_FILTERS_PER_LAYER = 8  # Convolution `n` has `n` times as many.
_KERNEL_SIZE = 3  # Electrodes.


@keras.saving.register_keras_serializable("eeg_artifacts")
class BiConvLSTM(Network):
    """A convolutional LSTM, from (windows, steps, channels) to probabilities (windows, steps, classes).

    The input is normalised EEG, as from `Data().prepare`. The first call fixes its shape, but for the number of
    windows.

    The defaults are the best model of Ackermann and Maiwald (2023), which has 247,730 parameters for 19 channels.

    Parameters
    ----------
    num_hidden_units, num_lstm_layers : int
        The width and number of the LSTM layers.
    num_dense_units, num_dense_layers : int
        The width and number of the hidden dense layers. The output layer is not counted.
    num_conv_layers : int
        Convolutions along the electrode axis, at each step, with 8, 16, ... filters.
    increase : bool
        Whether LSTM layer `n` has `n * num_hidden_units` units.
    bidirectional : bool
        Whether the LSTMs also run backwards.
    stride : int
        Above 1, so many steps become one, which holds each electrode's mean, slope and power in two high bands.
        The model is then about as many times faster. The paper has no such layer.
    num_classes : int
        The number of types of artifact.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

    Examples
    --------
    >>> model = BiConvLSTM()
    >>> output = model(np.zeros((1, 640, 19), "float32"))
    >>> model.summary()
    """

    encoding = "step"
    unused_when: ClassVar = {"num_dense_units": ("num_dense_layers", 0), "increase": ("num_lstm_layers", 1)}

    def __init__(
        self,
        num_hidden_units: int = 128,
        num_lstm_layers: int = 1,
        num_dense_units: int = 64,
        num_dense_layers: int = 0,
        num_conv_layers: int = 2,
        increase: bool = False,
        bidirectional: bool = True,
        *,
        num_classes: int = 2,
        dropout: float = 0.5,
        stride: int = 1,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.num_hidden_units = num_hidden_units
        self.num_lstm_layers = num_lstm_layers
        self.num_dense_units = num_dense_units
        self.num_dense_layers = num_dense_layers
        self.num_conv_layers = num_conv_layers
        self.increase = increase
        self.bidirectional = bidirectional
        self.num_classes = num_classes
        self.dropout = dropout
        self.stride = stride
        self.check_ranges(num_hidden_units=1, num_lstm_layers=1)
        if num_dense_layers > 0:
            self.check_ranges(num_dense_units=1)
        self.check_ranges(num_dense_layers=0, num_dense_units=0, num_conv_layers=0, num_classes=1, stride=1)

    def connect(self, inputs: Tensor) -> Tensor:
        """Convolutions across the electrodes, LSTMs along time, and dense layers at each step."""
        features = self._convolve_electrodes(inputs)
        for depth in range(1, self.num_lstm_layers + 1):
            features = self._lstm(depth)(features)
        features = layers.Dropout(self.dropout)(features)
        for _ in range(self.num_dense_layers):
            features = layers.Dense(self.num_dense_units, activation="relu")(features)
        logits = layers.Dense(self.num_classes, name="output")(features)

        if self.stride > 1:
            # Repeating each value and taking a running mean of the same length interpolates linearly.
            logits = layers.UpSampling1D(self.stride)(logits)
            logits = crop_to(logits, inputs.shape[1])
            logits = layers.AveragePooling1D(self.stride, strides=1, padding="same")(logits)
        return layers.Activation("sigmoid")(logits)

    def _electrode_features(self, inputs: Tensor) -> Tensor:
        """The samples or, with a stride, their summaries, as (windows, steps, electrodes, features)."""
        if self.stride > 1:
            return summarise_channels(inputs, self.stride)
        return ops.expand_dims(inputs, -1)

    def _convolve_electrodes(self, inputs: Tensor) -> Tensor:
        """Features (windows, steps, width), which each step takes from its own samples alone."""
        features = self._electrode_features(inputs)
        for depth in range(1, self.num_conv_layers + 1):
            padding = "valid"
            if features.shape[2] <= _KERNEL_SIZE:  # Too few electrodes are left to lose any at the edges.
                padding = "same"
            n_filters = _FILTERS_PER_LAYER * depth
            features = layers.Conv2D(n_filters, (1, _KERNEL_SIZE), padding=padding, activation="relu")(features)
        if self.num_conv_layers:
            pool_size = min(2, features.shape[2])
            features = layers.MaxPooling2D((1, pool_size))(features)
        return layers.Reshape((features.shape[1], -1))(features)

    def _lstm(self, depth: int) -> keras.Layer:
        """The recurrent layer at a depth, counted from 1."""
        n_units = self.num_hidden_units
        if self.increase:
            n_units *= depth
        lstm = layers.LSTM(n_units, return_sequences=True)
        if self.bidirectional:
            return layers.Bidirectional(lstm)
        return lstm
