"""The text in EDF+ and BDF+ data records: annotations, and the time at which each record starts."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal

from eeg_artifacts.formats.edf_records import Records
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.source import Note

# EDF+ calls this a time-stamped annotation list: an onset, perhaps a duration after 0x15, and texts that end in 0x14.
_SECONDS = rb"\d{1,12}(?:\.\d{0,40})?"
_ANNOTATION_LIST = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_SECONDS, _SECONDS))
_TEXT = re.compile(rb"[^\x14]+")
_TIME_STAMP = re.compile(rb"[+-]%b(?=[\x14\x15])" % _SECONDS)
# A record's annotations exactly as EDF+ asks: a time stamp with an empty text, further lists, and then only zeros.
_STRICT_RECORD = re.compile(
    rb"\+\d+(?:\.\d+)?\x14\x14(?:[^\0\x14\x15]+\x14)*\0"
    rb"(?:[+-]\d+(?:\.\d+)?(?:\x15\d+(?:\.\d+)?)?\x14(?:[^\0\x14\x15]+\x14)+\0)*\0*"
)
_MAX_STAMP_BYTES = 56
_CHANNEL_MARK = "@@"  # Between a text and the channel that it is about.


def time_stamps(records: Records) -> Iterator[Decimal | None]:
    """When each record starts, in seconds after the header's time. None for a record that does not say."""
    if not records.annotation_signals:
        return
    columns = records.annotation_signals[0].columns
    for _, block in records.blocks():
        for record in block[:, columns]:
            match = _TIME_STAMP.match(record[:_MAX_STAMP_BYTES].tobytes())
            if match:
                yield Decimal(match[0].decode())
            else:
                yield None


def _text_and_channel(content: bytes, ch_names: Collection[str]) -> tuple[str, str]:
    """EDF+ asks for UTF-8, but older writers use Latin-1."""
    try:
        whole = content.decode()
    except UnicodeDecodeError:
        whole = content.decode("latin1")
    text, _, channel = whole.rpartition(_CHANNEL_MARK)
    if text and channel in ch_names:
        return text, channel
    return whole, ""


def read_notes(records: Records, start: Decimal, ch_names: Collection[str]) -> list[Note]:
    """A file's annotations. `start` is the first record's time stamp."""
    notes: list[Note] = []
    for signal in records.annotation_signals:
        for _, block in records.blocks():
            for onset, duration, texts in _ANNOTATION_LIST.findall(block[:, signal.columns].tobytes()):
                for content in _TEXT.finditer(texts):
                    check_limit(records.header.path, len(notes) + 1, "annotations")
                    text, channel = _text_and_channel(content[0], ch_names)
                    notes.append(Note(float(onset) - float(start), float(duration or 0), text, channel))
    return notes


def follows_edf_plus(records: Records, record_duration: Decimal) -> bool:
    """Whether the annotations of a file that does not call itself EDF+ are all that EDF+C asks for."""
    if len(records.annotation_signals) != 1:
        return False
    columns = records.annotation_signals[0].columns
    for _, block in records.blocks():
        if not all(_STRICT_RECORD.fullmatch(record.tobytes()) for record in block[:, columns]):
            return False
    return all(stamp == number * record_duration for number, stamp in enumerate(time_stamps(records)))


def lists_by_record(notes: Sequence[Note], start: Decimal, n_records: int) -> dict[int, bytes]:
    """The notes as annotation lists. Any record may hold any onset, so they are dealt out evenly to save room."""
    lists: dict[int, bytes] = defaultdict(bytes)
    for number, note in enumerate(sorted(notes)):
        text = note.text
        if note.channel:
            text += _CHANNEL_MARK + note.channel
        text = re.sub(r"[\x00-\x1f]", " ", text)
        onset = start + Decimal(f"{note.onset:.5f}")
        record = number * n_records // len(notes)
        lists[record] += f"{onset:+f}\x15{note.duration:.5f}\x14{text}\x14\0".encode()
    return dict(lists)


def stamp_list(time: Decimal) -> bytes:
    """The empty annotation that says when a record starts, without the zero that ends it."""
    return f"{time:+f}\x14\x14".encode()
