"""What a cell looks like: a number, a date, a month, a missing-value mark or text."""

import re
from collections.abc import Callable

# English, German, French, Spanish, Portuguese, Italian, Dutch and Russian.
_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari январь",
    "february februar février febrero fevereiro febbraio februari февраль",
    "march märz mrz mars marzo março maart mrt март",
    "april avril abril aprile апрель",
    "may mai mayo maio maggio mei май",
    "june juni juin junio junho giugno июнь",
    "july juli juillet julio julho luglio июль",
    "august août agosto augustus август",
    "september septembre septiembre setembro settembre сентябрь",
    "october oktober octobre octubre outubro ottobre октябрь",
    "november novembre noviembre novembro ноябрь",
    "december dezember décembre diciembre dezembro dicembre декабрь",
)
MONTHS = {
    short: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for short in (name, name[:4], name[:3])
    if short != "jui"
}

_MONTH = rf"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
CLOCK = (
    r"(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s?([ap])\.?m\.?)?"
    # After a blank, -05:00 and -0500 are offsets from UTC, but -15 is the next cell.
    r"(?:\s?(?:z|utc|gmt))?(?:(?:\s(?=[-+]\d\d:|\+\d{4}|-0\d{3}))?([-+]\d\d):?(\d\d)?(?![\d.]))?"
)
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s)?(?:"
    r"\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|\d{4}\.\d\d?\.\d\d?|\d\d?\.\s?\d\d?\.\s?(?:\d{4}|\d\d)"
    r"|\d{4}[-/:]\d\d?|\d\d?[-/]\d{4}|\d{4}-\d{3}|\d{4}-?w\d\d(?:-?\d)?"
    r"|\d{4}[-\s:]?[qm]\d\d?|q\d[-\s/]?\d{4}|\d{4}年\d\d?月(?:\d\d?日)?"
    rf"|{_DAY}[-/\s]?{_MONTH},?[-/\s]?(?:\d{{4}}|\d\d)|{_MONTH}\s{_DAY},?\s\d{{4}}"
    rf"|{_MONTH},?[-/\s]?\d{{4}}|{_MONTH}[-/]\d\d|\d{{4}}[-/]?{_MONTH}(?:[-/]\d\d?)?"
    r"|\d{8}(?=t)"
    rf")(?:(?:t|,?\s+|_){CLOCK}|t\d\d(?:\d\d){{0,2}}z?)?"
)
_DATE = re.compile(rf"{DATE}|\d{{4}}\s{_MONTH}(?:\s\d\d?)?", re.IGNORECASE)
_CLOCK = re.compile(CLOCK, re.IGNORECASE)
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+|\d{1,3}(?:[.,' ]\d{2,3})+)(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
    r"|[-+]?inf(?:inity)?",
    re.IGNORECASE,
)
_MARK = re.compile(r"|\*+|-+|\.+|\?+|#?n/?a|n\.a\.|-?nan|<na>|null|none|missing|\\n", re.IGNORECASE)
_LIKE_NUMBER = re.compile(r"[^\w\s]{0,2}\s?\d")


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether `cell` is spelled like a date, with or without a time of day."""
    return _DATE.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    """Whether `cell` is a time of day."""
    return _CLOCK.fullmatch(cell) is not None


def is_mark(cell: str) -> bool:
    """Whether `cell` is empty, or text that can only mean a missing value."""
    return _MARK.fullmatch(cell) is not None


def is_datum(cell: str) -> bool:
    """Whether `cell` is a number, a date or a time of day."""
    return is_number(cell) or is_date(cell) or is_clock(cell)


def like_number(cell: str) -> bool:
    """Whether `cell` starts as a number does, even if it is none: "<0.1", "12 mm"."""
    return is_number(cell) or _LIKE_NUMBER.match(cell) is not None


def month_number(cell: str) -> int | None:
    """The month that `cell` names, from 1."""
    return MONTHS.get(cell.lower().rstrip("."))


def mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    """Whether most of the cells that are not missing pass `test`."""
    sample = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_mark(cell)]
    sample = sample or [cell for cell in cells if not is_mark(cell)]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)
