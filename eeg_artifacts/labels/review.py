"""The review file: a label file that also says what is done about each row, and who decided that.

docs/review-files.md is the reference.
"""

from enum import IntEnum

REVIEW = "_review.csv"  # What follows a recording's stem in the file's name.
COLUMNS = ("channel", "start_time", "stop_time", "label", "confidence", "action", "decided_by", "reason")
CONTENTS = "review"  # The note `contents` of a file that lists every finding and every bad channel.

# The labels of the rows that are about a channel as a whole.
BAD_CHANNEL = "bad_channel"
GOOD_CHANNEL = "good_channel"


class Decider(IntEnum):
    """Who decided a row."""

    MODEL = 0
    PERSON = 1
    FILE = 2  # A label file that did not say.


DECIDERS = ("model", "person", "file")  # In the order of the codes.
