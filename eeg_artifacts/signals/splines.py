"""Spherical splines (Perrin and others, 1989) as weights, which MNE works out and we apply block by block.

Places are shaped (electrodes, 3), and signals (channels, samples).
"""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import mne

_MIN_RADIUS = 0.65  # Of the fitted sphere's. Electrodes on a head lie between these two,
_MAX_RADIUS = 1.45
_MAX_RADIUS_BY_WIDTH = 2  # and the sphere is not much larger than the cap is wide.


def _info(places: np.ndarray) -> "mne.Info":
    """Channels at these places, named by their numbers."""
    import mne

    info = mne.create_info(len(places), 1, "eeg")
    montage = mne.channels.make_dig_montage(dict(zip(info.ch_names, places, strict=True)), coord_frame="head")
    info.set_montage(montage, verbose="error")
    return info


def fit_centre(places: np.ndarray) -> np.ndarray | None:
    """The centre of the sphere that MNE fits to electrodes, or None if they lie on none, as in a flat drawing."""
    import mne

    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(_info(places), units="m", verbose="error")
    except (ValueError, np.linalg.LinAlgError):
        return None
    distances = np.linalg.norm(places - centre, axis=1)
    width = np.ptp(places, axis=0).max()
    is_on_sphere = _MIN_RADIUS * radius < distances.min() and distances.max() < _MAX_RADIUS * radius
    if is_on_sphere and radius < _MAX_RADIUS_BY_WIDTH * width:
        return centre
    return None


def spline_weights(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The weights, (wanted, known), that give the signal at some places from that at others, all around the origin."""
    import mne

    # Interpolation is linear, so what MNE makes of a unit pulse on each known channel in turn is the weights.
    places = np.vstack([known, wanted])
    pulses = mne.io.RawArray(np.eye(len(places), len(known)), _info(places), verbose="error")
    pulses.info["bads"] = pulses.ch_names[len(known) :]
    pulses.interpolate_bads(origin=(0, 0, 0), verbose="error")
    return pulses.get_data()[len(known) :]


class Spline:
    """Interpolates from the `known` places to the `wanted` ones, also while some of the known are absent."""

    def __init__(self, known: np.ndarray, wanted: np.ndarray) -> None:
        self.known = known
        self.weights = spline_weights(known, wanted)
        self._from_others: dict[int, np.ndarray] = {}

    def _weights_from_others(self, index: int) -> np.ndarray:
        """The weights that give one known channel from all the others. Its own is zero."""
        if index not in self._from_others:
            (weights,) = spline_weights(np.delete(self.known, index, axis=0), self.known[[index]])
            self._from_others[index] = np.insert(weights, index, 0)
        return self._from_others[index]

    def weights_without(self, is_absent: np.ndarray) -> np.ndarray:
        """The weights of the spline through only those known channels that are present, (wanted, present).

        On that spline, each absent channel is what all the others give for it. Solving these few equations takes far
        less time than a new spline for each set of absent channels, of which a recording can have thousands.
        """
        from_others = np.array([self._weights_from_others(index) for index in np.flatnonzero(is_absent).tolist()])
        among_absent = np.eye(len(from_others)) - from_others[:, is_absent]
        absent_from_present = np.linalg.solve(among_absent, from_others[:, ~is_absent])
        return self.weights[:, ~is_absent] + self.weights[:, is_absent] @ absent_from_present
