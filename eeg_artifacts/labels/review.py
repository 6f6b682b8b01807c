"""The review file: a label file that also says what is done about each row, and who decided that.

docs/review-files.md is the reference.
"""

from enum import IntEnum
from pathlib import Path

from eeg_artifacts.errors import InputError, suggest
from eeg_artifacts.labels.table import LabelRow, Table
from eeg_artifacts.labels.vocabulary import ACTIONS, normalise_label
from eeg_artifacts.utils.files import FORMAT_VERSION

REVIEW = "_review.csv"  # What follows a recording's stem in the file's name.
COLUMNS = ("channel", "start_time", "stop_time", "label", "confidence", "action", "decided_by", "reason")
CONTENTS = "review"  # The note `contents` of a file that lists every finding and every bad channel.

# The labels of the rows that are about a channel as a whole.
BAD_CHANNEL = "bad_channel"
GOOD_CHANNEL = "good_channel"

TYPE_IS_KEPT = "its type is kept"  # The reason of a `keep` that `--action` gave.


class Decider(IntEnum):
    """Who decided a row."""

    MODEL = 0
    PERSON = 1
    FILE = 2  # A label file that did not say.


DECIDERS = ("model", "person", "file")  # In the order of the codes.


def action_in(row: LabelRow) -> str:
    """One of `ACTIONS`, or "" if the row has none."""
    action = row.cells.get("action", "").lower()
    if action and action not in ACTIONS:
        raise InputError(f"{row.place}: '{row.cells['action'][:60]}' is no action. {suggest(action[:60], ACTIONS)}")
    if action:
        return action
    # A `keep` that went unread would have its row repaired.
    neighbours = [row.cells.get(column, "") for column in ("confidence", "decided_by", "reason")]
    for cell in (*neighbours, *row.other_cells):
        if cell.lower() in ACTIONS:
            raise InputError(f"{row.place}: '{cell}' stands in another column. Put it into one named `action`.")
    return ""


def decider_in(row: LabelRow) -> Decider | None:
    """Who a row says decided it. Any word but ours is taken as a person's name."""
    word = row.cells.get("decided_by", "").lower()
    if not word:
        return None
    if word in DECIDERS:
        return Decider(DECIDERS.index(word))
    return Decider.PERSON


def channel_mark_in(row: LabelRow) -> str:
    """`BAD_CHANNEL` or `GOOD_CHANNEL`, or "" for a row that is an interval."""
    word = normalise_label(row.cells.get("label", ""))
    if word in (BAD_CHANNEL, GOOD_CHANNEL):
        return word
    return ""


def check_version(path: Path, table: Table) -> None:
    """Refuse a file whose rows may mean something that this release does not know of."""
    version = table.notes.get("format_version", "")
    if version.isdecimal() and float(version) > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer version of eeg-artifacts. Upgrade it.")


def is_review(path: Path, table: Table) -> bool:
    """Whether a file is a review, by its name or its notes."""
    return path.name.lower().endswith(REVIEW) or table.notes.get("contents") == CONTENTS
