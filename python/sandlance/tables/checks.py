"""What can be wrong with a table although each of its cells is right."""

from collections import Counter
from collections.abc import Mapping, Sequence

from sandlance.tables import cells
from sandlance.tables.cells import Value
from sandlance.tables.limits import MAX_SERIES, MAX_YEARS
from sandlance.tables.log import Log, Place, quoted, runs
from sandlance.tables.spec import TableSpec

Values = Mapping[str, Sequence[Value | None]]
#: One or two years beyond a gap this long are taken for slips, and any beyond a century.
_LONG_GAP, _CENTURY = 30, 100


def check_repeats(values: Values, places: list[Place], names: Sequence[str], log: Log) -> None:
    """Refuse records that share their values in the columns of these names."""
    first: dict[tuple[str, ...], Place] = {}
    for place, key in zip(
        places, zip(*(values[name] for name in names), strict=True), strict=False
    ):
        if None in key:
            continue
        texts = tuple(quoted(part) if isinstance(part, str) else f"{part:g}" for part in key)
        identity = tuple(map(str, key))
        if identity in first:
            head, *rest = (
                f"{name.removeprefix('by ')} {text}"
                for name, text in zip(names, texts, strict=True)
            )
            whose = f" for {' and '.join(rest)}" if rest else ""
            log.problem(
                f"{head} appears twice{whose} (also {first[identity]}). Keep one, or combine them.",
                place,
            )
        first.setdefault(identity, place)


def check_names(
    values: Values, places: list[Place], spec: TableSpec, divisions: list[str], log: Log
) -> None:
    """Refuse too many names in a column of the key, and two spellings of one name."""
    texts = [c.name for c in spec.columns if c.kind == "text" and c.name in (*spec.key, "group")]
    for name in (*texts, *(name for name in divisions if name != "by date")):
        labels = values[name]
        counts = Counter(label for label in labels if isinstance(label, str))
        if len(counts) > MAX_SERIES and len(spec.key) > 1 and name in texts:
            raise log.fatal(
                f"{name} has {len(counts):,} different names, and the limit is "
                f"{MAX_SERIES}. Check that this is the right column, or keep fewer."
            )
        usual: dict[str, str] = {}
        for label, _ in counts.most_common():
            # A stop between digits counts: areas 4.1 and 41 differ.
            alike = label if len(label) == 1 or cells.is_number(label) else cells.folded(label)
            if (other := usual.setdefault(alike, label)) != label:
                log.problem(
                    f"{name.removeprefix('by ')} is {quoted(label)} here and {quoted(other)} "
                    "elsewhere. Spell them alike, or make the difference plain.",
                    places[labels.index(label)],
                )


def check_years(
    years: Sequence[Value | None], places: list[Place], vouched: Sequence[int], log: Log
) -> None:
    """Refuse years far from the rest, which are most often slips of the hand."""
    groups = runs((year for year in years if isinstance(year, int)), _LONG_GAP)
    if not groups:
        return
    main = max(groups, key=lambda group: (len(group), -abs(group[0] - 2000)))
    far = [
        year
        for group in groups
        if group is not main
        and (
            len(group) <= 2
            or max(group[0] - main[-1], main[0] - group[-1]) > _CENTURY
            or main[0] < 100
        )
        for year in group
        if year not in vouched
    ]
    first_places = dict(zip(reversed(years), reversed(places), strict=True))
    for year in far:
        log.problem(
            f"year {year} is far from the rest ({main[0]} to {main[-1]}). Correct it, in four "
            f"digits. If it is right, {log.setting(f'far_years = [{year}]')}.",
            first_places[year],
        )
    first, last = groups[0][0], groups[-1][-1]
    if not far and last - first >= MAX_YEARS:
        log.problem(
            f"its years run from {first} to {last}, and the limit is {MAX_YEARS:,} years. "
            "Keep fewer."
        )
