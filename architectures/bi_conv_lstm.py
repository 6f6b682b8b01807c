"""Ackermann and Maiwald's bidirectional, convolutional LSTM."""

from typing import Any, ClassVar

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, summarise


@keras.saving.register_keras_serializable("eeg_artifacts")
class BiConvLSTM(Network):
    """Maps (windows, steps, channels) to probabilities (windows, steps, classes).

    The defaults are the paper's best model, which has 247,730 parameters for 19 channels.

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
        The types of artifact.
    dropout : float
        The fraction of features that are dropped in training.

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
        self.check(num_hidden_units=1, num_lstm_layers=1, num_dense_units=min(num_dense_layers, 1), num_dense_layers=0)
        self.check(num_conv_layers=0, num_classes=1, stride=1)

    def connect(self, inputs: Tensor) -> Tensor:
        steps = inputs.shape[1]
        features = summarise(inputs, self.stride) if self.stride > 1 else ops.expand_dims(inputs, -1)
        for depth in range(1, self.num_conv_layers + 1):
            padding = "valid" if features.shape[2] > 3 else "same"
            features = layers.Conv2D(8 * depth, (1, 3), padding=padding, activation="relu")(features)
        if self.num_conv_layers:
            features = layers.MaxPooling2D((1, min(2, features.shape[2])))(features)
        features = layers.Reshape((features.shape[1], -1))(features)
        for depth in range(1, self.num_lstm_layers + 1):
            lstm = layers.LSTM(self.num_hidden_units * (depth if self.increase else 1), return_sequences=True)
            features = (layers.Bidirectional(lstm) if self.bidirectional else lstm)(features)
        features = layers.Dropout(self.dropout)(features)
        for _ in range(self.num_dense_layers):
            features = layers.Dense(self.num_dense_units, activation="relu")(features)
        logits = layers.Dense(self.num_classes, name="output")(features)
        if self.stride > 1:
            logits = crop_to(layers.UpSampling1D(self.stride)(logits), steps)
            logits = layers.AveragePooling1D(self.stride, strides=1, padding="same")(logits)
        return layers.Activation("sigmoid")(logits)
