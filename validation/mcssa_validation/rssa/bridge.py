"""The one place that talks to R.

Only rpy2's low-level interface is used, so the user's converters neither affect the numbers nor
are affected. R must be called from one thread.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, resources
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcssa_framework import MCSSAError

Arrays: TypeAlias = dict[str, NDArray[Any]]


class RError(MCSSAError):
    """R, rpy2 or Rssa cannot be used, or R failed on a case."""


@contextmanager
def _own_library_path() -> Iterator[None]:
    """Starting R puts system folders first, where child processes would find another libpython."""
    name = "LD_LIBRARY_PATH"
    before = os.environ.get(name)
    try:
        yield
    finally:
        os.environ[name] = before or ""  # R may have set it without Python's knowledge.
        if before is None:
            del os.environ[name]


@cache
def _connection() -> tuple[Any, dict[str, Any]] | str:
    """rpy2's interface and the functions of reference.R, or why there are none.

    A failure is kept too: importing a half-imported rpy2 again would hide its cause.
    """
    try:
        situation = import_module("rpy2.situation")
    except ImportError:
        return "rpy2 is not installed. Install R, then run: pip install 'mcssa-framework[rpy2]'"
    try:
        if situation.get_r_home() is None:
            return (
                "R was not found. Install it from https://www.r-project.org, and put `R` on the "
                "PATH or set R_HOME."
            )
        with _own_library_path():
            interface = import_module("rpy2.rinterface")
            interface.initr()
        functions = interface.evalr(
            (resources.files(__package__) / "reference.R").read_text(encoding="utf-8"),
            envir=interface.baseenv,
        )
    except Exception as error:  # A mismatch raises cffi's own error, not ImportError.
        return (
            f"rpy2 {_rpy2_version()} could not start R ({type(error).__name__}: {error}). Check "
            "R_HOME, and that rpy2 fits your R: new releases need R 4.5, so with an older R run: "
            "pip install rpy2==3.5.17"
        )
    return interface, dict(zip(functions.names, functions, strict=True))


def _rpy2_version() -> str:
    try:
        return version("rpy2")
    except PackageNotFoundError:
        return "of unknown version"


def call(function: str, *arguments: Any) -> Any:
    """Call a function of reference.R. Arrays go as vectors, row by row; the result stays in R."""
    connection = _connection()
    if isinstance(connection, str):
        raise RError(connection)
    interface, functions = connection

    def to_r(value: Any) -> Any:
        if isinstance(value, interface.Sexp):
            return value
        if isinstance(value, str):
            return interface.StrSexpVector([value])
        return interface.FloatSexpVector(np.ravel(value).astype(float).tolist())

    try:
        return functions[function](*map(to_r, arguments))
    except interface.embedded.RRuntimeError as error:
        raise RError(f"R failed in `{function}`: {str(error).strip()}") from error


def numbers(function: str, *arguments: Any) -> Arrays:
    """Call a function that returns a named list of arrays, and copy them out of R."""
    result = call(function, *arguments)
    return {
        str(name): np.array(value.memoryview(), dtype=float)
        for name, value in zip(result.names, result, strict=True)
    }


def r_version() -> str:
    """R's version. Raises `RError`, with the remedy, where R cannot be reached."""
    return str(call("r_version")[0])


def rssa_version() -> str:
    """Rssa's version. Raises `RError`, with the remedy, where it cannot be loaded."""
    r_version()
    loaded = call("rssa_version")
    if loaded.names[0] != "version":
        raise RError(f'Rssa cannot be loaded ({loaded[0]}). In R, run: install.packages("Rssa")')
    return str(loaded[0])
