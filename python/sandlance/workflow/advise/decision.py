"""The options under one scenario, and the one that is advised."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sandlance.config.advice import Advice
from sandlance.config.levels import Level
from sandlance.keys import bad_key, ignored_key
from sandlance.models.status import stock_ratio
from sandlance.results.summary import percent
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.advise.harvest import Allowance, rule_options
from sandlance.workflow.advise.options import outcome, quota_before, standard_options, target_of

#: The columns of advice.csv that come first.
_FIRST = ["option", "year", "catch", "F", "stock", "p_below_limit", "advised"]


@dataclass(frozen=True)
class Decision:
    ensemble: Ensemble
    settings: Advice
    rule: Allowance
    table: pd.DataFrame  #: Its rows of advice.csv, by option.
    ruled: str  #: The option that the rule gives, which the risk may overrule.

    @property
    def advised(self) -> pd.Series:
        return self.table[self.table["advised"]].iloc[0]

    def risk_curve(self) -> pd.DataFrame:
        """Up to a catch whose risk is clearly too high."""
        ensemble, catches = self.ensemble, self.table["catch"]
        shown = catches[["risk", "same_catch", self.ruled]].max()
        top = max(1.5 * shown, min(catches["limit"], 4 * shown)) or 1.0
        quotas, to_limit = np.linspace(0, top, 101), ensemble.catch_to_limit
        risks = [ensemble.probability((to_limit < quota) | (to_limit == 0)) for quota in quotas]
        return pd.DataFrame({"catch": quotas, "p_below_limit": risks})

    def history(self) -> pd.DataFrame:
        """The stock in the terms of its limit, up to the year after the advised catch."""
        ensemble, quota = self.ensemble, self.advised["catch"]
        year = ensemble.forecasts[0].year
        first = max(each.stock.years[0] for each in ensemble.forecasts)

        def path(each: Forecast) -> np.ndarray:
            stock, after = each.stock, each.biomass_after(each.take(quota)[1])
            later = [stock.process.biomass(state) for state in each.states[1:]]
            whole = np.array([*stock.process.biomass(stock.past), *later, after])
            return self._scaled(each, whole[first - stock.years[0] :])

        quantiles = {"q5": 0.05, "median": 0.5, "q95": 0.95}
        rows = [
            {name: ensemble.quantile(values, q) for name, q in quantiles.items()}
            for values in ensemble.draws(path)
        ]
        years = np.arange(first, year + 2)
        is_forecast = years > ensemble.forecasts[0].stock.years[-1]
        return pd.DataFrame(rows).assign(year=years, forecast=is_forecast)[
            ["year", *rows[0], "forecast"]
        ]

    def levels(self) -> dict[str, float]:
        """The median of each reference point, in the terms of `history`."""
        named = {
            "Limit": self.ensemble.limit,
            "Target": target_of(self.ensemble, self.settings),
            "Trigger": self.settings.level("trigger"),
        }
        named |= {} if named["Target"] or named["Trigger"] else {"B_MSY": Level(1.0, "B_MSY")}
        found = {name: self._median_of(level) for name, level in named.items() if level}
        return {name: value for name, value in found.items() if value > 0}

    def _median_of(self, level: Level) -> float:
        return self.ensemble.median(lambda each: self._scaled(each, each.stock.biomass_at(level)))

    def _scaled(self, forecast: Forecast, biomass: np.ndarray) -> np.ndarray:
        return stock_ratio(biomass, forecast.stock.biomass_at(Level(1.0, self.ensemble.limit.of)))


def decide(ensemble: Ensemble, settings: Advice) -> Decision:
    _check(ensemble, settings)
    own, rule = rule_options(ensemble, settings)
    last_quota, rows = quota_before(ensemble, settings), []
    for option in [*own, *standard_options(ensemble, settings)]:
        row: dict[str, Any] = {"option": option.name, "year": ensemble.forecasts[0].year}
        row |= {"catch": option.catch, **outcome(ensemble, option.catch)}
        row["catch_change"] = option.catch / last_quota - 1 if last_quota else np.nan
        note = option.note
        if row["p_catch_short"] > settings.risk and not note:
            note = f"It cannot be taken in full in {percent(row['p_catch_short'])} of draws."
        rows.append(row | {"label": option.label, "note": note})
    table = pd.DataFrame(rows).set_index("option", drop=False).rename_axis(None)
    ruled = advised = own[-1].name
    if settings.precautionary and table.at[ruled, "p_below_limit"] > settings.risk:
        advised = "risk" if table["catch"]["risk"] > 0 else "no_catch"
    table["advised"] = table["option"] == advised
    table = table[[*_FIRST, *table.columns.drop(_FIRST)]]
    return Decision(ensemble, settings, rule, table, ruled)


def _check(ensemble: Ensemble, settings: Advice) -> None:
    """Refuse what only the fit can show to be meaningless."""
    for each in ensemble.forecasts:
        if settings.predator_share and each.eaten(0 * each.highest_rate) is None:
            reason = "this fit does not know what predators eat in each year"
            raise ignored_key("advice.predator_share", reason)
        names = ("limit", "target", "trigger", "cutoff")
        levels = {name: settings.level(name) for name in names} | {"limit": ensemble.limit}
        for name, level in levels.items():
            if level and level.of == "B_MSY" and np.isnan(each.stock.base_B_MSY).all():
                message = f"this fit has no B_MSY. Give advice.{name} or {name}_biomass."
                raise bad_key(f"advice.{name}_msy", message)
