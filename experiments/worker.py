"""Train the trials of a search that was started with --listen, until it ends."""

import argparse
import contextlib
import json
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger, run_command
from experiments.startup import start_tensorflow


def _end_with_the_chief() -> None:
    """The chief holds this process's standard input open for as long as it lives."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _train(client: Any, trial: Any) -> str:
    """Returns the error that ends the run, if there is one."""
    import grpc

    from experiments.search.distributed.chief import SILENCE
    from experiments.search.distributed.messages import run_task

    def show_life() -> None:
        while not is_done.wait(SILENCE / 10):
            with contextlib.suppress(grpc.RpcError):
                client.update_trial(trial.trial_id, {})

    is_done = threading.Event()
    threading.Thread(target=show_life, daemon=True).start()
    try:
        run_task(json.loads(trial.hyperparameters.get("text")))
    except (InputError, OSError) as error:
        return str(error)
    finally:
        is_done.set()
    return ""


def _work(address: str, name: str) -> int:
    host, _, port = address.rpartition(":")
    if not (host and port.isdigit()):
        raise InputError(f"{address}: is no address. Give the HOST:PORT that the search printed.")
    start_tensorflow()
    import grpc
    from keras_tuner.src.distribute import oracle_client

    from experiments.search.distributed.chief import SILENCE, as_trial

    os.environ.update(KERASTUNER_ORACLE_IP=host, KERASTUNER_ORACLE_PORT=port, KERASTUNER_TUNER_ID=name)
    os.environ["no_grpc_proxy"] = host  # noqa: SIM112
    oracle_client.TIMEOUT = SILENCE  # Its own wait is an hour.
    client, has_joined = oracle_client.OracleClient(None), False
    try:
        while True:
            trial, has_joined = client.create_trial(name), True
            if trial.status == "RUNNING":
                client.end_trial(as_trial(trial.trial_id, "COMPLETED", _train(client, trial)))
            else:
                time.sleep(0.5)
    except grpc.RpcError:
        if not has_joined:
            raise InputError(f"{address}: no search answers. Start one with --listen, and check the address.") from None
    logger.info("The search has ended.")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.worker", description=__doc__)
    parser.add_argument("address", metavar="HOST:PORT")
    parser.add_argument("--local", help=argparse.SUPPRESS)
    arguments = parser.parse_args(argv)
    if arguments.local:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=_end_with_the_chief, daemon=True).start()
    return run_command(lambda: _work(arguments.address, arguments.local or f"{socket.gethostname()}-{os.getpid()}"))


if __name__ == "__main__":
    sys.exit(main())
