"""The rules that need only data, set up from a config. `advise` and `evaluate` share them."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.config.rules import HarvestRule
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.series import known_variance
from sandlance.models.surveys import Survey
from sandlance.startup import available_cores
from sandlance.workflow import index_rules
from sandlance.workflow.catch_limit import GRID, LONGEST_BLOCK, CatchLimitAlgorithm, phase_out
from sandlance.workflow.stock_data import StockData

#: The Catch Limit Algorithm takes this many replicates at a time, which fit in a cache.
_BLOCK = 50
#: For a single stock, which can afford it.
_FINE_GRID = (60, 2000)

#: Each rule's title, and what it does.
DESCRIPTIONS = {
    "cla": (
        "IWC's Catch Limit Algorithm",
        "takes a low quantile of the limits that its own model gives. It is phased out from 9 "
        "years after the last survey, and is zero from 13.",
    ),
    "type_2": (
        "Japanese type-2 rule",
        "scales the mean of the last five catches by how high the index stands in its own history.",
    ),
    "one_over_two": (
        "ICES 1-over-2 rule",
        "scales the last quota by the last index over the mean of the two before, by at most 80%, "
        "and cuts it further if the index is below its trigger.",
    ),
    "chr": (
        "ICES constant harvest rate",
        "takes a share of the last index, and less if that is below its trigger. Above the "
        "trigger, the quota falls by at most 30% and rises by at most 20%.",
    ),
    "rfb": (
        "ICES rfb rule",
        "scales the last quota by the index's trend and by the length of the fish caught, and cuts "
        "it further if the index is below its trigger. Above the trigger, the quota falls by at "
        "most 30% and rises by at most 20%.",
    ),
}


def series_for(rule: HarvestRule, surveys: Mapping[str, Survey], at: str) -> str:
    """The series that a rule names, or else the only one that would do."""
    suited = [name for name, survey in surveys.items() if survey.absolute or rule.rule != "cla"]
    kind = "absolute estimates of abundance" if rule.rule == "cla" else "index"
    if not suited:
        raise bad_key(f"{at}.rule", f"{rule.rule} needs data, and this stock has no {kind}.")
    if rule.series is None:
        suited = [name for name in suited if surveys[name].every] or suited
        if len(suited) > 1:
            raise bad_key(f"{at}.series", f"is missing. Name one of: {', '.join(suited)}.")
    elif rule.series not in suited:
        found = f'this stock has no {kind} called "{rule.series}".'
        raise bad_key(f"{at}.series", f"{found} {suggest(rule.series, suited)}")
    return rule.series or suited[0]


def data_rule(rule: HarvestRule, series: str, at: str) -> Callable[[StockData], Floats]:
    """Gives the quota of each decision in turn. It remembers them, so it serves one history."""
    return (_CatchLimits if rule.rule == "cla" else _IndexRule)(rule, series, at)


class _IndexRule:
    def __init__(self, rule: HarvestRule, series: str, at: str) -> None:
        self._rule, self._series, self._at = rule, series, at
        self._reference: Ints | None = None
        self._values_used = 0

    def __call__(self, data: StockData) -> Floats:
        rule, index = self._rule, np.maximum(data.index[self._series], 1e-100)
        if len(index) < (least := 5 if rule.rule == "rfb" else 3):
            raise bad_key(
                f"{self._at}.rule",
                f'{rule.rule} needs {least} values of "{self._series}", and for {data.year} it has '
                f"{len(index)}. Use another series or rule.",
            )
        if rule.rule == "type_2":
            return (rule.multiplier or 1) * index_rules.type_2(index, data.catch)
        if self._reference is None:
            self._reference = self._reference_rows(data.index_years[self._series])
        reference, last = index[self._reference], data.last_quota
        if rule.rule == "chr":
            rate, share = rule.harvest_rate or self._harvest_rate(data), rule.multiplier or 0.5
            return index_rules.constant_harvest_rate(index, last, reference.min(0), rate, share)
        if len(index) == self._values_used:  # a trend that has been acted on must not count again
            return last
        self._values_used = len(index)
        if rule.rule == "one_over_two":
            return (rule.multiplier or 1) * index_rules.one_over_two(index, last, reference)
        if rule.length_ratio is None:
            raise bad_key(f"{self._at}.length_ratio", "is missing, and rfb needs it. Add it.")
        share = rule.multiplier or 0.95
        return index_rules.rfb(index, last, reference.min(0), rule.length_ratio, share)

    def _reference_rows(self, years: Ints) -> Ints:
        first, last = self._rule.reference_years or (years[0], years[-2])
        if len(rows := np.flatnonzero((first <= years) & (years <= last))) < 2:
            raise bad_key(
                f"{self._at}.reference_years",
                f'they hold fewer than two values of "{self._series}", which runs from {years[0]} '
                f"to {years[-1]}. Give a first and a last year that hold more.",
            )
        return rows

    def _harvest_rate(self, data: StockData) -> Floats:
        years, index = (x[self._series][self._reference] for x in (data.index_years, data.index))
        _, seen, caught = np.intersect1d(years, data.catch_years, return_indices=True)
        return np.mean(data.catch[caught] / index[seen], axis=0)


class _CatchLimits:
    """Asked every year. The limit is set again after a new survey, or when it is too old."""

    def __init__(self, rule: HarvestRule, series: str, at: str) -> None:
        self._quantile, self._series, self._at = rule.quantile, series, at
        self._blocks: list[tuple[slice, CatchLimitAlgorithm]] = []
        self._catches_used = self._surveys_used = self._set_in = 0
        self._limit = np.zeros(0)

    def __call__(self, data: StockData) -> Floats:
        years = data.index_years[self._series]
        if not len(years):
            return 0 * data.last_quota
        if len(years) > self._surveys_used or data.year >= self._set_in + LONGEST_BLOCK:
            self._limit, self._set_in = self._new_limit(data), data.year
        return self._limit * phase_out(data.year - years[-1])

    def _new_limit(self, data: StockData) -> Floats:
        name = self._series
        years, values, cv = data.index_years[name], data.index[name], data.cv[name]
        if not (cv > 0).all():
            raise bad_key(
                f"{self._at}.rule",
                f'cla needs a cv above zero for each value of "{self._series}". Add them to its '
                "table, and fit again.",
            )
        if not self._blocks:
            count = values.shape[1]
            grid = _FINE_GRID if count == 1 else GRID
            parts = (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))
            self._blocks = [(part, CatchLimitAlgorithm(values[0, part], grid)) for part in parts]
        # A catch that has yet to be reported is taken to be the last quota.
        reported, variance = len(data.catch), known_variance(cv)
        assumed = np.tile(data.last_quota, (data.year - 1 - data.catch_years[-1], 1))

        def brought_up_to_date(part: slice, algorithm: CatchLimitAlgorithm) -> Floats:
            for row in range(self._catches_used, reported + 1):
                for i in np.flatnonzero(years == data.catch_years[0] + row):
                    if i >= self._surveys_used:
                        algorithm.add_survey(values[i, part], variance[i, part])
                if row < reported:
                    algorithm.add_catch(data.catch[row, part])
            return algorithm.limit(self._quantile, assumed[:, part])

        with ThreadPoolExecutor(available_cores()) as threads:
            limits = list(threads.map(brought_up_to_date, *zip(*self._blocks, strict=True)))
        self._catches_used, self._surveys_used = reported, len(years)
        return np.concatenate(limits)
