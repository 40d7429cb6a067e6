"""Columns that hold a cv, a standard error or a bound, and the series to which each belongs."""

from dataclasses import dataclass, field

from sandlance.tables import cells, relations, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.headers import means, name_words, words
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import Measured
from sandlance.tables.source import ERROR_FORMS

_CVS, _BOUNDS = ("cv", "cv_percent"), ("lower", "upper")


@dataclass
class ErrorColumn:
    form: str  #: One of `ERROR_FORMS`, or "unknown".
    said: list[str] = field(default_factory=list)  #: The header's other words.
    stated: bool = False  #: Whether the config gives its form.
    of: int | None = None  #: The column that the numbers show it to belong to.
    named: bool = True  #: Whether anything but its numbers says that it is an error.


def find(block: Block, free: list[int], values: list[int], log: Log) -> dict[int, ErrorColumn]:
    """The errors among the free columns. `values` are the columns known to be measured."""
    found: dict[int, ErrorColumn] = {}
    for form in ERROR_FORMS:
        for wanted in block.names.stated(form):
            for j in block.require(wanted, log):
                guess = vocabulary.error_form(block.header[j])
                percent = form == "cv" and vocabulary.says_percent(block.header[j])
                said = guess[1] if guess else words(block.header[j])
                found[j] = ErrorColumn("cv_percent" if percent else form, said, stated=True)
    rest = [j for j in free if j not in found and j not in values]
    for j in rest:
        guess = vocabulary.error_form(block.header[j])
        is_other = block.is_text(j) or log.is_confirmed(block.header[j])
        if guess and (guess[0] in _CVS or not is_other):
            found[j] = ErrorColumn(*guess)
    unsure = [j for j in rest if j not in found and not log.is_confirmed(block.header[j])]
    unsure = [j for j in unsure if block.is_numeric(j) and not vocabulary.is_catch(block.header[j])]
    bounds = [j for j, error in found.items() if error.form in (*_BOUNDS, "unknown")]
    columns = {j: block.numbers(j) for j in (*values, *unsure, *bounds)} if rest or bounds else {}
    for lower, middle, upper in relations.find_intervals(columns, values or unsure):
        if lower in values or upper in values:
            continue
        for form, j in (("lower", lower), ("upper", upper)):
            if j not in found or found[j].form == "unknown":
                found[j] = ErrorColumn(form, named=j in found)
            found[j].of = middle
    return found


def attach(
    block: Block,
    measured: list[Measured],
    errors: dict[int, ErrorColumn],
    coverage: float | None,
    log: Log,
) -> dict[int, ErrorColumn]:
    """Give each measured column its errors. Return those that belong to none, nor to a catch."""
    owned: dict[int, dict[int, ErrorColumn]] = {each.position: {} for each in measured}
    unmatched: dict[int, ErrorColumn] = {}
    for j, error in errors.items():
        owners = _owners(block, j, errors, list(owned), log)
        if not owners and not vocabulary.is_catch(" ".join(error.said)):
            unmatched[j] = error
        for owner in owners:
            owned[owner][j] = error
    # Where the config lists the columns to read, no other is read but a cv.
    by_list = isinstance(block.names.given.get(block.spec.estimate or ""), list)
    doubts: dict[int, ErrorColumn] = {}
    for each in measured:
        own = owned[each.position]
        if by_list and coverage is None:
            own = {j: error for j, error in own.items() if error.stated or error.form in _CVS}
        if any(error.stated for error in own.values()):
            own = {j: e for j, e in own.items() if e.stated or e.form in _BOUNDS}
        bounds = [j for j, error in own.items() if error.form in _BOUNDS]
        if len(bounds) == 1 and not own[bounds[0]].stated:  # one bound gives no cv
            unmatched[bounds[0]] = own.pop(bounds[0])
        has_cv = any(error.form in _CVS or error.stated for error in own.values())
        for form in ERROR_FORMS:
            at = [j for j, error in own.items() if error.form == form]
            at = [j for j in at if block.header[j] == form] or at
            if len(at) > 1 and (form in _CVS or not has_cv):
                raise log.fatal(
                    f"the columns {listed(block.titles(at))} could each be {form}. Keep one, or "
                    f"{log.ignoring(*block.titles(at[1:]))}."
                )
            each.columns |= {form: at[0]} if len(at) == 1 else {}
        _settle_interval(block, each, own, coverage, log)
        if not each.has_error:
            doubts |= {j: error for j, error in own.items() if block.is_numeric(j)}
    if doubts:
        raise log.fatal(log.which_form(block.titles(list(doubts)), "looks like an error"))
    if coverage is not None and not any("lower" in each.columns for each in measured):
        raise log.fatal(
            f"{log.key}.coverage is given, but no interval is found. Remove that key, or name the "
            f"bounds: {log.setting('columns = { lower = ..., upper = ... }')}."
        )
    return unmatched


def question_unused(
    block: Block, each: Measured, free: list[int], unmatched: dict[int, ErrorColumn], log: Log
) -> None:
    """Ask about an unused column of a long table that may be the error which it otherwise lacks."""
    if each.has_error:
        return
    for j, error in unmatched.items():
        others = {word for k in free for word in words(block.header[k])}
        if error.form not in (*_BOUNDS, "unknown") and not others & set(error.said):
            raise log.fatal(log.which_form([block.header[j]], "looks like an error"))
    value = block.numbers(each.position)
    for j in (*free, *(k for k, error in unmatched.items() if error.form == "unknown")):
        column, title = block.numbers(j), block.header[j]
        if log.is_confirmed(title):
            continue
        has_few_cvs = relations.multiples(column, value) > 1 and not (column > value).any()
        is_unknown = not (vocabulary.names_series(title) or vocabulary.is_catch(title))
        is_se = relations.could_be_se(column, value) and relations.follows(column, value)
        if has_few_cvs or (is_unknown and is_se):
            raise log.fatal(log.which_form([title], "follows the values as an error does"))
        if is_unknown and relations.could_be_cv(column, value):
            raise log.fatal(log.which_form([title], "has the size of a cv"))


def _owners(
    block: Block, j: int, errors: dict[int, ErrorColumn], series: list[int], log: Log
) -> list[int]:
    error = errors[j]
    key = error.form if error.form in block.names.given else "cv"
    is_for_all = error.stated and error.form in _CVS and isinstance(block.names.given.get(key), str)
    if is_for_all and sum(e.stated and e.form == error.form for e in errors.values()) == 1:
        return series
    if error.of in series:
        return [error.of]
    titles = {k: name_words(block.header[k]) for k in series}
    fitting = [
        k
        for k, title in titles.items()
        if set() < set(title) <= set(error.said)
        and vocabulary.says_nothing([word for word in error.said if word not in title])
    ]
    if fitting:
        return [max(fitting, key=lambda k: (titles[k] == error.said, len(titles[k])))]
    bare = vocabulary.says_nothing(error.said) or means(block.header[j], "cv")
    if not (bare or error.stated) or error.of is not None:
        return []
    alike = [k for k, other in errors.items() if other.form == error.form]
    if len(series) == 1:
        # Beside "NW" or "DK", "SE" is a place.
        is_place = block.header[j] == "SE" and len(block.header[series[0]]) == 2
        return [] if is_place and not error.stated else series
    if len(alike) == len(series):
        return [(series if error.stated else sorted(series))[alike.index(j)]]
    if error.stated and (left := [k for k in series if k < j]):
        return [max(left)]
    if error.form in _CVS and len(alike) == 1:
        title, named = block.header[j], block.titles(series)
        raise log.fatal(
            f"it has one column {quoted(title)} for {listed(named)}. Name it for its series, as in "
            f'"{named[0]}_cv". Or, to use it for all, {log.naming(cv=title)}.'
        )
    return []


def _settle_interval(
    block: Block, each: Measured, own: dict[int, ErrorColumn], coverage: float | None, log: Log
) -> None:
    """Keep a pair of bounds if their coverage is known. If not, ask, unless they are not needed."""
    at = [each.columns.pop(form) for form in _BOUNDS if form in each.columns]
    stated = any(own[j].stated for j in at)
    if len(at) == 1 and stated:
        title = block.header[at[0]]
        raise log.fatal(
            f"{quoted(title)} is one bound of an interval, and the other is not found. Name both "
            f"in {log.key}.columns, as lower and upper."
        )
    if len(at) < 2:
        return
    titles, series = block.titles(at), block.header[each.position]
    share = coverage or vocabulary.coverage(titles[0], titles[1], series)
    if share is not None:
        each.columns |= dict(zip(_BOUNDS, at, strict=True))
        each.labels["coverage"] = cells.Exact(share)
        return
    named = all(own[j].named for j in at)
    needed = stated or not each.has_error
    if needed or (not named and "series" in each.labels):
        separate = f" If they are surveys of their own, {log.confirming(*titles)}."
        raise log.fatal(
            f"{quoted(titles[0])} and {quoted(titles[1])} "
            f"{'are named as' if named else 'lie on either side like'} the bounds of "
            f"{quoted(series)}, but no header gives the interval's coverage. For a 95% interval, "
            f"{log.setting('coverage = 0.95')}. To leave them out, {log.ignoring(*titles)}."
            + (separate if "series" in each.labels and not stated else "")
        )
