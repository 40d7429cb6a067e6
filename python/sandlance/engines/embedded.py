"""stanli, which runs Stan programs with no compiler."""

import hashlib
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import stanli

from sandlance.arrays import Floats
from sandlance.engines.base import (
    MAX_ITERATIONS,
    STATISTICS,
    Chains,
    Optimum,
    Point,
    Progress,
    Request,
    point_in,
    stan_trying,
    watching_console,
)
from sandlance.engines.source import source
from sandlance.engines.toolchain import cache_folder

_ADVICE = "\nCheck that the priors allow a stock that could have given these data."
_TRANSLATE = "import stanli, sys; sys.stdout.write(stanli.stan_to_mir(sys.stdin.read()))"


def _in_main_thread() -> bool:
    """Elsewhere stanli crashes if it compiles, or if it samples without threads of its own."""
    return threading.current_thread() is threading.main_thread()


@cache
def translated(stan_code: str) -> str:
    """Stan source in stanli's intermediate form. It is kept in the cache, if that can be."""
    key = hashlib.sha256(f"{version('stanli')} {stan_code}".encode()).hexdigest()
    kept = cache_folder() / f"{key[:32]}.mir"
    with suppress(OSError, ValueError):
        checksum, _, found = kept.read_bytes().partition(b"\n")
        if checksum.decode() == hashlib.sha256(found).hexdigest():  # so none half written is read
            return found.decode()
    made = _translate(stan_code).encode()
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(hashlib.sha256(made).hexdigest().encode() + b"\n" + made)
    return made.decode()


def _translate(stan_code: str) -> str:
    """Off the main thread, a child process does it."""
    if _in_main_thread():
        return stanli.stan_to_mir(stan_code)
    command = [sys.executable, "-X", "utf8", "-c", _TRANSLATE]
    done = subprocess.run(
        command, input=stan_code, capture_output=True, encoding="utf-8", check=True
    )
    return done.stdout


class Embedded:
    name = "embedded"

    def versions(self) -> dict[str, str]:
        return {"stanli": version("stanli")}

    def build(self, program: str, data: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(translated(source(program)), data)


class _Sampler:
    def __init__(self, program: str, data: Mapping[str, Any]) -> None:
        self._program, self._data = program, dict(data)
        self._model = stanli.Model(mir=program, data=self._data)

    def sample(self, request: Request, progress: Progress | None = None) -> Chains:
        chains = len(request.starts)
        with stan_trying("sample", _ADVICE):
            starts = np.array([self._model.unconstrain(dict(start)) for start in request.starts])
            with watching_console(chains, progress):
                fit = self._model.sample(
                    chains=chains,
                    parallel_chains=min(chains, max(request.cores, 1 if _in_main_thread() else 2)),
                    inits=starts,
                    seed=request.seed,
                    warmup=request.warmup,
                    samples=request.draws,
                    adapt_engaged=request.warmup > 0,
                    delta=request.adapt_delta,
                    max_depth=request.max_treedepth,
                    metric=request.metric,
                    inv_metric=request.inverse_metric,
                    step_size=request.step_size,
                    refresh=50 if progress else 0,
                )
        return Chains(
            variables={name: fit.draws(name) for name in fit.variables},
            statistics={new: fit[old].reshape(chains, -1) for old, new in STATISTICS.items()},
            inverse_metric=np.array(fit.inv_metric),
            step_size=np.array(fit.step_size),
        )

    def with_data(self, changes: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(self._program, {**self._data, **changes})

    def optimise(self, start: Point) -> Optimum:
        # SciPy's BFGS, because stanli's own optimiser gives no point back if a line search fails.
        from scipy.optimize import minimize  # slow to import, and most fits have no use for it

        with stan_trying("optimise", _ADVICE), np.errstate(all="ignore"):
            first = self._model.unconstrain(dict(start))
            if np.isinf(self._loss(first)[0]):
                raise ValueError("the log density is not finite at the start.")
            options: Any = {"maxiter": MAX_ITERATIONS, "gtol": 1e-4}
            found = minimize(self._loss, first, jac=True, method="BFGS", options=options)
            variables = variables_at(self._model, found.x)
        return Optimum(point_in(variables, start), -float(found.fun), variables)

    def evaluate(self, point: Point) -> dict[str, Floats]:
        with stan_trying("run the model"):
            return variables_at(self._model, self._model.unconstrain(dict(point)))

    def gradients(self, points: Sequence[Point]) -> Floats:
        found = np.full((len(points), self._model.n_unconstrained), np.nan)
        for row, point in zip(found, points, strict=True):
            with suppress(RuntimeError, ValueError):
                row[:] = self._model.log_prob_grad(self._model.unconstrain(dict(point)))[1]
        return found

    def _loss(self, unconstrained: Floats) -> tuple[float, Floats]:
        """The negative log density and its gradient: infinite wherever Stan would reject."""
        with suppress(RuntimeError):
            log_density, gradient = self._model.log_prob_grad(unconstrained)
            if np.isfinite(log_density) and np.isfinite(gradient).all():
                return -log_density, -gradient
        return np.inf, np.zeros_like(unconstrained)


def variables_at(model: stanli.Model, unconstrained: Floats) -> dict[str, Floats]:
    """Every variable at one point. stanli has no call for it, so take a step too small to move."""
    fit = model.sample(
        chains=1,
        inits=unconstrained,
        warmup=0,
        samples=1,
        adapt_engaged=False,
        step_size=1e-300,
        max_depth=1,
        refresh=0,
    )
    return {name: fit.draws(name)[0, 0] for name in fit.variables}
