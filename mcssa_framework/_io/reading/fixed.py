"""Place blank-separated cells by their position, where counting them is not enough.

pandas' `read_fwf` finds columns in the same way, but cannot tell whether a file has any: it would
split a ragged table at random, and take notes and flags for columns.
"""

import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, replace

from mcssa_framework._io.reading.cells import is_datum, is_mark, is_number, is_word
from mcssa_framework._io.reading.names import role
from mcssa_framework._io.reading.text import Row, Token, tokens

_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Grid:
    """The stretches of a line that the columns take up."""

    starts: list[int]
    ends: list[int]

    def under(self, token: Token) -> range:
        """The columns that `token` overlaps."""
        return range(bisect_right(self.ends, token.start), bisect_right(self.starts, token.end - 1))


def align(above: list[Row], body: list[Row]) -> tuple[list[Row], list[Row]] | None:
    """The heading and the body with one cell for each column, if the body has fixed columns."""
    if len(body) < _FEWEST_ROWS or not any(re.search(r"\S(?:  |\t)\s*\S", r.text) for r in body):
        return None  # Cells of equal length would line up without meaning to.
    whole = [tokens(row.text.expandtabs()) for row in body]
    split = _without_notes(whole)
    grid = _grid(split)
    if len(grid.starts) * len(body) > 20 * sum(len(row.text) for row in body):
        return None
    if (cells := _place(split, grid)) is None:
        return None
    headings = [_names(row, grid) for row in above[-2:]]
    named = ["".join(words) for words in zip(*filter(None, headings), strict=True)]
    flags = {j for j in range(1, len(grid.starts)) if named and _is_flag(j, named, cells, grid)}
    keep = [j for j in range(len(grid.starts)) if j not in flags]
    for row in cells:
        for j in flags:
            row[j - 1] += "*" if row[j] and is_number(row[j - 1]) else ""
    placed = [
        replace(row, cells=[names[j] for j in keep]) if names else row
        for row, names in zip(above[-2:], headings, strict=True)
    ]
    return above[:-2] + placed, [
        replace(row, cells=[found[j] for j in keep], noted=len(kept) < len(every))
        for row, found, kept, every in zip(body, cells, split, whole, strict=True)
    ]


def _without_notes(rows: list[list[Token]]) -> list[list[Token]]:
    """Cut off words that lie to the right of the last column of numbers, and all after them."""
    usual = Counter(max((t.end for t in row if is_datum(t.text)), default=0) for row in rows)
    edge = usual.most_common(1)[0][0]

    def cut(row: list[Token]) -> list[Token]:
        return row[
            : next((k for k, t in enumerate(row) if t.start >= edge and is_word(t.text)), None)
        ]

    edge = max((t.end for row in rows for t in cut(row) if not is_word(t.text)), default=0)
    return [cut(row) for row in rows]


def _grid(rows: list[list[Token]]) -> Grid:
    grid = Grid([], [])
    for start, end in sorted({(token.start, token.end) for row in rows for token in row}):
        if grid.ends and start < grid.ends[-1]:
            grid.ends[-1] = max(grid.ends[-1], end)
        else:
            grid.starts.append(start)
            grid.ends.append(end)
    return grid


def _place(rows: list[list[Token]], grid: Grid) -> list[list[str]] | None:
    """The cells of each row; None unless each column's numbers line up at a side or the point."""
    cells = [[""] * len(grid.starts) for _ in rows]
    anchors: list[set[tuple[int, ...]]] = [set() for _ in grid.starts]
    for row, found in zip(rows, cells, strict=True):
        for token in row:
            j = grid.under(token)[0]
            if found[j] and not is_word(found[j]):
                return None
            found[j] = f"{found[j]} {token.text}".lstrip()
            if is_number(token.text):
                point = len(re.split(r"[.,]", token.text)[0])
                left = token.start + (token.text[0] in "+-")
                anchors[j].add((token.start, left, token.start + point, token.end))
    lined_up = (
        not seen or any(len(set(a)) == 1 for a in zip(*seen, strict=True)) for seen in anchors
    )
    return cells if all(lined_up) else None


def _names(row: Row, grid: Grid) -> list[str]:
    """The words of `row` by column, or nothing if it is a title that runs across them."""
    names = [""] * len(grid.starts)
    previous = -1
    for token in tokens(row.text.expandtabs()):
        below = grid.under(token)
        if not below and token.start > grid.ends[-1]:
            break  # The heading of the notes.
        # The widest column below it or, if it stands in a gutter, the nearest.
        near = below or [j for j in (below.start - 1, below.start) if 0 <= j < len(names)]
        j = max(near, key=lambda j: min(token.end, grid.ends[j]) - max(token.start, grid.starts[j]))
        if names[j] and token.start - previous > 1:
            return []
        names[j], previous = f"{names[j]} {token.text}".lstrip(), token.end
    prose = "  " not in row.text.strip() and not any(map(role, names))
    return [] if prose or 2 * sum(map(bool, names)) < len(names) - 1 else names


def _is_flag(j: int, names: list[str], cells: list[list[str]], grid: Grid) -> bool:
    """Whether column `j` has no name, and holds one character just after a number."""
    narrow = grid.ends[j] - grid.starts[j] == 1 and grid.starts[j] - grid.ends[j - 1] <= 1
    values = [row[j - 1] for row in cells if row[j] and not is_mark(row[j - 1])]
    return narrow and not names[j] and bool(names[j - 1]) and all(map(is_number, values))
