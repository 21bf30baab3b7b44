"""A file of possible ages: a row for each sample, and a column for each member."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.choices import Options
from mcssa_framework._io.reading.numbers import to_numbers
from mcssa_framework._io.reading.read import opened, read_any
from mcssa_framework._io.reading.table import Table
from mcssa_framework._io.reading.time_columns import is_row_number

_NO_MEMBER = re.compile(r"depth|sample|index", re.IGNORECASE)


def read_ensemble(path: str | Path, x: Any) -> np.ndarray:
    """In the order of `x`, which `read_any` has sorted and trimmed."""
    found = opened(path, options := Options(time=("none",)))
    if isinstance(found, Table):
        members = [
            to_numbers(cells, found.lines, found.separator, options)
            for j, cells in enumerate(found.columns)
            if not (is_row_number(found, j) or _NO_MEMBER.search(found.names[j]))
        ]
        table = np.transpose(members)
    else:
        table = read_any(path).values
        table = table.T if len(table) != x.encoding.get("n_rows", len(x)) else table
    if len(table) != (count := x.encoding.get("n_rows", len(x))):
        raise InputError(
            f"{path} has {len(table)} rows of ages, and the record has {count}, so they do not "
            "match. Give one row for each of its rows, in the same order."
        )
    return np.asarray(table[x.encoding.get("rows", slice(None))])
