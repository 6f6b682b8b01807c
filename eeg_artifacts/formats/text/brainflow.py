"""BrainFlow's files. They have no header, and each board has its own columns.

The layouts are those that `BoardShim.get_board_descr` gives in BrainFlow 5.24. Nearly all are a packet counter, the
EEG, other sensors, a Unix time stamp and a marker. So the time stamp's place and the rate tell the board.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.text.layout import Layout
from eeg_artifacts.formats.text.stamps import is_unix_time
from eeg_artifacts.utils.text import is_number, to_number

_AS_STREAMED = re.compile(r"\d+\.\d{6}")  # BrainFlow writes even its counter with six decimals.
_MAX_COUNT = 2**32
_MIN_COUNTING_FRACTION = 0.8  # Of a counter's steps. At the others, packets were lost or it starts again.
_RATE_TOLERANCE = 0.01  # As a fraction. 250 and 256 Hz must stay apart.


class Board(NamedTuple):
    """One layout. Columns are counted from 0.

    Attributes
    ----------
    name : str
        The board, or one of several with this layout.
    stamp : int
        The column of the time stamps.
    eeg : range
        The columns of the EEG.
    sfreq : float
        The default rate in Hz. Many boards can be set to another.
    sites : str
        The electrodes, with spaces between them, on a headset whose electrodes cannot be moved.
    ecg, eog : range
        The columns of such leads.
    counter : int
        The column of the packet counter.
    """

    name: str
    stamp: int
    eeg: range
    sfreq: float
    sites: str = ""
    ecg: range = range(0)
    eog: range = range(0)
    counter: int = 0

    def after_index(self) -> "Board":
        """The same layout one column further on."""
        eeg, ecg, eog = (range(each.start + 1, each.stop + 1) for each in (self.eeg, self.ecg, self.eog))
        return self._replace(stamp=self.stamp + 1, eeg=eeg, ecg=ecg, eog=eog, counter=self.counter + 1)


_MUSE = "TP9 AF7 AF8 TP10"
BOARDS = (
    Board("Callibri", 2, range(1, 2), 250),
    Board("Synchroni Trio", 4, range(1, 3), 250, ecg=range(3, 4)),
    Board("Enophone", 5, range(1, 5), 250),
    Board("Muse 2016", 5, range(1, 5), 256, _MUSE),
    Board("Explore 4", 6, range(1, 5), 250),
    Board("Muse 2 or S", 6, range(1, 5), 256, _MUSE),
    Board("PiEEG", 9, range(1, 9), 250),
    Board("Synchroni Octo", 9, range(1, 8), 250, ecg=range(8, 9)),
    Board("Muse S Athena", 9, range(1, 5), 256, _MUSE),
    Board("Notion or Explore 8", 10, range(1, 9), 250),
    Board("BrainBit", 10, range(1, 5), 250),
    Board("Crown", 10, range(1, 9), 256, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    Board("Knight", 11, range(1, 9), 125),
    Board("BioListener", 11, range(1, 9), 500),
    Board("ANT Neuro EE-411", 12, range(1, 9), 2000),
    Board("ANT Neuro EE-430", 12, range(1, 9), 512),
    Board("Ganglion", 13, range(1, 5), 200),
    Board("BrainAlive", 16, range(1, 9), 250),
    Board("Unicorn", 17, range(8), 250, "Fz C3 Cz C4 Pz PO7 Oz PO8", counter=15),
    Board("Knight with motion", 20, range(1, 9), 125),
    Board("ANT Neuro EE-213", 20, range(1, 17), 2000),
    Board("Cyton", 22, range(1, 9), 250),
    Board("Cyton on WiFi", 22, range(1, 9), 1000),
    Board("NTL", 23, range(1, 9), 250),
    Board("Ganglion on WiFi", 23, range(1, 5), 1600),
    Board("OB3000", 25, range(1, 24), 500, ecg=range(24, 25)),
    Board("Galea", 27, range(9, 25), 250, eog=range(5, 7)),
    Board("Cyton with Daisy", 30, range(1, 17), 125),
    Board("Cyton with Daisy on WiFi", 30, range(1, 17), 1000),
    Board("Synthetic", 30, range(1, 17), 250),
    Board("ANT Neuro EE-511", 32, range(1, 25), 4096),
    Board("FreeEEG32", 33, range(1, 33), 512),
    Board("Explore+ 32", 34, range(1, 33), 250),
    Board("ANT Neuro EE-212", 36, range(1, 33), 2000),
    Board("ANT Neuro EE-214", 60, range(1, 33), 2000),
    Board("ANT Neuro EE-211", 68, range(1, 65), 2000),
    Board("ANT Neuro EE-215", 92, range(1, 65), 2000),
    Board("FreeEEG128", 129, range(1, 129), 256),
)


def _first_numbers(layout: Layout, column: int) -> np.ndarray:
    return np.array([to_number(text) for text in layout.first_values(column) if is_number(text)])


def _is_counter(layout: Layout, column: int) -> bool:
    """Whole numbers that mostly stay or rise a little, and now and then start again."""
    values = _first_numbers(layout, column)
    if len(values) < 2 or (values != np.round(values)).any() or np.abs(values).max() > _MAX_COUNT:
        return False
    return bool(np.isin(np.diff(values), (0, 1, 2)).mean() > _MIN_COUNTING_FRACTION)


def _is_marker(layout: Layout, column: int) -> bool:
    values = _first_numbers(layout, column)
    return bool(np.count_nonzero(values) < len(values) / 2)


def _is_signal(layout: Layout, column: int) -> bool:
    """A resistance or a battery's charge keeps its value from one sample to the next."""
    values = _first_numbers(layout, column)
    return bool(np.count_nonzero(values[1:] != values[:-1]) > len(values) / 2)


def _has_columns_of(board: Board, layout: Layout) -> bool:
    first_row = layout.sample[0]
    n_after_stamp = layout.width - 1 - board.stamp
    if n_after_stamp not in (0, 1):
        return False
    if not is_unix_time(first_row[board.stamp]) or not _is_counter(layout, board.counter):
        return False
    if n_after_stamp == 0:  # A file without markers is too like any other table, unless it is just as it was written.
        return bool(_AS_STREAMED.fullmatch(first_row[board.counter]))
    return _is_marker(layout, board.stamp + 1)


def possible_boards(layout: Layout) -> list[Board]:
    """The boards whose columns a file has. There are none if it is not BrainFlow's."""
    boards = list(BOARDS)
    names = layout.names
    if names[:1] == [""]:  # Saved with pandas, which numbers the rows and the columns.
        boards = [board.after_index() for board in boards]
        names = names[1:]
    if names != [str(column) for column in range(len(names))]:
        return []
    return [board for board in boards if _has_columns_of(board, layout)]


def is_of_any_board(layout: Layout) -> bool:
    """Whether a file starts and ends with the columns that BrainFlow writes, however many lie between them."""
    any_board = Board("", stamp=layout.width - 2, eeg=range(0), sfreq=0)
    return not layout.names and any_board.stamp > 0 and _has_columns_of(any_board, layout)


def _distance(board: Board, sfreq: float) -> float:
    """How far a rate is from a board's, as a fraction for small differences."""
    return abs(math.log(sfreq / board.sfreq))


def has_rate(board: Board, sfreq: float) -> bool:
    """Whether a board runs at this rate by default."""
    return _distance(board, sfreq) <= _RATE_TOLERANCE


def likely_boards(boards: list[Board], layout: Layout, sfreq: float) -> list[Board]:
    """Those of the possible boards that are nearest to the rate, the likeliest first.

    Of two such boards, that with more EEG is the likelier if its further columns hold a signal.
    """
    nearest = min(boards, key=lambda board: _distance(board, sfreq))
    alike = [board for board in boards if board.sfreq == nearest.sfreq]
    alike.sort(key=lambda board: len(board.eeg))
    further_columns = set(alike[-1].eeg) - set(alike[0].eeg)
    if any(_is_signal(layout, column) for column in further_columns):
        alike.reverse()
    return alike
