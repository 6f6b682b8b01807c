"""Batches in several processes, and on a real Dask cluster on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

import dask
import distributed
import mne
import pytest
from support import SITES, contents, eeg, write_edf

from eeg_artifacts import InputError, preprocess
from eeg_artifacts.cli import main
from eeg_artifacts.utils.parallel import map_files

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def cluster():
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),  # Or it gives up workers that we kill.
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, silence_logs=50, **LOOPBACK) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    for seed in range(4):
        write_edf(folder / "in" / f"{seed % 2}" / f"p{seed}.edf", eeg(seed=seed)[0], SITES, 256)
    (folder / "in" / "1" / "p3.edf").write_bytes((folder / "in" / "1" / "p3.edf").read_bytes()[:-9])
    (folder / "in" / "empty.edf").touch()
    assert main(["clean", str(folder / "in"), "--out", str(folder / "out")]) == 1
    return folder / "in", contents(folder / "out")


def test_local_jobs(serial, tmp_path, capsys):
    assert main(["clean", str(serial[0]), "--out", str(tmp_path), "--jobs", "2"]) == 1
    assert contents(tmp_path) == serial[1]
    assert capsys.readouterr().err.count("is truncated") == 1


def test_a_local_process_that_dies_loses_nothing(tmp_path):
    def square(number):
        if number == 4 or (number == 1 and not (tmp_path / "once").exists()):
            (tmp_path / "once").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert list(map_files(square, range(6), 2, None)) == [0, 1, 4, 9, None, 25]


def test_preprocess_on_a_cluster(cluster, serial, tmp_path):
    for out, options in (("here", {"n_jobs": 1}), ("there", {"scheduler": cluster.scheduler_address})):
        preprocess(serial[0] / "0", tmp_path / out, ica_components=0, **options)
    assert (tmp_path / "here" / "summary.csv").read_text() == (tmp_path / "there" / "summary.csv").read_text()
    one, other = (mne.read_epochs(tmp_path / out / "p2-epo.fif", verbose="error") for out in ("here", "there"))
    assert (one.get_data() == other.get_data()).all()


def test_a_derivative_on_a_cluster(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers stay in another folder.
    for run in (1, 2):
        write_edf(Path(f"in/sub-1_task-a_run-{run}_eeg.edf"), eeg(2, seed=run)[0], SITES, 256)
    Path("in/sub-1_electrodes.tsv").write_text("name\tx\ty\tz\nO1\t1\t2\t3\n")
    Path("in/participants.tsv").write_text("participant_id\tage\nsub-1\t30\n")
    assert main(["clean", "in", "--bids", "--out", "here"]) == 0
    assert main(["clean", "in", "--bids", "--out", "there", "--scheduler", cluster.scheduler_address]) == 0
    assert contents(Path("there")) == contents(Path("here"))
    assert Path("there/participants.tsv").read_text() == Path("in/participants.tsv").read_text()


def test_a_dask_worker_is_killed_while_it_writes(cluster, serial, tmp_path, capsys):
    mark = tmp_path / "writing"

    def stall_the_first_copy():
        from eeg_artifacts.formats.edf import Edf

        def write(self, path, changes, write=Edf.write):
            if self.path.name == "p2.edf" and not mark.exists():
                path.write_bytes(b"half")
                mark.symlink_to(str(os.getpid()))
                time.sleep(60)
            write(self, path, changes)

        Edf.write = write

    def kill():
        while not mark.is_symlink():
            time.sleep(0.05)
        os.kill(int(str(Path.readlink(mark))), signal.SIGKILL)
        mark.unlink()
        mark.touch()

    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(stall_the_first_copy)
    threading.Thread(target=kill, daemon=True).start()
    assert (
        main(["clean", str(serial[0]), "--out", str(tmp_path / "out"), "--scheduler", cluster.scheduler_address]) == 1
    )
    assert mark.is_file()
    assert contents(tmp_path / "out") == serial[1]
    assert "is empty" in capsys.readouterr().err


def test_on_a_cluster_only_the_killer_is_blamed(cluster, tmp_path):
    def square(number):
        (tmp_path / f"{number} {os.getpid()}").touch()
        if number == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.2)  # So that another is under way on the same worker.
        return number**2

    assert list(map_files(square, [2, 0, 3, 4, 5], 1, cluster.scheduler_address)) == [4, None, 9, 16, 25]
    assert len(list(tmp_path.glob("0 *"))) == 2


def certificate(folder, name):
    """The settings of Dask for a new certificate, which is its own authority."""
    cert = str(folder / f"{name}.pem")
    key = str(folder / f"{name}.key")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=dask"
    subprocess.run([*command.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    settings = {"distributed.comm.tls.ca-file": cert}
    for role in ("scheduler", "worker", "client"):
        settings |= {f"distributed.comm.tls.{role}.cert": cert, f"distributed.comm.tls.{role}.key": key}
    return settings


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificates")
def test_a_cluster_with_tls_admits_only_its_own_certificate(serial, tmp_path):
    ours = certificate(tmp_path, "ours")
    trusting = {"distributed.comm.tls.ca-file": ours["distributed.comm.tls.ca-file"]}
    strangers = certificate(tmp_path, "strangers") | trusting
    with dask.config.set(ours):
        security = distributed.Security(require_encryption=True)
    options = {"n_workers": 1, "processes": False, "protocol": "tls://", "silence_logs": 50}
    with distributed.LocalCluster(security=security, **options, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
        assert address.startswith("tls://127.0.0.1:")
        with dask.config.set(ours):
            assert main(["clean", str(serial[0] / "0/p0.edf"), "--out", str(tmp_path), "--scheduler", address]) == 0
        assert (tmp_path / "p0_clean.edf").read_bytes() == serial[1]["0/p0_clean.edf"]
        for settings in ({}, trusting, strangers):
            quick = settings | {"distributed.comm.timeouts.connect": "0.2s"}
            with dask.config.set(quick), pytest.raises(InputError, match="certificates"):
                list(map_files(abs, [1], 1, address))


def test_a_refused_connection_leaves_no_client_half_open():
    def event_loops():
        return {thread for thread in threading.enumerate() if thread.name == "IO loop"}

    before = event_loops()
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError) as refusal:
            list(map_files(abs, [1], 1, f"tls://127.0.0.1:{silent.getsockname()[1]}"))
    # `refusal` still holds the client, so the garbage collector cannot have closed it.
    assert event_loops() <= before
    assert "certificates" in str(refusal.value)
