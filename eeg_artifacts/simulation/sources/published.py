"""Reading sources from two published data sets: Klados and Bamidis's `.mat` files, and EEGdenoiseNet's arrays."""

import re
from pathlib import Path

import numpy as np
import scipy.io
from scipy.signal.windows import tukey
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from eeg_artifacts.errors import InputError, first_line, listing
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.sources.pools import Trace
from eeg_artifacts.simulation.sources.recorded import check_signal, eye_leads, make_trace
from eeg_artifacts.simulation.units import MICROVOLT, SFREQ
from eeg_artifacts.utils.files import digest_of

KLADOS_SFREQ = 200
KLADOS_MIN_SAMPLES = 400
MIN_LEAD_RANGE = 1e-3  # A lead with a smaller fraction of the artifact's range holds no eye movement.

EPOCH_SECONDS = 2
EPOCH_LENGTHS = (512, 1024)
EPOCH_TAPER = 0.1  # The fraction of an eye epoch that is faded, half of it at either end.
# The correlation above which two epochs are near copies. Most clean epochs have such copies, which look like
# neighbouring electrodes at one time. Any two blinks are alike, so a lower limit would chain most of them together.
MIN_COPY_CORRELATION = {"clean": 0.7, "vertical": 0.99, "muscle": 0.7}


def _is_klados_recording(array: np.ndarray) -> bool:
    """Whether a variable holds numbers for each 10-20 channel, and enough of them."""
    if np.ndim(array) != 2 or array.dtype.kind not in "fiu":
        return False
    n_channels, n_samples = array.shape
    return n_channels == len(TEN_TWENTY) and n_samples >= KLADOS_MIN_SAMPLES


def _read_mat(path: Path, suffix: str) -> dict[int, np.ndarray]:
    """The variables `sim<number>_<suffix>` in volts, by number."""
    expected = f"Expected variables sim1_{suffix}, sim2_{suffix}, ..., each 19 channels by samples."
    try:
        content = scipy.io.loadmat(path)
    except Exception as error:  # SciPy fails in every way on a damaged file.
        raise InputError(f"{path}: cannot be read ({first_line(error)}). {expected}") from None

    names = [name for name in content if not name.startswith("__")]
    recordings = {}
    for name in names:
        match = re.fullmatch(rf"sim(\d+)_{suffix}", name)
        if not match:
            continue
        number = int(match[1])
        array = content[name]
        if not _is_klados_recording(array):
            raise InputError(f"{path}: sim{number}_{suffix} is shaped {np.shape(array)}. {expected}")
        check_signal(array, f"{path}, sim{number}_{suffix}")
        recordings[number] = array * MICROVOLT
    if not recordings:
        raise InputError(f"{path}: holds {listing(names) or 'nothing'}. {expected}")
    return recordings


def read_klados(pure_path: Path, contaminated_path: Path) -> list[Trace]:
    """Read the clean EEG, and the eye artifacts that are the difference between the two files.

    The files do not say which recordings are of one person, so each counts as a person.
    """
    pure = _read_mat(pure_path, "resampled")
    contaminated = _read_mat(contaminated_path, "con")
    traces = []
    for number, clean in sorted(pure.items()):
        where = f"{contaminated_path}, sim{number}_con"
        if number not in contaminated or contaminated[number].shape != clean.shape:
            raise InputError(f"{where}: is missing or differs in shape. Expected {clean.shape}, as in Pure_Data.mat.")
        artifact = contaminated[number] - clean
        check_signal(artifact, f"{where} less its pure signal")

        person = f"sim{number:02d}"
        traces.append(make_trace("clean", "klados", person, clean, KLADOS_SFREQ, TEN_TWENTY))
        for direction, wave in eye_leads(artifact, TEN_TWENTY):
            if np.ptp(wave) > MIN_LEAD_RANGE * np.ptp(artifact):
                traces.append(make_trace(direction, "klados", person, wave, KLADOS_SFREQ))
    return traces


def group_near_copies(epochs: np.ndarray, min_correlation: float) -> np.ndarray:
    """Number the groups of epochs, such that no two epochs of different groups correlate above the limit.

    The sign is ignored, and a copy of a copy is in the same group. `epochs` is shaped (epochs, samples).
    """
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    unit = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    are_copies = np.abs(unit @ unit.T) > min_correlation
    _, groups = connected_components(csr_array(are_copies), directed=False)
    return groups


def read_eegdenoisenet(path: Path, pool: str, *, as_published: bool = False) -> Trace:
    """Read one array as one trace. Its rows are 2 s epochs that were already filtered and chosen, so each is a span.

    With `as_published`, epochs keep their mean and their ends, as in the papers that report on them, and near copies
    are grouped. They then suit only segments of their own length.
    """
    expected = "Expected numbers shaped (epochs, 512), or (epochs, 1024) at 512 Hz."
    try:
        epochs = np.load(path, allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)}). {expected}") from None
    if epochs.ndim != 2 or epochs.shape[1] not in EPOCH_LENGTHS or epochs.dtype.kind not in "fiu":
        raise InputError(f"{path}: its array is shaped {epochs.shape}. {expected}")
    check_signal(epochs, path)
    digest = digest_of(epochs)

    sfreq = epochs.shape[1] / EPOCH_SECONDS
    epochs = epochs[np.ptp(epochs, axis=1) > 0]
    groups = None
    if as_published:
        epochs = resample(epochs.astype(float), sfreq, SFREQ)
        groups = group_near_copies(epochs, MIN_COPY_CORRELATION[pool])
    else:
        epochs = epochs - epochs.mean(axis=1, keepdims=True)
        epochs = resample(epochs, sfreq, SFREQ)
        if pool == "vertical":  # Eye movements are drawn with their surroundings, so neighbouring rows must meet.
            epochs = epochs * tukey(epochs.shape[1], EPOCH_TAPER)

    n_epochs, length = epochs.shape
    signal = epochs.reshape(1, -1).astype(np.float32) * MICROVOLT
    starts = length * np.arange(n_epochs)
    spans = np.column_stack([starts, starts + length])
    return Trace(pool, pool, "eegdenoisenet", signal, spans, ("EEG 1",), digest, groups=groups)
