"""What reading one table turned up: notes on how it was read, and every problem."""

from typing import NamedTuple

from sandlance.errors import InputError

_MOST_LISTED = 100


class Place(NamedTuple):
    """A row of the user's file, with the column where the row alone would not find the cell."""

    row: int
    column: str = ""

    def __str__(self) -> str:
        return f"row {self.row}" + (f", column {quoted(self.column)}" if self.column else "")


class Log:
    """Gathers a file's problems, so that one error can list them all."""

    def __init__(self, origin: str, key: str) -> None:
        self.origin = origin
        self.key = key  #: The config key that names the file.
        self.notes: list[str] = []
        self._problems: dict[tuple[Place | None, str], None] = {}

    def note(self, text: str, *, once: str = "") -> None:
        """Add a note, unless there is one like it, or one that starts with `once`."""
        if not any(note.startswith(once) if once else note == text for note in self.notes):
            self.notes.append(text)

    def problem(self, message: str, place: Place | None = None) -> None:
        self._problems[place, message] = None

    def fatal(self, message: str, place: Place | None = None) -> InputError:
        """The error for a problem that ends the reading, with those found before it."""
        self.problem(message, place)
        return self._error()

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


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line, and with no control characters."""
    short = text if len(text) <= 60 else f"{text[:57]}..."
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + '"'


def listed(names: list[str]) -> str:
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return ", ".join(map(quoted, names[:20])) + more
