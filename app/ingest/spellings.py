"""How numbers, dates and missing values are written, as patterns for polars."""

import re

_SIGN = "[-+\u2212\u2013]"
SPACER = "[ '\u2019\u00a0\u202f\u2009]"
_EXPONENT = f"(?:[eE]{_SIGN}?[0-9]+)?"


def _signed(magnitude: str) -> str:
    """SAP puts the minus last."""
    return f"^(?:{_SIGN}?(?:{magnitude})|(?:{magnitude})-)$"


def _number(mark: str, thousands: str) -> str:
    # The second way of grouping is India's: 12,34,567.
    grouped = f"[1-9][0-9]{{0,2}}(?:(?:[{thousands}][0-9]{{3}})+|(?:{SPACER}[0-9]{{3}})+)"
    if thousands == ",":
        grouped += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return _signed(f"(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+){_EXPONENT}|(?:{grouped})(?:{mark}[0-9]+)?")


def one_group(mark: str) -> str:
    """A number whose one mark may be either the decimal mark or the thousands'."""
    return _signed(f"[1-9][0-9]{{0,2}}{mark}[0-9]{{3}}")


WHOLE = _signed(f"[0-9]+{_EXPONENT}|[1-9][0-9]{{0,2}}(?:{SPACER}[0-9]{{3}})+")
WITH_POINT = _number(r"\.", ",")
WITH_COMMA = _number(",", ".")

NO_VALUE = (
    r"^(?i-u:[-+]?(?:nan|inf|infinity)|null|none|n/?a|n\.a\.|-+|\?+|\*+|#[a-z/0]+[!?]?|#+|\[-?[0-9]+\] [ -~]*"
    r"|bad(?:[ _][ -~]*)?|no (?:data|sample|result|good data)|calc (?:failed|off)|i/o timeout|comm fail"
    r"|scan off|shutdown|pt created|configure|not connect|intf shut|(?:over|under) ?range|out of serv|error|err)$"
)
PLAINLY_TEXT = "^[^0-9]*(?:[0-9]+[^0-9]*)?$"

_MONTH_NAMES = (
    "jan january januar jän janv janvier ene enero gen",
    "feb february februar fév févr février febrero fev",
    "mar march mär märz mrz mars marzo mrt",
    "apr april avr avril abr abril",
    "may mai mayo mag mei maj",
    "jun june juni juin junio giu",
    "jul july juli juil juillet julio lug",
    "aug august août ago agosto",
    "sep sept september septembre septiembre set",
    "oct october okt oktober octobre octubre ott out",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in (*names.split(), str(month), f"{month:02}")
}
_MONTH = "(?i:" + "|".join(name for name in MONTHS if not name.isdigit()) + ")"

# Hours ahead of UTC. CST, IST and BST each stand for several zones, so `timezone` must say which.
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2}
ZONE_HOURS |= {"EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9}

_CLOCK = (
    "(?P<hour>[0-9]{1,2})[:.h](?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2})(?:[.,:](?P<fraction>[0-9]{1,12}))?)?"
    "[ \u202f\u00a0]?(?:(?P<half>[AaPp])\\.? ?[Mm]\\.?)?"
)
_DASHED_CLOCK = "(?P<dashed>[0-9]{2}-[0-9]{2}-[0-9]{2})"
_ZONE = (
    " ?(?:(?:UTC|GMT)?(?P<sign>[-+])(?P<ahead_hours>[01]?[0-9])(?::?(?P<ahead_minutes>[0-5][0-9]))?"
    r"(?: [A-Z]{3,4}|\[[A-Za-z_/]+\])?|(?P<zone>[Zz]|[A-Z]{3,4}))?"
)
_TAIL = f"(?:(?:[Tt_.:-]|,? +(?:- )?)(?:{_DASHED_CLOCK}|{_CLOCK}{_ZONE}))?$"
_WEEKDAY = r"^(?:(?i-u:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY, _YEAR = "(?P<day>[0-9]{1,2})", "(?P<year>[0-9]{4}|[0-9]{2})"

MIDNIGHT = "[T ]0?0:00(?::00)?$"
ISO_TIME = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,9})?Z?$"
# In this one, `day` and `month` change places where the month comes first.
NUMERIC_DATE = f"{_WEEKDAY}{_DAY}(?:[-/]|\\. ?)(?P<month>[0-9]{{1,2}})(?:[-/]|\\. ?){_YEAR}{_TAIL}"
DATE_FORMS = (
    f"{_WEEKDAY}(?P<year>[0-9]{{4}})[-/.年](?P<month>[0-9]{{1,2}}|{_MONTH})[-/.月]{_DAY}日?{_TAIL}",
    NUMERIC_DATE,
    f"{_WEEKDAY}{_DAY}(?:st|nd|rd|th|\\.)?[-/ ]?(?P<month>{_MONTH})\\.?,?[-/ ]?{_YEAR}{_TAIL}",
    f"{_WEEKDAY}(?P<month>{_MONTH})\\.?[-/ ]+{_DAY}(?:st|nd|rd|th)?(?:, ?|[-/ ]){_YEAR}{_TAIL}",
    f"{_WEEKDAY}(?P<month>{_MONTH}) +{_DAY} {_CLOCK}{_ZONE} (?P<year>[0-9]{{4}})$",
    "^(?P<year>(?:19|2[01])[0-9]{2})(?P<month>[01][0-9])(?P<day>[0-3][0-9])"
    f"(?:[T _-]?(?P<hour>[0-9]{{2}}):?(?P<minute>[0-9]{{2}}):?(?P<second>[0-9]{{2}})?"
    f"(?:\\.(?P<fraction>[0-9]{{1,9}}))?{_ZONE})?$",
)


def _unnamed(pattern: str) -> str:
    return re.sub(r"\(\?P<\w+>", "(?:", pattern)


def _ordered(first: str, second: str) -> str:
    return _unnamed(f"{_WEEKDAY}(?:{first})(?:[-/]|\\. ?)(?:{second})(?:[-/]|\\. ?){_YEAR}{_TAIL}")


_UP_TO_12, _ABOVE_12 = "0?[1-9]|1[0-2]", "1[3-9]|2[0-9]|3[01]"
DAY_FIRST = _ordered(_ABOVE_12, _UP_TO_12)
MONTH_FIRST = _ordered(_UP_TO_12, _ABOVE_12)
EITHER_ORDER = _ordered(_UP_TO_12, _UP_TO_12)
SAME_EITHER_WAY = _unnamed(
    _WEEKDAY + "(?:" + "|".join(f"0?{n}[-/.]0?{n}" for n in range(1, 13)) + f")[-/.]{_YEAR}{_TAIL}"
)
ANY_DATE = "|".join(f"(?:{_unnamed(form)})" for form in DATE_FORMS)
CLOCK_ALONE = _unnamed(f"^{_CLOCK}{_ZONE}$")
