"""Turn an ArtifactNet checkpoint into the package's bundled model, which runs without TensorFlow."""

import argparse
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.cleaning.detectors.bundled import FOLDER, INPUTS, LITE, OUTPUTS
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import run_command, without_log_lines
from eeg_artifacts.utils.files import atomic_write, write_json
from experiments.startup import start_tensorflow


def to_lite(model: Any, signature: dict[str, Any]) -> bytes:
    import tensorflow as tf
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    def run(*inputs: Any) -> list[Any]:
        output = model(dict(zip(INPUTS, inputs, strict=True)))
        return [output[name] for name in OUTPUTS]

    function = tf.function(run, autograph=False).get_concrete_function(*(signature[name] for name in INPUTS))
    with without_log_lines():
        return tf.lite.TFLiteConverter.from_concrete_functions([convert_variables_to_constants_v2(function)]).convert()


def export(checkpoint: Path, out: Path) -> None:
    from experiments.checkpoint import CARD, MODEL, find_checkpoint, load_checkpoint
    from experiments.scoring.predictions import signature_of

    model, card = load_checkpoint(checkpoint)
    if card.recipe.encoding != "repair" or not card.repairs:
        raise InputError(f"{checkpoint}: is no ArtifactNet that has learnt to repair. Train the artifact_net config.")
    if out.exists() and {file.name for file in out.iterdir()} - {CARD, MODEL, LITE}:
        raise InputError(f"{out}: holds other files, which would be lost. Choose another --out.")
    # Neither the path of the sources nor the digests of their mixtures mean anything on another machine.
    mixing = {key: value for key, value in (card.test_set or {}).items() if key in ("simulation", "seed")}
    with atomic_write(out) as folder:
        write_json(folder / CARD, card.replace(test_set=mixing, seen_digests=()).to_json())
        shutil.copy(find_checkpoint(checkpoint) / MODEL, folder)
        (folder / LITE).write_bytes(to_lite(model, signature_of(card.recipe)))


def main(argv: Sequence[str] | None = None) -> int:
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
