"""The figures of a saved run: those that it lacks, and any one of them as a plot."""

from collections.abc import Iterator
from functools import partial
from pkgutil import resolve_name
from typing import Any

from sandlance.errors import InputError, suggest
from sandlance.figures.base import Figure
from sandlance.figures.files import save_figures
from sandlance.results.run import Run, load
from sandlance.results.store import amending
from sandlance.workflow.batch.spare import save_with_help
from sandlance.workflow.saving import stamp

#: What makes the figures of a saved run again, by its kind or by an entry of its run.json.
_MAKERS = {
    "fit": "saving:fit_figures",
    "simulate": "simulate:simulation_figures",
    "inspect": "inspection:data_figures",
    "trials": "trials.results:trial_figures",
    "advice": "drawing:advice_figures",
    "projection": "project.command:projection_figures",
    "checks": "check.command:check_figures",
}
_ENTRIES = {"advice": "advice", "projection": "projection", "check": "checks"}


def with_figures(run: Run, *, only_advice: bool = False) -> Run:
    """The run, once any figures that were left out have been drawn."""
    parts = ["fit"] * (run.info.get("figures_left_out", False) and not only_advice)
    parts += ["advice"] * ("advice" in run.info and "advice" not in run.info.get("figures", {}))
    for part in parts:
        info: dict[str, Any] = {"figures_left_out": False} if part == "fit" else {}
        with amending(run.path, info) as folder:
            if part == "fit":
                drawn = save_with_help(partial(_figures, run, part), folder, _mark(run, part))
            else:  # one figure is not worth sharing
                drawn = save_figures(_figures(run, part), folder, _mark(run, part))
            info["figures"] = run.info.get("figures", {}) | drawn
        run = load(run.path)
    return run


def plot_of(run: Run, name: str) -> Any:
    """`Run.figure`."""
    from sandlance.figures.style import styled

    records = run.info.get("figures", {})
    part = _ENTRIES.get(records.get(name, {"topic": name})["topic"], "")
    part = part if part in run.info else run.info["kind"]
    known = list(records)
    for figure in _figures(run, part) if part in _MAKERS else ():
        if name in (figure.name, figure.also):
            return styled(figure, _mark(run, part))
        known.append(figure.name)
    if name in records:
        raise InputError(f'{run.path}: "{name}" is kept only as figures/{name}.png.')
    raise InputError(f'{run.path}: this run has no figure "{name}". {suggest(name, known)}')


def advice_figures(run: Run) -> Iterator[Figure]:
    from sandlance.figures.advice import advice_figure

    tables = map(run.table, ("advice_history", "advice_risk", "advice"))
    yield advice_figure(next(tables), next(tables), next(tables), run.info["advice"])


def _figures(run: Run, part: str) -> Iterator[Figure]:
    return resolve_name(f"sandlance.workflow.{_MAKERS[part]}")(run)


def _mark(run: Run, part: str) -> str:
    """Advice from trials leaves out those that did not converge."""
    own = {"converged": run.info["advice"]["converged"]} if part == "advice" else {}
    return stamp(run.info | own)
