"""Folders of other programs' files: reading one, and knowing one that is given as a table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sandlance.keys import bad_key
from sandlance.tables.number_files import Folder, Reader
from sandlance.tables.spec import TableSpec

_TITLES = {"sms": "SMS", "lowestoft": "Lowestoft"}
_TWO = r"[ \t]*-?\d+[ \t]+-?\d+[ \t]*\n"
_YEARS = r"[ \t]*\d{4}[ \t]+\d{4}[ \t]*\n"
#: After its title, the header of a file of one quantity, or of the first fleet of a survey file.
_LOWESTOFT = re.compile(
    rf".*\n(?:{_TWO}{_YEARS}{_TWO}[ \t]*[1-5][ \t]*\n"
    rf"|[ \t]*\d+[ \t]*\n.*\n{_YEARS}[ \t]*\d[ \t]+\d(?:[ \t]+[\d.]+){{2}}[ \t]*\n{_TWO})"
)


def read_folder(
    data: Mapping[str, Any],
    readers: Mapping[str, Reader],
    specs: Mapping[str, TableSpec],
    base: Path,
) -> Folder:
    """What any such entry of [data] holds, but for the tables that [data] names itself."""
    given = [key for key in readers if key in data]
    if len(given) > 1:
        raise bad_key(f"data.{given[1]}", f"data.{given[0]} gives the same tables. Keep one.")
    wanted = {name: spec for name, spec in specs.items() if name not in data}
    return readers[given[0]](data[given[0]], wanted, base) if given else Folder()


def about_key(key: str) -> str:
    """For a model that has no such key of [data], where to turn. Empty if it names no format."""
    return f"This model reads no {_TITLES[key]} files. {_advice(key)}" if key in _TITLES else ""


def about_path(path: Path) -> str:
    """The same for a file or a folder of either format. Empty for anything else."""
    try:
        if path.is_dir():
            from sandlance.tables import lowestoft  # slow to import

            names = {each.name.casefold() for each in path.iterdir()}
            is_lowestoft = names & set(lowestoft.usual_names("catch_numbers"))
            key = "sms" if "canum.in" in names else "lowestoft" if is_lowestoft else ""
            return key and f"this is a folder of {_TITLES[key]} files. {_advice(key)}"
        if not path.is_file():
            return ""
        with path.open(encoding="latin-1") as file:
            start = file.read(2000)
    except (OSError, ValueError):
        return ""
    if _LOWESTOFT.match(start):
        return f"this is a Lowestoft file. {_advice('lowestoft')}"
    is_bare = not re.search(r"[a-df-z]{3}", re.sub("#.*", "", start), re.IGNORECASE)
    if is_bare:
        from sandlance.tables import sms  # slow to import

        if path.name.casefold() in sms.FILES:
            return f"this is an SMS file. {_advice('sms')}"
    return ""


def _advice(key: str) -> str:
    return (
        f'To fit such files, set model = "catch-at-age", and name their folder under [data.{key}], '
        'as folder = "...". See docs/catch-at-age.md.'
    )
