"""The options that define a test and how it is run, shared by the commands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from mcssa_framework._errors import InputError

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _detrend(_: click.Context, __: click.Parameter, text: str) -> str | int:
    return int(text) if text.lstrip("-").isdigit() else text.lower()


def _weights(_: click.Context, __: click.Parameter, text: str | None) -> str | list[float] | None:
    if text is None or text == "equal-width":
        return text
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise click.BadParameter("give numbers parted by commas, or equal-width.") from None


def _component(kind: str, default: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(f"--{kind}", default=default, show_default=True, metavar="NAME", help=help)


_TEST = [
    click.option("--window", "-L", type=int, help="Window length.  [default: N // 5, up to 1000]"),
    _component("noise", "ar1", "Noise model, with any options: ar1:phi=0.7,delta=1."),
    _component("basis", "theoretical", "Vectors to project on."),
    _component("statistic", "projection", "What to measure along each vector."),
    _component("correction", "max", "Correction for multiple testing."),
    click.option(
        "--alternative",
        type=click.Choice(["greater", "two-sided"]),
        default="greater",
        show_default=True,
        help="Whether too little variance counts as well.",
    ),
    click.option("--alpha", default=0.05, show_default=True, help="Significance level."),
    click.option(
        "--n-surrogates", "-G", default=999, show_default=True, help="Number of noise series."
    ),
    click.option("--band", metavar="RANGE", help="Frequencies, 0.1-0.3, or periods, '2-7 years'."),
    click.option(
        "--weights", callback=_weights, metavar="LIST", help="One a vector, or equal-width."
    ),
    click.option(
        "--detrend",
        default="constant",
        show_default=True,
        callback=_detrend,
        metavar="KIND",
        help="none, constant, linear or a polynomial's degree.",
    ),
    click.option(
        "--remove-periods",
        multiple=True,
        metavar="PERIODS",
        callback=lambda _, __, texts: [item.strip() for text in texts for item in text.split(",")],
        help="Known cycles that belong to the null: '12 months,6 months'.",
    ),
    click.option("--calibrate", type=int, metavar="M", help="Correct the level from M null runs."),
]

_RUN = [
    click.option("--seed", "--rng", "rng", type=int, help="Seed, to repeat a run."),
    click.option("--workers", type=int, help="Number of threads.  [default: one a core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
    click.option(
        "--progress/--no-progress", default=None, help="[default: in a terminal, on long work]"
    ),
]


def _decorate(command: _Command, options: list[Any]) -> _Command:
    for option in reversed(options):
        command = option(command)
    return command


def test_options(command: _Command) -> _Command:
    """Add the options of `detect` that define a test; they arrive under the same names."""
    return _decorate(command, _TEST)


def run_options(command: _Command) -> _Command:
    """Add `rng`, `workers`, `progress` and, for `workers_from` to take, `scheduler`."""
    return _decorate(command, _RUN)


@contextmanager
def workers_from(options: dict[str, Any]) -> Iterator[None]:
    """Take `scheduler` out of `options`; if it was given, `workers` is its client meanwhile."""
    if (address := options.pop("scheduler")) is None:
        yield
        return
    if options["workers"] is not None:
        raise click.UsageError("--workers counts threads here, and cannot go with --scheduler.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install this package's extra 'dask'.") from None
    try:
        client = Client(address)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, or start one "
            "with `dask scheduler`."
        ) from None
    with client:
        options["workers"] = client
        yield
