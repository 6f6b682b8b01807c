"""Checks that a model's output is what its task scores: probabilities, shaped like the targets."""

from typing import Any

import numpy as np

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.recipe import Recipe

_TOLERANCE = 0.01  # By which rounding in half precision may take a probability beyond 0 or 1.


class LogitsError(InputError):
    """A model's scores are no probabilities, so a threshold between 0 and 1 would cut them at the wrong place."""


def _output_names(recipe: Recipe) -> tuple[str, ...]:
    """The keys of a model's outputs, with that of the scores first. There are none if it gives scores alone."""
    if recipe.targets.by_row:
        return ("frames", "mask", "artifact")
    if recipe.targets.needs_clean:
        return ("mask", "denoised", "repaired")
    return ()


def check_structure(output: Any, recipe: Recipe) -> None:
    """Refuse a model that does not give the one tensor, or the dict of them, that its task takes."""
    names = _output_names(recipe)
    if names and not (isinstance(output, dict) and set(names) <= set(output)):
        raise InputError(
            f"A model for the '{recipe.encoding}' encoding must give a dict with {listing(names)}. "
            "Give it those outputs, or prepare the data with the encoding that it predicts."
        )
    if not names and isinstance(output, dict | list | tuple):
        raise InputError(
            f"The model gives {len(output)} outputs, but the '{recipe.encoding}' encoding takes one, with "
            f"{listing(recipe.outputs)} along its last axis. Join them, or choose the encoding that it predicts."
        )


def scores_of(output: Any, recipe: Recipe) -> np.ndarray:
    """The classes' scores among a model's or a baseline's outputs, (windows, targets, classes)."""
    names = _output_names(recipe)
    if names:
        return output[names[0]]
    if recipe.targets.by_window and output.ndim == 2:
        return output[:, None]
    return output


def check_probabilities(score: np.ndarray) -> None:
    """Refuse scores that lie outside 0 to 1."""
    lowest = score.min()
    highest = score.max()
    is_finite = np.isfinite(score).all()  # Otherwise the model has diverged, which has its own error.
    if is_finite and (lowest < -_TOLERANCE or highest > 1 + _TOLERANCE):
        raise LogitsError(
            f"The model gives scores from {lowest:.3g} to {highest:.3g}, which are no probabilities. End it with a "
            "sigmoid, or with a softmax where the classes exclude each other."
        )
