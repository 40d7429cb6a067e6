"""Bayesian stock assessment for whales, forage fish and their fisheries.

The names in `__all__` are the public API. So is `sandlance.reports.open_report`, for the sources of
reports. All else is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sandlance._version import __version__
from sandlance.errors import ConvergenceWarning, InputError, SandlanceError

if TYPE_CHECKING:
    from sandlance.results.run import Run, load
    from sandlance.workflow.checks import check
    from sandlance.workflow.doctor import doctor
    from sandlance.workflow.examples import init
    from sandlance.workflow.fitting import fit
    from sandlance.workflow.inspection import inspect
    from sandlance.workflow.projection import project
    from sandlance.workflow.reporting import report
    from sandlance.workflow.simulation import simulate
    from sandlance.workflow.trials import trials
    from sandlance.workflow.yields import msy

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Run",
    "SandlanceError",
    "__version__",
    "check",
    "doctor",
    "fit",
    "init",
    "inspect",
    "load",
    "msy",
    "project",
    "report",
    "simulate",
    "trials",
]

# Imported on first use, so that `sandlance --help` does not wait for NumPy and pandas.
_HOMES = {
    "Run": "results.run",
    "check": "workflow.checks",
    "doctor": "workflow.doctor",
    "fit": "workflow.fitting",
    "init": "workflow.examples",
    "inspect": "workflow.inspection",
    "load": "results.run",
    "msy": "workflow.yields",
    "project": "workflow.projection",
    "report": "workflow.reporting",
    "simulate": "workflow.simulation",
    "trials": "workflow.trials",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sandlance' has no attribute {name!r}")
    return getattr(import_module(f"sandlance.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
