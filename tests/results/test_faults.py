"""A real `sandlance fit` is interrupted, or runs out of room, with an earlier run in its folder."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import sandlance
from sandlance import bundled
from sandlance.engines.toolchain import cmdstan_problem

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
SAVED = Path(__file__).with_name("format-1")


@pytest.fixture
def run(tmp_path):
    """An earlier run, which must be untouched when the test ends, with nothing left beside it."""
    yield Path(shutil.copytree(SAVED, tmp_path / "run"))
    assert sandlance.load(tmp_path / "run").posterior.equals(sandlance.load(SAVED).posterior)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def fit(run: Path, *options: str, before=None) -> subprocess.Popen:
    config = bundled.EXAMPLES / "minke-cpue/config.toml"
    return subprocess.Popen(
        [sys.executable, "-m", "sandlance", "fit", config, "-o", run, *options],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=before,
    )


@pytest.mark.parametrize("engine", ["embedded", "cmdstan"])
def test_ctrl_c_stops_every_chain(run, engine):
    if engine == "cmdstan" and (problem := cmdstan_problem()):
        pytest.skip(problem)
    long = ["--set", "sampler.warmup=100000", "--set", "sampler.draws=100000"]
    with fit(run, "--engine", engine, *long) as child:
        assert any(line.startswith("Sampling") for line in child.stderr)
        time.sleep(0.5)
        while not (chains := psutil.Process(child.pid).children()) and engine == "cmdstan":
            time.sleep(0.1)
        for chain in chains:
            chain.suspend()  # so that it cannot end by finishing
        child.send_signal(signal.SIGINT)  # to Python alone, which is harder than to its group
        try:
            assert child.wait(timeout=60) == 130
        finally:
            child.kill()
            left = [chain for chain in chains if chain.is_running()]
            for chain in left:
                chain.kill()
        assert not left
        assert "Traceback" not in child.stderr.read()


def test_no_room_for_the_draws(run):
    import resource

    def quota():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    short = ["--set", "sampler.draws=100", "--set", "sampler.max_minutes=0"]
    child = fit(run, "--engine", "embedded", "--quiet", *short, before=quota)
    message = child.communicate()[1]
    assert child.returncode == 1
    assert message.startswith(f"Error: {run}: not saved, for the disk is full."), message
    assert message.count("\n") == 1, message
