"""What every command shares: plain messages on standard error, progress bars and exit codes."""

import logging
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from tqdm import tqdm

from eeg_artifacts.errors import DataWarning, InputError

EXIT_FAILED = 1
_EXIT_WRONG_USAGE = 2
_EXIT_INTERRUPTED = 130  # What shells report after Ctrl-C.

_STDERR = 2  # The file descriptor.
_REDIRECTING = threading.RLock()


def _encodable(text: str, stream: TextIO) -> str:
    """A file's name can hold letters that a stream's encoding lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_result(line: str) -> None:
    """Write a line to standard output at once."""
    print(_encodable(line, sys.stdout), flush=True)


class _AboveTheBars(logging.Handler):
    """Writes each message to standard error without breaking a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        tqdm.write(_encodable(self.format(record), sys.stderr), file=sys.stderr)


def _escape_bytes(record: logging.LogRecord) -> bool:
    """A file's name can be any bytes, which a program's own handler, such as a log file, could not write."""
    record.msg = record.getMessage().encode(errors="backslashreplace").decode()
    record.args = ()
    return True


# As in MNE, messages show unless a program says otherwise, which it may have done before this import.
logger = logging.getLogger("eeg_artifacts")
logger.propagate = False
logger.addFilter(_escape_bytes)
if not logger.handlers:
    logger.addHandler(_AboveTheBars())
if logger.level == logging.NOTSET:
    logger.setLevel(logging.INFO)


def progress(items: Iterable[Any] | None, label: str, total: float, unit: str) -> tqdm:
    """A bar with the time left, on a terminal or in a notebook. Quick jobs show none."""
    bar_format = None
    if isinstance(total, float):  # A count with many decimals says nothing.
        bar_format = "{l_bar}{bar}| {elapsed}<{remaining}"
    is_shown = is_interactive() and logger.isEnabledFor(logging.INFO)
    return tqdm(
        items,
        bar_format=bar_format,
        desc=label,
        total=total,
        unit=unit,
        delay=1,
        leave=False,
        disable=not is_shown,
    )


def is_interactive() -> bool:
    """Whether a person watches, at a terminal or in a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


@contextmanager
def without_log_lines() -> Iterator[None]:
    """Hold back what a library's native code writes to standard error, unless there is a failure to explain."""
    sys.stderr.flush()
    with _REDIRECTING, tempfile.TemporaryFile() as log:
        original = os.dup(_STDERR)
        os.dup2(log.fileno(), _STDERR)
        try:
            yield
        except BaseException:
            log.seek(0)
            os.write(original, log.read())
            raise
        finally:
            os.dup2(original, _STDERR)
            os.close(original)


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Show each `DataWarning` as one line, without the place in the code that Python adds."""
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
            if issubclass(category, DataWarning):
                logger.warning(f"Warning: {message}")
            else:
                show_others(message, category, *details, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", DataWarning)
        yield


def run_command(command: Callable[[], int]) -> int:
    """Run a command, turning bad input into one line and an exit code."""
    with _warnings_as_lines():
        try:
            return command()
        except InputError as error:
            logger.error(f"Error: {error}")
            return _EXIT_WRONG_USAGE
        except OSError as error:
            cause = error.strerror or str(error)
            if error.filename:
                cause = f"{error.filename}: {cause}"
            logger.error(f"Error: {cause}. Check the path, its permissions and the free disk space.")
            return EXIT_FAILED
        except KeyboardInterrupt:
            logger.info("Stopped. Finished work is kept: the same command resumes.")
            return _EXIT_INTERRUPTED
