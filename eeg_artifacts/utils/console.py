"""What every command shares: plain messages on standard error, progress bars and exit codes."""

import logging
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from eeg_artifacts.errors import DataWarning, InputError

_REDIRECTING = threading.RLock()


class _AboveTheBars(logging.Handler):
    """Writes each message to standard error without breaking a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        tqdm.write(self.format(record), file=sys.stderr)


# As in MNE, messages show unless a program says otherwise, which it may have done before this import.
logger = logging.getLogger("eeg_artifacts")
logger.propagate = False
if not logger.handlers:
    logger.addHandler(_AboveTheBars())
if logger.level == logging.NOTSET:
    logger.setLevel(logging.INFO)


def progress(items: Iterable[Any] | None, label: str, total: float, unit: str) -> tqdm:
    """A bar with the time left, on a terminal or in a notebook. Quick jobs show none."""
    style = {"bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"} if isinstance(total, float) else {}
    is_shown = is_interactive() and logger.isEnabledFor(logging.INFO)
    return tqdm(items, **style, desc=label, total=total, unit=unit, delay=1, leave=False, disable=not is_shown)


def is_interactive() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


@contextmanager
def without_log_lines() -> Iterator[None]:
    """Hold back what a library's native code writes to standard error, unless there is a failure to explain."""
    sys.stderr.flush()
    with _REDIRECTING, tempfile.TemporaryFile() as log:
        saved = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            yield
        except BaseException:
            log.seek(0)
            os.write(saved, log.read())
            raise
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def run_command(command: Callable[[], int]) -> int:
    """Run a command, turning bad input into one line and an exit code."""
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
            if issubclass(category, DataWarning):
                logger.warning(f"Warning: {message}")
            else:
                show_others(message, category, *details, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", DataWarning)
        try:
            return command()
        except InputError as error:
            logger.error(f"Error: {error}")
            return 2
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            logger.error(
                f"Error: {where}{error.strerror or error}. Check the path, its permissions and the free disk space."
            )
            return 1
        except KeyboardInterrupt:
            logger.info("Stopped. Finished work is kept: the same command resumes.")
            return 130
