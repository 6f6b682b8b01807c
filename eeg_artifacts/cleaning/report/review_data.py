"""All that `script/saving.js` needs to write a review file: its rows as packed columns, and its finished text."""

from typing import NamedTuple, TypedDict

import numpy as np

from eeg_artifacts.cleaning.analysis import INTERVAL, Analysis
from eeg_artifacts.cleaning.decisions import ACTIONS, REASONS, Action
from eeg_artifacts.cleaning.report.packing import Column, pack
from eeg_artifacts.cleaning.reviewing import Cells, Review
from eeg_artifacts.labels.review import BAD_CHANNEL, DECIDERS, GOOD_CHANNEL, Decider
from eeg_artifacts.utils.text import as_csv

DECIMALS = 4  # Of a label file's times and confidences. The last place is called a tick.
TICKS = 10**DECIMALS
NO_ARTIFACT = len(ACTIONS)  # One more code for an action, which only the page has.
_NO_ARTIFACT_LABEL = "bckg"


class ReviewText(TypedDict):
    """The words of a review file. Each is a finished cell or line, so the script never has to quote anything."""

    name: str  # Of the file.
    header: str
    decimals: int
    duration: int  # Ticks.
    channels: list[str]  # The cells for each code.
    labels: list[str]
    actions: tuple[str, ...]
    deciders: tuple[str, ...]
    reasons: list[str]
    no_artifact: str
    bad_channel: str
    good_channel: str
    other_lines: str  # The rows that the page does not show, and hands on.
    channel_lines: list[str]  # Each channel's row about itself as a whole, or "".


class Rows(NamedTuple):
    """The rows of a review, apart from those about whole channels."""

    shown: np.ndarray  # Of `INTERVAL`: what was done.
    written: np.ndarray  # The same intervals, with the action and the reason that were asked for.
    others: list[Cells]  # Those that the page does not show.


def split_rows(analysis: Analysis, review: Review) -> Rows:
    """What a person called no artifact in an earlier review joins the intervals, so that it can be seen and revised."""
    row_of_name = {analysis.source.ch_names[row]: row for row in analysis.rows}
    persons_cells = (_NO_ARTIFACT_LABEL, ACTIONS[Action.KEEP], DECIDERS[Decider.PERSON], "")
    places = []
    others = []
    for cells in review.other_rows:
        name, start, stop, label, confidence, *verdict = cells
        if name in row_of_name and (label, *verdict) == persons_cells:
            places.append((row_of_name[name], float(start), float(stop), float(confidence)))
        else:
            others.append(cells)

    clean = np.zeros(len(places), INTERVAL)
    for field, values in zip(("row", "start", "stop", "confidence"), zip(*places, strict=True), strict=False):
        clean[field] = values
    clean["action"] = NO_ARTIFACT
    clean["decider"] = Decider.PERSON
    return Rows(np.append(analysis.intervals, clean), np.append(review.intervals, clean), others)


def as_ticks(numbers: np.ndarray) -> np.ndarray:
    """Rounded as a label file prints them. Rounding a product would now and then give another last digit."""
    values, places = np.unique(numbers, return_inverse=True)
    ticks = [int(f"{value:.{DECIMALS}f}".replace(".", "")) for value in values.tolist()]
    return np.array(ticks, np.int64)[places]


def pack_intervals(analysis: Analysis, written: np.ndarray, event_of_interval: np.ndarray) -> dict[str, Column]:
    """A column for each cell of the rows. Their labels are those of their events."""
    starts = as_ticks(written["start"])
    return {
        "event": pack(event_of_interval, as_steps=True),
        "channel": pack(np.searchsorted(analysis.rows, written["row"]), as_steps=True),
        "start": pack(starts, as_steps=True),
        "length": pack(as_ticks(written["stop"]) - starts),
        "confidence": pack(as_ticks(written["confidence"])),
        "action": pack(written["action"]),
        "decider": pack(written["decider"]),
        "reason": pack(written["reason"]),
    }


def _cell(text: str) -> str:
    # Alone on its line, an empty cell would get quotes.
    return as_csv([[text, ""]]).removesuffix(",\n")


def review_words(analysis: Analysis, review: Review, others: list[Cells], name: str) -> ReviewText:
    """The text that the script puts around the numbers."""
    names = [analysis.source.ch_names[row] for row in analysis.rows]
    line_of_name = {cells[0]: as_csv([cells]) for cells in review.channel_rows}
    return ReviewText(
        name=name,
        header=review.header,
        decimals=DECIMALS,
        duration=int(as_ticks(np.array([analysis.source.duration]))[0]),
        channels=[_cell(name) for name in names],
        labels=[_cell(label) for label in analysis.labels],
        actions=ACTIONS,
        deciders=DECIDERS,
        reasons=[_cell(reason) for reason in REASONS],
        no_artifact=_NO_ARTIFACT_LABEL,
        bad_channel=BAD_CHANNEL,
        good_channel=GOOD_CHANNEL,
        other_lines=as_csv(others),
        channel_lines=[line_of_name.get(name, "") for name in names],
    )
