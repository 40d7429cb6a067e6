"""The checks of one posterior: the refits that they need, and then their results."""

from dataclasses import replace

from sandlance.engines.base import Engine
from sandlance.errors import InputError
from sandlance.models.checks import Checks
from sandlance.results.run import Run
from sandlance.workflow.batch.jobs import Job, make_job
from sandlance.workflow.batch.runs import Batch, Outcome, Venue
from sandlance.workflow.check import peels, residuals
from sandlance.workflow.check.priors import estimated, prior_sensitivity
from sandlance.workflow.check.refits import peeled, simulated
from sandlance.workflow.check.self_test import self_test
from sandlance.workflow.check.settings import NEED_PEELS, Settings
from sandlance.workflow.check.verdicts import Result, ruled_out
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.inputs import Inputs


class Plan:
    """Call `refit` once, and then `result` for each check."""

    def __init__(self, run: Run, inputs: Inputs, settings: Settings) -> None:
        self._run, self._inputs, self._settings = run, inputs, settings
        self._problem = inputs.problem()
        self._checks_of = inputs.model.checks
        self._checks = self._checks_of(self._problem) if self._checks_of else None
        self._observed = bool(run.posterior["observed_data"].sizes["observation"])
        self._jobs: dict[str, Job] = {}
        self._outcomes: dict[str, Outcome] = {}
        self._peel_years: dict[str, int] = {}
        self._truths: dict[str, dict[str, float]] = {}

    def refit(self, engine: Engine, venue: Venue | None, watch: Watcher) -> dict[str, str]:
        """Make the peels and self-tests that RUN/refits lacks. Return the status of each.

        With no venue, those that it holds are taken as they are.
        """
        if not self._observed:
            return {}
        if self._checks is not None and NEED_PEELS & set(self._settings.names):
            self._plan_peels(self._checks, engine)
        if self._checks is not None and self._settings.self_test:
            watch("Simulating data")
            self._plan_self_tests(self._checks, engine, self._settings.self_test)
        batch = Batch.survey(list(self._jobs.values()), self._run.path / "refits")
        self._outcomes |= batch.up_to_date
        todo = [job for job in batch.jobs if job.name not in self._outcomes]
        if venue is None:
            self._outcomes |= {x.name: Outcome("up to date", batch.saved.get(x.name)) for x in todo}
        elif todo:
            self._outcomes |= batch.complete(todo, venue, venue.watcher(watch, len(todo), "refits"))
        return {name: self._outcomes[name].status for name in (*self._peel_years, *self._truths)}

    @property
    def crashed(self) -> list[str]:
        """The refits that failed, though their inputs were sound."""
        return [name for name in self._jobs if self._outcomes[name].run is None]

    def result(self, name: str) -> Result:
        run, checks = self._run, self._checks
        if not self._observed:
            return ruled_out("No observation was fitted, so every result rests on the priors.")
        if name == "prior_sensitivity":
            return prior_sensitivity(run, self._problem)
        if name == "coverage":
            return residuals.coverage(run, checks.untestable if checks else {})
        if checks is None or self._checks_of is None:
            return ruled_out(f"The {run.model} model is not fitted to time series.")
        if name == "runs":
            return residuals.runs(run, checks.untestable)
        if name == "bias":
            return residuals.bias(run, checks)
        if name == "autocorrelation":
            return residuals.autocorrelation(run, checks)
        if name == "self_test":
            runs, left_out = self._converged(list(self._truths))
            numbers = {each: number for number, each in enumerate(self._truths, 1)}
            found = self_test(run, {numbers[k]: (v, self._truths[k]) for k, v in runs.items()})
            return replace(found, warnings=left_out)
        runs, left_out = self._converged(list(self._peel_years))
        usable = [
            peels.Peel(self._peel_years[k], self._checks_of(self._jobs[k].inputs.problem()), each)
            for k, each in runs.items()
        ]
        if name == "hindcast":
            found = peels.hindcast(run, self._inputs.tables, usable)
        else:
            lifespan = self._settings.lifespan or checks.lifespan
            found = peels.retrospective(run, checks, usable, lifespan)
        return replace(found, warnings=left_out)

    def _plan_peels(self, checks: Checks, engine: Engine) -> None:
        """From the last year with an observation, since a peel that drops none shows nothing."""
        last = int(self._run.posterior["observed_data"]["year"].max())
        for year in range(last - 1, last - 1 - self._settings.peels, -1):
            name = f"peel-{year}"
            self._peel_years[name] = year
            try:
                inputs = peeled(self._inputs, checks, year)
                self._jobs[name] = make_job(name, inputs, engine, "draws")
            except InputError as error:
                self._outcomes[name] = Outcome("failed", error=str(error))

    def _plan_self_tests(self, checks: Checks, engine: Engine, count: int) -> None:
        seed, posterior = self._inputs.config.sampler.seed, self._run.posterior
        for number in range(1, count + 1):
            name = f"self-test-{number}"
            self._truths[name] = {}
            try:
                inputs, truth = simulated(self._inputs, checks, posterior, seed, number)
                self._jobs[name] = make_job(name, inputs, engine, "tables")
            except InputError as error:
                self._outcomes[name] = Outcome("failed", error=str(error))
            else:
                values = estimated(self._run, self._problem, truth)
                self._truths[name] = {key: value.item() for key, value in values.items()}

    def _converged(self, names: list[str]) -> tuple[dict[str, Run], list[str]]:
        """The refits that can be used, and warnings that name the others."""
        runs: dict[str, Run] = {}
        reasons: dict[str, list[str]] = {}
        for name in names:
            outcome = self._outcomes[name]
            if outcome.run is None:
                reasons.setdefault(f"Could not be fitted: {outcome.error}", []).append(name)
            elif not outcome.run.converged:
                advice = "NOT CONVERGED. Try --set sampler.max_minutes with a higher limit."
                reasons.setdefault(advice, []).append(name)
            else:
                runs[name] = outcome.run
        return runs, [f"Left out: {', '.join(lost)}. {why}" for why, lost in reasons.items()]
