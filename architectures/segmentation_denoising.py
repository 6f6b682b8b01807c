"""SDNet, the segmentation-denoising network of Li, Liu, Yin, Li and Chen."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import keras
from keras import layers, ops

from architectures.network import Network, Tensor, crop_to, norm_relu, to_patches
from architectures.spectral_unet import estimate_artifact

GATE_THRESHOLD = 0.5  # The probability of an artifact from which a sample is replaced.

_SEGMENTER_WIDTHS = (8, 16, 32, 64)  # The filters at each level of the segmenter's U-Net.
_SEGMENTER_KERNEL_SIZE = 7
_KERNEL_SIZE = 3  # Of the denoiser, but for "multi_branch".
_BRANCH_KERNEL_SIZES = (3, 5, 7)
_DILATIONS = (1, 3, 9, 27)  # Of successive convolutions with the "conv" output layer. Deeper stacks start over.


@keras.saving.register_keras_serializable("eeg_artifacts")
class SegmentationDenoisingNet(Network):
    """A segmenter that gates a denoiser, from (windows, steps, channels) to a dict of three tensors.

    `mask` (windows, steps, classes) is the probability of an artifact, and `denoised` the denoiser's output.
    `repaired` is `denoised` where the mask is at least 0.5, and elsewhere the input, bit for bit.

    The input is normalised EEG, as from `Data(encoding="denoise").prepare`. The first call fixes its shape, but for the
    number of windows.

    Parameters
    ----------
    denoiser : "cnn", "multi_branch", "lstm" or "spectral"
        Convolutions of kernel 3; three such stacks of kernels 3, 5 and 7; or an LSTM. "spectral" is not the paper's:
        it is a U-Net of `num_layers` levels over short-time spectra that are `stride` steps apart.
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
        The number of types of artifact.
    dropout : float
        The fraction of features that are dropped in training.
    **kwargs
        Passed to `keras.Model`, such as `name`.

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
        denoiser: Literal["cnn", "multi_branch", "lstm", "spectral"] = "cnn",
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
        self.check_ranges(num_filters=1, num_layers=1, stride=1, segmenter_stride=1, num_classes=1)
        self.check_choice("denoiser", "cnn", "multi_branch", "lstm", "spectral")
        self.check_choice("output_layer", "conv", "dense")
        if denoiser == "spectral":
            self.check_choice("output_layer", "conv")

    def connect(self, inputs: Tensor) -> dict[str, Tensor]:
        """The segmenter and the denoiser side by side, and the gate that joins them."""
        # The segmenter is a model of its own, so that it can have its own learning rate.
        self.segmenter = keras.Model(inputs, self._segment(inputs), name="segmenter")
        mask = self.segmenter(inputs)
        denoised = self._denoise(inputs)
        return {"mask": mask, "denoised": denoised, "repaired": gate(inputs, mask, denoised)}

    def _segment(self, inputs: Tensor) -> Tensor:
        """A residual U-Net that gives each class's probability, (windows, steps, classes)."""
        features = to_patches(inputs, self.segmenter_stride)
        strides = 1  # Only the first level keeps the resolution of its input.
        levels = []
        for n_filters in _SEGMENTER_WIDTHS:
            features = _segmenter_convolution(features, n_filters, strides)
            features = features + _segmenter_convolution(features, n_filters)
            levels.append(features)
            strides = 2

        for skip in reversed(levels[:-1]):
            _, n_steps, n_filters = skip.shape
            features = layers.Conv1DTranspose(n_filters, 2, strides=2)(features)
            features = skip + crop_to(features, n_steps)
            features = features + _segmenter_convolution(features, n_filters)

        logits = layers.Dense(self.segmenter_stride * self.num_classes, name="output")(features)
        logits = layers.Reshape((-1, self.num_classes))(logits)
        logits = crop_to(logits, inputs.shape[1])
        return layers.Activation("sigmoid")(logits)

    def _denoise(self, inputs: Tensor) -> Tensor:
        """The estimate of the clean signal, shaped like the input."""
        if self.denoiser == "spectral":
            return inputs - estimate_artifact(
                inputs, hop=self.stride, width=self.num_filters, n_levels=self.num_layers, dropout=self.dropout
            )
        if self.output_layer == "dense":
            return self._denoise_window(inputs)
        return self._denoise_patches(inputs)

    def _denoise_window(self, inputs: Tensor) -> Tensor:
        """The paper's denoiser, whose one dense layer gives the whole clean window."""
        _, n_steps, n_channels = inputs.shape
        if self.denoiser == "lstm":
            features = layers.LSTM(self.num_filters, return_sequences=True)(inputs)
        else:
            features = self._convolve(inputs, self._plain_stack)
        features = layers.Dropout(self.dropout)(features)
        features = layers.Flatten()(features)
        denoised = layers.Dense(n_steps * n_channels)(features)
        return layers.Reshape((n_steps, n_channels))(denoised)

    def _denoise_patches(self, inputs: Tensor) -> Tensor:
        """The denoiser with a convolution as its output layer. It estimates the artifact, and subtracts that."""
        _, n_steps, n_channels = inputs.shape
        features = to_patches(inputs, self.stride)
        features = layers.Conv1D(self.num_filters, _KERNEL_SIZE, padding="same")(features)
        if self.denoiser == "lstm":
            lstm = layers.Bidirectional(layers.LSTM(self.num_filters, return_sequences=True))
            features = layers.Concatenate()([features, lstm(features)])
        else:
            features = self._convolve(features, self._dilated_stack)
        features = layers.Dropout(self.dropout)(features)

        # The artifact is a free estimate plus a gain times the filtered input, which spares the layers from copying
        # the input. Starting both at zero makes the untrained denoiser leave the signal alone.
        width = self.stride * n_channels
        free_estimate = layers.Conv1D(width, _KERNEL_SIZE, padding="same", kernel_initializer="zeros")(features)
        gain = layers.Conv1D(width, _KERNEL_SIZE, padding="same", kernel_initializer="zeros")(features)
        patches = to_patches(inputs, self.stride)
        filtered = layers.Conv1D(width, _KERNEL_SIZE, padding="same", use_bias=False)(patches)
        artifact = layers.Reshape((-1, n_channels))(free_estimate + gain * filtered)
        return inputs - crop_to(artifact, n_steps)

    def _convolve(self, features: Tensor, stack: Callable[[Tensor, int], Tensor]) -> Tensor:
        """One stack of convolutions, or for "multi_branch" one of each kernel size, side by side."""
        if self.denoiser == "cnn":
            return stack(features, _KERNEL_SIZE)
        branches = [stack(features, kernel_size) for kernel_size in _BRANCH_KERNEL_SIZES]
        return layers.Concatenate()(branches)

    def _plain_stack(self, features: Tensor, kernel_size: int) -> Tensor:
        for _ in range(self.num_layers):
            features = layers.Conv1D(self.num_filters, kernel_size, padding="same")(features)
            features = norm_relu(features)
        return features

    def _dilated_stack(self, features: Tensor, kernel_size: int) -> Tensor:
        """Residual convolutions, each of which sees three times as far as the one before."""
        for depth in range(self.num_layers):
            dilation = _DILATIONS[depth % len(_DILATIONS)]
            branch = layers.Conv1D(self.num_filters, kernel_size, dilation_rate=dilation, padding="same")(features)
            branch = norm_relu(branch)
            features = features + layers.Dense(self.num_filters)(branch)
        return features


def _segmenter_convolution(features: Tensor, n_filters: int, strides: int = 1) -> Tensor:
    features = layers.Conv1D(n_filters, _SEGMENTER_KERNEL_SIZE, strides=strides, padding="same")(features)
    return norm_relu(features)


def gate(inputs: Tensor, mask: Tensor, denoised: Tensor) -> Tensor:
    """The denoised signal at the steps where any class is found, and elsewhere the input, bit for bit.

    The input is normalised EEG, as from `Data(encoding="denoise").prepare`. The first call fixes its shape, but for the
    number of windows.

    Parameters
    ----------
    inputs, denoised : tensor, shape (windows, steps, channels)
    mask : tensor, shape (windows, steps, classes)
        Each class's probability.

    Returns
    -------
    tensor, shape (windows, steps, channels)
    """
    probability = ops.max(mask, axis=-1, keepdims=True)
    is_artifact = ops.greater_equal(probability, GATE_THRESHOLD)
    return ops.where(is_artifact, denoised, inputs)
