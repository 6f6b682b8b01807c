"""The chief of a search on several workers: its queue of jobs, and what it does when a worker is lost.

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
from dataclasses import dataclass
from typing import Any

import keras_tuner
import tensorflow as tf
from keras_tuner.src.engine.trial import Trial

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.parallel import count_cores
from experiments.search.distributed.gate import Gate
from experiments.search.distributed.messages import Job

MAX_SILENCE = 90.0  # Seconds without a sign of life, after which a worker or a chief counts as gone.
_MAX_ATTEMPTS = 3  # For a job whose workers are lost, and for a local worker that fails by itself.
_POLL_SECONDS = 0.2


def pack(job_name: str, status: str, text: str = "") -> Trial:
    """Wrap a text in a KerasTuner trial, which is all that its protocol carries."""
    values = keras_tuner.HyperParameters()
    values.Fixed("text", text)
    return Trial(values, job_name, status)


def unpack(trial: Trial) -> str:
    """Give the text that `pack` wrapped."""
    return trial.hyperparameters.get("text")


@dataclass
class _Assignment:
    """Which worker has a job, and when it last gave a sign of life."""

    worker: str
    last_heard: float


class Chief:
    """Stands where KerasTuner's server expects an oracle.

    The server's thread calls `create_trial`, `update_trial` and `end_trial` for the workers, under KerasTuner's names.
    The search's thread calls the other methods.

    Parameters
    ----------
    address : str
        The `HOST:PORT` on which it is served.
    gate : Gate
        Keeps out all but its own workers, who wait there until the search opens it.
    """

    def __init__(self, address: str, gate: Gate) -> None:
        self.address = address
        self.gate = gate
        self.lock = threading.RLock()
        self.jobs: dict[str, Job] = {}
        self.waiting: deque[str] = deque()
        self.running: dict[str, _Assignment] = {}
        self.ended: dict[str, str] = {}  # For each job, the error that ends the whole run, or "".
        self.losses_by_job = Counter[str]()
        self.failures_by_worker = Counter[str]()
        self.local_workers: dict[str, subprocess.Popen[bytes]] = {}  # Their names are "0", "1" and so on.

    def create_trial(self, tuner_id: str) -> Trial:
        """Give a worker the next job, or tell it to ask again."""
        with self.lock:
            if not self.waiting:
                return pack("", "IDLE")
            name = self.waiting.popleft()
            self.running[name] = _Assignment(tuner_id, time.monotonic())
        return pack(name, "RUNNING", json.dumps(self.jobs[name]))

    def update_trial(self, trial_id: str, metrics: Any, step: int) -> Trial:
        """Take a sign of life from the worker that has a job."""
        with self.lock:
            if trial_id in self.running:
                self.running[trial_id].last_heard = time.monotonic()
        return pack(trial_id, "RUNNING")

    def end_trial(self, trial: Trial) -> None:
        """Take a worker's word that a job has ended."""
        with self.lock:
            self.running.pop(trial.trial_id, None)
            self.ended[trial.trial_id] = unpack(trial)

    def submit(self, name: str, job: Job) -> None:
        """Queue a job, unless one of this name has been queued before."""
        with self.lock:
            if name not in self.jobs:
                self.jobs[name] = job
                self.waiting.append(name)

    def wait_for(self, name: str) -> None:
        """Look after the workers until a job has ended or has been given up, and raise the error that it sent."""
        while name not in self.ended:
            time.sleep(_POLL_SECONDS)
            with self.lock:
                dead = [worker for worker, process in self.local_workers.items() if process.poll() is not None]
                self._requeue_lost_jobs(dead)
                for worker in dead:
                    self._restart_worker(worker)
        if self.ended[name]:
            raise InputError(self.ended[name])

    def start_worker(self, number: int, n_workers: int) -> None:
        """Start one of so many local workers. It ends by itself when the pipe to its standard input closes."""
        address = self.address.replace("0.0.0.0", "127.0.0.1")
        command = [sys.executable, "-m", "experiments.worker", address, "--local", str(number)]
        environment = _worker_environment(number, n_workers)
        self.local_workers[str(number)] = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE)

    def stop_workers(self) -> None:
        """Kill the local workers."""
        for process in self.local_workers.values():
            process.kill()
            process.communicate()

    def _requeue_lost_jobs(self, dead: list[str]) -> None:
        """Take back the jobs of local workers that have died, and of other workers that have fallen silent."""
        for name, assignment in list(self.running.items()):
            if assignment.worker in self.local_workers:
                is_lost = assignment.worker in dead
            else:
                is_lost = time.monotonic() - assignment.last_heard > MAX_SILENCE
            if not is_lost:
                continue
            del self.running[name]
            self.losses_by_job[name] += 1
            if self.losses_by_job[name] < _MAX_ATTEMPTS:
                logger.info(f"Worker {assignment.worker} was lost. Its trial goes on from the last finished epoch.")
                self.waiting.appendleft(name)
            else:
                self.ended[name] = ""

    def _restart_worker(self, worker: str) -> None:
        process = self.local_workers[worker]
        if process.returncode > 0:  # It was not killed, so it may well fail again.
            self.failures_by_worker[worker] += 1
        if self.failures_by_worker[worker] >= _MAX_ATTEMPTS:
            raise InputError("The workers keep failing; their errors are above. Run this without --workers.")
        process.communicate()
        self.start_worker(int(worker), len(self.local_workers))


def _worker_environment(number: int, n_workers: int) -> dict[str, str]:
    """Give a local worker its part of the cores, unless the user has chosen, and of the GPUs."""
    environment = dict(os.environ)
    n_threads = max(count_cores() // n_workers, 1)
    environment.setdefault("TF_NUM_INTRAOP_THREADS", str(n_threads))
    environment.setdefault("OMP_NUM_THREADS", str(n_threads))

    n_gpus = len(tf.config.list_physical_devices("GPU"))
    if n_gpus:
        gpus = [str(index) for index in range(n_gpus)]
        if "CUDA_VISIBLE_DEVICES" in environment:
            gpus = environment["CUDA_VISIBLE_DEVICES"].split(",")
        # The GPUs are dealt out in turn. With more workers than GPUs, several share one.
        environment["CUDA_VISIBLE_DEVICES"] = ",".join(gpus[number % n_gpus :: n_workers])
    return environment
