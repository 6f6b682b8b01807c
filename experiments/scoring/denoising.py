"""How close a repaired signal is to the clean one. Every figure is relative to the clean signal."""

import numpy as np
from scipy import signal as scipy_signal

MEASURES = ("rrmse", "rrmse_spectrum", "correlation", "snr_gain")


def _norm(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(values).sum(axis=(1, 2)))


def measure(mixed: np.ndarray, repaired: np.ndarray, clean: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    """The measures of each window (steps, channels), and its input's power SNR in dB. Undefined ones are NaN."""
    mixed, repaired, clean = (np.asarray(each, float) for each in (mixed, repaired, clean))
    spectra = [
        scipy_signal.welch(each, sfreq, nperseg=min(round(sfreq), each.shape[1]), axis=1)[1]
        for each in (repaired, clean)
    ]
    centred = [each - each.mean(axis=1, keepdims=True) for each in (repaired, clean)]
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = {
            "rrmse": _norm(repaired - clean) / _norm(clean),
            "rrmse_spectrum": _norm(spectra[0] - spectra[1]) / _norm(spectra[1]),
            "correlation": (centred[0] * centred[1]).sum(axis=(1, 2)) / _norm(centred[0]) / _norm(centred[1]),
            "snr_gain": 20 * np.log10(_norm(mixed - clean) / _norm(repaired - clean)),
            "snr": 20 * np.log10(_norm(clean) / _norm(mixed - clean)),
        }
    # Above this, the two differ only by rounding: the window had no artifact, so there was nothing to gain.
    untouched = ~(measures["snr"] < 40)
    measures["snr"][untouched] = measures["snr_gain"][untouched] = np.nan
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in measures.items()}
