"""The options of `detect` and `clean`, checked before any recording is opened."""

import copy
import functools
import json
import math
import numbers
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from eeg_artifacts.cleaning.decisions import ACTIONS
from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.detectors.loading import card_digest, load_detector
from eeg_artifacts.cleaning.label_files import LabelFile, read_label_file
from eeg_artifacts.errors import InputError, suggest, warn
from eeg_artifacts.utils.files import fingerprint
from eeg_artifacts.utils.parallel import count_cores

AnyPath = str | PathLike[str]
MAX_THREADS = 8
ANNOTATE = ("all", "rejected", "none")
BADS = ("mark", "interpolate")
DEFAULT_SENSITIVITY = 0.5


@functools.lru_cache(1)
def _load_on_worker(model: Path | None, expected_name: str) -> Detector:
    detector = load_detector(model)
    if detector.name != expected_name:
        raise InputError(
            f"A worker has the model {detector.name}, not {expected_name}. Install the same version everywhere."
        )
    return detector


def _check_actions(asked: str | Mapping[str, str], names: Sequence[str] | None) -> Mapping[str, str]:
    """The user's actions by type, where "all" stands for every type that is not named. Without `names`, any may be."""
    if isinstance(asked, str):
        asked = {"all": asked}
    if not isinstance(asked, Mapping):
        raise InputError(
            f"actions={asked!r} is not valid. Give one of {', '.join(ACTIONS)}, or a dict of them by type."
        )
    for name, action in asked.items():
        if names is not None and name not in (*names, "all"):
            raise InputError(f"actions: this model has no type '{name}'. {suggest(name, names)}")
        if action not in ACTIONS:
            raise InputError(f"actions: '{action}' is no action. {suggest(action, ACTIONS)}")
        if name in CAUSES and action == "repair":
            raise InputError(f"actions: a {name} stretch holds no EEG to repair. Choose keep or reject.")
    return asked


def _types_of(detector: Detector) -> list[str]:
    return list(dict.fromkeys([*detector.classes, "elec", *CAUSES]))


def _complete_actions(asked: Mapping[str, str], detector: Detector) -> dict[str, str]:
    """An action for each class and each cause. Flat, clipped and missing spans are `elec` that has no repair."""
    names = _types_of(detector)
    default = asked.get("all", "repair")
    actions = {name: asked.get(name, default) for name in names}

    default_for_faults = "keep" if actions["elec"] == "keep" else "reject"
    for cause in CAUSES:
        actions[cause] = asked.get(cause, default_for_faults)
    if detector.repairs:
        return actions

    if any(actions[name] == "repair" for name in detector.classes):
        warn(f"{detector.name} finds artifacts but cannot repair them, so they are rejected: marked BAD_ and left.")
    for name in names:
        if actions[name] == "repair":
            actions[name] = "reject"
    return actions


def _other_actions(asked: Mapping[str, str], detector: Detector) -> dict[str, str]:
    """The actions for the types that only a label file may have, with one for "all" that are not named."""
    actions = {"all": "repair"} | {name: asked[name] for name in asked if name not in _types_of(detector)}
    if detector.repairs:
        return actions
    return {name: action.replace("repair", "reject") for name, action in actions.items()}


def _check_picks(picks: str | Sequence[str] | None) -> list[str] | None:
    if picks is None:
        return None
    if isinstance(picks, str):
        return [picks]
    names = list(picks)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"picks={picks!r} is not valid. Give the names of channels, or None for all EEG.")
    return names


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


def _exact_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


class Options:
    """The arguments of `clean`, or with `actions=None` those of `detect`. It can be sent to another process.

    Attributes
    ----------
    model : Path or None
        None for the bundled one.
    actions : dict or None
        One for each of the model's classes, and for each cause of a fault.
    other_actions : dict
        Those for a label file's other types.
    label_files : dict of Path to Path, or None
        Each recording's label file, by its place in the batch. See `for_place`.
    label_file : LabelFile or None
        The one to follow, in options that are for one recording.
    threads : int
        The windows that are scanned at once.
    """

    def __init__(
        self,
        model: AnyPath | None = None,
        sensitivity: float = DEFAULT_SENSITIVITY,
        actions: str | Mapping[str, str] | None = None,
        picks: str | Sequence[str] | None = None,
        sfreq: float | None = None,
        annotate: str | None = None,
        bads: str | None = None,
        *,
        has_labels: bool = False,
    ) -> None:
        if not (_is_number(sensitivity) and 0 <= sensitivity <= 1):
            raise InputError(f"sensitivity={sensitivity!r} is not valid. Give 0 to 1; the default is 0.5.")
        if sfreq is not None and not (_is_number(sfreq) and 0 < sfreq < math.inf):
            raise InputError(f"sfreq={sfreq!r} is not valid. Give the samples in a second, such as 256.")
        if annotate is not None and annotate not in ANNOTATE:
            raise InputError(f"annotate={annotate!r} is not valid. {suggest(annotate, ANNOTATE)}")
        if bads is not None and bads not in BADS:
            raise InputError(f"bads={bads!r} is not valid. {suggest(bads, BADS)}")
        self.annotate = annotate
        self.bads = bads
        self.label_files: dict[Path, Path] | None = None
        self.label_file: LabelFile | None = None
        self.sensitivity = float(sensitivity)
        self.sfreq = sfreq
        self.picks = _check_picks(picks)
        self.threads = min(count_cores(), MAX_THREADS)

        self.model: Path | None = None
        if model is not None and not bundled.is_bundled(Path(model)):
            self.model = Path(model).expanduser()
        self._detector: Detector | None = load_detector(self.model)
        self.model_name = self._detector.name
        self.card_digest = card_digest(self.model)

        self.actions: dict[str, str] | None = None
        self.other_actions: dict[str, str] = {}
        if actions is not None:
            asked = _check_actions(actions, None if has_labels else _types_of(self._detector))
            self.actions = _complete_actions(asked, self._detector)
            self.other_actions = _other_actions(asked, self._detector)

    def for_place(self, place: Path) -> "Options":
        """The options for one recording of a batch."""
        if self.label_files is None:
            return self
        if place in self.label_files:
            return self.following(self.label_files[place])
        warn(f"{place.as_posix()}: has no label file, so the model decides what is done.")
        return self

    def following(self, path: Path) -> "Options":
        """A copy that follows a label file. One that began as our own result brings the options of that call."""
        label_file = read_label_file(path)
        options = copy.copy(self)
        options._detector = self.detector
        options.label_file = label_file
        sensitivity = label_file.number("sensitivity", maximum=1)
        if sensitivity is not None:
            if self.sensitivity not in (sensitivity, DEFAULT_SENSITIVITY):
                warn(f"{path}: was made at a sensitivity of {sensitivity:g}, which is used in place of yours.")
            options.sensitivity = sensitivity
        options.picks = self.picks or label_file.picks()
        options.sfreq = self.sfreq or label_file.number("sfreq") or None
        options.annotate = self.annotate or label_file.choice("annotate", ANNOTATE)
        options.bads = self.bads or label_file.choice("bads", BADS)
        return options

    @property
    def protected(self) -> tuple[str, ...]:
        """The label file's path, if there is one. No output may replace it."""
        if self.label_file is None:
            return ()
        return (str(self.label_file.path.absolute()),)

    @property
    def detector(self) -> Detector:
        """The model, which each process loads for itself."""
        if self._detector is None:
            self._detector = _load_on_worker(self.model, self.model_name)
        return self._detector

    def settings(self) -> dict[str, str]:
        """Every option that a result depends on, as the label file records it."""
        actions = "none"
        if self.actions:
            actions = " ".join(f"{name}:{action}" for name, action in self.actions.items())
        picks = "auto"
        if self.picks is not None:
            picks = json.dumps(sorted(set(self.picks)))
        sfreq = "auto"
        if self.sfreq is not None:
            sfreq = _exact_text(self.sfreq)
        settings = {
            "model": self.model_name,
            "checkpoint": self.card_digest,
            "sensitivity": _exact_text(self.sensitivity),
            "actions": actions,
            "picks": picks,
            "sfreq": sfreq,
            "annotate": self.annotate or "auto",
        }
        if self.bads == "interpolate":
            settings["bads"] = self.bads
        if self.label_file:
            settings["labels"] = fingerprint([self.label_file.digest, self.other_actions])
        return settings

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_detector": None}
        if self.model:
            state["model"] = self.model.absolute()  # A worker may start in another folder.
        return state
