"""Find the table among the rows of a file: its body, its heading, and the notes around them."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import takewhile

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.cells import (
    is_date,
    is_datum,
    is_mark,
    is_number,
    is_word,
    like_number,
)
from mcssa_framework._io.reading.choices import Options, flag
from mcssa_framework._io.reading.fixed import align
from mcssa_framework._io.reading.names import role, short_name
from mcssa_framework._io.reading.text import Row, with_flags

_DAMAGED = re.compile(r"#[A-Z/0]+[!?]|(?:about|approx|ca?)\.? ?-?[\d.,]+")
_SPARSEST = 100  # Columns for each cell that the rows hold. It bounds the memory.
_COLUMN_NUMBER = re.compile(r"\(\d\d?\)")


class NoTableError(InputError):
    """There are no rows of numbers at all."""


@dataclass(frozen=True)
class Table:
    """Cells by column. A name or unit that the file does not give is ""."""

    names: list[str]
    units: list[str]
    columns: list[list[str]]
    lines: list[int]
    """The line in the file of each row."""
    separator: str
    notes: list[str]
    """Titles, comments and trailers."""
    short: dict[int, int]
    """Lines whose cells are parted by blanks and too few to place, with their count."""
    empty: list[int]
    """Empty lines between the rows."""
    noted: frozenset[int]
    """Lines that end in a note."""

    def take(self, at: list[int]) -> "Table":
        """The table of the rows `at`."""
        lines = [self.lines[i] for i in at]
        return replace(
            self,
            columns=[[cells[i] for i in at] for cells in self.columns],
            lines=lines,
            short={line: self.short[line] for line in lines if line in self.short},
            empty=[],
        )

    @property
    def labels(self) -> list[str]:
        """What to call the columns: their names, or else their numbers."""
        return [name or str(number) for number, name in enumerate(self.names, 1)]


@dataclass(frozen=True)
class _Shape:
    """What most rows look like."""

    width: int
    used: int
    """How many columns are not empty."""
    key: int
    """The first column of numbers or dates."""
    dated: bool
    separator: str
    model: list[str]
    """The cells of one such row."""


def find_table(rows: list[Row], separator: str, options: Options) -> Table:
    """Pick out the table. Only rows before its first and after its last line may be dropped."""
    filled = [row for row in rows if not row.comment and (any(row.cells) or len(row.cells) == 1)]
    sample = [
        row.cells for row in filled[:: len(filled) // 500 + 1] if any(map(is_datum, row.cells))
    ]
    if not sample:
        raise NoTableError(
            f"No rows of numbers were found. If there are some, give {flag('separator')} or "
            f"{flag('encoding')}, and remove any units from the cells."
        )
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda n: (widths[n], n))
    sample = [cells for cells in sample if len(cells) == width]
    counts = [sum(is_datum(cells[j]) for cells in sample) for j in range(width)]
    key = next(j for j, count in enumerate(counts) if 2 * count >= max(counts))
    used = sum(any(cells[j] for cells in sample) for j in range(width))

    dated = 2 * sum(is_date(cells[key]) for cells in sample) > len(sample)
    shape = _Shape(width, used, key, dated, separator, sample[len(sample) // 2])
    first = _first_line(filled, shape, options)
    last = next((row.line for row in filled[::-1] if _is_data(row, shape, options, top=False)), 0)
    if not 0 < first <= last:
        raise NoTableError(f"No rows of numbers were found. Give {flag('separator')}.")
    above = [row for row in rows if row.line < first and any(row.cells)]
    inside = [row for row in filled if first <= row.line <= last]
    headings = {tuple(row.cells) for row in above}  # Some repeat them on every page.
    body = [row for row in inside if tuple(row.cells) not in headings]
    names, units = _heading(above, body, shape)
    ragged = any(len(row.cells) != width for row in body)
    if separator == " " and (ragged or (above and not names)):
        above, body = _by_position(above, body, options)
        if len(widths := Counter(len(row.cells) for row in body)) == 1:
            (width,) = widths
            used = sum(any(row.cells[j] for row in body) for j in range(width))
            shape = replace(shape, width=width, used=used, model=body[len(body) // 2].cells)
        names, units = _heading(above, body, shape)
    width = max(width, len(names))
    for k, row in enumerate(body):
        extra = [cell for cell in row.cells[width:] if not is_mark(cell)]
        if extra and is_word(extra[0]) and not _is_shifted(row, shape):
            body[k] = replace(row, noted=True)
        elif extra:
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells where the table has {width}: "
                f"{row.text.strip()[:80]!r}. Start a note with '#', pass over opening lines with "
                f"{flag('skip')}, or give {flag('separator')}."
            )
    if width * len(body) > _SPARSEST * sum(len(row.cells) + 1 for row in body):
        raise InputError(
            f"The table has {width} columns, but its rows have far fewer cells. Pass over the "
            f"opening lines with {flag('skip', first - 1)}."
        )
    columns = [[row.cells[j] if j < len(row.cells) else "" for row in body] for j in range(width)]
    names, units = ((cells + [""] * width)[:width] for cells in (names, units))
    keep = [j for j in range(width) if names[j] or any(columns[j])]
    return Table(
        [short_name(names[j]) for j in keep],
        [units[j] for j in keep],
        [columns[j] for j in keep],
        [row.line for row in body],
        separator,
        [row.text for row in rows if row.comment or not first <= row.line <= last],
        {
            row.line: len(row.cells)
            for row in body[:-1]
            if len(row.cells) < width and separator == " "
        },
        [
            row.line
            for row in rows
            if first < row.line < last
            and not (row.comment or any(row.cells) or len(row.cells) == 1)
        ],
        frozenset(row.line for row in body if row.noted),
    )


def _is_shifted(row: Row, shape: _Shape) -> bool:
    """Whether words and numbers are out of their places, as after a label of two words."""
    pairs = zip(row.cells, shape.model, strict=False)
    return any(is_word(a) != is_word(b) for a, b in pairs if not (is_mark(a) or is_mark(b)))


def _by_position(
    above: list[Row], body: list[Row], options: Options
) -> tuple[list[Row], list[Row]]:
    """The heading and the body in fixed columns if they have them, and otherwise as they are."""
    if (placed := align(above, body)) is None:
        return above, body
    return placed[0], with_flags(placed[1], options.flags)


def _first_line(rows: list[Row], shape: _Shape, options: Options) -> int:
    """Where the data start. Rows of nothing but marks count only if data follow at once."""
    first = 0
    for row in rows:
        first = (first or row.line) if _is_data(row, shape, options, top=True) else 0
        if first and not all(map(is_mark, row.cells)):
            break
    return first


def _is_data(row: Row, shape: _Shape, options: Options, *, top: bool) -> bool:
    """Whether a row at either end is data. A damaged one counts, so that it is reported."""

    def fits(cell: str) -> bool:
        return is_datum(cell) or is_mark(cell) or cell in options.missing

    if len(row.cells) <= shape.key or (top and _is_preamble(row, shape.used)):
        return False
    if top and len(row.cells) > 1 and all(map(_COLUMN_NUMBER.fullmatch, row.cells)):
        return False
    cell, others = row.cells[shape.key], [other for other in row.cells[shape.key + 1 :] if other]
    alone = sum(map(bool, row.cells)) == 1
    if alone and (is_number(cell) if shape.used > 1 else is_date(cell) and not shape.dated):
        return False  # A count of rows, the missing-value mark, or the day of the export.
    if _DAMAGED.fullmatch(cell) or _DAMAGED.fullmatch(row.text.strip()):
        return True
    if shape.separator == " " and len(row.cells) != shape.width:
        rest = row.cells[shape.key :]
        flagged = len(rest) > 1 and is_datum(rest[0]) and fits(rest[1]) and (shape.dated or not top)
        # At the top, numbers before words may be a title: they must be written as those below are.
        points = [
            ("." in a, "." in b)
            for a, b in zip(takewhile(fits, rest), shape.model[shape.key :], strict=False)
            if not (is_mark(a) or is_mark(b))
        ]
        alike = len(points) > 1 and all(a == b for a, b in points)
        flagged |= alike and (len(points) > 2 or any(a for a, _ in points))
        return (flagged and rest[1] != "-") or (any(map(is_datum, rest)) and all(map(fits, rest)))
    if is_mark(cell) and shape.used > 1 and (others or not any(row.cells[: shape.key])):
        # An unnamed index above numbered columns, as pandas writes it, is a heading.
        numbered = others in ([str(n + start) for n in range(len(others))] for start in (0, 1))
        return any(map(is_datum, others)) and all(map(fits, others)) and not numbered
    if top and alone and shape.used > 1 and not shape.dated:
        return False
    # "14C" or "2m_temp" may well head a column, but at the foot it is a slip.
    slip = like_number(cell) and len(cell.split()) == 1 and not (top and cell[-1].isalpha())
    return fits(cell) or slip


def _is_preamble(row: Row, used: int) -> bool:
    """Whether this is the first and last year, which NOAA puts above a year-by-month table."""
    return used > 12 and re.fullmatch(r"\d{4} \d{4}", " ".join(row.cells).strip()) is not None


def _heading(above: list[Row], body: list[Row], shape: _Shape) -> tuple[list[str], list[str]]:
    """The names and units of the columns, from the rows just above the body."""
    width, used, key, separator = shape.width, shape.used, shape.key, shape.separator

    def names_in(row: Row) -> list[str]:
        if _is_preamble(row, used) or (len(row.cells) == 1 and is_number(row.cells[0])):
            return []
        spellings = [row.cells]
        if separator == " ":
            text = short_name(row.text.strip())
            joined = re.sub(r"(?i)\b(date)\s+(time)\b", r"\1_\2", text)
            spellings += [re.split(r"\s{2,}|\t", text), joined.split()]
            if re.search("[,;]", text):  # A list of names above columns that blanks part.
                spellings.insert(0, [name.strip() for name in re.split("[,;]", text.rstrip(",;"))])
        counter = all(r.cells[0] == str(n) for n, r in enumerate(body[:20], 1))
        for cells in spellings:
            named = sum(map(bool, cells))
            if (
                len(cells) == width - 1
                and counter
                and (named > 1 or row.text.lstrip().startswith('"'))
            ):
                return ["", *cells]  # R leaves out the name of its row numbers.
            if len(cells) == width or (separator != " " and len(cells) >= used):
                is_title = used > 1 and named == 1 and cells[0] and cells[0][0] not in "([-"
                if not is_title:
                    return cells
        return []

    plain = [row for row in above if not row.comment]
    found = [names for row in plain[-2:] if (names := names_in(row))]
    last = [names for row in above[-2:] if (names := names_in(row))]
    # A title may have as many words as there are columns, above a heading in a comment.
    timely_comment = last and above[-1].comment and any(map(role, last[-1]))
    if not found or (timely_comment and not any(role(name) for names in found for name in names)):
        found = last
    if len(found) == 2 and min(map(len, found)) > key:
        numbers = [cell for cell in found[1] if is_number(cell) and cell != "1"]  # 1 is a unit.
        if numbers and role(found[0][key]) and not role(found[1][key]):
            raise InputError(
                f"Line {above[-1].line}: {found[1][key]!r} is not a valid time. Correct it, or "
                "start the line with '#' if it is a note."
            )
        bracketed = all(cell[:1] in "([-" for cell in found[1])
        timely = found[0] if width > 2 and not any(map(role, found[1])) else [found[0][key]]
        if bracketed or any(map(role, timely)):
            return found[0], ["" if is_mark(cell) else cell.strip("()[]") for cell in found[1]]
    return (found[-1] if found else []), []
