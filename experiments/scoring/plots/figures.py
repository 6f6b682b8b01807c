"""Figures that need no display."""

from pathlib import Path

from matplotlib.figure import Figure

from eeg_artifacts.utils.drawing import save_figure


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, kind: str, path: Path) -> None:
    figure.suptitle(f"{figure.get_suptitle()} ({kind} data)")
    save_figure(figure, path)
