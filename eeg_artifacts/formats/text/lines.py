"""A text file's lines, one after another, so that the file is never held in memory."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.utils.text import BYTE_ORDER_MARK, END_OF_FILE, NOT_TEXT, likely_encodings

MAX_LINE_LENGTH = 2**20  # Characters. That is 500 for each of the most channels that a recording may have.
_BLOCK_SIZE = 2**20  # Bytes that are decoded at once.
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


class TextFile:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending.

    Parameters
    ----------
    path : Path
        The file.
    only_start : bool
        Tell the encoding from the first mebibyte alone. That is enough to find the header.

    Attributes
    ----------
    has_byte_order_mark : bool
        Whether the file starts with one.
    """

    def __init__(self, path: Path, *, only_start: bool = False) -> None:
        self.path = path
        try:
            self._version = self._present_version()
            with path.open("rb") as file:
                start = file.read(4)
            self._encoding = self._find_encoding(start, only_start)
        except OSError as error:
            raise UnreadableError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
        self.has_byte_order_mark = start.startswith(_BYTE_ORDER_MARKS)

    def _present_version(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def _find_encoding(self, start: bytes, only_start: bool) -> str:
        for encoding in likely_encodings(start):
            if self._is_text_in(encoding, only_start):
                return encoding
        raise UnreadableError(f"{self.path}: {NOT_TEXT}")

    def _is_text_in(self, encoding: str, only_start: bool) -> bool:
        decoder = codecs.getincrementaldecoder(encoding)()
        with self.path.open("rb") as file:
            while True:
                block = file.read(_BLOCK_SIZE)
                try:
                    text = decoder.decode(block, final=not block)
                except UnicodeError:
                    return False
                if "\0" in text:
                    return False
                if only_start or not block:
                    return True

    def check_unchanged(self) -> None:
        """A copy takes its lines from the file, so they must still be those that were examined."""
        if not self.path.is_file() or self._present_version() != self._version:
            raise UnreadableError(f"{self.path}: has changed or gone since it was read. Clean it again.")

    def lines(self) -> Iterator[str]:
        """Each line as it was written, with its ending."""
        with self.path.open(encoding=self._encoding, errors="replace", newline="") as file:
            while line := file.readline(MAX_LINE_LENGTH):
                if len(line) == MAX_LINE_LENGTH:
                    raise UnreadableError(
                        f"{self.path}: has a line of over {MAX_LINE_LENGTH:,} characters. "
                        "Give a table with a row for each sample and a column for each channel."
                    )
                yield line.replace(BYTE_ORDER_MARK, "")  # Files that were joined have one each.


def without_ending(line: str) -> str:
    """A line without the characters that end it, or that end the file."""
    return line.rstrip("\r\n" + END_OF_FILE)
