"""SDNet, the segmentation-denoising network of Li, Liu, Yin, Li and Chen."""

from typing import Any, ClassVar, Literal

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, normalised, patches_of


@keras.saving.register_keras_serializable("eeg_artifacts")
class SegmentationDenoisingNet(Network):
    """Maps (windows, steps, channels) to a dict of three tensors.

    `mask` (windows, steps, classes) is the probability of an artifact, and `denoised` the denoiser's output.
    `repaired` is `denoised` where the mask is at least 0.5, and elsewhere the input, bit for bit.

    Parameters
    ----------
    denoiser : "cnn", "multi_branch" or "lstm"
        Convolutions of kernel 3; three such stacks of kernels 3, 5 and 7; or an LSTM.
    output_layer : "conv" or "dense"
        "dense" is the paper's layer over the whole window, with tens of millions of weights. With "conv" the denoiser
        must see far by itself, so it works on patches of `stride` steps with dilated residual convolutions or a
        bidirectional LSTM, and estimates the artifact, which is subtracted.
    num_filters, num_layers : int
        The denoiser's width, and the depth of its convolutional stacks.
    segmenter_stride : int
        Above 1, the segmenter works on patches of this many steps, so it is faster and sees further.
    stride : int
        The steps in each of the denoiser's patches, with "conv".
    num_classes : int
        The types of artifact.
    dropout : float
        The fraction of features that are dropped in training.

    Examples
    --------
    >>> model = SegmentationDenoisingNet()
    >>> output = model(np.zeros((1, 512, 1), "float32"))
    >>> model.summary()
    """

    encoding = "denoise"
    unused_when: ClassVar = {"stride": ("output_layer", "dense"), "num_layers": ("denoiser", "lstm")}

    def __init__(
        self,
        *,
        denoiser: Literal["cnn", "multi_branch", "lstm"] = "cnn",
        output_layer: Literal["conv", "dense"] = "conv",
        num_filters: int = 64,
        num_layers: int = 4,
        stride: int = 16,
        segmenter_stride: int = 1,
        num_classes: int = 1,
        dropout: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.denoiser = denoiser
        self.output_layer = output_layer
        self.num_filters = num_filters
        self.num_layers = num_layers
        self.stride = stride
        self.segmenter_stride = segmenter_stride
        self.num_classes = num_classes
        self.dropout = dropout
        self.check(num_filters=1, num_layers=1, stride=1, segmenter_stride=1, num_classes=1)
        self.check_choice("denoiser", "cnn", "multi_branch", "lstm")
        self.check_choice("output_layer", "conv", "dense")

    def connect(self, inputs: Tensor) -> dict[str, Tensor]:
        self.segmenter = keras.Model(inputs, self._segment(inputs), name="segmenter")
        mask, denoised = self.segmenter(inputs), self._denoise(inputs)
        return {"mask": mask, "denoised": denoised, "repaired": gate(inputs, mask, denoised)}

    def _segment(self, inputs: Tensor) -> Tensor:
        def convolve(features: Tensor, filters: int, strides: int = 1) -> Tensor:
            return normalised(layers.Conv1D(filters, 7, strides=strides, padding="same")(features))

        steps, patch = inputs.shape[1], self.segmenter_stride
        features, skips = patches_of(inputs, patch), list[Tensor]()
        for filters in (8, 16, 32, 64):
            features = convolve(features, filters, 2 if skips else 1)
            skips.append(features := features + convolve(features, filters))
        for skip in reversed(skips[:-1]):
            features = layers.Conv1DTranspose(skip.shape[-1], 2, strides=2)(features)
            features = skip + crop_to(features, skip.shape[1])
            features = features + convolve(features, skip.shape[-1])
        logits = layers.Reshape((-1, self.num_classes))(layers.Dense(patch * self.num_classes, name="output")(features))
        return layers.Activation("sigmoid")(crop_to(logits, steps))

    def _denoise(self, inputs: Tensor) -> Tensor:
        _, steps, channels = inputs.shape
        dense, features = self.output_layer == "dense", inputs
        if not dense:
            features = layers.Conv1D(self.num_filters, 3, padding="same")(patches_of(inputs, self.stride))
        if self.denoiser == "lstm":
            lstm = layers.LSTM(self.num_filters, return_sequences=True)
            features = (
                lstm(features) if dense else layers.Concatenate()([features, layers.Bidirectional(lstm)(features)])
            )
        elif self.denoiser == "cnn":
            features = self._stack(features, 3)
        else:
            features = layers.Concatenate()([self._stack(features, kernel_size) for kernel_size in (3, 5, 7)])
        features = layers.Dropout(self.dropout)(features)
        if dense:
            return layers.Reshape((steps, channels))(layers.Dense(steps * channels)(layers.Flatten()(features)))
        # The artifact is a free estimate plus a share of the filtered input, which spares the layers from copying it.
        # Starting at zero makes the untrained denoiser leave the signal alone.
        width = self.stride * channels
        free, share = (layers.Conv1D(width, 3, padding="same", kernel_initializer="zeros")(features) for _ in range(2))
        filtered = layers.Conv1D(width, 3, padding="same", use_bias=False)(patches_of(inputs, self.stride))
        return inputs - crop_to(layers.Reshape((-1, channels))(free + share * filtered), steps)

    def _stack(self, features: Tensor, kernel_size: int) -> Tensor:
        dense = self.output_layer == "dense"
        for depth in range(self.num_layers):
            rate = 1 if dense else 3 ** (depth % 4)
            step = normalised(
                layers.Conv1D(self.num_filters, kernel_size, dilation_rate=rate, padding="same")(features)
            )
            features = step if dense else features + layers.Dense(self.num_filters)(step)
        return features


def gate(inputs: Tensor, mask: Tensor, denoised: Tensor) -> Tensor:
    return ops.where(ops.greater_equal(ops.max(mask, axis=-1, keepdims=True), 0.5), denoised, inputs)
