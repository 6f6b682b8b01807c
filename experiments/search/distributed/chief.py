"""The chief of a search on several workers, which it serves over KerasTuner's own protocol.

The chief draws the trials as one process would, so the number of workers cannot change them. Messages carry only
what to train: checkpoints and scores go through the run's folder, which every worker must see.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
import keras_tuner
import tensorflow as tf
from keras_tuner.src import protos
from keras_tuner.src.distribute.oracle_chief import OracleServicer
from keras_tuner.src.engine.trial import Trial

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.parallel import count_cores

SILENCE = 90  # Seconds without a sign of life, after which a worker's trial goes to another.
_ATTEMPTS = 3


def as_trial(name: str, status: str, text: str = "") -> Trial:
    values = keras_tuner.HyperParameters()
    values.Fixed("text", text)
    return Trial(values, name, status)


class Chief:
    """Stands where KerasTuner's workers expect an oracle. `create_trial`, `update_trial` and `end_trial` are theirs."""

    def __init__(self, address: str) -> None:
        self.address, self.lock = address, threading.RLock()
        self.tasks: dict[str, str] = {}
        self.waiting: deque[str] = deque()
        self.running: dict[str, tuple[str, float]] = {}  # Each trial's worker, and its last sign of life.
        self.ended: dict[str, str] = {}  # Each trial's error, if it has one that ends the run.
        self.losses = Counter[str]()
        self.local: dict[str, subprocess.Popen[bytes]] = {}

    def create_trial(self, tuner_id: str) -> Trial:
        with self.lock:
            if not self.waiting:
                return as_trial("", "IDLE")
            name = self.waiting.popleft()
            self.running[name] = tuner_id, time.monotonic()
        return as_trial(name, "RUNNING", self.tasks[name])

    def update_trial(self, trial_id: str, metrics: Any, step: int) -> Trial:
        with self.lock:
            if trial_id in self.running:
                self.running[trial_id] = self.running[trial_id][0], time.monotonic()
        return as_trial(trial_id, "RUNNING")

    def end_trial(self, trial: Trial) -> None:
        with self.lock:
            self.running.pop(trial.trial_id, None)
            self.ended[trial.trial_id] = trial.hyperparameters.get("text")

    def submit(self, name: str, task: dict[str, Any]) -> None:
        with self.lock:
            if name not in self.tasks:
                self.tasks[name] = json.dumps(task)
                self.waiting.append(name)

    def start_worker(self, number: int, of: int) -> None:
        share = str(max(count_cores() // of, 1))
        environment = dict.fromkeys(("TF_NUM_INTRAOP_THREADS", "OMP_NUM_THREADS"), share) | dict(os.environ)
        if gpus := len(tf.config.list_physical_devices("GPU")):
            visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(gpus)))).split(",")
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(visible[number % gpus :: of])
        address = self.address.replace("0.0.0.0", "127.0.0.1")
        command = [sys.executable, "-m", "experiments.worker", address, "--local", str(number)]
        self.local[str(number)] = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE)

    def _replace_the_dead(self) -> None:
        dead = [worker for worker, process in self.local.items() if process.poll() is not None]
        for name, (worker, heard) in list(self.running.items()):
            if worker in dead or (worker not in self.local and time.monotonic() - heard > SILENCE):
                del self.running[name]
                self.losses[name] += 1
                if self.losses[name] < _ATTEMPTS:
                    logger.info(f"Worker {worker} was lost. Its trial goes on from the last finished epoch.")
                    self.waiting.appendleft(name)
                else:
                    self.ended[name] = ""
        for worker in dead:
            self.losses[worker] += self.local[worker].returncode > 0  # Not killed, so it would fail again.
            if self.losses[worker] >= _ATTEMPTS:
                raise InputError("The workers keep failing; their errors are above. Run this without --workers.")
            self.local[worker].communicate()
            self.start_worker(int(worker), len(self.local))

    def wait_for(self, name: str) -> None:
        while name not in self.ended:
            time.sleep(0.2)
            with self.lock:
                self._replace_the_dead()
        if self.ended[name]:
            raise InputError(self.ended[name])


@contextmanager
def serving(workers: int, listen: str | None) -> Iterator[Chief | None]:
    """A chief with so many local workers, or none where this process is to do the work."""
    if workers < (0 if listen else 1):
        raise InputError(f"workers={workers} is not valid. Give 1 or more, or 0 with an address to listen on.")
    if "KERASTUNER_ORACLE_IP" in os.environ:
        raise InputError("KERASTUNER_ORACLE_IP is set. Unset it, and use --listen and `python -m experiments.worker`.")
    if workers == 1 and not listen:
        yield None
        return
    server, address = grpc.server(ThreadPoolExecutor(1), options=[("grpc.so_reuseport", 0)]), listen or "127.0.0.1:0"
    host, _, port = address.rpartition(":")
    try:
        bound = server.add_insecure_port(address) if host and port.isdigit() else 0
    except RuntimeError:
        bound = 0
    if not bound:
        raise InputError(f"{address}: cannot listen there. Give HOST:PORT with a free port of this machine.")
    chief = Chief(f"{host}:{bound}")
    protos.get_service_grpc().add_OracleServicer_to_server(OracleServicer(chief), server)
    server.start()
    try:
        if listen:
            logger.info(f"Workers can join with: python -m experiments.worker {chief.address}")
        for number in range(workers):
            chief.start_worker(number, workers)
        yield chief
    finally:
        for process in chief.local.values():
            process.kill()
            process.communicate()
        server.stop(None)
