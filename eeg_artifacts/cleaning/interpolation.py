"""Rebuilding dead and bad channels from their cleaned neighbours, or saying why that cannot be done."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.rebuilding import MIN_GOOD, Rebuilder
from eeg_artifacts.errors import listing
from eeg_artifacts.formats.picks import sites_of, split_by_head
from eeg_artifacts.formats.places import Places, layouts
from eeg_artifacts.formats.source import Reader, Segment
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.signals.splines import Spline

# A channel needs so many good ones near it. Neighbours of the 10-20 system are 33 to 51 degrees apart. On real
# recordings, a spline from further away was often further from the true channel than a flat line is.
MIN_NEAR = 2
MAX_DEGREES = 55

_BAD = (Status.DEAD, Status.BAD, Status.MARKED_BAD)
_GOOD = (Status.OK, Status.REFERENCE)  # The reference's zero is the true voltage at its place.
_MAX_NAMED = 24

_BIPOLAR = "it is bipolar, and a spline needs channels with a common reference. Clean the referential recording"
_NO_POSITION = "its position is unknown. Give the channels 10-05 names, or set a montage in MNE"
_TOO_FEW = f"too few good channels have a known position, its rate and its reference: it takes {MIN_GOOD}. Drop it"
_TOO_FAR = f"too few good channels lie near it: it takes {MIN_NEAR} within {MAX_DEGREES} degrees. Drop it"


class _Group(NamedTuple):
    """Channels of one person that share a rate and a reference."""

    good: list[int]
    bad: list[int]
    is_of_pairs: bool  # Whether their names give a second electrode, as C3-M2 and Fp1-F7 do.


def _groups(analysis: Analysis, head: Sequence[int]) -> list[_Group]:
    """The groups on one head that have a bad channel."""
    statuses = {row: analysis.status[row] for row in head}
    rows_by_kind = defaultdict(list)
    for row, site in zip(head, sites_of(analysis.source, head), strict=True):
        reference = electrodes(site)[1:]
        rows_by_kind[analysis.source.rates[row], reference].append(row)
    groups = []
    for (_, reference), rows in rows_by_kind.items():
        good = [row for row in rows if statuses[row] in _GOOD]
        bad = [row for row in rows if statuses[row] in _BAD]
        if bad:
            groups.append(_Group(good, bad, bool(reference)))
    return groups


def _obstacle(row: int, group: _Group, places: Places) -> str | None:
    """Why a bad channel cannot be rebuilt with these places, and the remedy."""
    if group.is_of_pairs and len(group.good) < MIN_GOOD:
        return _BIPOLAR
    if row not in places:
        return _NO_POSITION
    known = np.array([places[other] for other in group.good if other in places])
    if len(known) < MIN_GOOD:
        return _TOO_FEW
    cosines = known @ places[row] / np.linalg.norm(known, axis=1) / np.linalg.norm(places[row])
    if np.count_nonzero(cosines >= np.cos(np.radians(MAX_DEGREES))) < MIN_NEAR:
        return _TOO_FAR
    return None


def _repaired(analysis: Analysis, segment: Segment) -> Reader:
    """A reader of some channels after their repairs. The analysis may have examined them together with others."""
    for examined, removed in analysis.removed.items():
        if examined.first == segment.first and segment.rows[0] in examined.rows:
            indices = [list(examined.rows).index(row) for row in segment.rows]
            return lambda start, stop: segment.read(start, stop) - removed(start, stop)[indices]
    return segment.read


def _rebuild(analysis: Analysis, good: list[int], bad: list[int], places: Places) -> dict[Segment, Reader]:
    """A reader of the new values of some bad channels, for each part of the recording."""
    source = analysis.source
    spline = Spline(np.array([places[row] for row in good]), np.array([places[row] for row in bad]))
    is_reference = np.array([analysis.status[row] == Status.REFERENCE for row in good])
    rebuilt: dict[Segment, Reader] = {}
    for neighbours, segment in zip(source.segments(good), source.segments(bad), strict=True):
        rebuilt[segment] = Rebuilder(neighbours, _repaired(analysis, neighbours), spline, is_reference)
    return rebuilt


def rebuild_bads(analysis: Analysis) -> dict[Segment, Reader]:
    """Readers of the microvolts that take the place of bad channels. Any that must stay bad get a warning."""
    source = analysis.source
    rebuilt: dict[Segment, Reader] = {}
    left = defaultdict(list)  # Channels, by their obstacle.
    for head in split_by_head(source, analysis.rows):
        for group in _groups(analysis, head):
            obstacles: dict[int, str | None] = dict.fromkeys(group.bad, _NO_POSITION)
            for places in layouts(source, head):
                # Only a channel that a better layout could not place or surround gets a try with this one.
                waiting = [row for row, obstacle in obstacles.items() if obstacle]
                for row in waiting:
                    obstacle = _obstacle(row, group, places)
                    if obstacle != _NO_POSITION:
                        obstacles[row] = obstacle
                bad = [row for row in waiting if not obstacles[row]]
                if bad:
                    rebuilt |= _rebuild(analysis, [row for row in group.good if row in places], bad, places)
            for row, obstacle in obstacles.items():
                if obstacle:
                    left[obstacle].append(row)
    for obstacle, rows in left.items():
        names = [source.ch_names[row] for row in rows]
        source.warn(f"{listing(names, _MAX_NAMED)}: not interpolated, and left bad, since {obstacle}.")
    for row in analysis.rows_with(Status.REFERENCE):
        name = source.ch_names[row]
        source.warn(f"{name}: flat like a reference, and so not interpolated. If it is dead, mark it bad.")
    return rebuilt


def cleaned_signal(analysis: Analysis, segment: Segment, start: int, stop: int) -> np.ndarray:
    """The microvolts of an examined segment as the copy has them, (channels, samples), with any rebuilt channels."""
    signal = segment.read(start, stop)
    if segment in analysis.removed:
        signal = signal - analysis.removed[segment](start, stop)
    for other, read in analysis.rebuilt.items():
        shared = [row for row in other.rows if row in segment.rows]
        if other.first == segment.first and shared:
            new = dict(zip(other.rows, read(start, stop), strict=True))
            signal = np.array([new.get(row, old) for row, old in zip(segment.rows, signal, strict=True)])
    return signal
