"""Train the trials of a search that was started with --listen, until it ends."""

import argparse
import os
import signal
import socket
import sys
import threading
from collections.abc import Sequence

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger, run_command
from experiments.startup import start_tensorflow

_STANDARD_INPUT = 0  # Its file descriptor.


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.worker`, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m experiments.worker", description=__doc__)
    parser.add_argument("address", metavar="HOST:PORT")
    parser.add_argument("--local", help=argparse.SUPPRESS)  # The name of a worker that the chief started itself.
    arguments = parser.parse_args(argv)
    if arguments.local:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The chief answers Ctrl-C for all.
    return run_command(lambda: _work(arguments.address, arguments.local))


def _work(address: str, local_name: str | None) -> int:
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit()):
        raise InputError(f"{address}: is no address. Give the HOST:PORT that the search printed.")
    start_tensorflow()
    from experiments.search.distributed.client import work_for

    if local_name:
        _end_with_the_chief()
    work_for(address, local_name or f"{socket.gethostname()}-{os.getpid()}")
    logger.info("The search has ended.")
    return 0


def _end_with_the_chief() -> None:
    """End this process when the pipe to its standard input closes, which the chief holds open while it lives.

    On Windows, importing NumPy or SciPy hangs while another thread waits on standard input. So this is called after the
    imports, and for those that come later it moves the pipe away from standard input before it waits.
    """
    pipe = os.dup(_STANDARD_INPUT)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, _STANDARD_INPUT)
    os.close(nothing)

    def wait_and_exit() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=wait_and_exit, daemon=True).start()


if __name__ == "__main__":
    sys.exit(main())
