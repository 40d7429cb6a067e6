"""The advice in words and short tables: the entry `advice` of run.json."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sandlance.models.status import stock_ratio
from sandlance.results.summary import percent, rounded, rounded_down
from sandlance.workflow.advise.decision import Decision
from sandlance.workflow.advise.options import monte_carlo_error, quota_before

#: It follows every number that comes from a fit which did not converge.
MARK = "*"
_FAR_ABOVE_UNFISHED = 1.5


@dataclass(frozen=True)
class Wording:
    decision: Decision  #: Of the scenario `base`.
    mark: str = ""

    @property
    def year(self) -> int:
        return self.decision.ensemble.forecasts[0].year

    @property
    def unit(self) -> str:
        return self.decision.ensemble.forecasts[0].stock.process.unit

    @property
    def stock(self) -> str:
        return self.decision.ensemble.forecasts[0].stock.process.stock

    def catch(self, value: float) -> str:
        return rounded_down(value) + self.mark

    def amount(self, value: float) -> str:
        return "" if pd.isna(value) else rounded(value) + self.mark

    def risk(self, share: float) -> str:
        return percent(share) + self.mark

    def change(self, share: float) -> str:
        return "" if pd.isna(share) else f"{share:+z,.0%}".replace("+0%", "0%") + self.mark

    def sentence(self) -> str:
        decision, row = self.decision, self.decision.advised
        limit = decision.ensemble.limit.text(self.unit)
        risk = (
            f"a risk of {self.risk(row['p_below_limit'])} that the {self.stock} starts "
            f"{self.year + 1} below its limit ({limit})"
        )
        accepted, most = f"{100 * decision.settings.risk:g}%", self.catch(row["catch"])
        advice = f"the catch in {self.year} should be no more than {most} {self.unit}"
        advice = advice if row["catch"] else f"there should be no catch in {self.year}"
        if row["catch"] == 0 and row["p_below_limit"] > decision.settings.risk:
            said = f"{advice}, for even that leaves {risk}, where {accepted} is accepted."
        elif row["option"] == decision.ruled:
            said = f"by the {decision.rule.title}, {advice}, which leaves {risk}."
        else:
            said = f"to hold the risk to {accepted}, {advice}, which leaves {risk}."
        if self.mark:
            return f"NOT CONVERGED, so do not act on any number marked {MARK}: {said}"
        return said[0].upper() + said[1:]

    def reasons(self) -> list[str]:
        """What the rule is, and why the advice departs from it if it does."""
        decision, ruled = self.decision, self.decision.table.loc[self.decision.ruled]
        name = decision.rule.title.removesuffix(", with its change bounded")
        default = ", which is this model's default," * (not decision.settings.given("rule"))
        found = [f"The {name}{default} {decision.rule.definition}"]
        found += [self.marked(decision.rule.note)] * bool(
            decision.advised["p_below_limit"] <= decision.settings.risk and decision.rule.note
        )
        if ruled["catch"] > decision.advised["catch"]:
            found.append(
                f"That would allow {self.catch(ruled['catch'])} {self.unit}, but at a risk of "
                f"{self.risk(ruled['p_below_limit'])}. To advise it all the same, set "
                "advice.precautionary = false."
            )
        if decision.advised["catch"] == decision.table["catch"]["risk"] > 0:
            error = monte_carlo_error(decision.ensemble, decision.settings.risk)
            found += [
                f"The advice has a Monte Carlo error of about {rounded(error, 2)}{self.mark} "
                f"{self.unit}, which more draws would narrow."
            ] * math.isfinite(error)
        return [" ".join(found)]

    def warnings(self) -> list[str]:
        row, accepted = self.decision.advised, self.decision.settings.risk
        found = []
        if row["p_below_limit"] > accepted and row["catch"] > 0:
            found.append(
                f"The risk of this advice is above {100 * accepted:g}%. The analyst asked for the "
                "rule's catch whatever its risk."
            )
        if row["catch"] > self.decision.table["catch"].get("F_MSY", math.inf):
            found.append("This advice fishes above F_MSY, which could not go on year after year.")
        stock = self.decision.ensemble.forecasts[0].stock
        if row["catch"] > (record := stock.process.past_catch.max()) > 0:
            found.append(
                f"This advice is above any catch on record ({rounded(record)} {self.unit}), so it "
                "rests on the model more than on experience."
            )
        depletion = self.decision.ensemble.median(
            lambda x: stock_ratio(x.biomass, x.stock.unfished)
        )
        if depletion > _FAR_ABOVE_UNFISHED:
            found.append(
                f"The stock is put at {depletion:.0%}{self.mark} of its unfished level. Unless it "
                "has had unusually good years, the model is wrong, and so is this advice."
            )
        if short := max(each.interim_short for each in self.decision.ensemble.forecasts):
            found.append(
                f"The stock is too small for the catch assumed before {self.year} in "
                f"{self.risk(short)} of draws. They are kept."
            )
        return found

    def assumptions(self) -> list[str]:
        decision, first = self.decision, self.decision.ensemble.forecasts[0]
        process, settings = first.stock.process, decision.settings
        last = f"{self.catch(quota_before(decision.ensemble, settings))} {self.unit}"
        source = "the last known catch" if settings.last_quota is None else "the last quota"
        doubts = "doubt about the stock" + " and for process error" * process.has_error
        return [
            "Each catch is a quota, taken in full whatever the true stock. The risk is for one "
            f"year. It allows for {doubts}, but not for a wrong model. Changes in catch are from "
            f"{source}, {last}.",
            *self._unfitted_catch(),
            *process.assumptions,
        ]

    def _unfitted_catch(self) -> list[str]:
        stock = self.decision.ensemble.forecasts[0].stock
        year, reported = stock.last_catch_year, stock.process.past_catch[-1]
        if year != stock.years[-1]:
            return []
        fitted = float(np.median(stock.process.catch_at(stock.last, year, stock.past_rate[-1])))
        return [
            f"The fit takes {self.amount(fitted)} {self.unit} from the stock in {year}, where "
            f"{rounded(reported)} was reported. So the same F and the same catch differ."
        ] * bool(abs(fitted - reported) > 0.25 * reported)

    def options(self, scenario: str, decision: Decision) -> dict[str, Any]:
        rows = decision.table.sort_values("advised", ascending=False, kind="stable")
        labels = rows["label"].mask(rows["advised"], "ADVICE: " + rows["label"])
        shown = self.rows(rows, "Option", labels)
        where = f" under scenario {scenario}" * (scenario != "base")
        quoted = ('"' + rows["label"] + '"').groupby(rows["note"], sort=False)
        notes = [
            f"Option{'s' * (len(names) > 1)} {' and '.join(names)}: {self.marked(note)}"
            for note, names in quoted
            if note
        ]
        shown["caption"] = " ".join([f"Catch options{where}. {self.legend(rows)}", *notes])
        return shown | {"notes": notes}

    def scenarios(self, decisions: Mapping[str, Decision]) -> dict[str, Any]:
        rows = pd.DataFrame([each.advised for each in decisions.values()])
        caption = "The advice under each predator scenario. The limit is the same in all."
        others = [(name, x.rule.note) for name, x in decisions.items() if name != "base"]
        notes = [f"{name}: {self.marked(note)}" for name, note in others if note]
        shown = self.rows(rows, "Scenario", list(decisions))
        return shown | {"caption": " ".join([caption, *notes]), "notes": notes}

    def rows(self, rows: pd.DataFrame, title: str, labels: Any) -> dict[str, Any]:
        after = self.year + 1
        columns = {
            title: list(labels),
            f"Catch {self.year}": rows["catch"].map(self.catch),
            "Catch change": rows["catch_change"].map(self.change),
            f"F {self.year}": rows["F"].map(self.amount),
            f"Stock {after}": rows["stock"].map(self.amount),
            "Stock change": rows["stock_change"].map(self.change),
            f"Risk {after}": rows["p_below_limit"].map(self.risk),
            f"Eaten {after}": rows["eaten_after"].map(self.amount),
        }
        kept = {name: list(cells) for name, cells in columns.items() if any(cells)}
        return {"header": list(kept), "rows": list(map(list, zip(*kept.values(), strict=True)))}

    def legend(self, rows: pd.DataFrame) -> str:
        eaten = f" Eaten is what predators take in {self.year + 1}, if that year has no fishing."
        return (
            f"Catch and stock are in {self.unit}. The stock is the {self.stock} at the start of "
            f"{self.year + 1}. It and F are medians. Risk is the probability of being below the "
            f"limit then, after one such catch and not a run of them."
        ) + eaten * bool(rows["eaten_after"].notna().any())

    def marked(self, note: str) -> str:
        return note.replace("%", "%" + self.mark)
