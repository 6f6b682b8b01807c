"""The model that ships with the package, run by LiteRT."""

from pathlib import Path

import numpy as np

from eeg_artifacts.utils.console import without_log_lines

NAME = "bundled"
FOLDER = Path(__file__).parents[2] / NAME
CARD = "checkpoint.json"  # Every checkpoint has one, a user's too.
LITE = "model.tflite"
INPUTS = ("signal", "context", "window")
OUTPUTS = ("frames", "brain", "slow", "fast", "top_gain")


def is_bundled(checkpoint: Path) -> bool:
    """A user's own folder of that name wins, since `./bundled` and `bundled` are one path."""
    return checkpoint == Path(NAME) and not any(checkpoint.glob(f"**/{CARD}"))


class Lite:
    """Called like the Keras model with a dict of rows. One instance serves one thread."""

    def __init__(self, file: Path) -> None:
        from ai_edge_litert.interpreter import Interpreter

        self.interpreter = Interpreter(model_content=file.read_bytes(), num_threads=1)
        input_indices = [details["index"] for details in self.interpreter.get_input_details()]
        output_indices = [details["index"] for details in self.interpreter.get_output_details()]
        self.inputs = dict(zip(INPUTS, input_indices, strict=True))
        self.outputs = dict(zip(OUTPUTS, output_indices, strict=True))
        self.n_rows = 0

    def _resize(self, inputs: dict[str, np.ndarray]) -> None:
        for name, index in self.inputs.items():
            self.interpreter.resize_tensor_input(index, inputs[name].shape)
        with without_log_lines():
            self.interpreter.allocate_tensors()
        self.n_rows = len(inputs["signal"])

    def __call__(self, inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The network's `OUTPUTS` for its `INPUTS`, which have one row for each channel."""
        if self.n_rows != len(inputs["signal"]):
            self._resize(inputs)
        for name, index in self.inputs.items():
            self.interpreter.set_tensor(index, inputs[name])
        self.interpreter.invoke()
        return {name: self.interpreter.get_tensor(index) for name, index in self.outputs.items()}
