"""Real CmdStan and Quarto, set up in the ways that users set them up."""

import os
import shutil
from pathlib import Path

import docx
import pytest

import sandlance
from command_tools import command
from report_tools import save_run
from sandlance import bundled
from sandlance.engines.toolchain import find_cmdstan
from sandlance.reports.quarto import find_quarto

CMDSTAN, QUARTO = find_cmdstan(), find_quarto()
needs_cmdstan = pytest.mark.skipif(not CMDSTAN, reason="CmdStan is not installed")
needs_quarto = pytest.mark.skipif(not QUARTO, reason="Quarto is not installed")
CONFIG = bundled.EXAMPLES / "minke-cpue" / "config.toml"
#: A shell in which no conda environment is active.
PLAIN = {"PATH": os.defpath} | {
    name: None for name in os.environ if name.startswith(("CONDA", "QUARTO", "CXX", "LDFLAGS"))
}


@needs_cmdstan
@needs_quarto
def test_an_example_from_a_first_compile_to_its_report_with_nothing_activated(tmp_path):
    (tmp_path / "my temp #1").mkdir()
    shell = PLAIN | {
        "folder": tmp_path,
        "CMDSTAN": CMDSTAN,
        "TMPDIR": tmp_path / "my temp #1",
        "SANDLANCE_CACHE": tmp_path / "my cache",
    }
    for name, output in (("fit", "run"), ("trials", "trials")):
        done = command(name, CONFIG, "-o", output, **shell)
        assert done.returncode == 0, done.stderr
    for record in [tmp_path / "run/run.json", *tmp_path.glob("trials/*/run.json")]:
        run = sandlance.load(record.parent)
        assert run.converged and run.info["engine"] == "cmdstan"
    shell["PATH"] = os.pathsep.join([os.defpath, str(Path(QUARTO).parent)])
    done = command("report", "trials", **shell)
    assert (done.returncode, done.stderr) == (0, "Rendering with Quarto.\n")
    assert "Depletion" in (tmp_path / "trials/report.html").read_text(encoding="utf-8")
    said = command("doctor", **shell).stdout
    assert "Engine: cmdstan" in said and "Renderer: quarto" in said and "Problem" not in said
    assert "my cache: trend\n" in said


@needs_cmdstan
def test_a_run_says_which_work_the_embedded_engine_did(tmp_path):
    config = bundled.EXAMPLES / "jarpn" / "config.toml"
    brief = ["--set", "sampler={warmup=60, draws=40, chains=2, max_minutes=0}"]
    done = command("fit", config, "-o", "run", "--engine", "cmdstan", *brief, folder=tmp_path)
    assert "cmdstan for the sampling, and embedded for the results" in done.stdout
    engines = sandlance.load(tmp_path / "run").info["engines"]
    assert engines == {"sampling": "cmdstan", "results": "embedded"}


@needs_cmdstan
def test_a_cmdstan_with_no_compiler_is_passed_over_or_refused_before_any_compile(tmp_path):
    (tmp_path / "cmdstan").mkdir()
    for part in CMDSTAN.iterdir():
        (tmp_path / "cmdstan" / part.name).symlink_to(part)
    shell = PLAIN | {"folder": tmp_path, "CMDSTAN": tmp_path / "cmdstan", "CXX": "lost-compiler"}
    done = command("fit", CONFIG, "-o", "run", **shell)
    assert done.returncode == 0, done.stderr
    assert "cannot build a program" in done.stderr and "lost-compiler" in done.stderr
    assert sandlance.load(tmp_path / "run").info["engine"] == "embedded"
    done = command("fit", CONFIG, "-o", "other", "--engine", "cmdstan", **shell)
    assert done.returncode == 2 and "lost-compiler" in done.stderr
    said = command("doctor", **shell).stdout
    assert "Engine: embedded" in said and "lost-compiler" in said and "make stack" in said


@needs_quarto
def test_a_quarto_that_does_not_start_is_named_as_the_cause(tmp_path):
    (tmp_path / "bin").mkdir()
    shutil.copy(QUARTO, tmp_path / "bin")  # its launching script, away from all that it needs
    shell = PLAIN | {"folder": tmp_path, "PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.defpath}"}
    run = shutil.copytree(Path(__file__).parents[1] / "results/format-1", tmp_path / "run")
    done = command("report", run, "--renderer", "quarto", **shell)
    assert done.returncode == 2 and not (run / "report.html").exists()
    assert "does not start" in done.stderr and "template" not in done.stderr
    done = command("report", run, "--quiet", **shell)
    assert done.returncode == 0 and (run / "report.html").exists()
    assert "does not start" in done.stderr and "No such file or directory" in done.stderr
    said = command("doctor", **shell).stdout
    assert "Renderer: embedded" in said and "does not start" in said


@needs_quarto
def test_quarto_writes_word(tmp_path):
    (tmp_path / "mine.qmd").write_text("# Results\n\n`{python} report.estimate('depletion')`\n")
    run, template = save_run(tmp_path / "run"), tmp_path / "mine.qmd"
    written = sandlance.report(run, template=template, to="docx", renderer="quarto", quiet=True)
    assert any("0.500 (90% interval" in each.text for each in docx.Document(written).paragraphs)


def test_the_doctor_names_what_a_bug_report_needs(tmp_path):
    done = command("doctor", folder=tmp_path, CMDSTAN=tmp_path)
    assert done.returncode == 0
    for fact in (f"sandlance {sandlance.__version__}", "Python 3.", "numpy==", "stanli", "Pandoc"):
        assert fact in done.stdout
    assert f"Engine: embedded\n  Problem: {tmp_path} holds no built CmdStan" in done.stdout
