"""ICES's advice for 2025 on sandeel in area 1r, from ICES's own inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from advice_tools import AREA_1R, BLIM, BPA, from_ices_inputs
from sandlance.workflow.advise.wording import Wording

pytestmark = pytest.mark.skipif(not AREA_1R.exists(), reason="ICES's inputs are not at hand")
OURS = {
    "escapement_capped": "escapement",
    "no_catch": "no_catch",
    "escapement_uncapped": "target",
    "to_blim": "limit",
    "f_status_quo": "same_F",
    "monitoring_catch": "catch_5000",
}


def test_all_six_rows_of_the_published_table():
    rule = {"rule": "escapement", "target_biomass": BPA, "rate": 0.33}
    decision = from_ices_inputs(np.ones(1), **rule, catches=[5000], last_quota=120_428)
    theirs = pd.read_csv(AREA_1R / "catch-options.csv")
    ours = decision.table.loc[theirs["option"].map(OURS)]
    assert len(ours) == 6
    np.testing.assert_allclose(ours["catch"], theirs["catch_2025"], rtol=1e-4)
    np.testing.assert_allclose(ours["stock"], theirs["ssb_2026"], rtol=1e-4)
    assert list(ours["F"].round(2)) == list(theirs["fbar_2025"])
    assert list((100 * ours["stock_change"]).round()) == list(theirs["ssb_change_percent"])
    assert list((100 * ours["catch_change"]).round()) == list(theirs["tac_change_percent"])
    assert Wording(decision).sentence() == (
        "By the escapement rule, the catch in 2025 should be no more than 72,997 t, which leaves a "
        "risk of <0.1% that the spawning stock starts 2026 below its limit (105,809 t)."
    )


def test_a_quota_with_a_risk_of_five_percent_is_smaller_than_the_catch_at_the_rate_with_that_risk():
    quantiles = (np.arange(10_000) + 0.5) / 10_000  # these stand in for draws, with no noise
    factors = np.exp(np.log(BPA / BLIM) / 1.6449 * norm.ppf(quantiles))
    decision = from_ices_inputs(factors, target_biomass=BPA, rule="escapement")
    assert decision.table.at["target", "catch"] == pytest.approx(76_547, rel=1e-3)
    assert decision.advised["option"] == "risk"
    assert decision.advised["catch"] == pytest.approx(57_514, rel=1e-3)
    assert decision.advised["p_below_limit"] == 0.05
