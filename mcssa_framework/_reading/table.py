"""Find the table among the rows of a file: its body, its heading, and the notes around them."""

import re
from collections import Counter
from dataclasses import dataclass

from mcssa_framework._errors import InputError
from mcssa_framework._reading.cells import is_datum, is_mark, is_number, like_number
from mcssa_framework._reading.names import role
from mcssa_framework._reading.options import Options, flag
from mcssa_framework._reading.text import Row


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

    @property
    def labels(self) -> list[str]:
        """What to call the columns: their names, or else their numbers."""
        return [name or str(number) for number, name in enumerate(self.names, 1)]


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

    def belongs(row: Row) -> bool:
        return _is_data(row.cells, key, width, used, separator, options)

    first = next((row.line for row in filled if belongs(row) and not _is_preamble(row, used)), 0)
    last = next((row.line for row in reversed(filled) if belongs(row)), 0)
    if not first:
        raise NoTableError(f"No rows of numbers were found. Give {flag('separator')}.")
    above = [row for row in rows if row.line < first and any(row.cells)]
    inside = [row for row in filled if first <= row.line <= last]
    names, units = _heading(above, inside, key, width, used, separator)
    headings = [row.cells for row in above[-3:]]
    body = [row for row in inside if row.cells not in headings]  # Some repeat it on every page.
    width = max(width, len(names))
    for row in body:
        if any(row.cells[width:]):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells where the table has {width}: "
                f"{row.text.strip()[:80]!r}. Start a note with '#', pass over opening lines with "
                f"{flag('skip')}, or give {flag('separator')}."
            )
    columns = [[row.cells[j] if j < len(row.cells) else "" for row in body] for j in range(width)]
    names, units = ((cells + [""] * width)[:width] for cells in (names, units))
    keep = [j for j in range(width) if names[j] or any(columns[j])]
    return Table(
        [names[j] for j in keep],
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
    )


def _is_data(
    cells: list[str], key: int, width: int, used: int, separator: str, options: Options
) -> bool:
    """Whether a row at either end is data. A damaged one counts, so that it is reported."""
    if len(cells) <= key:
        return False

    def fits(cell: str) -> bool:
        return is_datum(cell) or is_mark(cell) or cell in options.missing

    cell, others = cells[key], [other for other in cells[key + 1 :] if other]
    if used > 1 and not others and is_number(cell):
        return False  # A count of rows, or the missing-value mark.
    if separator == " " and len(cells) != width:
        return all(map(fits, cells[key:]))
    if not cell and others:
        # An unnamed index above numbered columns, as pandas writes it, is a heading.
        numbered = others in ([str(n + start) for n in range(len(others))] for start in (0, 1))
        return all(map(fits, others)) and not numbered
    return fits(cell) or (like_number(cell) and len(cell.split()) == 1 and not cell[-1].isalpha())


def _is_preamble(row: Row, used: int) -> bool:
    """Whether this is the first and last year, which NOAA puts above a year-by-month table."""
    return used > 12 and re.fullmatch(r"\d{4} \d{4}", " ".join(row.cells).strip()) is not None


def _heading(
    above: list[Row], body: list[Row], key: int, width: int, used: int, separator: str
) -> tuple[list[str], list[str]]:
    """The names and units of the columns, from the rows just above the body."""

    def names_in(row: Row) -> list[str]:
        if _is_preamble(row, used) or (len(row.cells) == 1 and is_number(row.cells[0])):
            return []
        spellings = [row.cells]
        if separator == " ":
            joined = re.sub(r"(?i)\b(date)\s+(time)\b", r"\1_\2", row.text)
            spellings += [re.split(r"\s{2,}|\t", row.text.strip()), joined.split()]
        counter = all(r.cells[0] == str(n) for n, r in enumerate(body[:20], 1))
        for cells in spellings:
            named = sum(map(bool, cells))
            if len(cells) == width - 1 and counter and (named > 1 or row.text.startswith('"')):
                return ["", *cells]  # R leaves out the name of its row numbers.
            if len(cells) == width or (separator != " " and len(cells) >= used):
                is_title = used > 1 and named == 1 and cells[0]
                if not is_title:
                    return cells
        return []

    plain = [row for row in above if not row.comment]
    found = [names for row in plain[-2:] if (names := names_in(row))]
    if not found:
        found = [names for row in above[-2:] if (names := names_in(row))]
    if len(found) == 2 and len(found[0]) > key:
        bracketed = all(cell[:1] in ("", "(", "[") for cell in found[1])
        if bracketed or role(found[0][key]):
            return found[0], [cell.strip("()[]") for cell in found[1]]
    return (found[-1] if found else []), []
