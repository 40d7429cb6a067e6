"""stanli, which runs Stan programs with no compiler."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import stanli

from sandlance.engines.base import STATISTICS, Chains, Progress, Request, watching_console
from sandlance.engines.source import source
from sandlance.errors import SandlanceError


class Embedded:
    name = "embedded"

    def versions(self) -> dict[str, str]:
        return {"stanli": version("stanli")}

    def build(self, program: str, data: Mapping[str, Any]) -> "_Sampler":
        return _Sampler(stanli.Model(stan_code=source(program), data=dict(data)))


class _Sampler:
    def __init__(self, model: stanli.Model) -> None:
        self._model = model

    def sample(self, request: Request, progress: Progress | None = None) -> Chains:
        chains = len(request.starts)
        try:
            starts = np.array([self._model.unconstrain(dict(start)) for start in request.starts])
            with watching_console(chains, progress):
                fit = self._model.sample(
                    chains=chains,
                    parallel_chains=min(chains, request.cores),
                    inits=starts,
                    seed=request.seed,
                    warmup=request.warmup,
                    samples=request.draws,
                    adapt_engaged=request.warmup > 0,
                    delta=request.adapt_delta,
                    metric=request.metric,
                    inv_metric=request.inverse_metric,
                    step_size=request.step_size,
                    refresh=50 if progress else 0,
                )
        except (RuntimeError, ValueError) as error:
            raise SandlanceError(
                f"Stan could not sample: {error}\n"
                "Check that the priors allow a stock that could have given these data."
            ) from error
        return Chains(
            variables={name: fit.draws(name) for name in fit.variables},
            statistics={new: fit[old].reshape(chains, -1) for old, new in STATISTICS.items()},
            inverse_metric=np.array(fit.inv_metric),
            step_size=np.array(fit.step_size),
        )
