"""The keys of the scores that `Tester.get_metrics` returns and `results.json` holds. docs/scores.md defines them.

They are plain dicts of plain values, ready for JSON. A figure that is undefined is None.
"""

from typing import Literal, NotRequired, TypedDict

MetricName = Literal["accuracy", "precision", "recall", "f1", "auc", "average_precision", "balanced_accuracy"]
MeasureName = Literal["rrmse", "rrmse_spectrum", "correlation", "snr_gain", "clean_changed", "clean_rrmse"]
LevelName = Literal["step", "epoch", "window", "event"]


class Metrics(TypedDict):
    """How well artifacts are found. `interval` has each figure's 95 % bounds, if there are enough patients."""

    accuracy: float | None
    precision: float | None
    recall: float | None
    f1: float | None
    auc: float | None
    average_precision: float | None
    balanced_accuracy: float | None
    false_alarms_per_hour: NotRequired[float | None]  # For events, which have only precision, recall and F1 besides.
    interval: NotRequired[dict[str, list[float] | None]]


class ClassMetrics(Metrics):
    """One class at one level. `confusion` is [[TN, FP], [FN, TP]]."""

    confusion: list[list[float]]


class MulticlassMetrics(Metrics):
    """The means over classes that exclude each other, and each class against the rest."""

    classes: dict[str, Metrics]


class Confusion(TypedDict):
    """A row for each true class, and a column for each predicted one. `normalised` has the fractions of each row."""

    labels: list[str]
    counts: list[list[int]]
    normalised: list[list[float | None]]


class Measures(TypedDict, total=False):
    """How well a signal is repaired, as means over windows. They are there only if the clean signal is known."""

    rrmse: float | None
    rrmse_spectrum: float | None
    correlation: float | None
    snr_gain: float | None
    # What the model does to the same windows without their artifacts.
    clean_changed: float | None
    clean_rrmse: float | None


class MeasuresAtSnr(Measures):
    """The measures of the windows with one signal-to-noise ratio, and the number of those."""

    windows: int


class Scores(Metrics, Measures):
    """One model's or baseline's scores. The top-level metrics are means over the classes, at `resolution`."""

    resolution: LevelName
    classes: dict[str, dict[LevelName, ClassMetrics]]
    per_patient: NotRequired[dict[str, "Scores"]]
    # For models that predict time steps.
    window: NotRequired[Metrics]
    event: NotRequired[Metrics]
    # For models that repair.
    by_snr: NotRequired[dict[str, MeasuresAtSnr]]
    # For models that choose one class for each window, or for each of its channels.
    weighted: NotRequired[MulticlassMetrics]
    confusion: NotRequired[Confusion]
    channels: NotRequired[dict[str, MulticlassMetrics]]


class Evaluation(Scores):
    """A model's scores with its baselines', and on whom they were measured."""

    baselines: dict[str, Scores]
    folds: NotRequired[list[Scores]]
    data: str
    trained_on: str
    patients: list[str]
    seen_in_training: list[str]
