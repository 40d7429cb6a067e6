"""Drawing with a spare worker gives the files that drawing alone does, whatever befalls it."""

import os
import sys
from functools import partial

import pytest

from figure_tools import plan
from sandlance.figures.files import save_figures
from sandlance.workflow.batch.spare import save_with_help, sparing
from sandlance.workflow.batch.workers import Workers


@pytest.fixture(params=["the worker alone", "shared"])
def draw(request, monkeypatch):
    """A command that has not yet imported plotnine leaves all to the worker, on Linux."""

    def draw(planner, folder):
        with Workers(1) as worker, sparing(worker), monkeypatch.context() as patch:
            if request.param == "the worker alone":
                patch.setattr("sandlance.workflow.batch.spare.sys", _Unloaded)
            return save_with_help(planner, folder, "MARK")

    return draw


class _Unloaded:
    platform, modules = sys.platform, ()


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


@pytest.mark.skipif(sys.platform != "linux", reason="Only on Linux does the worker fork.")
@pytest.mark.parametrize("draw", ["the worker alone"], indirect=True)
def test_the_worker_draws_every_figure(draw, tmp_path):
    draw(partial(plan, "drawn here", os.getpid()), tmp_path)
    assert [bool(content) for content in files(tmp_path).values()] == [True] * 3
