"""Reference points for a table of draws that came from elsewhere."""

from typing import Any

import pandas as pd

from sandlance.models.delay_difference.biology import PARAMETERS, Biology, paper_scenarios
from sandlance.models.delay_difference.results import labelled_points, scenario_warnings
from sandlance.results.summary import reference_point_table, rounded
from sandlance.tables.spec import Column, Table, TableSpec

DRAWS = TableSpec(
    (
        *(Column(name, "number" if name == "rho" else "positive") for name in PARAMETERS),
        Column("R", "nonnegative", required=False),
        Column("N_reference", "positive", required=False),
    ),
    key=(),
)
_SHOWN = ("F_MSY", "MSY", "B_MSY", "MSY_change", "K_ratio")


def scenario_tables(table: Table) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The CSV files of `sandlance msy`, and its entries in run.json."""
    _check(table)
    frame = table.frame
    R, N_reference = (
        None if frame[name].isna().all() else frame[name].to_numpy()
        for name in ("R", "N_reference")
    )
    base = Biology.of(frame)
    points = labelled_points(paper_scenarios(base, R, N_reference), chains=1)
    summary = reference_point_table(points)
    by_draw = points.isel(chain=0, drop=True).to_dataframe(["draw", "scenario"]).reset_index()
    medians = summary.pivot(index="scenario", columns="quantity", values="median")
    rows = [
        [name, *(rounded(medians.at[name, quantity], 5) for quantity in _SHOWN)]
        for name in summary["scenario"].unique()
    ]
    return {"reference_points": summary, "by_draw": by_draw.assign(draw=by_draw["draw"] + 1)}, {
        "model": "delay-difference",
        "title": "MSY by predator scenario",
        "display": [{"header": ["Scenario", *_SHOWN], "rows": rows}],
        "findings": [f"These are medians over the {len(frame):,} rows of the table."],
        "warnings": [] if R is None else scenario_warnings(base.S_A, R),
    }


def _check(table: Table) -> None:
    frame = table.frame
    impossible = {
        "S_A": (frame["S_A"] >= 1, "between 0 and 1"),
        "theta": (frame["theta"] > 1, "between 0 and 1"),
        "rho": (frame["rho"].abs() >= 1 / frame["S_A"], "smaller in size than 1 / S_A"),
    }
    for name, (wrong, allowed) in impossible.items():
        for row, value in frame.loc[wrong, name].items():
            raise table.error(f"{name} is {value:g}. It must be {allowed}.", row)
    blank = frame[["R", "N_reference"]].isna()
    if not blank.all(axis=None):
        for row in frame.index[blank.any(axis=1)]:
            raise table.error(
                f"there is no {blank.loc[row].idxmax()}. Give R and N_reference in every row, or "
                "neither for the base scenario alone.",
                row,
            )
