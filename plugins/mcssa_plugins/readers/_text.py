"""Text formats with a fixed layout."""

from __future__ import annotations

import csv
import io
import re
from typing import TYPE_CHECKING

from mcssa_framework import InputError

if TYPE_CHECKING:
    import pandas as pd

# The name of a series, the year of the line's first ring, and up to ten widths of six characters.
_RINGS = re.compile(r"(?P<name>\S.{6}[^-]?)(?P<year>[ -]{0,3}\d{1,4})(?P<widths>(?:[ \d-]{5}\d)+)")
_STOPS = {999: 0.01, -9999: 0.001}  # The mark that ends a series gives its unit, in mm.
_TITLE_LINES = 3


def _text(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeError:
        return content.decode("latin-1")


class TOA5:
    """The table of a Campbell Scientific logger."""

    def recognises(self, content: bytes) -> bool:
        return content.removeprefix(b"\xef\xbb\xbf").lstrip(b'"').startswith(b"TOA5")

    def read(self, content: bytes) -> pd.DataFrame:
        import pandas as pd

        text = _text(content)
        # A spreadsheet may have saved it with its own separator.
        separator = next((mark for mark in text[:7] if mark in ";\t"), ",")
        _, names, units = csv.reader(text.splitlines()[:3], delimiter=separator)
        table = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            decimal="." if separator == "," else ",",
            names=names,
            skiprows=4,
            na_values=["NAN", "INF", "-INF"],
        )
        table = table.drop(columns="RECORD", errors="ignore")
        table.attrs["units"] = {
            k: u for k, u in zip(names, units, strict=False) if k != "TIMESTAMP"
        }
        return table.set_index("TIMESTAMP") if "TIMESTAMP" in table else table


class Tucson:
    """Tree-ring widths in the Tucson format (.rwl), in mm, with a column for each series."""

    def recognises(self, content: bytes) -> bool:
        lines = [
            line for line in _text(content[:3000]).splitlines()[_TITLE_LINES:-1] if line.strip()
        ]
        rows = [row for line in lines if (row := self._row(line))]
        full = [row for row in rows if len(row["widths"]) == 60 and int(row["year"]) % 10 == 0]
        return len(rows) > 0.8 * len(lines) and len(full) > max(len(rows) / 2, 1)

    @staticmethod
    def _row(line: str) -> re.Match[str] | None:
        row = _RINGS.match(line)
        return row if row and row.end("year") == 12 else None

    def read(self, content: bytes) -> pd.DataFrame:
        import pandas as pd

        series: dict[str, dict[int, int]] = {}
        for number, line in enumerate(_text(content).rstrip("\x1a").splitlines(), 1):
            if not (row := self._row(line)):
                if line.strip() and series and not line.startswith("#"):
                    raise InputError(
                        f"Line {number} is no line of ring widths. Correct it: {line[:72]!r}."
                    )
                continue
            name, cells = row["name"].strip(), re.findall(".{6}", row["widths"])
            own = series.setdefault(name, {})
            for year, cell in enumerate(cells, int(row["year"])):
                if year in own:
                    raise InputError(
                        f"Line {number} repeats the year {year} of {name}. Rename one series."
                    )
                own[year] = int(cell)
        table = pd.DataFrame({name: self._widths(name, rings) for name, rings in series.items()})
        table = table.sort_index().rename_axis("year")
        table.attrs["units"] = dict.fromkeys(table, "mm")
        return table

    @staticmethod
    def _widths(name: str, rings: dict[int, int]) -> dict[int, float]:
        stop = rings.pop(max(rings))
        if stop not in _STOPS:
            raise InputError(
                f"The series {name} does not end in 999 or -9999, which gives its unit. Add it."
            )
        # A stop within a series ends one of its pieces. In thousandths, 999 is a width.
        return {
            year: round(n * _STOPS[stop], 3) for year, n in rings.items() if n >= 0 and n != stop
        }
