"""Starting TensorFlow for a command."""

import os

from eeg_artifacts.utils.console import without_log_lines


def start_tensorflow() -> None:
    """Import TensorFlow and look for devices without their log lines, which would bury our own messages."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # TensorFlow turns these kernels on only for some Intel processors, but they help on AMD's too.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")  # A chief and its workers share the GPUs.
    with without_log_lines():
        import tensorflow as tf

        tf.config.list_physical_devices()
        tf.get_logger().setLevel("ERROR")
