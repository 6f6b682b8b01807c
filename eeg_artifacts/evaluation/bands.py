"""The change in each frequency band during the seconds that needed no cleaning."""

import numpy as np
from scipy import fft

from eeg_artifacts.evaluation.spectrum import Passband

PASSBAND = Passband(0.01, 1000, 128)  # A usual high-pass would spread each blink into the quiet time beside it.
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}  # Hz
MIN_QUIET_SECONDS = 5

_MAX_LOUDNESS = 1.5  # Times the power of the median second, in the slow bands and in the fast ones.
_SLOW = ("delta", "theta")  # Where the eyes and the electrodes show,
_FAST = ("beta", "gamma")  # and where muscle does.
_MIN_RATIO = 1e-10  # A band that was wiped out reads as -100 dB, since JSON has no infinity.
_TAPER = np.hanning(PASSBAND.rate + 1)[:-1].astype(np.float32)
# A level and a slope of unit length. Drift would leak into the delta band, so each window loses its straight line.
_LINES = np.linalg.qr(np.vander(np.arange(PASSBAND.rate), 2))[0].astype(np.float32)


def powers(signal: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The power over all channels, (seconds, bands), of the seconds that begin at these samples of `PASSBAND`."""
    windows = signal.take(starts[:, None] + np.arange(PASSBAND.rate), axis=1)
    rows = windows.reshape(-1, PASSBAND.rate)
    rows -= rows @ _LINES @ _LINES.T
    windows *= _TAPER
    spectrum = fft.rfft(windows, overwrite_x=True)  # A window of one second has a bin at each hertz.
    parts = spectrum.view(np.float32)
    per_part = np.einsum("cwf,cwf->wf", parts, parts).astype(float)
    return np.column_stack([per_part[:, 2 * low : 2 * high].sum(axis=1) for low, high in BANDS.values()])


class QuietTime:
    """Collects the powers of seconds without a blink, and compares those that were calm in the original."""

    def __init__(self) -> None:
        self._before = [np.empty((0, len(BANDS)))]
        self._after = [np.empty((0, len(BANDS)))]

    def add(self, before: np.ndarray, after: np.ndarray) -> None:
        """Add the `powers` of the same seconds in the original and in the copy."""
        self._before.append(before)
        self._after.append(after)

    def _is_quiet(self) -> np.ndarray:
        before = np.concatenate(self._before)
        is_quiet = before.sum(axis=1) > 0
        if not is_quiet.any():
            return is_quiet
        is_alive = is_quiet.copy()
        for names in (_SLOW, _FAST):
            power = before[:, [name in names for name in BANDS]].sum(axis=1)
            is_quiet &= power <= _MAX_LOUDNESS * np.median(power[is_alive])
        return is_quiet

    def result(self, nyquist: float) -> tuple[int, dict[str, float | None]]:
        """The number of quiet seconds, and each band's change in dB. A band that reaches above `nyquist` has none."""
        is_quiet = self._is_quiet()
        seconds = int(is_quiet.sum())
        before = np.concatenate(self._before)[is_quiet].sum(axis=0)
        after = np.concatenate(self._after)[is_quiet].sum(axis=0)
        changes: dict[str, float | None] = dict.fromkeys(BANDS)
        for index, (name, (_, high)) in enumerate(BANDS.items()):
            if seconds >= MIN_QUIET_SECONDS and high <= nyquist and before[index] > 0:
                changes[name] = float(10 * np.log10(max(after[index] / before[index], _MIN_RATIO)))
        return seconds, changes
