from types import SimpleNamespace

import pandas as pd
import pytest

from sandlance.results.influence import most_influential


@pytest.mark.parametrize(
    ("median", "said"),
    [
        (0.499, '"other" moves depletion in 2011 most, from 0.998 to 0.499 (-50%)'),
        (0.997, "none moves depletion in 2011 by as much as 1%"),
        (0.9981, "none moves depletion in 2011 from 0.998"),
    ],
)
def test_a_trial_is_named_only_if_it_moves_the_result(median, said):
    rows = pd.DataFrame(
        {"trial": ["base", "other"], "parameter": "depletion", "median": [0.998, median]}
    )
    info = {
        "trials": {name: {"converged": True} for name in rows["trial"]},
        "quantities": {"depletion": "Depletion in 2011"},
    }
    trials = SimpleNamespace(info=info, table=lambda name: rows)
    assert most_influential(trials) == f"Of the trials, {said}."
