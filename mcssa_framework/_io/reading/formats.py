"""Hand a file to the reader that knows its format, and turn what that gives into tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mcssa_framework._base.errors import InputError, PluginError, PluginWarning, warn
from mcssa_framework._components.registry import Entry, registry, shipped
from mcssa_framework._io.reading.choices import Options, flag
from mcssa_framework._io.reading.table import Table

GUESS = "none"


def reader_for(content: bytes, options: Options) -> Entry | None:
    """The one that is named; or the first that recognises the file, the shipped ones first."""
    if options.reader is not None:
        return None if options.reader == GUESS else registry.find("reader", options.reader)
    for entries in (shipped().values, registry.others):
        for entry in entries():
            try:
                if entry.kind == "reader" and entry.factory().recognises(content):
                    return entry
            except Exception as error:  # One faulty reader must not stop all reading.
                warn(PluginWarning(f"The reader {entry.name!r} was skipped: {error!r}"))
    return None


def read_with(entry: Entry, content: bytes) -> bytes | dict[str, Table]:
    """The file within an archive; or the tables by their names."""
    try:
        found = entry.factory().read(content)
    except InputError:
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(
            f"Cannot be read as {entry.name} ({type(error).__name__}: {error}). If it is plain "
            f"text, give {flag('reader', GUESS)}."
        ) from error
    if isinstance(found, bytes):
        return found
    frames = found if isinstance(found, Mapping) else {"1": found}
    if not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise PluginError(
            f"The reader {entry.name!r} must return a DataFrame, a dict of them, or bytes."
        )
    if not (tables := {str(name): _table(x) for name, x in frames.items() if x.size}):
        raise InputError(f"This {entry.name} file holds no table with values.")
    return tables


def _table(frame: pd.DataFrame) -> Table:
    """As cells of text, so that every option and check for a table holds for it too."""
    units = frame.attrs.get("units", {})
    timed = frame.index.nlevels == 1 and (
        frame.index.name is not None or frame.index.dtype.kind in "mM"
    )
    if timed:
        frame = frame.reset_index(names=frame.index.name or "time")
    elif frame.index.nlevels > 1:
        frame = frame.reset_index()
    columns = [frame.iloc[:, j] for j in range(frame.shape[1])]
    return Table(
        [str(name) for name in frame.columns],
        [str(units.get(name, "")) for name in frame.columns],
        [
            [_cell(value) for value in column.astype(object).where(column.notna(), "")]
            for column in columns
        ],
        list(range(1, len(frame) + 1)),
        separator=",",
        time=0 if timed else None,
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    # With a fourth decimal, 1.234 cannot pass for a thousand.
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    return (
        f"{text}0"
        if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdecimal()
        else text.strip()
    )
