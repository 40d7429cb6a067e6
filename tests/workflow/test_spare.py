"""Drawing with a spare worker gives the files that drawing alone does, whatever befalls it."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

import sandlance
from figure_tools import plan
from sandlance.figures.files import save_figures
from sandlance.workflow.batch.spare import forked, save_with_help, sparing
from sandlance.workflow.batch.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="Only on Linux does `fit` fork.")


@pytest.fixture(params=[pytest.param("fork", marks=ON_LINUX), "worker"])
def draw(request):
    def draw(planner, folder):
        with Workers(1) as worker, forked() if request.param == "fork" else sparing(worker):
            return save_with_help(planner, folder, "MARK")

    return draw


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("figures/*")}


@pytest.mark.parametrize("fault", ["", "a crash"])
def test_the_files_are_those_drawn_alone(draw, fault, tmp_path):
    (tmp_path / "alone").mkdir()
    alone = save_figures(plan(), tmp_path / "alone", "MARK")
    assert draw(partial(plan, fault, os.getpid()), tmp_path) == alone
    assert files(tmp_path) == files(tmp_path / "alone") and len(files(tmp_path)) == 3


def test_a_bad_figure_raises_its_own_error(draw, tmp_path):
    with pytest.raises(ZeroDivisionError):
        draw(partial(plan, "a bad figure"), tmp_path)


@ON_LINUX
def test_the_fork_draws_every_figure_and_is_gone_afterwards(tmp_path):
    before = psutil.Process().children(recursive=True)
    with forked():
        save_with_help(partial(plan, "drawn here", os.getpid()), tmp_path, "")
    assert [bool(content) for content in files(tmp_path).values()] == [True] * 3
    assert psutil.Process().children(recursive=True) == before


@ON_LINUX
def test_the_fork_ends_when_its_command_is_killed():
    """It shares the command's output, which stays open until both have ended."""
    code = (
        "import os; from sandlance.workflow.batch.spare import forked\n"
        "with forked(): os.kill(os.getpid(), 9)"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(sandlance.__file__).parents[1])}
    line = [sys.executable, "-c", code]
    done = subprocess.run(line, env=environment, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (-9, b"")


@ON_LINUX
def test_with_no_room_for_a_fork_the_figures_are_drawn_here(tmp_path, monkeypatch):
    def fork():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", fork)
    with forked():
        assert len(save_with_help(plan, tmp_path, "")) == len(files(tmp_path)) == 3
