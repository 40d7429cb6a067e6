"""Each fault is caused for real, in another process. The earlier run must still open whole."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sandlance import InputError, SandlanceError, load
from sandlance.results import store
from sandlance.results.folders import set_aside

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
INFO = {"kind": "fit", "model": "trend", "simulated": False}
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
PRELUDE = f"""
import os, resource, signal, sys, time
from pathlib import Path
from sandlance import load
from sandlance.results import store
run, INFO = Path(sys.argv[1]), {INFO}
def fill(folder, mark):
    for name in "ab":
        (folder / f"{{name}}.csv").write_text(f"mark\\n{{mark}}\\n")
    store.write_record(folder, INFO | {{"total_seconds": mark}})
"""


def save(run: Path, mark: int) -> None:
    with store.replacing(run, "fit") as folder:
        for name in "ab":
            (folder / f"{name}.csv").write_text(f"mark\n{mark}\n")
        store.write_record(folder, INFO | {"total_seconds": mark})


def marks(run: Path) -> set[int]:
    return {load(run).table(name)["mark"].item() for name in "ab"}


def start(script: str, run: Path, *wrapper: str) -> subprocess.Popen:
    command = [*wrapper, sys.executable, "-c", PRELUDE + script, str(run)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=ENVIRONMENT, stdout=pipe, stderr=pipe, text=True)


@pytest.fixture
def run(tmp_path):
    save(tmp_path / "run", 1)
    return tmp_path / "run"


@posix
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGTERM, 9])
def test_a_signal_while_writing(run, blow):
    script = """
with store.replacing(run, "fit") as folder:
    fill(folder, 2)
    print(flush=True)
    time.sleep(60)
"""
    with start(script, run) as child:
        child.stdout.readline()
        child.send_signal(blow)
    assert marks(run) == {1}
    save(run, 3)
    assert [path.name for path in run.parent.iterdir()] == ["run"]


#: Takes the code path for Windows, which locks files, for it cannot lock or swap folders.
AS_ON_WINDOWS = """
from types import SimpleNamespace
from sandlance.results import folders
folders.sys = SimpleNamespace(platform="win32")
"""


@posix
@pytest.mark.parametrize("way", ["replacing(run, 'fit')", "amending(run, {})"])
def test_on_windows_abandoned_work_is_cleared_and_live_work_is_not(run, way):
    def writer(then):
        script = f"with store.{way} as folder:\n    fill(folder, 1)\n    {then}"
        return start(AS_ON_WINDOWS + script, run)

    def hidden():
        return {path.name for path in run.parent.rglob(".*")}

    with writer("print(flush=True); time.sleep(60)") as child:
        child.stdout.readline()
        working = hidden()
        assert writer("pass").communicate() == ("", "")
        assert working and hidden() == working
        child.kill()
    assert writer("pass").communicate() == ("", "")
    assert hidden() == set()
    assert marks(run) == {1}


@posix
def test_on_windows_commands_take_turns(run):
    script = """
from sandlance.results.folders import turn_at
for _ in range(150):
    with turn_at(run):
        count = int((run / "count").read_text())
        (run / "count").write_text(str(count + 1))
"""
    (run / "count").write_text("0")
    children = [start(AS_ON_WINDOWS + script, run) for _ in range(3)]
    assert [child.communicate() for child in children] == [("", "")] * 3
    assert (run / "count").read_text() == "450"
    assert [path.name for path in run.parent.iterdir()] == ["run"]


@posix
def test_on_windows_a_lock_on_a_file_since_removed_is_taken_again(run):
    """Most file systems give the third lock file here the inode that the first had."""
    script = """
from filelock import FileLock, Timeout
path, acquire = run.with_name(".run.lock"), FileLock.acquire
def between_two_other_commands(lock, **how):
    FileLock.acquire = acquire
    run.with_name("second").touch()
    run.with_name("second").replace(path)
    acquire(lock, **how)
    path.unlink()
    path.touch()
FileLock.acquire = between_two_other_commands
with folders.turn_at(run):
    try:
        FileLock(path).acquire(blocking=False)
    except Timeout:
        print("must wait")
"""
    assert start(AS_ON_WINDOWS + script, run).communicate() == ("must wait\n", "")


@posix
@pytest.mark.parametrize("way", ["in one step", "in two steps", "amending"])
def test_a_kill_before_each_operation_on_a_file(run, way):
    script = f"""
if {way == "in two steps"}:
    store.exchange = lambda one, other: False
def write(mark):
    with store.{"amending(run, {})" if way == "amending" else "replacing(run, 'fit')"} as folder:
        fill(folder, mark)
        if {way == "amending"}:
            (folder / "run.json").unlink()
for step in range(1, 500):
    if (pid := os.fork()) == 0:
        left = iter(range(step, 0, -1))
        def strike(event, _):
            if event.startswith(("open", "os.", "ctypes.")) and next(left, 0) == 1:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(strike)
        write(step + 1)
        os._exit(0)
    killed = os.waitpid(pid, 0)[1]
    found = {{load(run).table(name)["mark"].item() for name in "ab"}}
    assert len(found) == 1 or {way == "amending"}, found
    if not killed:
        print(step)
        break
    write(1)
"""
    steps, errors = start(script, run).communicate()
    assert steps.strip().isdigit() and int(steps) > 20, errors
    assert marks(run) == {int(steps) + 1}


FILL_THE_DISK = """
import numpy, xarray
from sandlance import SandlanceError
try:
    with store.replacing(run, "fit") as folder:
        draws = xarray.DataTree(xarray.Dataset({"x": ("draw", numpy.ones(10**6))}))
        (folder / "posterior.nc").write_bytes(draws.to_netcdf(engine="h5netcdf"))
except SandlanceError as error:
    print(error, load(run).table("a")["mark"].item(), os.listdir(run.parent))
"""


@posix
def test_a_quota(run):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5))"
    printed, errors = start(limit + FILL_THE_DISK, run).communicate()
    assert "the disk is full" in printed and printed.endswith("1 ['run']\n"), errors


def test_a_full_disk(tmp_path):
    mount = f'mount -t tmpfs -o size=256k tmpfs "{tmp_path}" && exec "$@"'
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("cannot mount a small disk here")
    first = 'with store.replacing(run, "fit") as folder: fill(folder, 1)'
    printed, errors = start(first + FILL_THE_DISK, tmp_path / "run", *private).communicate()
    assert "the disk is full" in printed and printed.endswith("1 ['run']\n"), errors


@posix
def test_two_commands_that_write_to_one_folder(run):
    (run / "mine.txt").write_text("keep")
    script = """
for _ in range(40):
    with store.replacing(run, "fit") as folder:
        fill(folder, os.getpid())
"""
    children = [start(script, run) for _ in range(2)]
    assert [child.communicate()[1] for child in children] == ["", ""]
    assert marks(run) in ({child.pid} for child in children)
    assert (run / "mine.txt").read_text() == "keep"
    assert [path.name for path in run.parent.iterdir()] == ["run"]


def test_additions_at_the_same_time_all_arrive(run):
    def add(name):
        with store.amending(run, {name: True}) as folder:
            (folder / f"{name}.csv").write_text("mark\n5\n")

    names = [f"part{i}" for i in range(12)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, names))
    assert all(load(run).info[name] and len(load(run).table(name)) for name in names)


def test_an_addition_never_joins_a_run_that_it_was_not_made_from(run):
    with (
        pytest.raises(SandlanceError, match="replaced this run"),
        store.amending(run, {}) as folder,
    ):
        save(run, 2)
        (folder / "report.html").write_text("about run 1")
    assert sorted(path.name for path in run.iterdir()) == ["a.csv", "b.csv", "run.json"]


def test_a_run_that_was_set_aside_comes_back(run):
    run.rename(set_aside(run))
    assert marks(run) == {1}


def test_the_users_files_outlive_a_new_fit_and_ours_do_not(run):
    with store.amending(run, {}) as folder:
        (folder / "figures").mkdir()
        (folder / "figures/stale.png").touch()
    (run / "figures/mine.png").write_text("picture")
    (run / "empty").mkdir()
    (run / "c.csv").write_text("mine")
    with store.replacing(run, "fit") as folder:
        (folder / "c.csv").write_text("ours")
        store.write_record(folder, INFO)
    found = {path.relative_to(run).as_posix() for path in run.rglob("*")}
    assert found == {"run.json", "c.csv", "c.kept.csv", "empty", "figures", "figures/mine.png"}
    assert (run / "c.kept.csv").read_text() == "mine"


def test_rewriting_leaves_inner_runs_in_place(run):
    save(run / "base", 7)
    with store.rewriting(run) as folder:
        (folder / "a.csv").write_text("mark\n2\n")
        store.write_record(folder, INFO)
    assert sorted(path.name for path in run.iterdir()) == ["a.csv", "base", "run.json"]
    assert load(run).table("a")["mark"].item() == 2 and marks(run / "base") == {7}


def test_what_is_never_overwritten(run, monkeypatch):
    with pytest.raises(InputError, match="is not a run"):
        store.check_destination(run.parent, "fit")
    with pytest.raises(InputError, match="results of `sandlance fit`"):
        store.check_destination(run, "simulate")
    monkeypatch.chdir(run)
    with pytest.raises(InputError, match="that you are working in"):
        store.check_destination(Path(), "fit")
    (run / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="Upgrade sandlance"):
        save(run, 2)
