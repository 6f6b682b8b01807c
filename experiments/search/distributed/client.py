"""A worker's end of the connection: asking the chief for jobs, and training them."""

import contextlib
import json
import threading
import time
from typing import Any

import grpc
from keras_tuner.src import protos
from keras_tuner.src.engine.trial import Trial

from eeg_artifacts.errors import InputError
from experiments.search.distributed.chief import MAX_SILENCE, pack, unpack
from experiments.search.distributed.connection import Connection
from experiments.search.distributed.messages import run_job

_MESSAGES = protos.get_service()  # The classes of KerasTuner's requests.
_IDLE_SECONDS = 0.5  # Between two requests for a job.
_HEARTBEAT_SECONDS = MAX_SILENCE / 10


def work_for(address: str, name: str) -> None:
    """Train the jobs of the chief at `HOST:PORT` until it no longer answers. `name` stands in the chief's messages."""
    with contextlib.closing(Connection(address, timeout=MAX_SILENCE)) as connection:
        chief = protos.get_service_grpc().OracleStub(connection)
        with contextlib.suppress(grpc.RpcError):
            while True:
                _take_job(chief, name)
    if not connection.has_answered:
        raise InputError(f"{address}: no search answers. Start one with --listen, and check the address.")


def _take_job(chief: Any, name: str) -> None:
    """Ask for a job and do it, or else wait a moment."""
    reply = chief.CreateTrial(_MESSAGES.CreateTrialRequest(tuner_id=name))
    trial = Trial.from_proto(reply.trial)
    if trial.status != "RUNNING":
        time.sleep(_IDLE_SECONDS)
        return
    error = _train(chief, trial)
    ended = pack(trial.trial_id, "COMPLETED", error)
    chief.EndTrial(_MESSAGES.EndTrialRequest(trial=ended.to_proto()))


def _train(chief: Any, trial: Trial) -> str:
    """Run a job while giving the chief signs of life. Return the error that ends the whole run, or ""."""
    is_done = threading.Event()

    def send_heartbeats() -> None:
        while not is_done.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(grpc.RpcError, InputError):  # The main thread meets them at its next call.
                chief.UpdateTrial(_MESSAGES.UpdateTrialRequest(trial_id=trial.trial_id))

    threading.Thread(target=send_heartbeats, daemon=True).start()
    try:
        run_job(json.loads(unpack(trial)))
    except (InputError, OSError) as error:
        return str(error)
    finally:
        is_done.set()
    return ""
