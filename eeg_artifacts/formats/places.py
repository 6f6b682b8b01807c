"""Exactly where one person's electrodes lie, for interpolation. `picks.sites_of` gives only the nearest 10-05 names."""

from collections.abc import Iterator, Sequence

import numpy as np

from eeg_artifacts.formats import bids
from eeg_artifacts.formats.caps import standard_place, template_places
from eeg_artifacts.formats.picks import plain_names, sites_of
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.signals.splines import fit_centre

Places = dict[int, np.ndarray]  # By row.

_HEAD_CENTRE = np.array([0, 0, 0.04])  # Metres. MNE's usual centre, for a cap that is too small to show its own.
_MAX_CENTRE_ERROR = 0.03  # Metres.


def _stored_places(source: Source, rows: Sequence[int]) -> Iterator[Places]:
    """Those in a BIDS `electrodes.tsv`, which overrules the recording, and then the recording's own."""
    stored = [source.positions]
    if source.path:
        stored.insert(0, bids.electrode_places(source.path, source.ch_names))
    for by_name in stored:
        places = {row: by_name[source.ch_names[row]] for row in rows if source.ch_names[row] in by_name}
        yield {row: place for row, place in places.items() if np.isfinite(place).all() and place.any()}


def _standard_places(source: Source, rows: Sequence[int]) -> Places:
    """Those of the maker's template, or else of the 10-05 system."""
    names = plain_names(source)
    template = template_places([names[row] for row in rows])
    places = {}
    for row, site in zip(rows, sites_of(source, rows), strict=True):
        if names[row] in template:
            places[row] = template[names[row]]
        elif electrodes(site):
            places[row] = standard_place(electrodes(site)[0])
    return places


def _centre_of(places: Places) -> np.ndarray | None:
    if not places:
        return None
    return fit_centre(np.array(list(places.values())))


def layouts(source: Source, rows: Sequence[int]) -> Iterator[Places]:
    """Each set of places that is known for one person's channels, around the head's centre, with the best first.

    Sets are never mixed, since each has its own size and directions.
    """
    for places in _stored_places(source, rows):
        centre = _centre_of(places)
        if centre is not None:
            yield {row: place - centre for row, place in places.items()}
        elif places:
            source.warn("its electrodes' positions do not outline a head, so they are not used to interpolate.")

    places = _standard_places(source, rows)
    centre = _centre_of(places)
    if centre is None or np.linalg.norm(centre - _HEAD_CENTRE) > _MAX_CENTRE_ERROR:
        centre = _HEAD_CENTRE
    yield {row: place - centre for row, place in places.items()}
