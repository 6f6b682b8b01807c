"""The model that ships with the package, run by LiteRT."""

from pathlib import Path

import numpy as np

from eeg_artifacts.utils.console import without_log_lines

NAME = "bundled"
FOLDER = Path(__file__).parents[2] / NAME
LITE = "model.tflite"
INPUTS = ("signal", "context", "window")
OUTPUTS = ("frames", "brain", "slow", "fast", "top_gain")


def is_bundled(checkpoint: Path) -> bool:
    """A user's own folder of that name wins, since `./bundled` and `bundled` are one path."""
    return checkpoint == Path(NAME) and not any(checkpoint.glob("**/checkpoint.json"))


class Lite:
    """Called like the Keras model with a dict of rows. One instance serves one thread."""

    def __init__(self, file: Path) -> None:
        from ai_edge_litert.interpreter import Interpreter

        self.interpreter = Interpreter(model_content=file.read_bytes(), num_threads=1)
        self.inputs = [each["index"] for each in self.interpreter.get_input_details()]
        self.outputs = [each["index"] for each in self.interpreter.get_output_details()]
        self.rows = 0

    def __call__(self, inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        arrays = dict(zip(self.inputs, (inputs[name] for name in INPUTS), strict=True))
        if self.rows != len(inputs["signal"]):
            for index, array in arrays.items():
                self.interpreter.resize_tensor_input(index, array.shape)
            with without_log_lines():
                self.interpreter.allocate_tensors()
            self.rows = len(inputs["signal"])
        for index, array in arrays.items():
            self.interpreter.set_tensor(index, array)
        self.interpreter.invoke()
        return {name: self.interpreter.get_tensor(index) for name, index in zip(OUTPUTS, self.outputs, strict=True)}
