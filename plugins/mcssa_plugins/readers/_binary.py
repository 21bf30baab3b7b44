"""Formats that need a library of their own, which is an extra."""

from __future__ import annotations

import io
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from mcssa_framework import InputError

if TYPE_CHECKING:
    import pandas as pd


def _library(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"This format needs {module.partition('.')[0]}. Install it with this package's extra "
            f"'{extra}': pip install 'mcssa-framework[{extra}]'."
        ) from None


class Parquet:
    """Apache Parquet tables. It needs the extra `parquet`."""

    def recognises(self, content: bytes) -> bool:
        return content[:4] == content[-4:] == b"PAR1"

    def read(self, content: bytes) -> pd.DataFrame:
        table: pd.DataFrame = (
            _library("pyarrow.parquet", "parquet").read_table(io.BytesIO(content)).to_pandas()
        )
        return table


class FITS:
    """The tables of a FITS file, such as a light curve. It needs the extra `fits`."""

    def recognises(self, content: bytes) -> bool:
        return content.startswith(b"SIMPLE  =")

    def read(self, content: bytes) -> dict[str, pd.DataFrame]:
        fits, tables = _library("astropy.io.fits", "fits"), {}
        with fits.open(io.BytesIO(content)) as parts:
            for number, part in enumerate(parts):
                if isinstance(part, fits.BinTableHDU | fits.TableHDU):
                    name = part.name if part.name and part.name not in tables else str(number)
                    tables[name] = self._table(part)
        # The good time intervals of an observation are no series.
        return {name: table for name, table in tables.items() if "GTI" not in name}

    @staticmethod
    def _table(part: object) -> pd.DataFrame:
        import pandas as pd

        data, header, columns = (getattr(part, name) for name in ("data", "header", "columns"))
        table, units = pd.DataFrame(), {}
        for column in columns:
            if (values := np.asarray(data[column.name])).ndim == 1:
                table[column.name] = values.astype(values.dtype.newbyteorder("="))
                units[column.name] = column.unit or ""
                if column.null is not None and values.dtype.kind in "iuf":
                    null = column.null * (column.bscale or 1) + (column.bzero or 0)
                    table[column.name] = table[column.name].mask(values == null)
        table.attrs["units"] = units
        if times := [str(name) for name in table if str(name).upper() == "TIME"]:
            units[times[0]] = units[times[0]] or header.get("TIMEUNIT", "s")  # The standard's.
            return table.dropna(subset=times[0]).set_index(times[0])
        return table
