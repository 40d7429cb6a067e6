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
    from sandlance.workflow.advise.command import advise
    from sandlance.workflow.assess import assess
    from sandlance.workflow.check.command import check
    from sandlance.workflow.compare.command import compare
    from sandlance.workflow.doctor import doctor
    from sandlance.workflow.evaluate.command import evaluate
    from sandlance.workflow.fit.command import fit
    from sandlance.workflow.init import init
    from sandlance.workflow.inspection import inspect
    from sandlance.workflow.msy import msy
    from sandlance.workflow.project.command import project
    from sandlance.workflow.reporting import report
    from sandlance.workflow.simulate import simulate
    from sandlance.workflow.stock_data import StockData
    from sandlance.workflow.trials.command import trials

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Run",
    "SandlanceError",
    "StockData",
    "__version__",
    "advise",
    "assess",
    "check",
    "compare",
    "doctor",
    "evaluate",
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
    "StockData": "workflow.stock_data",
    "advise": "workflow.advise.command",
    "assess": "workflow.assess",
    "check": "workflow.check.command",
    "compare": "workflow.compare.command",
    "doctor": "workflow.doctor",
    "evaluate": "workflow.evaluate.command",
    "fit": "workflow.fit.command",
    "init": "workflow.init",
    "inspect": "workflow.inspection",
    "load": "results.run",
    "msy": "workflow.msy",
    "project": "workflow.project.command",
    "report": "workflow.reporting",
    "simulate": "workflow.simulate",
    "trials": "workflow.trials.command",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sandlance' has no attribute {name!r}")
    return getattr(import_module(f"sandlance.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
