"""Reference points and status from a production fit, and what its reader must be told."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sandlance.config.priors import Prior, prior_key
from sandlance.models.base import Derived
from sandlance.models.production.data import Stock
from sandlance.models.production.priors import q_priors, spans_fox
from sandlance.models.production.process import msy_level
from sandlance.models.status import Status
from sandlance.results.summary import interval, probability, reference_point_table, rounded


def trajectory_labels(unit: str) -> dict[str, str]:
    return {
        "abundance": f"Abundance ({unit})",
        "depletion": "Depletion (share of K)",
        "F": "Fishing rate (share caught a year)",
    }


def derive(stock: Stock, priors: Mapping[str, Prior], draws: xr.Dataset) -> Derived:
    B_MSY = draws["K"] * msy_level(draws.get("shape", stock.options.shape))
    fished = draws.sel(year=stock.catches.table.frame["year"].to_numpy())
    status = {
        "depletion": Status("Depletion in {year} (share of K)", draws["depletion_by_year"]),
        "B_over_B_MSY": Status("B / B_MSY in {year}", draws["B_over_B_MSY_by_year"]),
        "F_over_F_MSY": Status("F / F_MSY in {year}", fished["F_over_F_MSY_by_year"]),
    }
    year, fished_year = status["depletion"].year, status["F_over_F_MSY"].year
    derived = xr.Dataset({"MSY": draws["MSYR"] * B_MSY, "B_MSY": B_MSY, "F_MSY": draws["MSYR"]})
    derived = derived.assign({name: each.draws for name, each in status.items()})
    points = derived[["F_MSY", "MSY", "B_MSY"]].assign(K=draws["K"])
    headline = {
        "K": f"K ({stock.unit})",
        "r": "r (a year)",
        "MSY": f"MSY ({stock.unit} a year)",
        "B_MSY": f"B_MSY ({stock.unit})",
        "F_MSY": "F_MSY, or MSYR (share caught a year)",
    } | {name: each.label for name, each in status.items()}
    if "BMSY_over_K" in priors and spans_fox(priors["BMSY_over_K"]):
        del headline["r"]  # it has no limit at Fox's shape
    overfished, overfishing = derived["B_over_B_MSY"] < 1, derived["F_over_F_MSY"] > 1
    findings = [
        f"At the start of {year} the stock stood at {interval(100 * derived['depletion'], '%')} "
        f"of K. MSY is {interval(derived['MSY'])} {stock.unit} a year.",
        f"The probability that the stock was below B_MSY in {year} is "
        f"{probability(overfished)}, and that fishing was above F_MSY in {fished_year}, "
        f"{probability(overfishing)}.",
    ]
    if "BMSY_over_K" in draws and not priors["BMSY_over_K"].is_fixed:
        findings.append(f"Production peaks at {interval(100 * draws['BMSY_over_K'], '%')} of K.")
    if "catch" in draws:
        reported = stock.catches.middle[: len(stock.catch_years)].sum()
        what = "midway between the low and high figures" if stock.catches.has_range else "reported"
        findings.append(
            f"The catches add up to {interval(draws['catch'].sum('year'))} {stock.unit}, against "
            f"{rounded(reported)} {what}. MSY, fishing rates and projected catches count all that "
            "is killed, reported or not."
        )
    table = reference_point_table(points.expand_dims(scenario=["base"], axis=2))
    warnings = _data_warnings(stock, priors, draws) + _prior_warnings(stock, priors, draws)
    peak = draws["depletion_by_year"].median(["chain", "draw"]).to_series()
    if peak.max() > 1.5 and stock.options.start == "unfished":
        warnings.append(
            f"The stock reaches {peak.max():.0%} of K in {peak.idxmax()}, which only a long run of "
            f"good years could explain. It is assumed to be unfished in {stock.years[0]}. If it "
            'had been fished before, set options.start = "estimated".'
        )
    return Derived(headline, derived, status, {"reference_points": table}, findings, warnings)


def _data_warnings(stock: Stock, priors: Mapping[str, Prior], draws: xr.Dataset) -> list[str]:
    found, seen = [], stock.observations
    if not seen.series:
        known = [prior_key(name) for name in priors if name.startswith(("depletion_in", "N_ref"))]
        known += ["options.lowest_abundance"] * bool(stock.options.lowest_abundance)
        found.append(
            "NO INDEX WAS FITTED. These results rest on the catches and the priors alone, and "
            f"above all on {' and '.join(known)}. The stock's status is assumed, not measured."
        )
    for (name, *others), prior in zip(seen.q_groups, q_priors(stock, priors), strict=True):
        if not others and prior is None and (seen.frame["series"] == name).sum() == 1:
            found.append(
                f'The series "{name}" has one value and an unknown catchability, so it tells the '
                "fit nothing. If it estimates the whole stock, add it to options.absolute."
            )
    rate = draws["F"].dropna("year").median(["chain", "draw"]).to_numpy()
    if rate.max() > 0.8:
        found.append(
            f"The catch of {stock.years[rate.argmax()]} is {rate.max():.0%} of the stock at the "
            "start of that year. A yearly step is a rough model for such fishing. Check that the "
            "catches, any absolute series and the priors are in the same units."
        )
    swinging = float((draws["MSYR"] * (draws.get("shape", stock.options.shape) + 1) > 2).mean())
    if swinging > 0.01:
        found.append(
            f"In {swinging:.0%} of draws growth is so fast that an unfished stock would swing "
            "about K for ever. Give the prior on r or MSYR a lower upper bound."
        )
    return found


def _prior_warnings(stock: Stock, priors: Mapping[str, Prior], draws: xr.Dataset) -> list[str]:
    if all(prior.is_fixed for prior in priors.values()) and not stock.options.process_error:
        return ["The priors fix every parameter, so nothing was estimated and no interval is real."]
    found = []
    for name in ("r", "MSYR", "K", "N_reference", "BMSY_over_K"):
        if name not in priors or priors[name].is_fixed:
            continue
        prior, low_high = priors[name], np.array([0.05, 0.95])
        before, after = prior.quantile(low_high), np.quantile(draws[name], low_high)
        far_low, far_high = prior.quantile(np.array([0.005, 0.995]))
        if not far_low < float(draws[name].median()) < far_high:
            found.append(
                f"The estimate of {name} lies in the outer 1% of its prior, so the prior and the "
                f"data disagree. Check the units, or widen priors.{name}."
            )
        elif prior.is_default and np.ptp(np.log(after)) > 0.6 * np.ptp(np.log(before)):
            found.append(
                f"The data say little about {name}, so MSY and status lean on its default prior. "
                f"Set priors.{name} from what is known of the stock, and try others as trials."
            )
    return found
