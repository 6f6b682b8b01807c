"""A recording that MNE holds or reads. Its copy is a FIF file."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts.errors import UnreadableError, first_line
from eeg_artifacts.formats.source import Changes, Note, Source, Stretch
from eeg_artifacts.signals.channels import electrode_positions, electrodes

_BLOCK = 2**16  # Samples that are changed at once.


def _sites(info: mne.Info) -> list[str]:
    """A channel whose name gives no position takes the name of the standard electrode nearest to where it lies."""
    names, places = list(info["ch_names"]), np.array([channel["loc"][:3] for channel in info["chs"]])
    unplaced = [row for row, name in enumerate(names) if not electrodes(name) and np.nan_to_num(places[row]).any()]
    if unplaced:
        to_head = mne.channels.compute_native_head_t(
            mne.channels.make_standard_montage("colin27_1005"), verbose="error"
        )
        standard = mne.transforms.apply_trans(to_head, np.array(list(electrode_positions().values())))
        for row in unplaced:
            distances = np.linalg.norm(standard - places[row], axis=1)
            if distances.min() < 0.04:
                names[row] = list(electrode_positions())[distances.argmin()]
    return names


class Raw(Source):
    ending = ".fif"

    def __init__(self, raw: mne.io.BaseRaw, path: Path | None = None) -> None:
        super().__init__(path)
        self.raw, self.sfreq = raw, raw.info["sfreq"]
        self.ch_names, self.types, self.bads = list(raw.ch_names), raw.get_channel_types(), list(raw.info["bads"])
        self.sites, self.rates = _sites(raw.info), [self.sfreq] * len(self.ch_names)
        self.duration = raw.n_times / self.sfreq
        self.files += [Path(file) for file in raw.filenames if file]

    def _read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        try:
            return 1e6 * self.raw.get_data(list(rows), start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE's readers fail in every way on damaged files.
            raise UnreadableError(f"{self}: cannot be read ({first_line(error)}). Copy or export it again.") from None

    def stretches(self, rows: Sequence[int]) -> list[Stretch]:
        return [Stretch(rows, self.sfreq, int(self.raw.n_times), partial(self._read, rows))]

    def annotations(self, notes: Sequence[Note]) -> mne.Annotations:
        # With a date, MNE counts from it. Without one, `set_annotations` counts from the first sample.
        date = self.raw.info["meas_date"]
        return mne.Annotations(
            [note.onset + (self.raw.first_time if date else 0) for note in notes],
            [note.duration for note in notes],
            [note.text for note in notes],
            orig_time=date,
            ch_names=[[note.channel] if note.channel in self.raw.ch_names else [] for note in notes],
        )

    def marked(self, raw: mne.io.BaseRaw, notes: Sequence[Note], bads: Sequence[str]) -> mne.io.BaseRaw:
        """Add to a Raw in place. Its own annotations already count from the start of the acquisition."""
        if notes:
            added = self.annotations(notes)
            onsets = added.onset + (0 if added.orig_time else raw.first_time)
            raw.annotations.append(onsets, added.duration, added.description, added.ch_names)
        raw.info["bads"] = [name for name in dict.fromkeys([*raw.info["bads"], *bads]) if name in raw.ch_names]
        return raw

    def to_raw(self, changes: Changes) -> mne.io.BaseRaw:
        raw = self.raw.copy().load_data(verbose="error")
        for stretch, removed in changes.removed.items():
            for start in range(0, stretch.n_samples, _BLOCK):
                stop, rows = min(start + _BLOCK, stretch.n_samples), list(stretch.rows)
                raw[rows, start:stop] = raw[rows, start:stop][0] - 1e-6 * removed(start, stop).astype(float)
        return self.marked(raw, changes.notes, changes.bads)

    def write(self, path: Path, changes: Changes) -> None:
        raw = self.to_raw(changes)
        # Single precision would round the samples of any file that did not already have it.
        is_single = isinstance(raw, mne.io.Raw) and raw.orig_format == "single" and self.path is not None
        is_single = is_single and all(channel["range"] == 1 for channel in raw.info["chs"])
        raw.save(path, fmt="single" if is_single else "double", verbose="error")
