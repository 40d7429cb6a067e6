"""CmdStan, through cmdstanpy 1.3 or 2."""

import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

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
from sandlance.engines.toolchain import cmdstan_version, cmdstanpy, executable


class CmdStan:
    name = "cmdstan"

    def versions(self) -> dict[str, str]:
        return {"cmdstan": cmdstan_version(), "cmdstanpy": version("cmdstanpy")}

    def build(self, program: str, data: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(cmdstanpy().CmdStanModel(exe_file=str(executable(program))), data)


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

    def gradients(self, points: Sequence[Point]) -> Floats:
        """In one process, which reads the points as draws. One that it rejects stops them all."""
        with scratch_folder() as scratch:
            path = Path(scratch) / "points.csv"
            size = _write_as_draws(points, path)
            with suppress(RuntimeError):
                rows = self._model.log_prob(str(path), data=self._data, sig_figs=17)
                return rows.to_numpy(dtype=float)[:, 1:]
        if half := len(points) // 2:
            return np.concatenate([self.gradients(points[:half]), self.gradients(points[half:])])
        return np.full((1, size), np.nan)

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
                    max_treedepth=request.max_treedepth,
                    metric=request.metric,
                    inv_metric=request.inverse_metric,
                    step_size=request.step_size,
                    sig_figs=10,  # each digit costs a hundredth of a large model's time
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


def _write_as_draws(points: Sequence[Point], path: Path) -> int:
    """A Stan CSV file, in which a matrix goes by columns. Returns the number of parameters."""
    names = [
        ".".join([name, *(str(i + 1) for i in reversed(at))])
        for name, value in points[0].items()
        for at in np.ndindex(np.shape(value)[::-1])
    ]
    rows = [np.hstack([0, *(np.ravel(x, "F") for x in point.values())]) for point in points]
    np.savetxt(path, rows, "%.17g", ",", header=",".join(["lp__", *names]), comments="")
    return len(names)


def _stack(parts: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
