"""The predators, from their tables to monthly arrays."""

from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.multispecies import stan
from sandlance.models.multispecies.names import months, predator_index, rows
from sandlance.models.series import known_variance
from sandlance.tables.spec import Table

_BIRTH_MONTH, _CATCH_MONTH = 4, 7


@dataclass(frozen=True)
class Predators:
    """The last axis is the predator."""

    names: list[str]
    ration: Floats  #: Kcal that one animal eats on a day of the feeding season.
    presence: Floats  #: Share of the stock in the area, by calendar month.
    births: Floats  #: 1 in the month of growth, by calendar month.
    hunting: Floats  #: 1 in the month of the catch.
    catch: Floats  #: By assessed year.
    notes: list[str]

    def by_name(self, key: str, given: dict[str, float], default: Floats) -> Floats:
        """`default`, with the values that a config key gives for some predators."""
        values = np.array(default, dtype=float)
        for name, value in given.items():
            if name not in self.names:
                raise bad_key(f"{key}.{name}", f"no such predator. {suggest(name, self.names)}")
            values[self.names.index(name)] = value
        return values


@dataclass(frozen=True)
class Stocks:
    """Each predator's size in the first January, and its productivity."""

    MSYR: Floats
    K: Floats
    abundance: Floats
    log_sd: Floats


def read_predators(tables: Tables, years: Ints) -> Predators:
    table = tables["predators"]
    frame, names = table.frame, list(table.frame["predator"])
    births, hunting, presence = np.zeros((3, 12, len(names)))
    for p, (row, entry) in enumerate(rows(table)):
        if np.isnan(entry.weight) == np.isnan(entry.daily_kcal):
            raise table.error("give either the weight in kg or daily_kcal, and not both.", row)
        births[:, p] = months(table, row, np.nan_to_num(entry.birth_month, nan=_BIRTH_MONTH))
        hunting[:, p] = months(table, row, np.nan_to_num(entry.catch_month, nan=_CATCH_MONTH))
    from_weight = stan.call("daily_energy", weight=frame["weight"].fillna(0).to_numpy(dtype=float))
    daily = np.where(frame["weight"].isna(), frame["daily_kcal"], from_weight)

    table = tables["presence"]
    for row, entry in rows(table):
        if entry.share > 1:
            raise table.error(f"share is {entry.share:g}. Write a share of the stock, 0 to 1.", row)
        p = predator_index(table, row, entry.predator, names)
        presence[months(table, row, entry.month), p] = entry.share
    for name in np.array(names)[~presence.any(axis=0)]:
        raise table.error(f"{name} is never in the area. Give its share in each feeding month.")

    catch, notes = _catch(tables.get("catch"), names, years)
    ration = daily * frame["feeding_factor"].fillna(1).to_numpy(dtype=float)
    return Predators(names, ration, presence, births, hunting, catch, notes)


def read_stocks(table: Table, predators: Predators, MSYR: Floats, key: str) -> Stocks:
    """Each predator's row for its MSYR, or else its row with a blank MSYR."""
    frame, chosen = table.frame, []
    for row, entry in rows(table):
        predator_index(table, row, entry.predator, predators.names)
        if entry.abundance > 1.5 * entry.K:
            raise table.error("abundance is far above K. Check that they are not swapped.", row)
    for name, rate in zip(predators.names, MSYR, strict=True):
        own = frame[frame["predator"] == name]
        if own.empty:
            raise table.error(f"{name} has no row. Give its K and abundance.")
        found = [*own.index[np.isclose(own["MSYR"], rate)], *own.index[own["MSYR"].isna()]]
        if not found:
            listed = ", ".join(f"{value:g}" for value in own["MSYR"])
            raise bad_key(
                key,
                f"found {rate:g}, but {table.origin} gives the size of {name} only for {listed}. "
                "Use one of those, or add a row (a blank MSYR serves every rate).",
            )
        chosen.append(found[0])
    K, abundance, cv = frame.loc[chosen, ["K", "abundance", "cv"]].to_numpy(dtype=float).T
    return Stocks(MSYR, K, abundance, np.sqrt(known_variance(cv)))


def _catch(table: Table | None, names: list[str], years: Ints) -> tuple[Floats, list[str]]:
    catch = np.zeros((len(years), len(names)))
    notes: list[str] = []
    if table is None:
        return catch, notes
    for row, entry in rows(table):
        p = predator_index(table, row, entry.predator, names)
        if entry.year in years:
            catch[entry.year - years[0], p] = entry.catch
    inside = int(table.frame["year"].isin(years).sum())
    span = f"{years[0]} to {years[-1]}"
    if outside := len(table.frame) - inside:
        notes.append(f"{table.origin}: {outside} catches outside {span} were left out.")
    missing = catch.size - inside
    if len(years) > 1 and table.frame["year"].max() == years[-1] - 1:
        catch[-1], missing = catch[-2], missing - len(names)
        notes.append(
            f"{table.origin} has no catch for {years[-1]}, so those of {years[-2]} are assumed. "
            "If none was taken, add a row with 0."
        )
    if missing:
        notes.append(f"{table.origin}: {missing} catches in {span} have no row, and count as zero.")
    return catch, notes
