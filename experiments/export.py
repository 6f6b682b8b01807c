"""Turn an ArtifactNet checkpoint into the package's bundled model, which runs without TensorFlow."""

import argparse
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.cleaning.detectors.bundled import FOLDER, INPUTS, LITE, OUTPUTS
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.utils.console import run_command, without_log_lines
from eeg_artifacts.utils.files import atomic_write, write_json
from experiments.startup import start_tensorflow

# Of a card's test set, only these mean anything on another machine. The path of the sources does not.
_PORTABLE_KEYS = ("simulation", "seed")


def to_lite(model: Any, signature: dict[str, Any]) -> bytes:
    """Convert an ArtifactNet for LiteRT, with its weights as constants.

    Parameters
    ----------
    model : keras.Model
        It takes and gives dicts of tensors. The converted model has them in the order of `INPUTS` and `OUTPUTS`.
    signature : dict
        A `tf.TensorSpec` for each input.

    Returns
    -------
    bytes
        The content of a `.tflite` file.
    """
    import tensorflow as tf
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    def run(*inputs: Any) -> list[Any]:
        output = model(dict(zip(INPUTS, inputs, strict=True)))
        return [output[name] for name in OUTPUTS]

    specs = [signature[name] for name in INPUTS]
    function = tf.function(run, autograph=False).get_concrete_function(*specs)
    with without_log_lines():
        frozen = convert_variables_to_constants_v2(function)
        converter = tf.lite.TFLiteConverter.from_concrete_functions([frozen])
        return converter.convert()


def export(checkpoint: Path, out: Path) -> None:
    """Replace the folder `out` with a checkpoint's card, its Keras model and its conversion for LiteRT."""
    from experiments.checkpoint import CARD, FORGETS, MODEL, find_checkpoint, load_checkpoint
    from experiments.scoring.predictions import signature_of

    model, card = load_checkpoint(checkpoint)
    if not card.is_repairing_artifact_net:
        raise InputError(f"{checkpoint}: is no ArtifactNet that has learnt to repair. Train the artifact_net config.")
    if card.bundled_repairs:
        warn(f"{checkpoint}: {FORGETS} Give it to `clean --model` instead, which guards against that.")
    if out.exists() and any(file.name not in (CARD, MODEL, LITE) for file in out.iterdir()):
        raise InputError(f"{out}: holds other files, which would be lost. Choose another --out.")

    test_set = card.test_set or {}
    portable_test_set = {key: value for key, value in test_set.items() if key in _PORTABLE_KEYS}
    # The digests are those of mixtures, which no other machine has.
    portable_card = card.replace(test_set=portable_test_set, seen_digests=(), bundled_repairs=False)
    with atomic_write(out) as folder:
        write_json(folder / CARD, portable_card.to_json())
        shutil.copy(find_checkpoint(checkpoint) / MODEL, folder)
        (folder / LITE).write_bytes(to_lite(model, signature_of(card.recipe)))


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.export`, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m experiments.export", description=__doc__)
    parser.add_argument("checkpoint", type=Path, metavar="RUN_OR_CHECKPOINT")
    parser.add_argument("--out", type=Path, default=FOLDER, metavar="DIR", help="default: inside the package")
    arguments = parser.parse_args(argv)

    def command() -> int:
        start_tensorflow()
        export(arguments.checkpoint, arguments.out)
        print(f"Wrote {arguments.out}")
        return 0

    return run_command(command)


if __name__ == "__main__":
    sys.exit(main())
