"""Formats that are zip archives."""

from __future__ import annotations

import io
import json
import zipfile
from typing import TYPE_CHECKING, Any

from mcssa_framework import InputError

if TYPE_CHECKING:
    import pandas as pd

_LARGEST = 2**31  # Bytes, once unpacked.


def _files(content: bytes) -> list[str]:
    """But for folders, and what macOS adds."""
    if not content.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(content)):
        return []
    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return [n for n in names if not (n.endswith(("/", ".DS_Store")) or n.startswith("__MACOSX"))]


def _unpacked(content: bytes, name: str) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if archive.getinfo(name).file_size > _LARGEST:
        raise InputError(f"{name} is too large to read from the archive. Unpack it first.")
    return archive.read(name)


class Zip:
    """A zip archive of one file, of any kind that can be read."""

    def recognises(self, content: bytes) -> bool:
        names = _files(content)
        return bool(names) and not {"[Content_Types].xml", "mimetype"} & {*names}  # Workbooks.

    def read(self, content: bytes) -> bytes:
        if len(names := _files(content)) > 1:
            raise InputError(
                f"The archive holds {len(names)} files, such as {names[0]} and {names[1]}. Unpack "
                "it, and give the one that you want."
            )
        return _unpacked(content, names[0])


class LiPD:
    """The measurement tables of a Linked Paleo Data file (.lpd), by age or year."""

    def recognises(self, content: bytes) -> bool:
        return any(name.endswith(".jsonld") for name in _files(content))

    def read(self, content: bytes) -> dict[str, pd.DataFrame]:
        files = {name.rpartition("/")[2]: name for name in _files(content)}
        about = next(name for name in files.values() if name.endswith(".jsonld"))
        return {
            table.get("tableName") or f"paleo{k}measurement{j}": self._table(
                _unpacked(content, files[table["filename"]]), table
            )
            for k, part in enumerate(json.loads(_unpacked(content, about)).get("paleoData", []))
            for j, table in enumerate(part.get("measurementTable", []))
        }

    @staticmethod
    def _table(content: bytes, about: dict[str, Any]) -> pd.DataFrame:
        import pandas as pd

        cells = pd.read_csv(
            io.BytesIO(content), header=None, na_values=[about.get("missingValue", "nan")]
        )
        table, units = pd.DataFrame(), {}
        for column in about["columns"]:
            if isinstance(number := column.get("number"), int):  # A list would be an ensemble.
                name = column["variableName"]
                name = f"{name} {number}" if name in table else name
                table[name], units[name] = cells[number - 1], column.get("units") or ""
        table.attrs["units"] = units
        by_name = {str(name).lower(): str(name) for name in table}
        times = [by_name[name] for name in ("age", "year") if name in by_name]
        if not times:
            return table
        if times[0].lower() == "year" and "bp" not in units[times[0]].lower():
            units[times[0]] = "years"
        others = [
            by_name[name] for name in ("year", "depth") if by_name.get(name, times[0]) != times[0]
        ]
        return table.dropna(subset=times[0]).drop(columns=others).set_index(times[0])
