"""`sandlance report`."""

import shutil
import sys
import tempfile
from os import PathLike
from pathlib import Path

from sandlance import bundled
from sandlance.errors import InputError, SandlanceError, suggest
from sandlance.reports import quarto, word
from sandlance.reports.kernel import CodeError, RenderError, install_kernel
from sandlance.reports.page import Page
from sandlance.reports.source import Source, model_source, read_source
from sandlance.results.run import Run, load
from sandlance.results.store import amending
from sandlance.workflow.drawing import with_figures

_FORMATS = ("html", "docx")
_RENDERERS = ("auto", "quarto", "embedded")


def report(
    run: Run | str | PathLike[str],
    *,
    template: str | PathLike[str] | None = None,
    to: str = "html",
    renderer: str = "auto",
    quiet: bool = False,
) -> Path:
    """Render the report of a saved run into its folder, and return the file. Nothing is refitted.

    Args:
        run: A run or its folder, or a folder of trials.
        template: A .qmd source of your own. Its code is run, so use only one that you trust.
        to: "html", for one file that works offline, or "docx", for Word.
        renderer: "quarto", "embedded" (nbclient and Pandoc), or "auto" for Quarto where it works.
        quiet: Do not say which renderer is used, unless an installed Quarto was passed over.

    Raises:
        InputError: If the folder is not a run or the template fails. An earlier report is kept.
    """
    check_renderer(to, renderer)
    saved = load(run.path if isinstance(run, Run) else run)
    if saved.info["kind"] == "inspect":
        raise InputError(f"{saved.path}: nothing was fitted here. Report on a fit.")
    source = read_source(_own_source(saved) if template is None else Path(template), to)
    program, saved = _choose_renderer(renderer, quiet=quiet), with_figures(saved)
    if saved.info["kind"] == "trials":
        with_figures(Page(saved).run)  # its base case
    with amending(saved.path, {}) as fresh, tempfile.TemporaryDirectory() as scratch:
        try:
            output = _render(program, source, saved, to, Path(scratch))
        except RenderError as error:
            raise _failure(error, source, saved, bundled_source=template is None) from None
        if to == "docx" and "reference-doc" not in source.options:
            word.restyle(output)
        shutil.copyfile(output, fresh / output.name)
    return saved.path / output.name


def check_renderer(to: str, name: str) -> None:
    if to not in _FORMATS:
        raise InputError(f'--to: found "{to}". {suggest(to, _FORMATS)}')
    if name not in _RENDERERS:
        raise InputError(f'--renderer: found "{name}". {suggest(name, _RENDERERS)}')


def _choose_renderer(name: str, *, quiet: bool) -> str | None:
    """The path of Quarto, or None for the embedded renderer."""
    program, said = None, "Rendering with nbclient and Pandoc."
    if name != "embedded":
        found = quarto.find_quarto()
        problem = quarto.quarto_problem(found)
        if problem is None:
            program, said = found, "Rendering with Quarto."
        elif name == "quarto":
            raise InputError(f"--renderer quarto: {problem} Or use --renderer embedded.")
        elif found:
            print(f"Warning: {problem}", file=sys.stderr)
        else:
            said = "Quarto is not installed, so rendering with nbclient and Pandoc."
    if not quiet:
        print(said, file=sys.stderr)
    return program


def _own_source(run: Run) -> Path:
    by_kind = {"trials": "trials.qmd", "compare": "_compare.qmd", "evaluate": "_evaluation.qmd"}
    name = by_kind.get(run.info["kind"])
    return bundled.REPORTS / name if name else model_source(run.model)


def _render(program: str | None, source: Source, run: Run, to: str, folder: Path) -> Path:
    jupyter = install_kernel(run.path, folder)
    if program:
        return quarto.render(program, source, to, jupyter, folder)
    from sandlance.reports import notebook, pandoc  # Jupyter is slow to import

    return pandoc.convert(notebook.execute(source, jupyter), source, to, folder)


def _failure(
    error: RenderError, source: Source, run: Run, *, bundled_source: bool
) -> SandlanceError:
    """Put the blame on the run, on the user's template or on sandlance, as is due."""
    if error.lacks_figure:
        shown = Page(run).info  # of the base case, in a folder of trials
        reason = shown.get("figures_error") or run.info.get("figures_error")
        if not reason and bundled_source and not shown.get("figures"):
            reason = "This run has none."
        if reason:
            return InputError(f"{run.path}: the report needs figures. {reason} Repeat the run.")
    if bundled_source and isinstance(error, CodeError) and error.is_bad_input:
        return InputError(error.message)
    kind = SandlanceError if bundled_source else InputError
    return kind(f"{source.path}: the template failed, so no report was written.\n{error}")
