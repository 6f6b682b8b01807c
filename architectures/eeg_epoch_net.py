"""EEGEpochNet, after Gao and others. The sizes are ours: the paper's supplement gives none."""

import math
from typing import Any

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, norm_relu, to_patches

_INPUT_GAIN = 4  # The input is compressed from about 1 / this on, in normalised units.
_PATCH_SIZE = 4  # Samples.
_KERNEL_SIZES = (3, 5, 7)  # Of each level's three branches.
_N_PARTS = 4  # An epoch's features are averaged over so many parts of it.


@keras.saving.register_keras_serializable("eeg_artifacts")
class EEGEpochNet(Network):
    """Maps one channel's (sequences, epochs, samples) to each epoch's probability of being bad, (sequences, epochs, 1).

    The input is normalised EEG, as from `Data(encoding="epoch", each_channel=True).prepare`. The first call fixes its
    shape, but for the number of sequences.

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
        The number of outputs for each epoch.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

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
        self.check_ranges(num_levels=1, num_filters=1, num_units=1, num_classes=1)

    def connect(self, inputs: Tensor) -> Tensor:
        """Encode each epoch by itself, then let it see its neighbours, and classify it."""
        _, n_epochs, n_samples = inputs.shape
        epoch = keras.Input((n_samples,))
        self.encoder = keras.Model(epoch, self._encode(epoch), name="encoder")

        features = self.encoder(ops.reshape(inputs, (-1, n_samples)))
        features = ops.reshape(features, (-1, n_epochs, features.shape[-1]))
        features = layers.Dropout(self.dropout)(features)
        if self.gru:
            gru = layers.GRU(self.num_units, return_sequences=True, unroll=True)
            features = layers.Bidirectional(gru)(features)
        return layers.Dense(self.num_classes, activation="sigmoid", name="output")(features)

    def _encode(self, epoch: Tensor) -> Tensor:
        """Features (epochs, width) from (epochs, samples)."""
        # Bad epochs are up to thirty times larger or far smaller than normal ones; this keeps both in view.
        features = ops.arcsinh(_INPUT_GAIN * epoch)
        features = to_patches(ops.expand_dims(features, -1), _PATCH_SIZE)

        levels = []
        for depth in range(1, self.num_levels + 1):
            n_filters = math.ceil(depth / 2) * self.num_filters
            branches = [layers.Conv1D(n_filters, size, padding="same")(features) for size in _KERNEL_SIZES]
            features = norm_relu(layers.Concatenate()(branches))
            levels.append(features)
            features = layers.MaxPooling1D(2, padding="same")(features)
        if not self.multi_level:
            levels = levels[-1:]

        summaries = []
        for level in levels:
            # The parts' means tell how much of the epoch is spoilt, and at which end.
            part_size = math.ceil(level.shape[1] / _N_PARTS)
            part_means = layers.AveragePooling1D(part_size, padding="same")(level)
            summaries.append(layers.Flatten()(part_means))
            summaries.append(layers.GlobalMaxPooling1D()(level))
        features = layers.Concatenate()(summaries)
        features = layers.Dense(2 * self.num_units)(features)
        return norm_relu(features)
