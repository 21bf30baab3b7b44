"""An analysis as one page that needs nothing else."""

import base64
import io
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mcssa_framework._engine.options import ANALYSE_OPTIONS
from mcssa_framework._io.writing import PathLike, atomic, check_page
from mcssa_framework._results.joint import is_joint, recorded_channels
from mcssa_framework._results.settings import recorded_plan, recorded_texts
from mcssa_framework._views import analysis, analysis_figure
from mcssa_framework._views.extraction import table
from mcssa_framework._views.joint import channel_dims, overview
from mcssa_framework._views.methods import methods
from mcssa_framework._views.words import describe_series, own_name, p_text, period_of, with_units

_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "pages"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_MOST_HARMONICS = 12


def _picture(draw: Callable[[Figure], Any], size: tuple[float, float]) -> str:
    """Drawn without pyplot, which would show it a second time in a notebook."""
    draw(figure := Figure(size, layout="constrained"))
    figure.savefig(file := io.BytesIO(), format="png", dpi=170)
    return base64.b64encode(file.getvalue()).decode("ascii")


def _pattern(result: xr.Dataset) -> str:
    if not (0 < len(channel_dims(result)) < 3 and result.sizes["oscillation"]):
        return ""
    return _picture(
        lambda f: analysis_figure.plot(result, f.subplots(1, 2), show="pattern"), (8, 3.6)
    )


def _answer(result: xr.Dataset) -> dict[str, Any]:
    pattern, result = _pattern(result), overview(result)
    tables = [
        analysis.cells(result.isel(oscillation=result.confirmed.values == state), _MOST_HARMONICS)
        for state in (True, False)
    ]
    return {
        "verdict": analysis.verdict(result),
        "warnings": recorded_texts(result.attrs, "warnings"),
        "confirmed": tables[0],
        "unconfirmed": tables[1],
        "pattern": pattern,
        "red_only": analysis.RED_ONLY,
        "findings": list(analysis.findings(result)),
        "figure": _picture(
            lambda f: analysis_figure.plot(result, f.subplots(2)), analysis_figure.SIZE
        ),
    }


def fragment(result: xr.Dataset) -> str:
    return _PAGES.get_template("answer.html").render(_answer(result))


def _other_tests(result: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    main = result.isel(oscillation=result.harmonic_of.values < 0)
    header = [with_units(result.period), *map(str, result["null"].values)]
    header += [f"window {window}" for window in result["window"].values]
    p_values = np.hstack(
        [main[name].transpose("oscillation", ...) for name in ("p_by_null", "p_by_window")]
    )
    return header, [
        [period_of(row), *("" if np.isnan(p) else p_text(p, result.attrs["alpha"]) for p in each)]
        for row, each in zip(table(main).itertuples(), p_values, strict=True)
    ]


def _call(result: xr.Dataset) -> str:
    """The Python that repeats the run, on the same record `x`."""
    plan, chosen = recorded_plan(result.attrs), recorded_texts(result.attrs, "chosen")
    given = {name: getattr(plan, name) for name in ANALYSE_OPTIONS}
    given = {
        name: value
        for name, value in given.items()
        if value != (option := ANALYSE_OPTIONS[name]).default
        and ("cycles" if option.several else name) not in chosen
    }
    if is_joint(result.attrs):
        given = {"channels": recorded_channels(result.attrs, None)[0]} | given
    listed = "".join(f"{name}={value!r}, " for name, value in given.items())
    return f"mc.analyse(x, {listed}rng={result.attrs['seed']})"


def write(result: xr.Dataset, path: PathLike) -> None:
    check_page(path)
    answer, result = _answer(result), overview(result)
    attrs, (paragraph, references) = result.attrs, methods(result).split("\n\n")
    arguments = recorded_texts(attrs, "command")
    page = _PAGES.get_template("report.html").render(
        answer,
        name=own_name(attrs) or "the record",
        read=[*filter(None, [attrs.get("source")]), describe_series(attrs)],
        other_tests=_other_tests(result),
        nulls=(
            ["noise", "BIC above the best"],
            [
                [analysis.NULL_NAMES[str(row["null"].item())], f"{float(row):.1f}"]
                for row in result.bic.dropna("null")
            ],
        ),
        p_misfit=f"{float(result.p_misfit):.2g}",
        checks=_picture(lambda figure: analysis_figure.draw_checks(result, figure), (7.2, 4.6)),
        methods=paragraph,
        references=references.splitlines(),
        command=shlex.join(arguments) if arguments else _call(result),
    )
    with atomic(path) as temporary:
        temporary.write_text(page, "utf-8")
