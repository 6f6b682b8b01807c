"""Making and saving figures without a display."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from eeg_artifacts.utils.drawing import save_figure


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of a size in inches, which pyplot does not know of."""
    return Figure(figsize=(width, height), layout="constrained")


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """Add a legend as one row below all axes."""
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def save(figure: Figure, data_kind: str, path: Path) -> None:
    """Save a figure, with the kind of its data, such as "synthetic", added to its title."""
    figure.suptitle(f"{figure.get_suptitle()} ({data_kind} data)")
    save_figure(figure, path)
