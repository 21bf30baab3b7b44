"""Find the table among the rows of a file: its body, its heading, and the notes around them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.cells import (
    is_datum,
    is_mark,
    is_word,
)
from mcssa_framework._io.reading.choices import Options, flag
from mcssa_framework._io.reading.fixed import align
from mcssa_framework._io.reading.heading import heading
from mcssa_framework._io.reading.names import role, short_name
from mcssa_framework._io.reading.shape import Shape, is_data, is_shifted, usual_shape
from mcssa_framework._io.reading.text import Row, with_flags

_STRAY_ROWS = 2
_SPARSEST = 100  # Columns for each cell that the rows hold. It bounds the memory.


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
    notes: list[str] = field(default_factory=list)
    """Titles, comments and trailers."""
    short: dict[int, int] = field(default_factory=dict)
    """Lines whose cells are parted by blanks and too few to place, with their count."""
    empty: list[int] = field(default_factory=list)
    """Empty lines between the rows."""
    noted: frozenset[int] = frozenset()
    """Lines that end in a note."""
    time: int | None = None
    """The column of the time, where the file's format says so."""
    n_lines: int = 0
    """Those of a text file that are not empty."""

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

    @cached_property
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
    shape = usual_shape(sample, separator)
    width = shape.width
    first = _first_line(filled, shape, options)
    last = next((row.line for row in filled[::-1] if is_data(row, shape, options, top=False)), 0)
    if not 0 < first <= last:
        raise NoTableError(f"No rows of numbers were found. Give {flag('separator')}.")
    above = [row for row in rows if row.line < first and any(row.cells)]
    inside = [row for row in filled if first <= row.line <= last]
    headings = {tuple(row.cells) for row in above}  # Some repeat them on every page.
    body = [row for row in inside if tuple(row.cells) not in headings]
    names, units = heading(above, body, shape)
    ragged = any(len(row.cells) != width for row in body)
    if separator == " " and (ragged or (above and not names)):
        above, body = _by_position(above, body, options)
        if len(widths := Counter(len(row.cells) for row in body)) == 1:
            (width,) = widths
            used = sum(any(row.cells[j] for row in body) for j in range(width))
            shape = replace(shape, width=width, used=used, model=body[len(body) // 2].cells)
        names, units = heading(above, body, shape)
    width = max(width, len(names))
    for k, row in enumerate(body):
        extra = [cell for cell in row.cells[width:] if not is_mark(cell)]
        if extra and is_word(extra[0]) and not is_shifted(row, shape):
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


def _by_position(
    above: list[Row], body: list[Row], options: Options
) -> tuple[list[Row], list[Row]]:
    """The heading and the body in fixed columns if they have them, and otherwise as they are."""
    if (placed := align(above, body)) is None:
        return above, body
    return placed[0], with_flags(placed[1], options.flags)


def _first_line(rows: list[Row], shape: Shape, options: Options) -> int:
    """Where the data start. Rows of nothing but marks count only if data follow at once."""
    first = 0
    for row in rows[_after_heading(rows, shape, options) :]:
        first = (first or row.line) if is_data(row, shape, options, top=True) else 0
        if first and not all(map(is_mark, row.cells)):
            break
    # Times whose values are all empty are data too, if a heading stands above them.
    above = [row for row in rows if row.line < first]
    empty = list(takewhile(lambda row: _is_bare_time(row, shape), above[::-1]))
    headed = any(_is_heading(row, shape) for row in above[::-1][len(empty) : len(empty) + 2])
    return empty[-1].line if empty and headed else first


def _is_bare_time(row: Row, shape: Shape) -> bool:
    full = len(row.cells) == shape.width > 1 and shape.separator != " "
    return full and is_datum(row.cells[shape.key]) and sum(map(bool, row.cells)) == 1


def _is_heading(row: Row, shape: Shape) -> bool:
    words = not any(map(is_datum, row.cells)) and any(map(role, row.cells))
    return words and len(row.cells) == shape.width > 1


def _after_heading(rows: list[Row], shape: Shape, options: Options) -> int:
    """Data cannot come before their heading: a line on the station, say, only looks like them."""
    strays, seen = 0, set()
    for k, row in enumerate(rows):
        if strays and _is_heading(row, shape) and tuple(row.cells) not in seen:
            return k
        seen.add(tuple(row.cells))
        if (strays := strays + is_data(row, shape, options, top=True)) > _STRAY_ROWS:
            break
    return 0
