"""What reading one table turned up: notes on how it was read, and every problem."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sandlance.errors import InputError
from sandlance.tables import cells
from sandlance.tables.limits import MAX_CELLS, MAX_ROWS

#: The reason for dropping a row that has no observation. Only such rows may go unnamed.
BLANK = "blank"
_MOST_LISTED = 100


class Place(NamedTuple):
    """A row of the user's file, with the column where the row alone would not find the cell."""

    row: int
    column: str = ""

    def __str__(self) -> str:
        return f"row {self.row}" + (f", column {quoted(self.column)}" if self.column else "")


#: The place of each value of a frame's index.
Places = Mapping[int, Place]


class Log:
    """Gathers a file's problems, so that one error can list them all."""

    def __init__(
        self, origin: str, key: str, confirmed: Iterable[str] = (), *, trusted: bool = False
    ) -> None:
        self.origin = origin
        self.key = key  #: The config key that names the file.
        self.notes: list[str] = []
        #: The notes that bear on the numbers.
        self.interpretations: list[str] = []
        self.unused: list[str] = []  #: Headers.
        self.dropped: dict[str, set[int]] = {}  #: Row numbers, by the reason.
        self._confirmed = set(map(_without_unit, confirmed))
        self._trusted = trusted
        self._problems: dict[tuple[Place | None, str], None] = {}

    def note(self, text: str, *, once: str = "") -> None:
        """Add a note, unless there is one like it, or one that starts with `once`."""
        if not any(note.startswith(once) if once else note == text for note in self.notes):
            self.notes.append(text)

    def interpret(self, text: str) -> None:
        """Note something that changes the numbers, which the user is always shown."""
        if text not in self.interpretations:
            self.interpretations.append(text)
            self.note(text)

    def drop(self, reason: str, rows: Iterable[int]) -> None:
        if numbers := set(rows):
            self.dropped.setdefault(reason, set()).update(numbers)

    def is_confirmed(self, *names: str) -> bool:
        """Whether the user has said that any of these columns or series is right as it stands."""
        return self._trusted or any(_without_unit(name) in self._confirmed for name in names)

    def confirming(self, *names: str) -> str:
        """The words that tell the user how to say so."""
        return self.setting(f"confirmed = {as_toml(list(names))}")

    def ignoring(self, *names: str) -> str:
        return self.setting(f"ignore = {as_toml(list(names))}")

    def naming(self, **columns: str | list[str]) -> str:
        """The words that tell the user to name these headers in `columns`."""
        pairs = ", ".join(f"{ours} = {as_toml(theirs)}" for ours, theirs in columns.items())
        return self.setting(f"columns = {{ {pairs} }}")

    def which_form(self, titles: list[str], reason: str) -> str:
        """The question about columns that hold an error of some kind."""
        return (
            f"{listed(titles)} {reason}, but its scale is in doubt. For a standard error in the "
            f"units of the values, {self.naming(se=one_or_all(titles))}. In place of se, write "
            "log_sd for one on the log scale, or cv, or cv_percent. To leave it out, "
            f"{self.ignoring(*titles)}."
        )

    def problem(self, message: str, place: Place | None = None) -> None:
        self._problems[place, message] = None

    def fatal(self, message: str, place: Place | None = None) -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        self.problem(message, place)
        return self._error()

    def no_values(self) -> InputError:
        return self.fatal("none of its rows has a value. Add the data.")

    def too_large(self) -> InputError:
        return self.fatal(
            f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Keep only the rows "
            "and columns that are needed."
        )

    def raise_problems(self) -> None:
        if self._problems:
            raise self._error()

    def setting(self, text: str) -> str:
        """The words that tell the user to add a key to this table's entry in the config."""
        return f"set {self.key} = {{ file = ..., {text} }}"

    def _error(self) -> InputError:
        ordered = sorted(self._problems, key=lambda found: found[0].row if found[0] else 0)
        lines = [
            f"{self.origin}{f', {place}' if place else ''}: {message}"
            for place, message in ordered[:_MOST_LISTED]
        ]
        if len(ordered) > _MOST_LISTED:
            lines.append(f"{self.origin}: and {len(ordered) - _MOST_LISTED} more problems.")
        return InputError("\n".join(lines))


def _without_unit(name: str) -> str:
    """What the header "Trawl (t)" shares with the name of its series."""
    return cells.folded(name.rpartition(" (")[0] or name)


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line, and with no control characters."""
    short = text if len(text) <= 60 else f"{text[:57]}..."
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + '"'


def listed(names: list[str], most: int = 20) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def one_or_all(names: list[str]) -> str | list[str]:
    """Names as `columns` takes them: one alone, or a list."""
    return names if names[1:] else names[0]


def as_toml(names: str | list[str]) -> str:
    """Names in full, as the user can paste them into a config."""
    text = json.dumps(names, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(names)


def row_ranges(rows: Iterable[int], most: int | None = None) -> str:
    """Row numbers as "row 3" or "rows 3–5, 9", with at most so many ranges."""
    numbers = set(rows)
    return f"row{'s' if len(numbers) > 1 else ''} {ranges(numbers, most)}"


def ranges(values: Iterable[int], most: int | None = None) -> str:
    """Whole numbers as "3–5, 9", with at most so many ranges."""
    found = runs(values)
    shown = ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in found[:most])
    more = sum(map(len, found)) - sum(map(len, found[:most]))
    return shown + (f" and {more:,} more" if more else "")


def runs(values: Iterable[int], gap: int = 1) -> list[list[int]]:
    """Whole numbers in rising order, parted wherever two are more than `gap` apart."""
    found: list[list[int]] = []
    for number in sorted(set(values)):
        if not found or number - found[-1][-1] > gap:
            found.append([])
        found[-1].append(number)
    return found
