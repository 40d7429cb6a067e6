"""One rule's management of one world, year by year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from sandlance.arrays import Bools, Floats
from sandlance.config.evaluation import Evaluation, PoorRecruitment
from sandlance.models.process import Fishery, Noise, Process, Rate, State, forward, lognormal_error
from sandlance.workflow.evaluate.monitoring import CATCHES, RECRUITMENT, Monitoring
from sandlance.workflow.evaluate.procedures import Procedure
from sandlance.workflow.evaluate.worlds import World
from sandlance.workflow.rules import bounded


@dataclass(frozen=True)
class History:
    """Each array is (year, replicate), from the first year that the rule manages."""

    biomass: Floats  #: At the start of each year, and after the last.
    quota: Floats
    catch: Floats  #: As reported.
    short: Bools  #: Where the stock was too small to give what was asked.
    eaten: Floats | None  #: By predators, if the model knows.


def last_catch(world: World, settings: Evaluation) -> float:
    """That of the last fitted year: as reported, as stated, or else the recent catch."""
    if world.stock.last_catch_known:
        return float(world.stock.reported_catches[-1])
    return world.stock.recent_catch if settings.interim_catch is None else settings.interim_catch


def manage(
    world: World,
    procedure: Procedure,
    settings: Evaluation,
    seed: int,
    tell: Callable[[float], None] | None = None,
) -> History:
    """One seed gives every rule the same random numbers, and `project` the same process errors."""
    stock, process, conditions = world.stock, world.stock.process, world.conditions
    last, end, rule = world.last_fitted, world.last_fitted + settings.years, procedure.rule
    lag, decide = procedure.lag, procedure.start(world)
    manager = Monitoring(world, lag, procedure.series(world), rule.assumes, settings.years, seed)
    catch_errors = np.random.default_rng([seed, CATCHES])
    quota = np.full(world.replicates, last_catch(world, settings))
    rows = []

    def fishing(state: State, year: int) -> Rate:
        nonlocal quota
        if year > end:
            return None
        manager.see_stock(state, year)
        if year == last:
            is_known = stock.last_catch_known
            catch, rate = process.take(state, year, quota)
            catch, rate = (quota, process.fishing(state, year)) if is_known else (catch, rate)
        else:
            if lag == 0:  # the rule waits for this year's surveys, so they come before the catch
                manager.survey(state, year, 0.0)
            if (year - last - 1) % procedure.interval == 0:
                quota = bounded(decide(manager, year), quota, rule.max_decrease, rule.max_increase)
            error = lognormal_error(
                conditions.catch_error, catch_errors.standard_normal(len(quota))
            )
            asked = quota * error * (1 + conditions.unreported_catch)
            taken, rate = process.take(state, year, asked)
            catch = taken / (1 + conditions.unreported_catch)
            rows.append((quota, catch, taken < asked, process.eaten(state, year, rate)))
        if lag or year == last:
            manager.survey(state, year, rate)
        manager.report(year, quota, catch)
        if tell:
            tell((year - last) / settings.years)
        return rate

    rng = np.random.default_rng([seed, RECRUITMENT])
    truth = _WithPoorYears(process, _recruitment(conditions.poor_recruitment, len(quota), rng))
    path = forward(truth, stock.last, range(last, end + 2), fishing, stock.noise(seed))
    biomass = np.array([process.biomass(state) for state, _ in path][1:])
    quotas, catches, short, eaten = zip(*rows, strict=True)
    known = None if eaten[0] is None else np.array(eaten)
    return History(biomass, np.array(quotas), np.array(catches), np.array(short), known)


def _recruitment(
    poor: PoorRecruitment | None, replicates: int, rng: np.random.Generator
) -> Iterator[Floats | None]:
    """Each year's share of the usual recruitment. Runs follow a Markov chain with two states."""
    if poor is None:
        yield from repeat(None)
        return
    is_poor = rng.uniform(size=replicates) < poor.years / (poor.years + poor.every)
    while True:
        yield np.where(is_poor, poor.share, 1.0)
        is_poor ^= rng.uniform(size=replicates) < 1 / np.where(is_poor, poor.years, poor.every)


@dataclass
class _WithPoorYears(Process):
    fishery: Fishery
    shares: Iterator[Floats | None]

    def step(self, state: State, year: int, rate: Rate, noise: Floats) -> State:
        if (share := next(self.shares)) is None:
            return self.fishery.step(state, year, rate, noise)
        after = self.fishery.step_with_recruitment(state, year, rate, noise, share)
        assert after is not None
        return after

    def start(self, noise: Noise) -> State:
        return self.fishery.start(noise)

    def observe(self, state: State) -> dict[str, Floats]:
        return self.fishery.observe(state)
