"""Find what parts the cells of a text file, and cut one line into its cells."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from itertools import islice, takewhile, tee
from typing import NamedTuple

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.cells import (
    CLOCK,
    DATE,
    DAYS,
    ERROR,
    as_value,
    is_date,
    is_datum,
    is_number,
)
from mcssa_framework._io.reading.choices import Options, flag
from mcssa_framework._io.reading.names import is_axis
from mcssa_framework._io.reading.outline import Row

COMMENT = re.compile(rf'\s*"?(?:(?!(?:{ERROR})(?:"|$|[,;|\t]|\s+[-#\d]))#|%|!|//)+')
_END_COMMENT = re.compile(r"(?<=\s)#\s.*")
_RULE = re.compile(r"(?=.*[-=_]{4})[-=_\s,;|+:]*")
# Words in brackets go with the name before them, but a number in brackets is a cell.
_TOKEN = re.compile(
    rf'"([^"]*)"(?!\S)|((?:{DATE}|{DAYS}{CLOCK})(?!\S)'
    r"|\S+(?:\s[(\[](?![\d.,]+\))[^)\]]{0,80}[)\]])?)",
    re.IGNORECASE,
)
# Other spellings of a stamp: "10:00+01:00[Europe/Paris]", and "20210601:0000".
_ZONE_NAME = re.compile(r"(?<=\d[\dZ]) ?\[(?:[A-Z][a-z]{2,}(?:/[A-Z][\w+-]+){1,2}|UTC)\]")
_COMPACT_STAMP = re.compile(r"(?<![\d.])([12]\d{3}[01]\d[0-3]\d)[:_]([012]\d[0-5]\d(?:\d\d)?)\b")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d+\.\d|-999)")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*,\d+(?:[eE][-+]?\d+)?")
# The shape of a date whose month has a name that is not known.
_NAME_AND_YEAR = re.compile(r"(?:\d\d?\.? )?(?:[^\W\d]+\.? )+(?:1[6-9]|20)\d\d")
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | {"\u2019": "'"}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)


class Token(NamedTuple):
    """A blank-separated cell, and where it is in its line."""

    text: str
    start: int
    end: int


def plain(text: str) -> str:
    """With the minus signs, blanks and digits of typesetting as they are typed."""
    return text if text.isascii() else text.translate(_PLAIN)


def text_row(number: int, line: str, separator: str, flags: tuple[str, ...]) -> Row:
    """The row of one line of text."""
    line = _COMPACT_STAMP.sub(r"\1T\2", _ZONE_NAME.sub("", plain(line)))
    if comment := COMMENT.match(line):
        line = " " * comment.end() + line[comment.end() :]  # A heading stays over its column.
    elif "#" in line and '"' not in line:
        line = _END_COMMENT.sub("", line)
    cells = [] if _RULE.fullmatch(line) else _split(line, separator)
    return Row(number, with_flags(cells, flags), bool(comment), line)


def tokens(line: str) -> list[Token]:
    """The blank-separated cells of `line`. Numbers that fill their columns part at the minus."""
    found = []
    for match in _TOKEN.finditer(line):
        start = match.start()
        if match[2] is None:
            found.append(Token(match[1], start, match.end()))
            continue
        for piece in _RUN_TOGETHER.split(match[2]):
            found.append(Token(piece, start, start := start + len(piece)))
    return found


def with_flags(cells: list[str], flags: tuple[str, ...]) -> list[str]:
    """Turn the flags that the user names into one that needs no naming."""

    def starred(cell: str) -> str:
        match = _flagged(flags).fullmatch(cell) if len(cell) < 80 and not is_number(cell) else None
        return f"{match[1]}*" if match and match[1] != cell and as_value(match[1]) else cell

    return [starred(cell) for cell in cells] if flags else cells


@cache
def _flagged(flags: tuple[str, ...]) -> re.Pattern[str]:
    named = "|".join(map(re.escape, sorted(flags, key=len, reverse=True)))
    before, after = (rf"{named}|\(", rf"{named}|\)") if "()" in flags else (named, named)
    return re.compile(rf"(?:(?![-+])(?:{before}))? ?(.*?[\d.)]) ?(?:{after})*")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [token.text for token in tokens(line)]
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator) if line.strip() else []
    return [_unquote(cell.strip()) for cell in cells]


def _unquote(cell: str) -> str:
    """Remove single quotes, and the apostrophe or ="..." that makes a spreadsheet keep text."""
    if cell.startswith("'"):
        return cell[1:].removesuffix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def find_separator(every: Iterable[str], options: Options) -> str:
    """What parts the cells, judged by the opening lines; " " stands for any run of blanks."""
    filled, opening = tee(x for x in map(plain, every) if x.strip())
    lines = list(islice((x for x in filled if not COMMENT.match(x)), 2000))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0])):  # Excel's hint.
        return declared[1]
    # Lines of data are told from titles and notes by a number or date that stands alone.
    some = range(len(lines) - 1, -1, -(len(lines) // 150 + 1))
    at = [i for i in reversed(some) if _has_data(lines[i])]
    data = [re.sub(r'"[^"]*"', "0", lines[i]) for i in at]
    usual = [mark for mark in ";|\t," if 2 * sum(mark in line for line in data) > len(data)]
    if not usual:
        return " "
    # A mark that sets no number apart is part of some text, if another mark does.
    usual = [mark for mark in usual if _parts_data(mark, data[-20:])] or usual
    having = [line for line in data if usual[0] in line]
    if usual[0] == "\t":
        if all(",\t" in line or "\t," in line for line in having):
            return ","
        # Tabs that only line columns up come in runs of any length, or mixed with spaces.
        uneven = len({line.count("\t") for line in having}) > 1
        aligned = uneven and len({len(line.split()) for line in having}) == 1
        cells = [cell.strip() for line in having for cell in line.split("\t")]
        mixed = sum(" " in c and not is_datum(c) and all(map(is_number, c.split())) for c in cells)
        return " " if aligned or 2 * mixed > len(having) else "\t"
    if usual[0] == ",":
        if any(re.search(r'[\d"],"|",[-+]?\d', lines[i]) for i in at):
            return ","  # No decimal comma stands beside a quote.
        start = next(i for i in at if "," in lines[i]) if having else 0
        while start and "," in lines[start - 1] and _has_data(lines[start - 1]):
            start -= 1
        above = list(takewhile(lambda line: line != lines[start], opening))[-2:]
        if options.decimal != "," and any(_heads_commas(line, having) for line in above):
            return ","
        return "," if _comma_separates(having, lines[start - 1] if start else "", options) else " "
    return usual[0]


def _parts_data(mark: str, lines: list[str]) -> bool:
    cells = (cell for line in lines if mark in line for cell in line.split(mark))
    return any(is_datum(cell.strip()) for cell in cells)


def _has_data(line: str) -> bool:
    pieces = [piece for piece in re.split(r"""[\s,;|"']+""", line) if piece]
    return 4 * sum(map(is_datum, pieces[:8])) >= max(len(pieces[:8]) - 3, 1)


def _heads_commas(heading: str, lines: list[str]) -> bool:
    """Whether `heading` names the cells that commas part, as "date,v" does "1 Maalis 2020,7"."""
    heading, line = heading.strip("#%!/ \t"), lines[len(lines) // 2]
    names, by_blanks = _split(heading, ","), _split(line, " ")
    if len(names) != line.count(",") + 1 or any(map(is_datum, names)):
        return False
    if len(by_blanks) < 2 or len(heading.split()) < 2:
        return len(by_blanks) > 1
    # With blanks in it, it may be a title, or head "1950 0,5" as "year, flow" or "year flow,m3".
    fits = len(by_blanks) in (len(names), len(tokens(heading))) and all(map(is_datum, by_blanks))
    return not fits and (any(map(is_axis, names)) or ", " not in heading)


def _comma_separates(lines: list[str], heading: str, options: Options) -> bool:
    """Whether commas part the cells, or lie inside them as in "1950 0,5" or a bare "0,5"."""
    inside = [
        line
        for line in lines
        if all(
            "," not in cell or _DECIMAL_COMMA.fullmatch(cell) or is_date(cell)
            for cell in _split(line, " ")
        )
    ]
    if len(inside) < 0.8 * len(lines):
        return True
    if options.decimal:
        return options.decimal == "."
    firsts = [line.split(",")[0].strip() for line in inside]
    if all(map(is_datum, firsts)) and ("," in heading or is_date(firsts[0])):
        return True
    if all(map(_NAME_AND_YEAR.fullmatch, firsts)):
        raise _one_number_or_two(inside[0])
    if not all(first.removeprefix("-").isdecimal() for first in firsts):
        return False
    # Two columns of whole numbers, or one of decimals? Only a time would count steadily.
    counts = [int(first) for first in firsts]
    steady = counts in (sorted(counts), sorted(counts, reverse=True))
    if not steady or len(set(counts)) < 0.8 * len(counts):
        return False
    if heading:
        raise _one_number_or_two(inside[0])
    return True


def _one_number_or_two(line: str) -> InputError:
    return InputError(
        f"{line.strip()!r} could be one number or two. Give {flag('decimal', ',')} or "
        f"{flag('separator', ',')}."
    )
