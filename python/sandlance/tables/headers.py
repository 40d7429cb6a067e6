"""Finding a table's header, and which of our columns each of its cells names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sandlance.tables import cells
from sandlance.tables.spec import Column, TableSpec

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]
#: How far down a header is looked for. CmdStan writes some 50 lines above its own.
SEARCHED_ROWS = 200

_YEAR_WORDS = (
    *("year", "yr", "år", "aar", "ár", "年", "年度", "年次", "西暦", "漁期年", "date"),
    *("jahr", "année", "annee", "año", "ano", "anno", "jaar"),
)
_UNIT = (
    r"(?:in|t|kt|mt|kg|g|mm|cm|m|tonnes?|tons?|tonn|(?:kilo)?grams?|thousands?|millions?|'?1?0{3,}s?"
    r"|numbers?|no|n|ind|individuals|years?|yr|yyyy|kcal|kj|%|pct|percent|[千万]?[トンｔ尾頭]+)"
)
_UNITS = re.compile(rf"{_UNIT}(?:[ .]+{_UNIT}){{0,3}}\.?|\w+ ?(?:/| per ) ?[\w ]+", re.I)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+\+?", cells.normalized(cells.split_marks(header)[0]))


def is_unit(text: str) -> bool:
    return _UNITS.fullmatch(cells.plain(text).strip("()[] ")) is not None


def is_units_row(row: list[str]) -> bool:
    filled = [cells.plain(cell) for cell in row if cell.strip()]
    return not any(map(cells.is_number, filled)) and all(
        (is_unit(cell) and not cells.is_season(cell))
        or cells.is_dash(cell)
        or re.fullmatch(r"[(\[].*[)\]]|:?-+:?", cell)
        for cell in filled
    )


def split_unit(header: str) -> tuple[str, str]:
    """A header such as "Trawl (kg/h)" as a name and a unit. Other brackets stay in the name."""
    match = re.fullmatch(r"(.*\S) ?[(\[\uff08]([^()\[\]]*)[)\]\uff09]", header)
    return (match[1], match[2].strip()) if match and is_unit(match[2]) else (header, "")


def name_words(header: str) -> list[str]:
    """The words of a header, without its unit."""
    return words(split_unit(header)[0])


def means(header: str, wanted: str) -> bool:
    """Whether a header is this name, apart from letter case, spaces, punctuation and units."""
    target = "".join(words(wanted))
    if not target or len(header) > 200:
        return False
    plurals = (f"{target}s", f"{target}es") if len(target) > 3 else ()
    for text in (header, _BRACKETED.sub(" ", cells.plain(header))):
        parts = words(text)
        for end in range(1, min(len(parts), 8) + 1):
            rest = " ".join(parts[end:])
            if "".join(parts[:end]) in (target, *plurals) and (not rest or is_unit(rest)):
                return True
    return False


class Names:
    """The headers that stand for a spec's columns, given the user's `columns`."""

    def __init__(
        self, spec: TableSpec, given: Mapping[str, Any], header: Sequence[str] = ()
    ) -> None:
        self.spec = spec
        self.header = list(header)  #: The user's names for the columns of a file that has none.
        self.given = dict(given)
        ours = [column.name.casefold() for column in spec.columns]
        self._case_counts = {name for name in ours if ours.count(name) > 1}

    @property
    def states_values(self) -> bool:
        """Whether the config names the measured columns."""
        return any(key in self.given for key in (self.spec.value, *self.spec.choices))

    def stated(self, key: str) -> list[str]:
        """The headers that the user gave for one key of `columns`."""
        given = self.given.get(key, [])
        return [given] if isinstance(given, str) else given

    def find(self, wanted: str, header: Sequence[str]) -> list[int]:
        """The positions of a header: as it is written, or else in any spelling."""
        wanted = cells.name(wanted)
        exact = [i for i, cell in enumerate(header) if cell == wanted]
        if exact:
            return exact
        first = "".join(words(wanted))[:1]
        near = [
            i for i, cell in enumerate(header) if first in cell.casefold() or not cell.isascii()
        ]
        if wanted.casefold() in self._case_counts:
            near = [i for i in near if header[i].startswith(wanted)]
        same = [i for i in near if words(header[i]) == words(wanted) != []]
        return same or [i for i in near if means(header[i], wanted)]

    def positions(self, column: Column, header: Sequence[str]) -> list[int]:
        if column.name in self.given:
            return self.stated_positions([column.name], header)
        taken = set(self.stated_positions(self.given, header))
        for wanted in (column.name, *(_YEAR_WORDS if column.name == "year" else ())):
            if found := [i for i in self.find(wanted, header) if i not in taken]:
                return found
        return []

    def year_positions(self, header: Sequence[str]) -> list[int]:
        return self.positions(self.spec.year, header) if self.spec.year else []

    def text_positions(self, header: Sequence[str]) -> list[int]:
        texts = [column for column in self.spec.columns if column.kind == "text"]
        return [j for column in texts for j in self.positions(column, header)]

    def stated_positions(self, keys: Iterable[str], header: Sequence[str]) -> list[int]:
        """The columns that the user named under these keys of `columns`."""
        return [j for key in keys for wanted in self.stated(key) for j in self.find(wanted, header)]

    def first_year_column(self, header: Sequence[str]) -> int | None:
        """Where the years start, if they run across this row."""
        if self.spec.year is None or self.spec.measurement is None:
            return None
        years = [i for i, cell in enumerate(header) if cells.is_calendar_year(cell)]
        if len(years) < 2 or any(map(cells.is_number, header[: years[0]])):
            return None
        return years[0] if len(years) > 0.6 * sum(map(bool, header[years[0] :])) else None

    def best_row(self, rows: Sequence[Row]) -> tuple[tuple[float, int], int] | None:
        """The score and the position of the first row that is most like a header."""
        best = None
        top = [row for _, row in rows[:SEARCHED_ROWS]]
        for position, row in enumerate(top):
            score = self._score(row, top[position + 1 : position + 3])
            if best is None:
                best = (score, position) if score[0] else None
                continue
            numbers = sum(map(cells.is_number, row[:20]))
            # Between spaces, the title "Catch by year" outscores the header right below it.
            under_title = position == best[1] + 1 and len(row) != len(top[best[1]])
            if score > best[0] or (
                score[0] >= min(best[0][0], 1)
                and under_title
                and not numbers
                and not is_unit(row[-1])
            ):
                best = score, position
            if position > best[1] + 10 and numbers > 1:
                break  # well into the data
        return best

    def _score(self, row: list[str], next_rows: list[list[str]]) -> tuple[float, int]:
        """How many of our columns a row names, and how many names it holds in all.

        Names in another language count as half a column, if there are years below them.
        """
        below = next_rows[0] if next_rows else []
        header = [cells.name(cell) for cell in row]
        across = self.first_year_column(header) is not None
        # R writes the years as row names, under no header.
        unnamed = (
            self.spec.year is not None
            and (not header[0] or len(below) == len(row) + 1)
            and any(map(cells.is_calendar_year, below[:1]))
            and not cells.is_calendar_year(header[0])
        )
        if not unnamed and sum(map(bool, header)) < min(2, len(self.spec.columns)):
            return 0, 0
        header = [cell if not cells.is_number(cell) else "" for cell in header]
        found = sum(bool(self.positions(column, header)) for column in self.spec.columns)
        score = found or int(across or unnamed) or 0.5 * self._is_above_years(row, next_rows)
        return score, len(row) if across else sum(map(bool, header))

    def _is_above_years(self, row: list[str], next_rows: list[list[str]]) -> bool:
        if self.spec.year is None or not next_rows or is_units_row(row):
            return False
        below = next_rows[-1] if is_units_row(next_rows[0]) else next_rows[0]
        return (
            not any(map(cells.is_calendar_year, row[:50]))
            and not cells.is_number(row[0])
            and any(map(cells.is_calendar_year, below[: min(len(row), 50)]))
        )
