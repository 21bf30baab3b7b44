"""The cells of an Excel workbook, as text."""

import datetime
import io
import posixpath
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.cells import UNCALCULATED
from mcssa_framework._io.reading.choices import pick

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 10**8  # The reader lays a sheet out in full, and aborts if it cannot.
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def is_workbook(content: bytes) -> bool:
    """Whether `content` is in one of the containers that Excel uses."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_rows(data: bytes, sheet: str | int | None) -> dict[str, list[list[str]]]:
    """The cells of the chosen sheet, or else of every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        titles = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            titles = [pages[pick([page.name for page in pages], sheet, "sheet")].name]
        sheets = {}
        for title in titles:
            unread = _without_value(data, title) if data.startswith(_ZIP) else {}
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            sheets[title] = _texts(rows, unread)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage can show in any layer, even as a panic of Rust code.
        raise InputError(
            f"This is no readable .xlsx or .xls file ({error}). If it is an archive, unpack it; "
            "if a spreadsheet program opens it, save it as .xlsx or CSV with no password."
        ) from None
    return sheets


def _texts(rows: list[list[Any]], unread: dict[tuple[int, int], str]) -> list[list[str]]:
    clocks = {j for row in rows for j, cell in enumerate(row) if isinstance(cell, datetime.time)}
    texts = [[_text(cell, j in clocks) for j, cell in enumerate(row)] for row in rows]
    width = max([*map(len, texts[:1]), *(j + 1 for _, j in unread)], default=0)
    texts += [[] for _ in range(len(texts), max((i + 1 for i, _ in unread), default=0))]
    for row in texts:
        row += [""] * (width - len(row))
    for (i, j), text in unread.items():
        texts[i][j] = text
    return texts


def _text(cell: Any, among_clocks: bool) -> str:
    if among_clocks and isinstance(cell, datetime.date) and cell.year <= 1900:
        # A duration of a day or more that is shown as a time of day.
        cell = datetime.datetime.fromisoformat(cell.isoformat()) - _DAY_ZERO
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        cell = int(cell)
    return str(cell).strip()


def _without_value(data: bytes, title: str) -> dict[tuple[int, int], str]:
    """The errors and uncalculated formulas of an xlsx sheet, which the reader gives as empty."""
    cells: dict[tuple[int, int], str] = {}
    results: dict[tuple[int, int], str] = {}
    i = height = width = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        part, stale = _sheet_part(archive, title)
        for _, row in ElementTree.iterparse(archive.open(part)):
            if row.tag.rpartition("}")[2] != "row":
                continue
            i, j = int(row.get("r", i + 1)), 0
            for cell in row:
                j = _column_number(cell.get("r", "")) or j + 1
                held = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
                if held:
                    height, width = max(height, i), max(width, j)
                if cell.get("t") == "e":
                    cells[i - 1, j - 1] = "#N/A"
                elif "f" in held:
                    results[i - 1, j - 1] = held.get("v", "")
                    if not (
                        held.get("v") or "is" in held or ("v" in held and cell.get("t") == "str")
                    ):
                        cells[i - 1, j - 1] = UNCALCULATED
            row.clear()
    if height * width > _MOST_CELLS:
        raise InputError(
            f"The sheet {title!r} spans {height:,} rows and {width:,} columns, which is too many. "
            "Copy the table to a workbook of its own."
        )
    # Some programs store 0 for every formula, and ask for a calculation on opening.
    if stale and set(results.values()) == {"0"}:
        cells |= dict.fromkeys(results, UNCALCULATED)
    return cells


def _sheet_part(archive: zipfile.ZipFile, title: str) -> tuple[str, bool]:
    """Where a sheet is in the archive, and whether the workbook asks to be calculated."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    stale = any(item.get("fullCalcOnLoad") in ("1", "true") for item in book)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"), stale


def _column_number(reference: str) -> int:
    """The column of a reference such as "AB12", from 1."""
    letters = re.sub(r"[^A-Z]", "", reference.upper())
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
