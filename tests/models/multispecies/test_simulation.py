import numpy as np
import pandas as pd
import pytest

import sandlance
from sandlance import bundled
from sandlance.workflow.simulate import run_forward

CONFIG = bundled.EXAMPLES / "jarpn" / "config.toml"


@pytest.fixture(scope="module")
def results(jarpn):
    return run_forward(jarpn()).tables


def final(results, scenario, quantity, species, column="change"):
    table = results["scenarios"].set_index(["scenario", "quantity", "species", "year"])
    return table.loc[(scenario, quantity, species, 2016), column]


def test_minke_whales_eat_about_2_5e11_kcal_in_2001(results):
    consumption = results["consumption"].query(
        "scenario == 'base' & year == 2001 & predator == 'minke'"
    )
    assert consumption["kcal"].sum() == pytest.approx(2.5e11, rel=0.03)


def test_energy_eaten_equals_energy_needed_in_every_month(results, table):
    eaten = results["consumption"].query("scenario == 'more_whaling'")
    eaten = eaten.groupby(["predator", "year", "month"])["kcal"].sum()
    presence = (
        table("presence").astype({"month": int, "share": float}).set_index(["predator", "month"])
    )
    catch = table("catch").astype({"year": int, "catch": float}).set_index(["predator", "year"])
    stocks = [
        ("minke", 4500, 27400, 26400),
        ("sei", 20400, 35200, 27900),
        ("brydes", 14000, 22200, 20400),
    ]
    for name, weight, K, N in stocks:
        for year in range(2001, 2017):
            N += N * 0.04 * 3.389 / 2.389 * (1 - (N / K) ** 2.389)
            for month in range(5, 10):
                need = N * presence["share"][name, month] * 206.25 * weight**0.783 * 2.02 * 30
                assert eaten[name, year, month] == pytest.approx(need)
                N -= catch["catch"].get((name, year), 500) if month == 7 else 0


def test_each_cohorts_deaths_catch_and_survivors_add_up(results):
    months = results["mortality"].assign(born=lambda t: t["year"] - t["age"])
    for _, life in months.groupby(["scenario", "prey", "born"]):
        life = life.sort_values(["year", "month"])
        np.testing.assert_allclose(life["survivors"].iloc[:-1], life["numbers"].iloc[1:])
        lost = life[["catch", "eaten", "residual"]].to_numpy().sum()
        assert lost + life["survivors"].iloc[-1] == pytest.approx(life["numbers"].iloc[0])


def test_the_fish_that_die_are_the_fish_that_whales_eat(results):
    key = ["scenario", "year", "month", "prey", "age"]
    deaths = results["mortality"].set_index(key)
    consumption = (
        results["consumption"].groupby(key)["tonnes"].sum().reindex(deaths.index, fill_value=0)
    )
    np.testing.assert_allclose(deaths["eaten"] * deaths["weight"], consumption, rtol=1e-6)


def test_fish_follow_the_printed_assessments(results):
    months = (
        results["mortality"].query("scenario == 'base'").set_index(["prey", "age", "year", "month"])
    )
    months = months.sort_index()
    assert months["numbers"]["anchovy", 0, 2001, 4] == pytest.approx(127952 * 3.54 * np.exp(-0.25))
    assert months["numbers"]["saury", 0, 2002, 7] == pytest.approx(94500)
    assert months["numbers"]["saury", 1, 2003, 1] == pytest.approx(94500 * np.exp(-6 * 0.0577))
    adults = months.loc["anchovy", 1, 2002]
    baranov = adults["numbers"].iloc[0] * 1.33 / 2.33 * (1 - np.exp(-2.33))
    assert adults["catch"].sum() == pytest.approx(baranov)


@pytest.mark.parametrize(
    ("scenario", "printed"),
    [
        ("low_MSYR", {"minke": 26700, "sei": 30400, "brydes": 22000}),
        ("base", {"minke": 25900, "sei": 31000, "brydes": 21200}),
        ("high_MSYR", {"minke": 25300, "sei": 28000, "brydes": 20600}),
    ],
)
def test_whales_reach_table_2s_abundance_in_2007(results, scenario, printed):
    found = results["scenarios"].query(
        "scenario == @scenario & quantity == 'abundance' & year == 2007"
    )
    assert dict(zip(found["species"], found["value"], strict=True)) == pytest.approx(
        printed, rel=0.025
    )


def test_a_month_is_flagged_just_where_whales_eat_more_than_natural_death(results):
    months = results["mortality"].query("year <= 2006")
    assert 0 < months["flagged"].sum() < len(months)
    np.testing.assert_array_equal(months["flagged"] == 1, months["residual"] < 0)
    assert (results["mortality"].query("year > 2006")["residual"] >= 0).all()


def test_with_nothing_changing_the_projection_continues_the_assessment(jarpn, table):
    stocks = table("stocks").assign(
        abundance=lambda t: t["K"].astype(float) / 4, K=lambda t: t["abundance"]
    )
    inputs = jarpn(
        stocks=stocks,
        catch=None,
        recruits=table("recruits").assign(recruits=120_000),
        fishing=table("fishing").assign(F=0.05),
        overrides={"scenarios.more_whaling.catch": {"minke": 1, "sei": 1, "brydes": 1}},
    )
    found = run_forward(inputs)
    assert not found.warnings
    yearly = found.tables["scenarios"].query("scenario == 'base'")
    spread = yearly.groupby(["quantity", "species"])["value"].agg(lambda x: x.max() / x.min())
    np.testing.assert_allclose(spread, 1, rtol=1e-8)


def test_options_act_in_the_expected_direction_and_leave_the_past_alone(results):
    assert (
        final(results, "more_whaling", "yield", "anchovy")
        > 0
        > final(results, "no_whaling", "yield", "anchovy")
    )
    assert (
        final(results, "target_F", "yield", "saury")
        > 0
        > final(results, "target_F", "biomass", "saury")
    )
    past = results["scenarios"].query("year <= 2006 & scenario in ['more_whaling', 'target_F']")
    assert (past["change"] == 0).all()


def test_overlap_is_the_density_weighted_share_of_prey_in_the_predators_blocks(results):
    overlap = results["overlaps"].set_index(["predator", "month", "prey", "age"])["overlap"]
    # In July Bryde's whales reach 41 N. Age 1 has 5 rows of 29 blocks at density 2, of which
    # 2 rows lie south of that, and 2 coastal blocks at density 4.
    assert overlap["brydes", 7, "anchovy", 1] == pytest.approx((2 * 58 + 8) / (5 * 58 + 8))
    assert overlap["brydes", 6, "saury", 0] == 0


def test_a_table_of_overlaps_gives_the_same_as_the_grids(results, jarpn):
    from_table = run_forward(jarpn(overlap=results["overlaps"], distribution=None)).tables
    pd.testing.assert_frame_equal(from_table["consumption"], results["consumption"])


def test_the_sensitivity_to_overlaps_matches_a_run_with_those_overlaps(results, jarpn):
    even = run_forward(jarpn(overlap=results["overlaps"].assign(overlap=1), distribution=None))
    found = results["overlap_sensitivity"]
    np.testing.assert_allclose(found["even"], even.tables["natural_death"]["share"])
    assert (found["halved"] < found["share"]).all() and (found["share"] < found["doubled"]).all()


def test_the_example_saves_its_files_and_repeats_its_own_diets(tmp_path, table):
    run = sandlance.simulate(CONFIG, tmp_path / "run")
    columns = ["scenario", "year", "month", "predator", "prey", "age", "tonnes", "kcal"]
    assert list(run.table("consumption")) == columns
    assert set(run.info["figures"]) == {"consumption", "diets", "natural_death", "scenarios"}
    assert any("more anchovy of age 1 than natural death" in line for line in run.info["warnings"])
    np.testing.assert_allclose(run.table("diets")["share"], table("diets")["share"].astype(float))


def test_catches_that_end_a_year_early_are_not_carried_on_as_none(jarpn, table):
    catch = table("catch")
    last = catch["year"].max()
    found = run_forward(jarpn(catch=catch[catch["year"] < last]))
    before = catch[catch["year"] == str(int(last) - 1)]
    repeated = pd.concat([catch[catch["year"] < last], before.assign(year=last)])
    stated = run_forward(jarpn(catch=repeated))
    assert all(rows.equals(stated.tables[name]) for name, rows in found.tables.items())
    assert any(f"no catch for {last}" in note for note in found.notes)
