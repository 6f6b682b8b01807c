"""The options of `detect` and `clean`, checked before any recording is opened."""

import functools
import numbers
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from eeg_artifacts.cleaning.decisions import ACTIONS
from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.detectors.loading import load_detector
from eeg_artifacts.errors import InputError, suggest, warn
from eeg_artifacts.utils.parallel import count_cores

AnyPath = str | PathLike[str]


@functools.lru_cache(1)
def _on_a_worker(model: Path | None, name: str) -> Detector:
    if (detector := load_detector(model)).name != name:
        raise InputError(f"A worker has the model {detector.name}, not {name}. Install the same version everywhere.")
    return detector


def _settled(asked: str | Mapping[str, str], detector: Detector) -> dict[str, str]:
    """An action for each class and each cause. Flat, clipped and missing stretches are `elec` that has no repair."""
    names = list(dict.fromkeys([*detector.classes, "elec", *CAUSES]))
    if not isinstance(asked, str | Mapping):
        raise InputError(
            f"actions={asked!r} is not valid. Give one of {', '.join(ACTIONS)}, or a dict of them by type."
        )
    asked = {"all": asked} if isinstance(asked, str) else asked
    for name, action in asked.items():
        if name not in (*names, "all"):
            raise InputError(f"actions: this model has no type '{name}'. {suggest(name, names)}")
        if action not in ACTIONS:
            raise InputError(f"actions: '{action}' is no action. {suggest(action, ACTIONS)}")
        if name in CAUSES and action == "repair":
            raise InputError(f"actions: a {name} stretch holds no EEG to repair. Choose keep or reject.")
    actions = {name: asked.get(name, asked.get("all", "repair")) for name in names}
    actions |= {cause: asked.get(cause, "keep" if actions["elec"] == "keep" else "reject") for cause in CAUSES}
    if not detector.repairs and "repair" in map(actions.get, detector.classes):
        warn(f"{detector.name} finds artifacts but cannot repair them, so they are rejected: marked BAD_ and left.")
    return {
        name: "reject" if action == "repair" and not detector.repairs else action for name, action in actions.items()
    }


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


class Options:
    def __init__(
        self,
        model: AnyPath | None = None,
        sensitivity: float = 0.5,
        actions: str | Mapping[str, str] | None = None,
        picks: str | Sequence[str] | None = None,
        sfreq: float | None = None,
    ) -> None:
        if not (_is_number(sensitivity) and 0 <= sensitivity <= 1):
            raise InputError(f"sensitivity={sensitivity!r} is not valid. Give 0 to 1; the default is 0.5.")
        if sfreq is not None and not (_is_number(sfreq) and 0 < sfreq < float("inf")):
            raise InputError(f"sfreq={sfreq!r} is not valid. Give the samples in a second, such as 256.")
        self.picks: list[str] | None = [picks] if isinstance(picks, str) else None if picks is None else list(picks)
        if self.picks is not None and not (self.picks and all(isinstance(name, str) for name in self.picks)):
            raise InputError(f"picks={picks!r} is not valid. Give the names of channels, or None for all EEG.")
        self.sensitivity, self.sfreq, self.threads = float(sensitivity), sfreq, min(count_cores(), 8)
        self.model = None if model is None or bundled.is_bundled(Path(model)) else Path(model).expanduser()
        self.model_name = self.detector.name
        self.actions = None if actions is None else _settled(actions, self.detector)

    @functools.cached_property
    def detector(self) -> Detector:
        return _on_a_worker(self.model, self.model_name) if hasattr(self, "model_name") else load_detector(self.model)

    def __getstate__(self) -> dict[str, Any]:
        """Each worker loads the model for itself."""
        state = {name: value for name, value in vars(self).items() if name != "detector"}
        return state | {"model": self.model and self.model.absolute()}
