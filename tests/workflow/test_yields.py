import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sandlance
from sandlance.models.delay_difference.biology import Biology, paper_scenarios
from sandlance.models.delay_difference.reference_points import by_scenario, yields
from stock_tools import TABLE_1

PREDATION = {"R": 0.09, "N_reference": 0.3 * TABLE_1["K_A"]}


def medians(run):
    return run.reference_points.set_index(["scenario", "quantity"])["median"]


def test_the_three_scenarios_at_table_1s_medians(tmp_path):
    pd.DataFrame([TABLE_1 | PREDATION]).to_csv(tmp_path / "draws.csv", index=False)
    found = medians(sandlance.msy(tmp_path / "draws.csv", tmp_path / "out"))
    expected = {
        "base": (0.07196, 7590.4),
        "linear": (0.11848, 19686.3),
        "constant": (0.08325, 8845.3),
    }
    for scenario, (F_MSY, MSY) in expected.items():
        assert found[scenario, "F_MSY"] == pytest.approx(F_MSY, rel=1e-3)
        assert found[scenario, "MSY"] == pytest.approx(MSY, rel=1e-4)
        assert found[scenario, "MSY_change"] == pytest.approx(MSY / 7590.4 - 1, abs=1e-3)


@pytest.mark.parametrize(
    ("R", "linear", "constant"),
    [(0.05, 1.3757, 1.0244), (0.1, 1.7273, 1.0477), (0.2, 2.3705, 1.0916)],
)
def test_the_carrying_capacities_of_figure_8(tmp_path, R, linear, constant):
    row = TABLE_1 | PREDATION | {"S_A": 0.75, "theta": 0.2, "r": 0.6, "R": R}
    found = medians(sandlance.msy(pd.DataFrame([row]), tmp_path / "out"))
    ratios = [found[name, "K_ratio"] for name in ("base", "linear", "constant")]
    assert ratios == pytest.approx([1, linear, constant], abs=1e-4)


def test_draws_with_no_equilibrium_are_counted(tmp_path):
    draws = pd.DataFrame([TABLE_1 | PREDATION] * 5).assign(S_A=[0.7, 0.8, 0.9, 0.91, 0.95])
    run = sandlance.msy(draws, tmp_path / "out")
    undefined = run.reference_points.set_index(["scenario", "quantity"])["undefined_draws"]
    assert (undefined["linear", "MSY"], undefined["constant", "MSY"]) == (2, 0)
    assert "2 of 5 draws" in run.info["warnings"][0]
    assert len(run.table("by_draw")) == 15


def test_the_gain_is_taken_draw_by_draw(tmp_path):
    rows = [
        TABLE_1 | PREDATION | each for each in ({"K_A": 4e4, "R": 0.01}, {"R": 0.15}, {"K_A": 4e3})
    ]
    run = sandlance.msy(pd.DataFrame(rows), tmp_path / "out")
    assert medians(run)["linear", "MSY_change"] == pytest.approx(19686.3 / 7590.4 - 1, rel=1e-4)


def test_without_predation_there_is_only_the_base(tmp_path):
    run = sandlance.msy(pd.DataFrame([TABLE_1]), tmp_path / "out")
    assert set(run.reference_points["scenario"]) == {"base"}


@pytest.mark.parametrize(
    ("change", "message"),
    [({"S_A": 1.2}, "S_A is 1.2"), ({"R": 0.1}, "no N_reference"), ({"rho": 2.0}, "rho is 2")],
)
def test_impossible_draws_are_refused(tmp_path, change, message):
    with pytest.raises(sandlance.InputError, match=f"row 1.*{message}"):
        sandlance.msy(pd.DataFrame([TABLE_1 | change]), tmp_path / "out")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    S_A=st.floats(0.2, 0.85),
    theta=st.floats(0.05, 0.95),
    r=st.floats(0.1, 5),
    w0=st.floats(0.2, 6),
    R=st.floats(0, 0.14),
)
def test_the_optima_match_a_search_of_a_fine_grid(S_A, theta, r, w0, R):
    values = TABLE_1 | {"S_A": S_A, "theta": theta, "r": r, "w0": w0}
    lives = paper_scenarios(Biology.of(values), np.array(R), np.array(4000.0))
    points = by_scenario(lives)
    F = np.linspace(0, 0.999**0.5, 500) ** 2
    for i, biology in enumerate(lives.values()):
        surface = np.add(*yields(biology, F[:, np.newaxis], F))
        assert points["MSY"][i] == pytest.approx(surface.diagonal().max(), rel=2e-3)
        assert points["MSY_separate"][i] == pytest.approx(surface.max(), rel=5e-3)
