"""Keras models. They know tensors only, and take the numbers of steps and channels from their first input."""

from architectures.artifact_net import ArtifactNet
from architectures.bi_conv_lstm import BiConvLSTM
from architectures.cnn_attention import CNNAttentionNetwork
from architectures.eeg_epoch_net import EEGEpochNet
from architectures.multi_channel_cnn import MultiChannelCNN
from architectures.segmentation_denoising import SegmentationDenoisingNet
from architectures.window_cnn import WindowCNN

__all__ = [
    "ArtifactNet",
    "BiConvLSTM",
    "CNNAttentionNetwork",
    "EEGEpochNet",
    "MultiChannelCNN",
    "SegmentationDenoisingNet",
    "WindowCNN",
]
