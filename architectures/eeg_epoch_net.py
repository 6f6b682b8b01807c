"""EEGEpochNet, after Gao and others. The sizes are ours: the paper's supplement gives none."""

from typing import Any

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, normalised, patches_of


@keras.saving.register_keras_serializable("eeg_artifacts")
class EEGEpochNet(Network):
    """Maps one channel's (sequences, epochs, samples) to each epoch's probability of being bad, (sequences, epochs, 1).

    Its `encoder` maps single epochs (epochs, samples) to features, and is what contrastive pre-training trains.

    Parameters
    ----------
    multi_level : bool
        Whether the features come from every level of the encoder, or only from the deepest.
    gru : bool
        Whether a bidirectional GRU lets each epoch see its neighbours.
    num_levels, num_filters : int
        The encoder's depth, and the filters in each of the first level's three branches. Every second level adds as
        many again.
    num_units : int
        The width of the GRU and of the dense layer before it.
    num_classes : int
        The outputs for each epoch.
    dropout : float
        The fraction of features that are dropped in training.

    Examples
    --------
    >>> model = EEGEpochNet()
    >>> output = model(np.zeros((1, 5, 256), "float32"))
    >>> model.summary()
    """

    encoding = "epoch"

    def __init__(
        self,
        *,
        multi_level: bool = True,
        gru: bool = True,
        num_levels: int = 4,
        num_filters: int = 8,
        num_units: int = 64,
        num_classes: int = 1,
        dropout: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.multi_level = multi_level
        self.gru = gru
        self.num_levels = num_levels
        self.num_filters = num_filters
        self.num_units = num_units
        self.num_classes = num_classes
        self.dropout = dropout
        self.check(num_levels=1, num_filters=1, num_units=1, num_classes=1)

    def connect(self, inputs: Tensor) -> Tensor:
        _, epochs, samples = inputs.shape
        epoch = keras.Input((samples,))
        self.encoder = keras.Model(epoch, self._encode(epoch), name="encoder")
        features = self.encoder(ops.reshape(inputs, (-1, samples)))
        features = layers.Dropout(self.dropout)(ops.reshape(features, (-1, epochs, features.shape[-1])))
        if self.gru:
            features = layers.Bidirectional(layers.GRU(self.num_units, return_sequences=True, unroll=True))(features)
        return layers.Dense(self.num_classes, activation="sigmoid", name="output")(features)

    def _encode(self, epoch: Tensor) -> Tensor:
        # Bad epochs are up to thirty times larger or far smaller than normal ones; this keeps both in view.
        features, levels = patches_of(ops.expand_dims(ops.arcsinh(4 * epoch), -1), 4), []
        for level in range(1, self.num_levels + 1):
            branches = [
                layers.Conv1D((level + 1) // 2 * self.num_filters, kernel_size, padding="same")(features)
                for kernel_size in (3, 5, 7)
            ]
            levels.append(features := normalised(layers.Concatenate()(branches)))
            features = layers.MaxPooling1D(2, padding="same")(features)
        summaries = []
        for features in levels if self.multi_level else levels[-1:]:
            # Four quarters tell how much of the epoch is spoilt, and at which end.
            quarters = layers.AveragePooling1D(-(-features.shape[1] // 4), padding="same")(features)
            summaries += [layers.Flatten()(quarters), layers.GlobalMaxPooling1D()(features)]
        return normalised(layers.Dense(2 * self.num_units)(layers.Concatenate()(summaries)))
