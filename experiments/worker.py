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


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.worker`, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m experiments.worker", description=__doc__)
    parser.add_argument("address", metavar="HOST:PORT")
    parser.add_argument("--local", help=argparse.SUPPRESS)  # The name of a worker that the chief started itself.
    arguments = parser.parse_args(argv)
    if arguments.local:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The chief answers Ctrl-C for all.
        threading.Thread(target=_end_with_the_chief, daemon=True).start()
    return run_command(lambda: _work(arguments.address, arguments.local))


def _work(address: str, local_name: str | None) -> int:
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit()):
        raise InputError(f"{address}: is no address. Give the HOST:PORT that the search printed.")
    start_tensorflow()
    from experiments.search.distributed.client import work_for

    work_for(address, local_name or f"{socket.gethostname()}-{os.getpid()}")
    logger.info("The search has ended.")
    return 0


def _end_with_the_chief() -> None:
    """The chief holds this process's standard input open for as long as it lives."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    sys.exit(main())
