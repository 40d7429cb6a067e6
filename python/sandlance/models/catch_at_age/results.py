"""Reference points and status from a catch-at-age fit, and what its reader must be told."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.base import Derived
from sandlance.models.catch_at_age.config import MAX_F
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.process import CatchAtAgeProcess
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.process import by_chain, flat
from sandlance.models.status import Status, fishing_ratio, stock_ratio
from sandlance.models.years import spans
from sandlance.results.posterior import labelled
from sandlance.results.summary import (
    interval,
    probability,
    quantile_table,
    reference_point_table,
    rounded,
)

#: The share of draws at which something about them earns a warning.
_NOTABLE = 0.05


def trajectory_labels(stock: Stock) -> dict[str, str]:
    units, ages = stock.config.units, stock.fbar_ages
    labels = {
        "ssb": f"Spawning stock ({units.biomass})",
        "recruitment": f"Recruits at age {stock.grid.ages[0]} ({units.numbers})",
        "F_bar": f"Mean F of ages {ages[0]} to {ages[-1]}",
        "total_biomass": f"Total biomass ({units.biomass})",
        "catch": f"Fitted catch ({units.biomass})",
    }
    eaten = {"eaten": f"Eaten by predators ({units.biomass})"} if stock.has_predators else {}
    return labels | eaten


def reference_points(stock: Stock, process: CatchAtAgeProcess) -> dict[str, Floats]:
    points, equilibrium = dict(process.reference_points()), process.equilibrium
    points["F0.1"] = equilibrium.F_01()
    points["F_SPR"] = equilibrium.F_at_spr(stock.config.reference_points.spr)
    if stock.has_predators:
        points["eaten_at_MSY"] = equilibrium.total("eaten", points["F_MSY"])
    return points


def derive(
    stock: Stock,
    priors: Mapping[str, Prior],
    draws: xr.Dataset,
    processes: Mapping[str, CatchAtAgeProcess],
    rng: np.random.Generator,
) -> Derived:
    chains, unit = draws.sizes["chain"], stock.config.units.biomass
    found = [reference_points(stock, process) for process in processes.values()]
    points = xr.Dataset(
        {
            name: labelled(by_chain(np.array([x[name] for x in found]), chains), scenario=processes)
            for name in found[0]
        }
    )
    base = points.sel(scenario="base", drop=True)
    status = _status(stock, draws, base, _next_ssb(stock, draws, processes["base"], rng))
    derived = base.assign({name: each.draws for name, each in status.items()})
    headline = {name: each.label for name, each in status.items()} | {
        "MSY": f"MSY ({unit} a year)",
        "F_MSY": "F_MSY (mean F)",
        "B_MSY": f"B_MSY ({unit} of spawning stock)",
    }
    tables = {"reference_points": reference_point_table(points), "at_age": _at_age(stock, draws)}
    findings = _status_findings(stock, status, base) + _predator_findings(stock, draws, points)
    findings += _comparison(stock, draws)
    warnings = _stock_warnings(stock, draws) + _point_warnings(stock, priors, draws, points)
    return Derived(headline, derived, status, tables, findings, warnings)


def _next_ssb(
    stock: Stock, draws: xr.Dataset, process: CatchAtAgeProcess, rng: np.random.Generator
) -> xr.DataArray | None:
    """The spawning stock in the year after the model's last, if no unknown catch comes first."""
    last = int(stock.years[-1])
    if last > stock.catch_years[-1] or stock.biology_in(last + 1).F_before_spawning.any():
        return None
    state = tuple(x[-1] for x in process.fitted_states(flat(draws["numbers"]), flat(draws["ssb"])))
    noise = rng.standard_normal((process.noises, len(state[0])))
    ssb = process.biomass(process.step(state, last, process.fishing(state, last), noise))
    return labelled(by_chain(ssb[None], draws.sizes["chain"]), year=[last + 1])


def _status(
    stock: Stock, draws: xr.Dataset, points: xr.Dataset, next_ssb: xr.DataArray | None
) -> dict[str, Status]:
    ssb, F = draws["ssb"], draws["F_bar"].sel(year=stock.catch_years)
    # A label is a template, so a brace in the user's unit is doubled.
    labels = {
        k: x.replace("{", "{{").replace("}", "}}") for k, x in trajectory_labels(stock).items()
    }
    ssb_label = labels["ssb"].replace(" (", " in {year} (", 1)
    status = {"ssb_last": Status(ssb_label, ssb, "ssb")}
    if next_ssb is not None:
        status["ssb_next"] = Status(ssb_label, xr.concat([ssb, next_ssb], "year"), "ssb")
    return status | {
        "recruitment_last": Status(
            labels["recruitment"].replace(" (", " in {year} (", 1),
            draws["recruitment"],
            "recruitment",
        ),
        "F_bar_last": Status(labels["F_bar"] + " in {year}", F, "F_bar"),
        "B_over_B_MSY": Status("B / B_MSY in {year}", stock_ratio(ssb, points["B_MSY"])),
        "F_over_F_MSY": Status("F / F_MSY in {year}", fishing_ratio(F, points["F_MSY"])),
    }


def _at_age(stock: Stock, draws: xr.Dataset) -> pd.DataFrame:
    """at_age.csv: the numbers, and the F of the whole year."""
    parts = {"numbers": draws["numbers"], "F": draws["F"].sel(year=stock.catch_years).sum("season")}
    tables = [quantile_table(x.transpose(..., "year", "age")) for x in parts.values()]
    return pd.concat(tables, keys=list(parts), names=["quantity"]).reset_index(level=0)


def _status_findings(stock: Stock, status: Mapping[str, Status], points: xr.Dataset) -> list[str]:
    unit, limits = stock.config.units.biomass, stock.config.reference_points
    ssb, F = status["ssb_last"], status["F_bar_last"]
    ages = f"ages {stock.fbar_ages[0]} to {stock.fbar_ages[-1]}"
    first = f"The spawning stock in {ssb.year} is estimated at {interval(ssb.draws)} {unit}."
    if ssb.year > F.year and stock.biology_in(ssb.year).F_before_spawning.any():
        first += f" That year's catch is unknown, so this assumes fishing much as in {F.year}."
    latest = status.get("ssb_next", ssb)
    if latest is not ssb:
        own = latest.year - stock.years[0] < len(stock.biology.M)
        biology = "that year's" if own else f"the mean {spans(stock.recent_years)}"
        first += (
            f" The survivors make {interval(latest.draws)} {unit} in {latest.year}, with {biology} "
            "weights and maturity."
        )
    found = [f"{first} The mean F of {ages} in {F.year} was {interval(F.draws)}."]
    below = [
        f"below {name} ({value:,.10g} {unit}) is {probability(latest.draws < value)}"
        for name, value in (("Blim", limits.Blim), ("Bpa", limits.Bpa))
        if value is not None
    ]
    if listed := ", and that it is ".join(below):
        found.append(
            f"The probability that the spawning stock in {latest.year} is {listed}. "
            "A limit that came from another assessment holds here only if the two agree on the "
            "stock's size."
        )
    found.append(
        f"With the biology of {spans(stock.recent_years)}, the fishing pattern of "
        f"{spans(stock.recent_fished_years)} and median recruitment, MSY is "
        f"{interval(points['MSY'])} {unit} a year, at a mean F of {interval(points['F_MSY'])}. The "
        f"probability that the stock was below B_MSY in {ssb.year} is "
        f"{probability(status['B_over_B_MSY'].draws < 1)}, and that fishing was above F_MSY in "
        f"{F.year}, {probability(status['F_over_F_MSY'].draws > 1)}."
    )
    return found


def _predator_findings(stock: Stock, draws: xr.Dataset, points: xr.Dataset) -> list[str]:
    if not stock.has_predators:
        return []
    unit, years = stock.config.units.biomass, stock.recent_years
    caught = stock.catches.total[years - stock.years[0]].mean()
    beside = f", and the fishery caught {rounded(caught)} {unit}" if np.isfinite(caught) else ""
    MSY = {name: rounded(float(x.median())) for name, x in points["MSY"].groupby("scenario")}
    return [
        f"In {spans(years)} predators ate {interval(draws['eaten'].sel(year=years).mean('year'))} "
        f"{unit} a year{beside}. M_predation is taken as known, so the interval leaves out any "
        "doubt about it.",
        f"The median MSY is {MSY['no_predators']} {unit} with no predators, and "
        f"{MSY['double_predators']} {unit} with their predation doubled. These scenarios hold "
        "predation mortality fixed, as Okamura's linear scenario does: predators take the same "
        "share however few fish there are, and growth and the recruitment curve do not respond.",
    ]


def _comparison(stock: Stock, draws: xr.Dataset) -> list[str]:
    if stock.other_assessment is None:
        return []
    found = []
    for name, theirs in stock.other_assessment.items():
        ours = draws[str(name)].median(["chain", "draw"]).to_series()
        both = pd.DataFrame({"ours": ours, "theirs": theirs}).query("ours > 0 and theirs > 0")
        if len(both) > 2 and (both.nunique() > 1).all():
            found.append(
                f"{name} {(both['ours'] / both['theirs']).median():.2f} and "
                f"{np.log(both).corr().iloc[0, 1]:.2f}"
            )
    sentence = (
        "Beside the other assessment, the median ratio of ours to theirs and the correlation of "
        f"their logs are: {'; '.join(found)}."
    )
    return [sentence] if found else []


def _stock_warnings(stock: Stock, draws: xr.Dataset) -> list[str]:
    found, last = [], int(stock.years[-1])
    rows = stock.observations.query("year == @last and table == 'surveys' and measure == 'numbers'")
    if not (rows["youngest"] == stock.grid.ages[0]).any():
        found.append(
            f"No survey has counted the recruits of {last}, so their number is mostly that of the "
            "recruitment model."
        )
    low, high = np.quantile(draws["ssb"].sel(year=last), [0.05, 0.95])
    if high > 5 * low:
        found.append(
            f"The data say little about the stock's size: the 90% interval for {last} spans a "
            "factor of over 5. Catches tell the size only where fishing is heavy beside M. Try "
            "trials with other priors on F_initial and on recruitment."
        )
    fitted = draws["catch"].median(["chain", "draw"]).to_numpy()
    known = np.isfinite(stock.catches.total)
    if (
        known.any()
        and not 0.8 < (share := fitted[known].sum() / stock.catches.total[known].sum()) < 1.25
    ):
        found.append(
            f"Over all years, the fitted catch is {share:.0%} of the reported weight. The catches "
            "at age are fitted loosely, or many are left out, so tonnages here may be off by as "
            "much. See the residuals and the notes on the data."
        )
    return found


def _point_warnings(
    stock: Stock, priors: Mapping[str, Prior], draws: xr.Dataset, points: xr.Dataset
) -> list[str]:
    found, base = [], points.sel(scenario="base")
    scale = CURVES[stock.options.recruitment][1]
    if scale is None:
        found.append(
            "Recruitment is taken not to depend on the spawning stock, so F_MSY is only the F of "
            "the highest yield per recruit, and may be far too high to be safe."
        )
    elif priors[scale].is_default:
        shares = np.array([0.05, 0.95])
        before, after = priors[scale].quantile(shares), np.quantile(draws[scale], shares)
        if np.ptp(np.log(after)) > 0.6 * np.ptp(np.log(before)):
            found.append(
                f"The data say little about {scale}, so F_MSY, MSY and B_MSY lean on its default "
                "prior. F0.1 and F_SPR do not. Try other priors and curves as trials."
            )
    capped = _shares({k: points[k] > 0.999 * MAX_F for k in ("F_MSY", "F0.1", "F_SPR")})
    if capped:
        found.append(
            f"The search stops at a mean F of {MAX_F:g}, and gives that for {capped}. There it is "
            "only a lower bound, and no guide to safe fishing."
        )
    if doomed := _shares({"B_0": points["B_0"] == 0}):
        found.append(
            f"The stock cannot replace itself even unfished, which gives 0 for {doomed}. MSY, "
            "F_MSY and B_MSY are 0 there too."
        )
    if float(base["B_MSY"].median()) > float(draws["ssb"].median(["chain", "draw"]).max()):
        found.append(
            "B_MSY is above every spawning stock in these years, so it and MSY extend the "
            "recruitment curve beyond the data."
        )
    return found


def _shares(happens: Mapping[str, xr.DataArray]) -> str:
    """Each quantity and scenario in which something often happens, with how often."""
    return ", ".join(
        f"{name} in {probability(own)} of draws"
        + f" under {scenario}" * (each.sizes["scenario"] > 1)
        for name, each in happens.items()
        for scenario, own in zip(
            each["scenario"].to_numpy(), each.transpose("scenario", ...), strict=True
        )
        if own.mean() >= _NOTABLE
    )
