import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest

import sandlance
from check_tools import QUICK, in_this_process
from sandlance import InputError, SandlanceError
from sandlance.workflow.batch import cluster
from trend_tools import two_series

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

CONFIG = {"model": "trend", "data": {"indices": two_series()}, "sampler": {"draws": 500}}
LOOPBACK = "127.0.0.1"


def start_scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        host=LOOPBACK,
        scheduler_port=0,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


def start_worker(stack, address, name, folder):
    """In a folder of its own, so that no relative path could reach the run."""
    folder.mkdir()
    command = [sys.executable, "-m", "dask", "worker", address, "--name", name, "--no-nanny"]
    command += ["--nthreads", "1", "--host", LOOPBACK, "--local-directory", str(folder)]
    command += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(folder)}
    worker = subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)
    stack.callback(worker.wait)
    stack.callback(worker.kill)
    return worker


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def fits(tmp_path, monkeypatch):
    """The same fit twice: for the cluster, and for this machine."""
    in_this_process(monkeypatch)
    return [sandlance.fit(CONFIG, tmp_path / name, **QUICK) for name in ("there", "here")]


def test_a_lost_worker_loses_no_result_and_a_cluster_matches_this_machine(fits, tmp_path):
    options = QUICK | {"peels": 2, "self_test": 1}
    with ThreadPoolExecutor(1) as thread, start_scheduler() as dask, ExitStack() as stack:
        address, state = dask.scheduler_address, dask.scheduler
        workers = {name: start_worker(stack, address, name, tmp_path / name) for name in "ab"}
        until(lambda: len(state.workers) == 2)
        victim = next(each for each in state.workers.values() if each.name == "a")
        checking = thread.submit(sandlance.check, fits[0], scheduler=address, **options)
        until(lambda: checking.done() or victim.executing)
        assert not checking.done(), checking.result()
        workers["a"].kill()
        there = checking.result(timeout=300)
        assert [each.name for each in state.workers.values()] == ["b"]
    assert list(there.info["checks"]["refits"].values()) == ["ran"] * 3
    here = sandlance.check(fits[1], **options)
    for table in ("checks", "retrospective", "hindcast", "self_test_fits"):
        pd.testing.assert_frame_equal(there.table(table), here.table(table), check_exact=True)


def test_a_lost_scheduler_ends_the_batch_which_can_then_resume(tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with ThreadPoolExecutor(1) as thread:
        with start_scheduler() as dask:
            options = QUICK | {"scheduler": dask.scheduler_address}
            waiting = thread.submit(sandlance.trials, CONFIG, tmp_path / "out", **options)
            until(lambda: waiting.done() or dask.scheduler.tasks)
        with pytest.raises(SandlanceError, match=r"was lost.*repeat the command"):
            waiting.result(timeout=120)
    assert sandlance.load(tmp_path / "out").converged is False
    assert sandlance.trials(CONFIG, tmp_path / "out", **QUICK).converged


def test_a_scheduler_that_cannot_be_reached_is_named_before_anything_is_written(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # bound and not listening, so no other program can have it
        closed.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answered at {address}"):
            sandlance.trials(CONFIG, tmp_path / "out", scheduler=address, **QUICK)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["", f"tcp://{LOOPBACK}:port", 8786])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="Give an address"), cluster.connected(address):
        pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'),
        cluster.connected("unused"),
    ):
        pass
