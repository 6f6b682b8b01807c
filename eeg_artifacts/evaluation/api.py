"""`evaluate`, for one pair of recordings or for two folders."""

import math
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from threadpoolctl import threadpool_limits

from eeg_artifacts.errors import InputError, UnreadableError, listing
from eeg_artifacts.evaluation.erp import DEFAULT_WINDOW
from eeg_artifacts.evaluation.fitting import fit
from eeg_artifacts.evaluation.measuring import measure
from eeg_artifacts.evaluation.original import Original
from eeg_artifacts.evaluation.pairing import pair_up
from eeg_artifacts.evaluation.readings import Readings
from eeg_artifacts.evaluation.results import Evaluation, empty_evaluation
from eeg_artifacts.formats.limits import SECONDS_PER_DAY, check_limit
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import pick_eeg
from eeg_artifacts.formats.source import Source
from eeg_artifacts.utils.files import is_folder

if TYPE_CHECKING:
    import mne

_MAX_WINDOW = 30.0  # Seconds after an event.
_MIN_COMPARED = 0.99  # The fraction of the original below which a note says how much was compared.


class Settings(NamedTuple):
    """The options of `evaluate`."""

    window: tuple[float, float]
    picks: Sequence[str] | None
    sfreq: float | None


def _checked_picks(picks: Any) -> list[str] | None:
    if picks is None:
        return None
    names = [picks]
    if isinstance(picks, Iterable) and not isinstance(picks, str):
        names = list(picks)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"picks: {picks!r} is no list of names. Give the names of channels, or None for all EEG.")
    return names


def checked_settings(window: Any, picks: Any, sfreq: float | None) -> Settings:
    """Refuse options that make no sense."""
    try:
        start, stop = map(float, window)
    except (TypeError, ValueError):
        start = stop = math.nan
    if not 0 <= start < stop <= _MAX_WINDOW:
        raise InputError(
            f"window: {window!r} is no start and stop between 0 and {_MAX_WINDOW:g} s after an event. "
            "Give seconds, such as 0.3 and 0.5."
        )
    if sfreq is not None and not (isinstance(sfreq, Real) and 0 < sfreq < math.inf):
        raise InputError(f"sfreq: {sfreq!r} is no rate. Give the samples in a second, such as 250.")
    return Settings((start, stop), _checked_picks(picks), sfreq)


def _open(recording: Any, sfreq: float | None) -> Source:
    if isinstance(recording, str | PathLike):
        source = open_source(Path(recording).expanduser(), sfreq)
    else:
        import mne

        from eeg_artifacts.formats.mne_source import MneSource

        if not isinstance(recording, mne.io.BaseRaw):
            raise InputError(
                f"Expected an mne.io.Raw or a path, not {type(recording).__name__}. Give continuous data, such as "
                "the `raw` of what `clean` returns."
            )
        source = MneSource(recording)
    check_limit(source, len(source.ch_names), "channels")
    check_limit(source, source.duration / SECONDS_PER_DAY, "days")
    check_limit(source, max(source.rates, default=0), "samples a second")
    return source


def _name(recording: Any) -> str | None:
    if isinstance(recording, str | PathLike):
        return str(recording)
    return None


def _idle_projectors(source: Source) -> set[str]:
    """The projectors that MNE has yet to apply. It does so when epochs are cut, but not when samples are read."""
    raw = getattr(source, "raw", None)
    if raw is None:
        return set()
    return {projector["desc"] for projector in raw.info["projs"] if not projector["active"]}


def evaluate_pair(original: Any, cleaned: Any, settings: Settings) -> Evaluation:
    """The figures of one copy."""
    source = _open(original, settings.sfreq)
    copy = _open(cleaned, settings.sfreq)
    recording = Original(source, pick_eeg(source, settings.picks))
    with threadpool_limits(1, "blas"):  # The products are small, and idle threads would spin.
        readings = Readings(recording, window=settings.window)
        evaluation = measure(readings, fit(recording, copy, readings.live_channels)).evaluation
    evaluation["original"] = _name(original)
    evaluation["cleaned"] = _name(cleaned)
    if evaluation["seconds"] < _MIN_COMPARED * recording.seconds:
        note = f"Only {evaluation['seconds']:.1f} s of the original's {recording.seconds:.1f} s could be compared."
        evaluation["notes"].insert(0, note)
    if idle := sorted(_idle_projectors(copy) - _idle_projectors(source)):
        note = f"The copy has projectors that are not applied, and so in no figure: {listing(idle)}. Call apply_proj()."
        evaluation["notes"].insert(0, note)
    return evaluation


def has_folder(*recordings: Any) -> bool:
    """Whether any of these is a folder to search."""
    return any(isinstance(each, str | PathLike) and is_folder(Path(each).expanduser()) for each in recordings)


def evaluate_folders(original: Any, cleaned: Any, settings: Settings) -> Iterator[Evaluation]:
    """The figures of each pair in turn. One that fails has its `error` set, and does not stop the others."""
    if _name(original) is None or _name(cleaned) is None:
        raise InputError("A folder can only be compared with a path. Give two recordings, or two paths.")
    for pair in pair_up(Path(original).expanduser(), Path(cleaned).expanduser()):
        try:
            if pair.problem:
                raise UnreadableError(pair.problem)
            evaluation = evaluate_pair(pair.original, pair.cleaned, settings)
        except (InputError, OSError) as error:
            evaluation = empty_evaluation()
            evaluation["original"] = _name(pair.original)
            evaluation["cleaned"] = _name(pair.cleaned)
            evaluation["error"] = str(error)
        yield evaluation


def evaluate(
    original: "mne.io.BaseRaw | str | PathLike[str]",
    cleaned: "mne.io.BaseRaw | str | PathLike[str]",
    *,
    window: tuple[float, float] = DEFAULT_WINDOW,
    picks: str | Sequence[str] | None = None,
    sfreq: float | None = None,
) -> Any:
    """Judge what any tool has done to a real recording, without a clean signal to compare with.

    Blinks and heartbeats are found in the original by a plain rule, with no model. The copy may be in another format,
    and may have been filtered, re-referenced, resampled or cropped, or have lost channels. docs/evaluating.md has the
    method and the limits of each figure.

    Parameters
    ----------
    original : mne.io.Raw or path
        The recording that the tool was given, or a folder of them. It is never changed.
    cleaned : mne.io.Raw or path
        What the tool made of it, or a folder of such copies, which are paired with the originals by their names.
    window : tuple of float
        The seconds after each event over which the ERP's mean amplitude is taken.
    picks : list of str, optional
        The original's EEG channels, where the choice by types and names is wrong.
    sfreq : float, optional
        The rate in Hz of text files, in place of any that they give.

    Returns
    -------
    dict or list of dict
        One dict for a pair of recordings, and a list of them if either path is a folder. A figure that the recording
        cannot give is None, and `reasons` then says why, under the same key.

        - `blink_left`, `heart_left`: the amplitude of the average blink and heartbeat in the copy, over that in the
          original. It is 1 if they are untouched, and 0 if they are gone.
        - `samples_changed`: the fraction of the EEG's samples that differ.
        - `band_change_db`: for delta, theta, alpha, beta and gamma, the change of power in quiet time, in dB.
        - `sme`: for each type of event, the standardised measurement error `before` and `after` in microvolts,
          `trials_before` and `trials_after`, and the errors `by_channel`.
        - `time_marked_bad`: the fraction of the time that the copy marks `BAD_`.
        - `n_blinks`, `n_beats`, `n_channels`, `seconds`, `quiet_seconds`: what the figures rest on.
        - `notes`: sentences on how the copy differs, and on figures that are rough.
        - `original`, `cleaned`: the paths. `error`: why a pair in a folder has no figures, or else None.

    Raises
    ------
    InputError
        If a single pair cannot be compared, as when the copy is of another recording.

    Examples
    --------
    >>> figures = evaluate(raw, clean(raw).raw)
    >>> figures["blink_left"]
    """
    settings = checked_settings(window, picks, sfreq)
    if has_folder(original, cleaned):
        return list(evaluate_folders(original, cleaned, settings))
    return evaluate_pair(original, cleaned, settings)
