"""What a header's words suggest that its column holds.

These lists can never be complete, and need not be. A word only offers a guess for the numbers to
test, or spares the user a question. A word that is not here leads to the question.
"""

import re
from collections.abc import Sequence
from itertools import permutations

from sandlance.tables import cells
from sandlance.tables.headers import is_unit, means, name_words, split_unit, words


def _any_of(text: str) -> re.Pattern[str]:
    return re.compile("|".join(text.split()))


def _phrases(*patterns: str) -> re.Pattern[str]:
    """Whole words, which a number may follow. Japanese has no spaces between its words."""
    return re.compile(rf"(?<![a-zà-ÿ])(?:{'|'.join(patterns)})(?![a-zà-ÿ])")


_CATCH = _any_of(
    r"catch(es)? yield fangst(er)? fångst afli fang(menge)? fänge captures? prises? capturas? "
    r"vangst 漁獲[量高]?"
)
_LANDINGS = _any_of(
    r"landings? landed landinger landningar landað(ur)? löndun anlandung(en)? d[ée]barquements? "
    r"desembarques? descargas? 水揚げ?量?"
)
_DISCARDS = _any_of(
    r"discards? discarded udsmid utkast brottkast rückw[uü]rfe? rejets? descartes? 投棄量?"
)
#: Gears, and the other ways in which one year's catch is divided.
_DIVISIONS = _any_of(
    r"fleets? gears? fishery m[ée]tier sector area country nation flag port vessel sex season "
    r"flåde flåte redska[bp] område land floti veiðarfæri svæði flotte fanggerät gerät gebiet "
    r"flottille engin zone pays flota arte área zona país 漁業(種類)? 漁法 漁具 船団 海域 県 "
    r"\w*trawl(s|ers?)? (gill|drift|set)?nets? (long|hand)?lines? (purse)?seine(s|rs?)? purse gill "
    r"pots? traps? dredges? hooks? troll(ing)? harpoon commercial recreational artisanal "
    r"industrial bottom pelagic other(s)? \w*trål garn (snurre)?vod (ring|snurre)?not krog krok "
    r"andre \w*varpa lína nót dragnót handfæri \w*netze? ringwade langleine chalut(iers?)? "
    r"filets? fileyeurs? maillants? palangres? senne casiers? arrastre enmalle cerco nasas? "
    r"\w*網 延縄 はえ縄 釣り? トロール"
)
_PERIODS = _any_of(
    r"q k t quarters? qtr kvartal quartal trimestre ársfjórðungur 第?\d?四半期 months? måned "
    r"mánuður monat mois mes \d*月 half spring summer autumn winter "
    r"jan(uary?|vier)? feb(ruary?)? mar(ch|ts|s)? apr(il)? ma[yji] jun[ei]? jul[yi]? aug(ust)? "
    r"sept?(ember)? o[ck]t(ober)? nov(ember)? de[czs](ember)?"
)
#: The months start with these letters in the Germanic and Romance languages.
_MONTH_INITIALS = re.compile("[jeg]fmam[jg][jl][aá]sond")
_INDEX = _any_of(r"[cl]pue index [ií]ndices? indeks vísitala surveys? \w*指数 biomass ssb")
_QUOTA = _any_of(r"tac quota kvote advice")
_OTHER_AMOUNTS = _any_of(r"effort indsats innsats aufwand esfuerzo 努力量 price rate cv se sd")
_REMARKS = ("note", "notes", "comment", "comments", "remarks", "source", "unit", "units", "備考")
_ROW_NUMBERS = ("", "x", "1", "id", "no", "row", "index", "unnamed0")
#: Words for what stands beside a series, and would be misread as one.
_NOT_SERIES = re.compile(
    r"\b(se|sd|cv|stderr|stdev|std|var|variance|error|lower|upper|lo|hi|lwr|upr|lcl|ucl|lci|uci|ci"
    r"|effort|indsats|innsats|aufwand|esfuerzo|month|quarter|season|努力量)\b"
    r"|^(n|f|fbar|low|high|min|max|samples?( size)?)$"
    r"|^(area|fleet|survey|gear|vessel|station|region) (id|no|code)$|^(area|fleet|gear|age|id)$"
)
_YEARLY = re.compile(r"(/|\bper |\bpr\.? |\bpar |\bpor |\bpro ) ?(y|a|yr|year|år|jahr|an|año|年)\b")
_RATE = re.compile(
    r"\w ?/ ?\w|\b(per|pr|par|por|pro|á|[cl]pue|rate|index)\b|[a-z] ?\^?[-−]1|[当あ]たり"
)
_PERCENT = re.compile(
    r"%|\b((i|in|en|em) )?(per ?cent\w*|pct|perc|pr[oó][csz]ent\w*|pour ?cent\w*|por ?ci?ent\w*)"
    r"|パーセント|百分率"
)

_SE = r"se|s e|sem|std ?err(?:or)?|standard ?(?:error|fejl|feil|fel|fehler)|staðalskekkja|標準誤差"
_SD = (
    r"sd|s d|st ?dev|std(?: ?dev)?|sigma|standard ?(?:deviation|afvigelse|avvik|abweichung)"
    r"|標準偏差"
)
_LOG = r"(?:log|ln|対数)(?: scale)?"
#: The forms of an error. "unknown" is an error of some kind, about which the user is asked.
_ERRORS = {
    "log_sd": _phrases(rf"{_LOG} ?(?:{_SE}|{_SD})", rf"(?:{_SE}|{_SD}) ?(?:of |on )?{_LOG}"),
    "cv": _phrases(
        r"cv|c v|vk|rse|変動係数|varia\w+ko\w+|breytistuðull", r"coef\w* (?:of |de )?varia\w+"
    ),
    "se": _phrases(_SE, r"erreur (?:type|standard)|error (?:estándar|típico)"),
    "lower": _phrases(r"lower|low|lo|lwr|lcl|lci|下限|l(?= ?9)"),
    "upper": _phrases(r"upper|high|hi|upr|ucl|uci|上限|u(?= ?9)"),
    "unknown": _phrases(
        _SD,
        r"err|errors?|var|varian[csz]\w?|ci|uncertainty|usikker\w+|unsicherheit|incertitude"
        r"|\w*(?:fejl|feil|fehler|skekkja|frávik)|erreur|[ée]cart type|desviación\w*|誤差|分散",
    ),
}
_FILLER = _any_of(r"\d+ of the ci cl conf(idence)? interval limit bound estimate value index")


def _has(pattern: re.Pattern[str], header: str) -> bool:
    return any(map(pattern.fullmatch, words(header)))


def is_remark(header: str) -> bool:
    return any(means(header, word) for word in _REMARKS)


def numbers_rows(header: str) -> bool:
    return "".join(words(header)) in _ROW_NUMBERS


def is_not_series(header: str) -> bool:
    return _NOT_SERIES.search(" ".join(words(header))) is not None


def says_percent(header: str) -> bool:
    return _PERCENT.search(cells.normalized(header).replace("_", " ")) is not None


def is_rate(header: str) -> bool:
    """Whether a header is of an amount for each hour, haul or the like, and not for each year."""
    return _RATE.search(_YEARLY.sub("", cells.normalized(header).replace("_", " "))) is not None


def is_catch(header: str) -> bool:
    named = any(_has(pattern, header) for pattern in (_CATCH, _LANDINGS, _DISCARDS))
    return named and not is_not_catch(header)


def is_not_catch(header: str) -> bool:
    named = any(_has(pattern, header) for pattern in (_INDEX, _QUOTA, _OTHER_AMOUNTS))
    return named or is_rate(header) or says_percent(header)


def is_quota(name: str) -> bool:
    return _has(_QUOTA, name)


def says_only_index(header: str) -> bool:
    """Whether a header is such as "Index" or "CPUE (kg/h)", and names no one survey."""
    said = name_words(header)
    return bool(said) and all(map(_INDEX.fullmatch, said))


def names_series(header: str) -> bool:
    """Whether a header speaks of an index, a catch rate, a gear or a season."""
    return is_rate(header) or any(_has(each, header) for each in (_INDEX, _DIVISIONS, _PERIODS))


def is_discards(header: str) -> bool:
    return _has(_DISCARDS, header)


def beyond_catch(header: str) -> list[str]:
    """What a header says besides "catch" and a unit."""
    said = name_words(header)
    # "NO" is as likely to be Norway as a count.
    units = {word for word in said if is_unit(word) and word != "no" and said[1:]}
    return [word for word in said if not _CATCH.fullmatch(word) and word not in units]


def says_only_catch(header: str) -> bool:
    return is_catch(header) and not beyond_catch(header)


def is_total(header: str) -> bool:
    """Whether a name is such as "Total", "Total catch (t)" or "All"."""
    said = beyond_catch(header)
    return cells.is_total(" ".join(said), or_average=False) or said[:1] == ["all"]


def totals_among(names: Sequence[str]) -> list[str]:
    """The names that are totals of all the rest. "Total landings" is not, beside discards."""
    totals = list(filter(is_total, names))
    if any(map(is_discards, names)):
        return [name for name in totals if not (_has(_LANDINGS, name) or is_discards(name))]
    return totals


def is_whole_catch(header: str) -> bool:
    """Whether a header names the catch or the landings, and no part of them."""
    said = [word for word in beyond_catch(header) if not _LANDINGS.fullmatch(word)]
    return is_total(header) or (is_catch(header) and not said)


def divides_catch(header: str) -> bool:
    """Whether this is the header of a column that names fleets, months or the like."""
    said = [word for word in words(header) if word not in ("name", "id", "no", "code", "type")]
    return bool(said) and all(_DIVISIONS.fullmatch(w) or _PERIODS.fullmatch(w) for w in said)


def are_periods(names: Sequence[str]) -> bool:
    """Whether these count the quarters or the months, as Q1 to Q4, I to IV and 1 to 12 do."""
    initials = "".join(name[:1] for name in names).casefold()
    if _MONTH_INITIALS.fullmatch(initials) or list(names) == ["I", "II", "III", "IV"]:
        return True
    stems = {re.sub(r"\d+", "", split_unit(name)[0]) for name in names}
    numbers = sorted(int(digits) for name in names for digits in re.findall(r"\d{1,9}", name))
    counted = len(names) in (4, 12) and numbers == list(range(1, len(names) + 1))
    return counted and len(stems) == 1 and len(stems.pop()) <= 3


def are_parts(names: Sequence[str]) -> bool:
    """Whether these are plainly fleets, or periods, or landings and discards, none twice."""
    said = [set(re.findall(r"\d+|[^\d ]+", " ".join(beyond_catch(name)))) for name in names]
    kinds = [{_kind(word) for word in each if not cells.is_total(word)} for each in said]
    if are_periods(names) or (len(names) == 2 and {"landings"} in kinds and {"discards"} in kinds):
        return True
    known = all(None not in each and each & {"division", "period"} for each in kinds)
    # "Trawl" beside "Trawl Q1" would be counted twice.
    return len(names) > 1 and known and not any(a <= b for a, b in permutations(said, 2))


def _kind(word: str) -> str | None:
    kinds = {"landings": _LANDINGS, "discards": _DISCARDS, "division": _DIVISIONS}
    for kind, pattern in {**kinds, "period": _PERIODS}.items():
        if pattern.fullmatch(word):
            return kind
    return "number" if word.isdecimal() or len(word) == 1 else None


def error_form(header: str) -> tuple[str, list[str]] | None:
    """The form of error that a header names, and its other words, which may name a series."""
    text = " ".join(words(header))
    for form, pattern in _ERRORS.items():
        if pattern.search(text):
            unit = words(split_unit(header)[1])
            rest = _PERCENT.sub(" ", pattern.sub(" ", text, count=1)).split()
            percent = form in ("cv", "se") and says_percent(header)
            return "cv_percent" if percent else form, [w for w in rest if w not in unit]
    return None


def says_nothing(said: Sequence[str]) -> bool:
    """Whether these words, left over from the header of an error, could name no series."""
    return all(_FILLER.fullmatch(word) or is_unit(word) for word in said)


def coverage(lower: str, upper: str, series: str) -> float | None:
    """The coverage in headers such as "Low 95%" and "High 95%", or "2.5%" and "97.5%"."""
    levels = []
    for header in (lower, upper):
        text = cells.normalized(header).replace(cells.normalized(split_unit(series)[0]), " ")
        found = re.findall(r"\d+(?:[.,_]\d+)?", text)
        if len(found) != 1:
            return None
        levels.append(float(re.sub("[,_]", ".", found[0])))
    low, high = levels
    if low == high:
        share = low if low < 1 else low / 100
        return share if 0.5 <= share < 1 else None
    whole = round(low + high, 6)  # of quantiles: 0.025 and 0.975, 5 and 95, or 025 and 975
    return round((high - low) / whole, 6) if whole in (1, 100, 1000) and 0 < low < high else None
