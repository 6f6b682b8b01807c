"""The chief's end of the connection: serving its jobs over KerasTuner's own gRPC protocol."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import grpc
from keras_tuner.src import protos
from keras_tuner.src.distribute.oracle_chief import OracleServicer

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger
from experiments.search.distributed.chief import Chief
from experiments.search.distributed.gate import Gate

_ANY_LOCAL_PORT = "127.0.0.1:0"


@contextmanager
def serving(workers: int, listen: str | None) -> Iterator[Chief | None]:
    """Serve a chief, and keep its local workers running meanwhile.

    Parameters
    ----------
    workers : int
        The number of local workers.
    listen : str or None
        The `HOST:PORT` on which other workers can join. Without it, the chief is served on loopback.

    Yields
    ------
    Chief or None
        None if this process is to do the work alone.
    """
    if workers < 0 or (workers == 0 and not listen):
        raise InputError(f"workers={workers} is not valid. Give 1 or more, or 0 with an address to listen on.")
    if "KERASTUNER_ORACLE_IP" in os.environ:
        raise InputError("KERASTUNER_ORACLE_IP is set. Unset it, and use --listen and `python -m experiments.worker`.")
    if workers == 1 and not listen:
        yield None
        return

    gate = Gate()
    # By default gRPC would let two searches share one port.
    server = grpc.server(ThreadPoolExecutor(1), interceptors=[gate], options=[("grpc.so_reuseport", 0)])
    chief = Chief(_bind(server, listen or _ANY_LOCAL_PORT), gate)
    protos.get_service_grpc().add_OracleServicer_to_server(OracleServicer(chief), server)
    server.start()
    try:
        if listen:
            logger.info(f"Workers can join with: python -m experiments.worker {chief.address}")
        for number in range(workers):
            chief.start_worker(number, workers)
        yield chief
    finally:
        chief.stop_workers()
        server.stop(grace=None)
        gate.remove_secret()


def _bind(server: grpc.Server, address: str) -> str:
    """Open a port, and return the address with the port that the system chose if it was given as 0."""
    host, _, port = address.rpartition(":")
    bound_port = 0
    if host and port.isdigit():
        with suppress(RuntimeError):
            bound_port = server.add_insecure_port(address)
    if not bound_port:
        raise InputError(f"{address}: cannot listen there. Give HOST:PORT with a free port of this machine.")
    return f"{host}:{bound_port}"
