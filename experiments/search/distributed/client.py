"""A worker's end of the connection: asking the chief for jobs, and training them."""

import contextlib
import json
import os
import threading
import time

import grpc
from keras_tuner.src.distribute import oracle_client
from keras_tuner.src.engine.trial import Trial

from eeg_artifacts.errors import InputError
from experiments.search.distributed.chief import MAX_SILENCE, pack, unpack
from experiments.search.distributed.messages import run_job

_IDLE_SECONDS = 0.5  # Between two requests for a job.
_HEARTBEAT_SECONDS = MAX_SILENCE / 10


def work_for(address: str, name: str) -> None:
    """Train the jobs of the chief at `HOST:PORT` until it no longer answers. `name` stands in the chief's messages."""
    host, _, port = address.rpartition(":")
    os.environ.update(KERASTUNER_ORACLE_IP=host, KERASTUNER_ORACLE_PORT=port, KERASTUNER_TUNER_ID=name)
    os.environ["no_grpc_proxy"] = host  # noqa: SIM112
    oracle_client.TIMEOUT = MAX_SILENCE  # Its own wait is an hour.
    client = oracle_client.OracleClient(None)
    has_joined = False
    try:
        while True:
            trial = client.create_trial(name)
            has_joined = True
            if trial.status == "RUNNING":
                error = _train(client, trial)
                client.end_trial(pack(trial.trial_id, "COMPLETED", error))
            else:
                time.sleep(_IDLE_SECONDS)
    except grpc.RpcError:
        if not has_joined:
            raise InputError(f"{address}: no search answers. Start one with --listen, and check the address.") from None


def _train(client: oracle_client.OracleClient, trial: Trial) -> str:
    """Run a job while giving the chief signs of life. Return the error that ends the whole run, or ""."""
    is_done = threading.Event()

    def send_heartbeats() -> None:
        while not is_done.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(grpc.RpcError):
                client.update_trial(trial.trial_id, {})

    threading.Thread(target=send_heartbeats, daemon=True).start()
    try:
        run_job(json.loads(unpack(trial)))
    except (InputError, OSError) as error:
        return str(error)
    finally:
        is_done.set()
    return ""
