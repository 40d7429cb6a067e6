"""CmdStan, through cmdstanpy 1.3 or 2."""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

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
from sandlance.engines.processes import end_processes, scratch_folder
from sandlance.engines.source import source
from sandlance.errors import SandlanceError


def is_installed() -> bool:
    """Whether there is a CmdStan where cmdstanpy looks, without the wait to import it."""
    return bool(os.environ.get("CMDSTAN")) or any((Path.home() / ".cmdstan").glob("cmdstan-*"))


def cmdstan_problem() -> str | None:
    """Why CmdStan cannot be used here and how to mend that, or None if it can."""
    cmdstanpy = _cmdstanpy()
    try:
        cmdstanpy.cmdstan_path()
    except ValueError:
        return "no working CmdStan was found. Run `make cmdstan`, or set CMDSTAN to its folder."
    found = cmdstanpy.cmdstan_version()
    if found is not None and found < (2, 35):
        return f"CmdStan {_dotted(found)} is older than 2.35. Run `make cmdstan`."
    if found is not None and found < (2, 37) and not cmdstanpy.__version__.startswith("1."):
        return (
            f"cmdstanpy {cmdstanpy.__version__} needs CmdStan 2.37, and this is {_dotted(found)}. "
            'Run `pip install "cmdstanpy<2"`, or `make cmdstan`.'
        )
    return None


def cache_folder() -> Path:
    """Where compiled programs are kept."""
    if chosen := os.environ.get("SANDLANCE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sandlance"


class CmdStan:
    name = "cmdstan"

    def versions(self) -> dict[str, str]:
        found = _cmdstanpy().cmdstan_version()
        return {"cmdstan": _dotted(found or ()), "cmdstanpy": version("cmdstanpy")}

    def build(self, program: str, data: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(_cmdstanpy().CmdStanModel(exe_file=str(_executable(program))), data)


def _executable(program: str) -> Path:
    """The compiled program, from the cache where this source and this CmdStan have met before."""
    cmdstanpy = _cmdstanpy()
    text = source(program)
    key = f"{text}\n{cmdstanpy.cmdstan_path()}\n{cmdstanpy.cmdstan_version()}"
    name = f"{program}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    target = cache_folder() / (f"{name}.exe" if os.name == "nt" else name)
    target.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(target.parent / f"{name}.lock"):
        if not target.exists():
            with scratch_folder() as scratch:
                stan_file = Path(scratch) / f"{program}.stan"
                stan_file.write_text(text, encoding="utf-8")
                try:
                    built = cmdstanpy.compile_stan_file(stan_file)
                except (ValueError, RuntimeError) as error:
                    raise SandlanceError(
                        f"CmdStan could not compile {program}.stan. Check its C++ toolchain, or "
                        f"use --engine embedded.\n{str(error)[-2000:]}"
                    ) from error
                Path(shutil.copy(built, target.parent / f"{name}.partial")).replace(target)
    return target


class _Sampler:
    def __init__(self, model: Any, data: Mapping[str, Any]) -> None:
        self._model = model
        self._data = dict(data)

    def sample(self, request: Request, progress: Progress | None = None) -> Chains:
        chains = len(request.starts)
        # A pool of our own, because cmdstanpy's goes on to start the waiting chains after Ctrl-C.
        pool = ThreadPoolExecutor(request.cores)
        futures: list[Future[Chains]] = []
        with watching_console(chains, progress), scratch_folder() as scratch:
            try:
                for i in range(chains):
                    futures.append(pool.submit(self._chain, request, i, scratch, bool(progress)))
                done = [future.result() for future in futures]
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                while running := [future for future in futures if future.running()]:
                    end_processes(scratch)  # again and again, for a chain may be about to start
                    wait(running, timeout=0.1)
        return Chains(
            variables=_stack([chain.variables for chain in done]),
            statistics=_stack([chain.statistics for chain in done]),
            inverse_metric=np.concatenate([chain.inverse_metric for chain in done]),
            step_size=np.concatenate([chain.step_size for chain in done]),
        )

    def with_data(self, changes: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(self._model, {**self._data, **changes})

    def optimise(self, start: Point) -> Optimum:
        with scratch_folder() as scratch, stan_trying("optimise"):
            fit = self._model.optimize(
                data=self._data,
                inits=dict(start),
                seed=1,
                algorithm="bfgs",
                iter=MAX_ITERATIONS,
                tol_rel_grad=1e2,
                jacobian=True,
                require_converged=False,
                sig_figs=17,
                output_dir=scratch,
            )
            point = point_in({k: fit.stan_variable(k) for k in start if np.size(start[k])}, start)
            return Optimum(point, float(fit.optimized_params_dict["lp__"]), self.evaluate(point))

    def evaluate(self, point: Point) -> dict[str, Floats]:
        with scratch_folder() as scratch, stan_trying("run the model"):
            fit = self._model.sample(
                data=self._data,
                chains=1,
                inits=dict(point),
                seed=1,
                fixed_param=True,
                adapt_engaged=False,
                iter_sampling=1,
                sig_figs=17,
                show_progress=False,
                output_dir=scratch,
            )
            return {name: value[0] for name, value in fit.stan_variables().items() if value.size}

    def gradient(self, point: Point) -> Floats:
        with stan_trying("find a gradient"):
            row = self._model.log_prob(dict(point), data=self._data, sig_figs=17)
        return row.to_numpy(dtype=float)[0, 1:]

    def _chain(self, request: Request, index: int, folder: str, show_console: bool) -> Chains:
        adapting = request.warmup > 0
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            with stan_trying("sample"):
                fit = self._model.sample(
                    data=self._data,
                    chains=1,
                    chain_ids=[index + 1],
                    inits=dict(request.starts[index]),
                    seed=request.seed,
                    iter_warmup=request.warmup,
                    iter_sampling=request.draws,
                    adapt_engaged=adapting,
                    adapt_delta=request.adapt_delta if adapting else None,
                    metric=request.metric,
                    inv_metric=request.inverse_metric,
                    step_size=request.step_size,
                    sig_figs=15,
                    refresh=50,
                    show_progress=False,
                    show_console=show_console,
                    output_dir=scratch,
                )
            columns = fit.method_variables()
            return Chains(
                variables={k: v[np.newaxis] for k, v in fit.stan_variables().items() if v.size},
                statistics={new: columns[old].T for old, new in STATISTICS.items()},
                inverse_metric=np.array(fit.inv_metric if adapting else [request.inverse_metric]),
                step_size=np.array(fit.step_size if adapting else [request.step_size]),
            )


def _stack(parts: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _cmdstanpy() -> Any:
    import cmdstanpy

    # Given a handler, cmdstanpy adds none of its own, and so logs only if the caller asks.
    logger = logging.getLogger("cmdstanpy")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    return cmdstanpy


def _dotted(parts: tuple[int, ...]) -> str:
    return ".".join(map(str, parts))
