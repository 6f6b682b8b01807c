"""Batches in several processes, and on a real Dask cluster on loopback."""

import os
import signal
import threading
import time
from pathlib import Path

import distributed
import mne
import pytest
from support import SITES, contents, eeg, write_edf

from eeg_artifacts import preprocess
from eeg_artifacts.cli import main
from eeg_artifacts.utils.parallel import map_files

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, silence_logs=50, **LOOPBACK) as cluster:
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
