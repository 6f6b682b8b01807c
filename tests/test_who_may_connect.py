"""A chief and a worker each prove that they can read the run's folder. Every server here is the test's own."""

import json
import os
import shutil
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest
from keras_tuner.src import protos
from keras_tuner.src.distribute.oracle_chief import OracleServicer
from searching import skip_plots
from support import ROOT

from eeg_artifacts import DataWarning, InputError
from experiments import Experiment, worker
from experiments.search.distributed import client, secret
from experiments.search.distributed.chief import Chief
from experiments.search.distributed.connection import Connection
from experiments.search.distributed.gate import Gate
from experiments.search.distributed.messages import run_job
from experiments.search.distributed.server import serving
from experiments.search.distributed.signing import GREETING_METHOD

CREATE, UPDATE = "/keras_tuner.Oracle/CreateTrial", "/keras_tuner.Oracle/UpdateTrial"
JOB = {"hparams": "of the job"}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs owners and permissions")


@pytest.fixture
def chief(tmp_path):
    """A chief on loopback, with one job waiting."""
    with serving(0, "127.0.0.1:0") as chief:
        chief.gate.open(tmp_path)
        chief.submit("job", JOB)
        yield chief


@pytest.fixture
def connection(chief):
    with closing(Connection(chief.address, timeout=30)) as connection:
        yield connection


@pytest.fixture
def jobs(monkeypatch):
    """The jobs that a worker was given. It trains none, and ends after the first."""
    jobs = []
    take_job = client._take_job

    def take_one(*arguments):
        take_job(*arguments)
        raise grpc.RpcError

    monkeypatch.setattr(client, "run_job", jobs.append)
    monkeypatch.setattr(client, "_take_job", take_one)
    return jobs


def change_traffic(monkeypatch, change):
    """Let `change(method, reply, metadata)` decide what a worker receives, and return all that was exchanged."""
    exchanges = []
    send = Connection._send

    def changed_send(self, method, request, metadata):
        received = send(self, method, request, metadata)
        exchanges.append((method, request, metadata, *received))
        return change(method, *received)

    monkeypatch.setattr(Connection, "_send", changed_send)
    return exchanges


def unchanged(method, reply, metadata):
    return reply, metadata


def status_of(address, method, request=b"", metadata=None):
    with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        return channel.unary_unary(method).future(request, 30, list((metadata or {}).items())).code()


def test_a_worker_that_can_read_the_folder_gets_the_job_and_the_secret_does_not_travel(chief, jobs, monkeypatch):
    exchanges = change_traffic(monkeypatch, unchanged)
    assert worker.main([chief.address]) == 0
    assert (jobs, chief.ended) == ([JOB], {"job": ""})
    key = chief.gate.secret.path.read_bytes()
    assert (len(key), len(exchanges)) == (32, 3)
    for _, request, request_metadata, reply, reply_metadata in exchanges:
        sent = request + reply + str([request_metadata, reply_metadata]).encode()
        assert key not in sent
        assert key.hex().encode() not in sent


def test_every_method_refuses_a_request_without_proof(chief, capsys):
    methods = protos.get_service().DESCRIPTOR.services_by_name["Oracle"].methods
    statuses = [status_of(chief.address, f"/keras_tuner.Oracle/{method.name}") for method in methods]
    assert statuses == [grpc.StatusCode.UNAUTHENTICATED] * 7
    assert (list(chief.waiting), chief.ended) == (["job"], {})
    assert capsys.readouterr().err.count("did not prove that it can read the run's folder") == 1


def test_a_signature_holds_for_one_request_only(chief, connection, monkeypatch):
    exchanges = change_traffic(monkeypatch, unchanged)
    connection.call(UPDATE, b"")
    used = exchanges[-1][2]
    unused = used | {"number": "2", "signature": connection._signer.sign_request("2", UPDATE, b"")}
    refused = [
        (UPDATE, b"", used),
        (UPDATE, b"", used | {"number": "2"}),
        (UPDATE, b"", used | {"number": "two"}),
        (UPDATE, b"", unused | {"challenge": "another worker's"}),
        (UPDATE, b"\n\x03job", unused),
        (CREATE, b"", unused),
        (CREATE, b"", unused | {"signature": json.loads(exchanges[0][3])["response"]}),
    ]
    assert {status_of(chief.address, *call) for call in refused} == {grpc.StatusCode.UNAUTHENTICATED}
    assert list(chief.waiting) == ["job"]
    assert status_of(chief.address, UPDATE, b"", unused) == grpc.StatusCode.OK


def test_a_worker_without_the_folder_is_told_so(chief, jobs, tmp_path, capsys):
    chief.gate.secret.path.unlink()
    capsys.readouterr()
    assert worker.main([chief.address]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Error: {tmp_path}: this worker cannot prove that it has the run's folder (No such file")
    assert (jobs, list(chief.waiting)) == ([], ["job"])


def give_to_another_user(path):
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    os.chown(path, 12345, -1)


def replace_with_a_link(path):
    path.symlink_to(path.rename(path.with_name("other")))


def replace_with_a_pipe(path):
    path.unlink()
    os.mkfifo(path, 0o600)


@posix_only
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(bytes(32)), "does not prove that it can read"),
        (lambda path: path.write_bytes(b""), "not a private file of this user"),
        (lambda path: path.chmod(0o640), "not a private file of this user"),
        (give_to_another_user, "not a private file of this user"),
        (replace_with_a_pipe, "not a private file of this user"),
        (replace_with_a_link, "cannot prove"),
    ],
    ids=["another secret", "empty", "shared", "another user's", "pipe", "link"],
)
def test_a_worker_obeys_only_a_chief_who_knows_its_own_users_secret(chief, jobs, spoil, message):
    spoil(chief.gate.secret.path)
    with pytest.raises(InputError, match=message):
        client.work_for(chief.address, "worker")
    assert (jobs, list(chief.waiting)) == ([], ["job"])


@pytest.mark.parametrize(
    "changes",
    [
        {"response": "é"},
        {"response": None},
        {"challenge": "another"},
        {"secret_path": list(b"/results.json")},
        {"secret_path": list(b"/\0/.worker-secret-0123456789abcdef")},
        {"secret_path": [256]},
    ],
)
def test_a_worker_does_not_obey_a_changed_greeting(chief, jobs, monkeypatch, changes):
    change_traffic(monkeypatch, lambda method, reply, metadata: (json.dumps(json.loads(reply) | changes), metadata))
    with pytest.raises(InputError, match="does not prove that it can read"):
        client.work_for(chief.address, "worker")
    assert jobs == []


@pytest.mark.parametrize(
    "change",
    [lambda reply, metadata: (reply.replace(b"the job", b"another"), metadata), lambda reply, metadata: (reply, {})],
    ids=["changed", "unsigned"],
)
def test_a_worker_does_not_obey_a_changed_job(chief, jobs, monkeypatch, change):
    change_traffic(monkeypatch, lambda method, *received: received if method == GREETING_METHOD else change(*received))
    with pytest.raises(InputError, match="does not prove that it can read"):
        client.work_for(chief.address, "worker")
    assert jobs == []


def test_a_worker_does_not_take_an_earlier_reply_again(connection, monkeypatch):
    exchanges = change_traffic(monkeypatch, lambda method, *received: exchanges[:2][-1][3:])
    connection.call(CREATE, b"")
    with pytest.raises(InputError, match="does not prove that it can read"):
        connection.call(CREATE, b"")


def test_a_worker_does_not_obey_a_chief_without_a_gate(jobs):
    server = grpc.server(ThreadPoolExecutor(1))
    chief = Chief(f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}", Gate())
    chief.submit("job", JOB)
    protos.get_service_grpc().add_OracleServicer_to_server(OracleServicer(chief), server)
    server.start()
    try:
        with pytest.raises(InputError, match="same version of this package"):
            client.work_for(chief.address, "worker")
    finally:
        server.stop(None)
    assert jobs == []


def test_a_worker_waits_for_the_folder_and_follows_a_search_that_starts_again(tmp_path, monkeypatch):
    def open_late(method, *received):
        chief.gate.open(tmp_path)
        return received

    exchanges = change_traffic(monkeypatch, open_late)
    with serving(0, "127.0.0.1:0") as chief, closing(Connection(chief.address, timeout=30)) as connection:
        assert status_of(chief.address, CREATE) == grpc.StatusCode.UNAUTHENTICATED
        connection.call(UPDATE, b"")
        chief.gate.__init__()
        connection.call(UPDATE, b"")
    assert [method for method, *_ in exchanges] == [GREETING_METHOD, GREETING_METHOD, UPDATE] * 2


@posix_only
def test_a_secret_is_private_and_new_and_does_not_stay(tmp_path):
    killed = secret.create_secret(tmp_path)
    (tmp_path / ".worker-secret-notes").touch()
    umask = os.umask(0)
    try:
        with serving(0, "127.0.0.1:0") as chief:
            chief.gate.open(tmp_path)
            chief.gate.open(tmp_path / "from_scratch")
            assert stat.S_IMODE(chief.gate.secret.path.stat().st_mode) == 0o600
            assert chief.gate.secret.path.read_bytes() != killed.key
    finally:
        os.umask(umask)
    assert [path.name for path in tmp_path.iterdir()] == [".worker-secret-notes"]


@posix_only
def test_a_disk_without_permissions_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(secret, "_OWNER_ONLY", 0o666)
    umask = os.umask(0)
    try:
        with pytest.warns(DataWarning, match="keeps no file private"):
            secret.create_secret(tmp_path)
    finally:
        os.umask(umask)


def test_a_worker_says_when_no_search_answers(monkeypatch):
    monkeypatch.setattr(client, "MAX_SILENCE", 0.1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no search answers"):
            client.work_for(f"127.0.0.1:{silent.getsockname()[1]}", "worker")


def test_a_worker_finishes_a_run_of_the_first_release(tmp_path, jobs, monkeypatch):
    stored = shutil.copytree(ROOT / "tests/fixtures/v1", tmp_path / "v1")
    run = stored / "run"
    (record,) = run.glob("trials/*/trial.json")
    record.unlink()
    (run / "results.json").unlink()
    wait_for = Chief.wait_for

    def work_and_wait(chief, name):
        """Stand in for another machine, without the cost of starting TensorFlow again."""
        client.work_for(chief.address, "worker")
        wait_for(chief, name)

    skip_plots(monkeypatch)
    monkeypatch.setattr(client, "run_job", run_job)
    monkeypatch.setattr(Chief, "wait_for", work_and_wait)
    experiment = Experiment.from_yaml(stored / "config.yaml")
    results = experiment.run(data=stored / "corpus", out=run, workers=0, listen="127.0.0.1:0")
    assert (results["best"]["id"], results["best"]["status"]) == (record.parent.name, "finished")
    assert not list(run.glob(".worker-secret-*"))
