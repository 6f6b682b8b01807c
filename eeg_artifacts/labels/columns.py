"""Which column of a label table holds what."""

import re

from eeg_artifacts.labels.vocabulary import ACTIONS
from eeg_artifacts.utils.text import is_number

MIN_CELLS = 3  # A start, a stop and a label.

# Our name for each column, and its spellings in a header, the most usual first.
_SPELLINGS = {
    "channel": ("channel", "channels", "channellabel", "channelname", "chname", "ch", "electrode"),
    "channel_list": ("chnames",),  # As in MNE's annotations.
    "start": ("starttime", "start", "onset", "begin"),
    "stop": ("stoptime", "stop", "endtime", "end", "offset"),
    "duration": ("duration",),
    "label": ("label", "type", "description", "artifact", "artifactlabel", "class"),
    "stem": ("key", "stem", "file", "filename"),
    "rater": ("rater", "annotator", "reviewer"),
    "confidence": ("confidence", "probability"),
    "action": ("action", "actions"),
    "decided_by": ("decidedby",),
    "reason": ("reason",),
}
_SECONDS_OR_PUNCTUATION = re.compile(r"[(\[_ ](s|secs?|seconds)[)\]]?$|[^a-z]")
_IN_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_QUOTED_NAME = re.compile(r"'([^']*)'|\"([^\"]*)\"")
_MNE_COLON = "{COLON}"  # What MNE writes for a colon inside a name.


def columns_in_header(cells: list[str]) -> list[str]:
    """Our name for each column, or "" for one that we do not use. There are none if the cells are no header."""
    words = [_SECONDS_OR_PUNCTUATION.sub("", cell.lower()) for cell in cells]
    columns = [""] * len(cells)
    for column, spellings in _SPELLINGS.items():
        for spelling in spellings:
            if spelling in words:
                columns[words.index(spelling)] = column
                break
    has_end = "stop" in columns or "duration" in columns
    if "start" in columns and "label" in columns and has_end:
        return columns
    return []


def is_label_header(cells: list[str]) -> bool:
    """Whether these cells name the columns of a label table."""
    return bool(columns_in_header(cells))


def _columns_after_label(cells: list[str]) -> list[str]:
    """A review is told by its action, with or without a confidence before that."""
    words = [cell.lower() for cell in cells]
    if words[:1] and words[0] in ACTIONS:
        return ["action"]
    if words[1:2] and words[1] in ACTIONS:
        return ["confidence", "action", "decided_by", "reason"]
    return ["confidence"]


def columns_in_row(cells: list[str], suffix: str) -> list[str]:
    """The columns of a TUAR file that has no header, told by where the two times stand."""
    if suffix == ".rec":
        columns = ["channel", "start", "stop", "label"]
        if len(cells) >= len(columns):
            return columns
        return []
    for leading in (["stem", "channel"], ["channel"], []):
        rest = cells[len(leading) :]
        if len(rest) < MIN_CELLS:
            continue
        start, stop, label = rest[:MIN_CELLS]
        if is_number(start) and is_number(stop) and not is_number(label):
            return [*leading, "start", "stop", "label", *_columns_after_label(rest[MIN_CELLS:])]
    return []


def _listed_channels(cell: str) -> list[str]:
    """The names in a list as MNE writes it, with colons between them, or as pandas does, in brackets and quotes."""
    if cell in ("()", "[]"):
        return [""]
    quoted_names = [in_single or in_double for in_single, in_double in _QUOTED_NAME.findall(cell)]
    if quoted_names and _IN_BRACKETS.fullmatch(cell):
        return quoted_names
    return [name.replace(_MNE_COLON, ":") for name in cell.split(":")]


def by_channel(cells: dict[str, str]) -> list[dict[str, str]]:
    """A row's cells, once for each channel if the row lists its channels as MNE does."""
    if "channel_list" not in cells or "channel" in cells:
        return [cells]
    return [cells | {"channel": name} for name in _listed_channels(cells["channel_list"])]
