"""`detect` and `clean`, and what they return."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eeg_artifacts.cleaning import outputs, saving
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.label_files import match_label_files
from eeg_artifacts.cleaning.options import AnyPath, Options
from eeg_artifacts.cleaning.pipeline import examine, open_recording
from eeg_artifacts.errors import InputError

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure


class Detection:
    """The artifacts of a recording. Times are seconds after its first sample.

    Attributes
    ----------
    annotations : mne.Annotations
        One for each interval and channel, ready for `raw.set_annotations`.
    table : list of dict
        The intervals: `channel`, `start`, `stop`, `label`, `confidence`, and a `reason` where one is flat, clipped or
        missing. `pandas.DataFrame` takes it as it is.
    summary : list of dict
        For each EEG channel, its `status` ("ok", "bad", "dead", "reference", "marked bad", "not examined" or
        "interpolated") and the fraction of time with each type of artifact and with `any`.
    bads : list of str
        The channels that are dead or bad: they hold no EEG, or fail so often that they would cost the others their
        epochs.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @cached_property
    def annotations(self) -> "mne.Annotations":
        notes = self._analysis.notes(self._analysis.reported)
        return self._analysis.source.annotations(notes)

    @cached_property
    def table(self) -> list[dict[str, Any]]:
        return self._analysis.table()

    @property
    def summary(self) -> list[dict[str, Any]]:
        return self._analysis.summary

    @property
    def bads(self) -> list[str]:
        return self._analysis.bads

    def __repr__(self) -> str:
        overview = outputs.describe(outputs.overview(self._analysis))
        return f"<{type(self).__name__}: {overview}>"

    def plot(
        self, *, start: float | None = None, duration: float = 10, picks: Sequence[str] | None = None, show: bool = True
    ) -> "Figure":
        """Plot the EEG with its intervals, and after `clean` also as it was.

        Parameters
        ----------
        start : float, optional
            Seconds after the first sample. By default, where the most artifacts are.
        duration : float
            The seconds to show.
        picks : list of str, optional
            The channels. By default up to 32.
        show : bool
            Whether to open the figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> clean(raw).plot(start=30, show=False).savefig("before_and_after.png")
        """
        from eeg_artifacts.cleaning.plotting import plot

        return plot(self._analysis, start, duration, picks, show=show)

    def save(self, path: AnyPath, *, overwrite: bool = False) -> list[Path]:
        """Save what the command would into a folder, or one file that is chosen by its suffix.

        Parameters
        ----------
        path : path
            A folder, or a `.csv` for the labels. After `clean` also `.html` for the report, and `.fif`, `.edf` or the
            input's own suffix for the recording.
        overwrite : bool
            Whether to replace files that exist. The input is never replaced.

        Returns
        -------
        list of Path
            The files that were written.

        Examples
        --------
        >>> clean("recording.edf").save("cleaned")
        """
        return saving.save(self._analysis, Path(path).expanduser(), overwrite=overwrite)


class Cleaning(Detection):
    """A cleaned recording, with all that a `Detection` has.

    Each row of `table` also has its `action`, and a `reason` where that is not the one asked for. After a label
    file it also has `decided_by`. Annotations read `repaired_eyem`, `eyem` where it was kept, and `BAD_eyem` where it
    was rejected.

    Attributes
    ----------
    raw : mne.io.Raw
        A new Raw with the repairs, the annotations that `annotate` chose, and `bads` added to `info["bads"]`.
    """

    @cached_property
    def raw(self) -> "mne.io.BaseRaw":
        return self._analysis.source.to_raw(self._analysis.changes())


def detect(
    raw: "mne.io.BaseRaw | AnyPath",
    *,
    model: AnyPath | None = None,
    sensitivity: float = 0.5,
    picks: str | Sequence[str] | None = None,
    sfreq: float | None = None,
) -> Detection:
    """Find eye, muscle, electrode and pulse artifacts: on which channel, and from when to when.

    Steady mains, slow drift and sweat are not reported: filters deal with those. Channels that are marked bad are
    passed over. docs/model-card.md has the known failures.

    Parameters
    ----------
    raw : mne.io.Raw or path
        At least 1 s of EEG at 100 Hz or more, in any montage. It needs no filtering, and is never changed.
    model : path, optional
        A checkpoint or a run's folder, in place of the bundled model.
    sensitivity : float
        From 0, for fewer false alarms, to 1, for fewer misses.
    picks : list of str, optional
        The EEG channels, where the choice by types and names is wrong.
    sfreq : float, optional
        The rate in Hz of a text file, in place of any that it gives.

    Returns
    -------
    Detection
        The intervals, as annotations and as a table, and the status of each channel.

    Examples
    --------
    >>> found = detect(raw)
    >>> raw.set_annotations(found.annotations)
    """
    options = Options(model, sensitivity, None, picks, sfreq)
    return Detection(examine(open_recording(raw, options), options))


def _label_file_of(raw: "mne.io.BaseRaw | AnyPath", labels: AnyPath) -> Path:
    """The file itself, or the one in a folder that is named after the recording."""
    if not isinstance(labels, str | PathLike) or labels == "":
        raise InputError(f"labels={labels!r:.60} is not valid. Give the path of a label file, or of a folder.")
    labels = Path(labels).expanduser()
    file = raw
    if not isinstance(raw, str | PathLike):
        file = next(iter(getattr(raw, "filenames", ())), None)
    if file is None and labels.is_dir():
        raise InputError(f"{labels}: is a folder, and the recording has no name to look for. Give its label file.")
    path = Path(file or "recording").expanduser()
    place = Path(path.name)
    return match_label_files(labels, {path: place})[place]


def clean(
    raw: "mne.io.BaseRaw | AnyPath",
    *,
    actions: str | Mapping[str, str] = "repair",
    labels: AnyPath | None = None,
    bads: str | None = None,
    annotate: str | None = None,
    model: AnyPath | None = None,
    sensitivity: float = 0.5,
    picks: str | Sequence[str] | None = None,
    sfreq: float | None = None,
) -> Cleaning:
    """Find artifacts and remove them. Every sample outside a repaired interval stays exactly as it came.

    What might be the brain's own activity is reported and not repaired. Flat, clipped and missing spans are
    rejected, and so is what a repair would leave far larger than the EEG. EOG and ECG leads guide the search for blinks
    and beats, and are never changed. docs/model-card.md has the known failures.

    Parameters
    ----------
    raw : mne.io.Raw or path
        At least 1 s of EEG at 100 Hz or more, in any montage. It needs no filtering, and is never changed.
    actions : str or dict
        "repair", "keep" (only report it) or "reject" (mark it `BAD_`, so that MNE's epoching drops it), for all types
        or by type, as in `{"musc": "reject"}`. Types that a dict leaves out are repaired.
    labels : path, optional
        A review that the report saved, any other label file, or a folder that holds the recording's. Its rows are then
        dealt with in place of the model's findings, and `actions` decides for those that give no action. See
        docs/review-files.md.
    bads : {"mark", "interpolate"}, optional
        What becomes of dead and bad channels. By default they are marked in `info["bads"]`. "interpolate" rebuilds
        them, and those that were marked bad before, from their cleaned neighbours; see docs/handing-on.md.
    annotate : {"all", "rejected", "none"}, optional
        Which findings become annotations of `raw` and of a saved copy. By default all do, unless the recording has
        events of its own: it then gets only the `BAD_` marks, so that MNE finds the same events and codes as before.
        `annotations`, `table` and the label file always hold every finding.
    model : path, optional
        A checkpoint or a run's folder, in place of the bundled model.
    sensitivity : float
        From 0, for fewer false alarms, to 1, for fewer misses.
    picks : list of str, optional
        The EEG channels, where the choice by types and names is wrong.
    sfreq : float, optional
        The rate in Hz of a text file, in place of any that it gives.

    Returns
    -------
    Cleaning
        The repaired recording as `raw`, with all that `detect` returns.

    Examples
    --------
    >>> result = clean(raw, actions={"musc": "reject"})
    >>> epochs = mne.make_fixed_length_epochs(result.raw, duration=2)
    """
    has_labels = labels is not None
    options = Options(model, sensitivity, actions or "repair", picks, sfreq, annotate, bads, has_labels=has_labels)
    if labels is not None:
        options = options.following(_label_file_of(raw, labels))
    return Cleaning(examine(open_recording(raw, options), options))
