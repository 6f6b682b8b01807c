"""The plot of how much the labels contribute: F1 against the fraction of them that a trial trained on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.utils.drawing import PALETTE
from experiments.scoring.plots.figures import new_figure, save
from experiments.scoring.results import Scores


def _best_f1(records: Sequence[Mapping[str, Any]]) -> dict[bool, dict[float, float]]:
    """The trials' best validation F1, by whether they were pre-trained and by the percentage of the labels."""
    lines: dict[bool, dict[float, float]] = defaultdict(dict)
    for record in records:
        f1 = record.get("validation", {}).get("f1")
        if f1 is None:
            continue
        pretrained = bool(record["hparams"]["pretrain_epochs"])
        percentage = 100 * record["hparams"]["label_share"]
        line = lines[pretrained]
        line[percentage] = max(f1, line.get(percentage, 0))
    return lines


def plot_label_curve(
    records: Sequence[Mapping[str, Any]], baselines: Mapping[str, Scores], data_kind: str, out: Path
) -> None:
    """Save `label_curve.png`, if the search varied `label_share`. Each point is the best trial with that value.

    Parameters
    ----------
    records : sequence of dict
        The trials, as `results.json` holds them.
    baselines : dict of Scores
        The baselines' validation scores. The best is drawn.
    data_kind : str
        For the title, such as "real".
    out : Path
        The folder of the plots.
    """
    lines = _best_f1(records)
    ticks = sorted(set().union(*lines.values()))
    if len(ticks) < 2:
        return

    figure = new_figure(6.5, 4.5)
    axes = figure.subplots()
    for pretrained, line in lines.items():
        percentages = sorted(line)
        f1 = [line[percentage] for percentage in percentages]
        if pretrained:
            axes.plot(percentages, f1, "o-", color=PALETTE[1], label="with pre-training")
        else:
            axes.plot(percentages, f1, "o-", color=PALETTE[0], label="without pre-training")

    baseline_f1 = {name: scores["f1"] or 0 for name, scores in baselines.items()}
    best = max(baseline_f1, key=lambda name: baseline_f1[name])
    axes.axhline(baseline_f1[best], linestyle=":", color="grey", label=f"baseline: {best}")

    axes.set(xscale="log", xlabel="Training labels used (%)", ylabel="Validation F1")
    axes.set_xticks(ticks, [f"{percentage:g}" for percentage in ticks])
    axes.legend()
    figure.suptitle("F1 against the share of labels")
    save(figure, data_kind, out / "label_curve.png")
