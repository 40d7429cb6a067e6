"""When draws count as two modes, and what the sampler then does."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from production_tools import production_config, production_problem, whaled
from sandlance.engines import embedded
from sandlance.engines.base import Request
from sandlance.engines.embedded import variables_at
from sandlance.models.production.anchor import on_the_way_back
from sandlance.models.production.split import find_split, in_main_mode, recovery
from sandlance.workflow.fit import sampling
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.fit.warmup import _without_jumps, first_round
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from stan_tools import stan_model

seeded = settings(derandomize=True, max_examples=40, deadline=None)


def with_recovery(x):
    """(chain, draw) arrays of a stock that holds still for 100 years."""
    x = np.asarray(x, dtype=float)
    return {"K": np.ones(x.shape), "MSYR": 0 * x + 0.98, "log_N": x[..., None].repeat(100, -1) / 2}


@seeded
@given(st.floats(0.1, 2), st.integers(0, 999))
def test_a_normal_distribution_is_one_mode(sd, seed):
    assert find_split(with_recovery(np.random.default_rng(seed).normal(-4, sd, (4, 300)))) is None


@seeded
@given(st.floats(0.05, 0.95), st.integers(0, 999))
def test_two_groups_are_cut_apart(share, seed):
    rng = np.random.default_rng(seed)
    slow = rng.uniform(size=(4, 300)) < share
    found = find_split(with_recovery(rng.normal(np.where(slow, -6, -2), 0.4)))
    assert -5.5 < found.cut < -2.5
    assert found.share == pytest.approx(slow.mean(), abs=0.005)


def test_a_mode_that_the_chains_left_has_no_share_and_its_draws_are_replaced():
    x = np.tile(np.linspace(-2.5, -2, 100), (4, 1))
    x[1, :40] = -6
    found = find_split(with_recovery(x), since=50)
    assert found.share == 0
    after = recovery(in_main_mode(with_recovery(x), found))
    assert after.min() == pytest.approx(-2.5)
    assert after[x > -6] == pytest.approx(x[x > -6])


@pytest.mark.parametrize(
    ("path", "year"),
    [([0, -1, -2, -1, -0.5, -0.1, -0.9, 0], 4), ([0, -0.2, 0], None), ([0, -1, -0.9], None)],
)
def test_a_recovered_stock_is_anchored_as_it_climbs_from_its_lowest(path, year):
    weight = on_the_way_back(np.array([path]))
    assert weight is None if year is None else np.flatnonzero(weight).tolist() == [year]


@pytest.mark.parametrize("process_error", [False, True])
def test_refining_leaves_each_draw_in_its_mode_and_at_its_parameters(process_error):
    case = whaled(MSYR="loguniform(0.001, 0.25)", K="lognormal(median=20000, cv=2)")
    problem = production_problem(
        **case | {"options": case["options"] | {"process_error": process_error}}
    )
    model, starts = stan_model(problem), problem.launch(None, 60, np.random.default_rng(1))[0]
    before = [variables_at(model, model.unconstrain(start)) for start in starts]
    names = (*starts[0], *problem.learns_from)
    changes, moved, _ = problem.refine(
        None, {}, {k: np.array([[x.get(k, []) for x in before]]) for k in names}
    )
    assert changes["n_modes"] == 2
    problem.data |= changes
    model = stan_model(problem)
    inside = np.flatnonzero((np.abs(np.dstack([moved["raw_main"], moved["raw_size"]])) < 1).all(-1))
    assert {i % 2 for i in inside[:8]} == {0, 1}
    for i in inside[:8]:
        after = variables_at(model, model.unconstrain({k: moved[k][0, i] for k in starts[0]}))
        assert after["in_mode"].tolist() == before[i]["in_mode"].tolist()
        assert after["unbounded"] == pytest.approx(before[i]["unbounded"])
        weight = changes["size_weight"] @ after["in_mode"]
        assert weight @ after["log_N"] == pytest.approx(weight @ before[i]["log_N"], abs=1e-5)


def test_chains_keep_their_modes_in_the_first_pilot_and_while_they_find_a_step(monkeypatch):
    problem = production_problem(**whaled(MSYR="loguniform(0.001, 0.25)"))
    jumps, sample = [], embedded._Sampler.sample

    def watched(self, request, progress=None):
        found = sample(self, request, progress)
        modes = np.column_stack(
            [[x["raw_mode"] for x in request.starts], found.variables["raw_mode"][..., 0]]
        )
        jumps.append((request.warmup > 0, bool(np.diff(modes > self._data["raw_cut"]).any())))
        return found

    monkeypatch.setattr(embedded._Sampler, "sample", watched)
    sampler = embedded.Embedded().build(problem.program, problem.data)
    starts, metric = problem.launch(sampler, 4, np.random.default_rng(1))
    first_round(problem, sampler, Request(starts, 1, 200, 50, 0.9, inverse_metric=metric), None)
    held, free = (True, False), (False, True)
    assert jumps == [held, held, free, held, free]


def test_a_short_warmup_lets_chains_leave_a_mode_of_no_weight():
    problem = production_problem(**whaled(MSYR="loguniform(0.001, 0.25)"))
    problem.data["recovery_cut"] = 9  # which no history reaches
    sampler = embedded.Embedded().build(problem.program, problem.data)
    starts, metric = problem.launch(sampler, 8, np.random.default_rng(1))
    request = Request(starts, 1, 100, 2, 0.9, inverse_metric=metric, max_treedepth=5)
    assert problem.data["n_modes"] == 2
    assert (first_round(problem, sampler, request, None)[1].variables["raw_mode"] < 0).all()


def test_a_round_that_leaves_chains_in_two_modes_is_made_again(monkeypatch):
    """In the first round here, each chain stays in the mode that it starts in."""

    def held(problem, sampler, request, progress):
        return sampler, _without_jumps(sampler, replace(request, max_treedepth=4), progress)

    monkeypatch.setattr(sampling, "first_round", held)
    config = production_config(**whaled(MSYR="loguniform(0.001, 0.25)"))
    inputs = check_draft(read_draft(config, overrides={"sampler.draws": 400}))
    found, _ = estimate(inputs, inputs.problem(), embedded.Embedded(), cores=2, watch=unwatched)
    assert found.rounds[1]["purpose"] == "Sampling in new variables"
    assert not found.convergence.shortfalls
