"""What is taken from a stretch: the model's estimate, faded in and out inside the intervals that are repaired."""

import bisect
import tempfile
import weakref
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.decisions import REPAIR
from eeg_artifacts.formats.source import Stretch
from eeg_artifacts.labels.intervals import runs
from eeg_artifacts.signals.conditioning import FRAME_RATE

_FADE = 0.03  # Seconds.
_IN_MEMORY = 32 * 2**20  # Bytes. Beyond this the estimates wait in a temporary file.


class Spool:
    """The estimates of one recording, kept until every interval has been judged as a whole."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, array: np.ndarray) -> int:
        offset = self.file.seek(0, 2)
        self.file.write(array.astype(np.float32, copy=False).tobytes())
        return offset

    def get(self, offset: int, shape: tuple[int, ...]) -> np.ndarray:
        self.file.seek(offset)
        return np.frombuffer(self.file.read(4 * int(np.prod(shape))), np.float32).reshape(shape)


def _spans(findings: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """(row, part, start, stop) of all that is removed.

    Where a repaired interval overlaps one that is not, muscle keeps to the fast part and the others to the slow one.
    """
    spans, muscle = [], classes.index("musc") if "musc" in classes else -1
    for row in np.unique(findings["row"][findings["action"] == REPAIR]):
        own = findings[findings["row"] == row]
        masks = np.zeros((3, 2, own["stop"].max()), bool)
        for kind, start, stop, action in own[["kind", "start", "stop", "action"]].tolist():
            masks[2 if kind >= len(classes) else int(action != REPAIR), int(kind == muscle), start:stop] = True
        repaired, left, faulty = masks
        for part in range(2):
            removed = (repaired[part] | (repaired[1 - part] & ~left[part])) & ~faulty[0]
            spans += [(row, part, start, stop) for start, stop in runs(removed).tolist()]
    return np.array(spans, np.int64).reshape(-1, 4)


class Removal:
    """Once settled, a reader of the microvolts to subtract, which are exactly zero outside the repaired intervals."""

    def __init__(self, stretch: Stretch, spool: Spool) -> None:
        self.stretch, self.spool = stretch, spool
        self.edges = [0]
        self.stored: list[tuple[int, np.ndarray]] = []
        self.spans = np.empty((0, 4))

    def add(self, artifact: np.ndarray, rows: np.ndarray) -> None:
        """Keep the next piece of the estimate, for the rows that may need it."""
        self.stored.append((self.spool.put(artifact[rows]), rows))
        self.edges.append(self.edges[-1] + artifact.shape[-1])

    def settle(self, findings: np.ndarray, classes: Sequence[str]) -> None:
        sfreq, spans = self.stretch.sfreq, _spans(findings, classes).astype(float)
        # A sample's margin keeps the change inside the interval however its times are rounded.
        spans[:, 2:] = spans[:, 2:] * sfreq / FRAME_RATE + [1, -1]
        spans[spans[:, 2] <= 1, 2] = -sfreq  # Beyond the ends of the stretch there is nothing to fade into.
        spans[spans[:, 3] >= self.stretch.n_samples - 1.5, 3] += sfreq
        self.spans = spans

    def __call__(self, start: int, stop: int) -> np.ndarray:
        removed = np.zeros((len(self.stretch.rows), stop - start), np.float32)
        spans = self.spans[(self.spans[:, 2] < stop) & (self.spans[:, 3] > start)]
        if not len(spans):
            return removed
        estimate = np.zeros((len(removed), 2, stop - start), np.float32)
        for index in range(bisect.bisect_right(self.edges, start) - 1, bisect.bisect_left(self.edges, stop)):
            (offset, rows), (first, last) = self.stored[index], self.edges[index : index + 2]
            low, high = max(first, start), min(last, stop)
            piece = self.spool.get(offset, (len(rows), 2, last - first))
            estimate[rows, :, low - start : high - start] = piece[..., low - first : high - first]
        for row, part, first, last in spans.tolist():
            low, high = max(int(first) + 1, start), min(int(last), stop)
            samples = np.arange(low, high)
            rise = np.minimum(np.minimum(samples - first, last - samples) / (_FADE * self.stretch.sfreq), 1)
            own = slice(low - start, max(high, low) - start)
            removed[int(row), own] += estimate[int(row), int(part), own] * (rise * rise * (3 - 2 * rise))
        return removed
