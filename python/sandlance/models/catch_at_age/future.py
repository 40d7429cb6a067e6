"""The biology, selectivity and recruitment that the years after the model's are given."""

from functools import cached_property

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.config.advice import Advice
from sandlance.keys import bad_key
from sandlance.models.catch_at_age.biology import Biology
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.process import Values
from sandlance.models.years import spans


class Future:
    """Those of the recent years and of the fitted curve, unless `settings` choose other years.

    `recruits` are those of the fitted years, as (year, draw).
    """

    def __init__(
        self,
        stock: Stock,
        values: Values,
        settings: Advice | None = None,
        recruits: Floats | None = None,
    ) -> None:
        self._stock, self._values, self._first = stock, values, stock.years[0]
        self._chosen = chosen_years(stock, settings) if settings else {}
        self._fished = self._chosen.get("selectivity_years", stock.recent_fished_years)
        #: The median and the log-scale sd, where those take the place of the curve.
        self.recruitment: tuple[Floats, Floats] | None = None
        if recruits is not None and "recruitment_years" in self._chosen:
            logs = np.log(recruits[self._chosen["recruitment_years"] - self._first])
            self.recruitment = np.exp(logs.mean(axis=0)), logs.std(axis=0, ddof=1)

    @cached_property
    def pattern(self) -> Floats:
        """F by (season, age, draw), at a mean F of 1."""
        F = self._values["F"][self._fished - self._first].mean(axis=0)
        return F / self._stock.F_bar(F)

    def biology_in(self, year: int) -> Biology:
        if (years := self._chosen.get("biology_years")) is None:
            return self._stock.biology_in(year)
        return self._stock.biology.map(lambda x: x[years - self._first].mean(axis=0))

    def assumptions(self) -> list[str]:
        stock = self._stock
        given = np.arange(stock.years[-1] + 1, self._first + len(stock.biology.M))
        own = f"the table's for {spans(given)}, and after that " if len(given) else ""
        if (years := self._chosen.get("biology_years")) is None:
            biology = f"{own}the means of {spans(stock.recent_years)}"
        else:
            biology = f"{'the means' if len(years) > 1 else 'those'} of {spans(years)}"
        found = [
            f"A fishing rate here is the mean F of ages {stock.fbar_ages[0]} to "
            f"{stock.fbar_ages[-1]}, spread over seasons and ages as in {spans(self._fished)}. "
            f"Weights, maturity and M are {biology}."
        ]
        if stock.recent_biology.F_before_spawning.any():
            found.append(
                "Some fishing comes before spawning, so a year's spawning stock is given as it "
                "would be if F stayed at that of the year before."
            )
        if self.recruitment:
            found.append(
                f"Recruitment after {stock.years[-1]} has the geometric mean and the spread of "
                f"{spans(self._chosen['recruitment_years'])}, whatever the spawning stock."
            )
        elif stock.options.recruitment == "mean":
            found.append(
                "Recruitment here does not fall with the spawning stock, so heavy fishing looks "
                "safer than it is."
            )
        else:
            curve = stock.options.recruitment.title().replace("Hockey-Stick", "hockey-stick")
            found.append(f"Recruitment after {stock.years[-1]} varies about the {curve} curve.")
        if stock.has_predators:
            found.append(
                "Each scenario holds predation mortality fixed, however few fish there are."
            )
        return found


def chosen_years(stock: Stock, settings: Advice) -> dict[str, Ints]:
    """The years that each key names, if it is given. Selectivity is of those that were fished."""
    offered = {
        "biology_years": (stock.years[0] + np.arange(len(stock.biology.M)), 1),
        "selectivity_years": (stock.fished_years, 1),
        "recruitment_years": (stock.years, 2),
    }
    found = {}
    for key, (known, fewest) in offered.items():
        if pair := getattr(settings, key):
            found[key] = known[(pair[0] <= known) & (known <= pair[1])]
            if pair[0] < known[0] or pair[1] > known[-1] or len(found[key]) < fewest:
                raise bad_key(
                    f"advice.{key}",
                    f"found {pair}. Give the first and the last of "
                    f"{'two or more' if fewest > 1 else 'some'} years in {spans(known)}.",
                )
    return found
