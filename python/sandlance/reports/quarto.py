"""Finding Quarto, and rendering with it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from sandlance import conda
from sandlance.reports.kernel import KERNEL, CodeError, RenderError, refuse_holes, without_colour
from sandlance.reports.source import Source

_FAILED_CELL = re.compile(
    r"An error occurred while executing the following cell:\n-+\n(.*?)\n-+\n(.*)", re.DOTALL
)
#: The programs that conda installs beside Quarto, and the variables by which it finds them.
_PARTS = {
    "QUARTO_DENO": "deno",
    "QUARTO_PANDOC": "pandoc",
    "QUARTO_ESBUILD": "esbuild",
    "QUARTO_TYPST": "typst",
    "QUARTO_DART_SASS": "sass",
}
_INSTALL = "Install Quarto from quarto.org, or run `make stack` in a clone of sandlance."


def find_quarto() -> str | None:
    """The Quarto on the PATH, or else the one beside this Python."""
    beside = os.pathsep.join(map(str, conda.own_folders()))
    found = shutil.which("quarto") or shutil.which("quarto", path=beside)
    return found and str(Path(found).absolute())


def quarto_version(program: str) -> str:
    return _run(program, ["--version"]).stdout.strip()


def quarto_problem(program: str | None) -> str | None:
    """Why this Quarto cannot be used and how to mend that, or None if it can."""
    if program is None:
        return f"Quarto is not installed. {_INSTALL}"
    try:
        # --version alone is answered by the launching script, which starts nothing.
        done = _run(program, ["pandoc", "--version"])
        said = without_colour(done.stdout).strip() or f"exit status {done.returncode}"
        failure = said.splitlines()[0][-300:] if done.returncode else None
    except OSError as error:
        failure = error.strerror
    if failure:
        return f"the Quarto at {program} does not start ({failure}). {_INSTALL}"
    found = re.match(r"(\d+)\.(\d+)", quarto_version(program))
    if found and (int(found[1]), int(found[2])) < (1, 4):
        return f"Quarto {found[0]} is older than 1.4, which brought inline code. {_INSTALL}"
    return None


def render(program: str, source: Source, to: str, jupyter: Path, folder: Path) -> Path:
    """Render in a scratch folder, so that Quarto leaves nothing beside the source."""
    home = str(source.path.parent.resolve())
    options = source.options | {"resource-path": [".", home]}
    # With no title at the top, Quarto would take the first heading for one.
    top = {"title": options.pop("title", "auto"), "filters": options.pop("filters")}
    options.pop("jupyter", None)
    front = yaml.safe_dump(top | {"jupyter": KERNEL, "format": {to: options}})
    (folder / "report.qmd").write_text(f"---\n{front}---\n\n{source.body}", encoding="utf-8")
    arguments = ["render", "report.qmd", "--to", to, "--execute-dir", home]
    done = _run(program, arguments, folder, QUARTO_PYTHON=sys.executable, JUPYTER_PATH=str(jupyter))
    output = folder / f"report.{to}"
    if done.returncode or not output.is_file():
        raise _failure(without_colour(done.stdout))
    refuse_holes(done.stdout)
    return output


def _run(
    program: str, arguments: list[str], folder: Path | None = None, **variables: str
) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        [program, *arguments],
        cwd=folder,
        env=os.environ | _conda_variables(Path(program)) | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        check=False,
    )


def _conda_variables(program: Path) -> dict[str, str]:
    """What activating its environment would have told a Quarto from conda."""
    prefix = conda.inactive_environment(program)
    share = program.resolve().parents[1] / "share" / "quarto"
    if prefix is None or not share.is_dir():
        return {}
    path = conda.search_path(prefix)
    parts = {
        name: found for name, part in _PARTS.items() if (found := shutil.which(part, path=path))
    }
    for library in prefix.glob("lib/deno_dom.*"):
        parts["QUARTO_DENO_DOM"] = str(library)
    return parts | {"PATH": path, "QUARTO_SHARE_PATH": str(share)}


def _failure(log: str) -> RenderError:
    """The error in Quarto's log, without its progress lines and stack traces."""
    log = log.partition("Stack trace:")[0]
    if cell := _FAILED_CELL.search(log):
        errors = re.findall(r"^(\w[\w.]*(?:Error|Exception|Exit)): ?(.*)", cell[2], re.MULTILINE)
        if errors:
            type_name, message = errors[-1]
            return CodeError(type_name, message, cell[1])
    log = re.split(r"Cell \d+/\d+: .*", log)[-1]
    return RenderError("Quarto said:\n" + "\n".join(log.strip().splitlines()[-15:]))
