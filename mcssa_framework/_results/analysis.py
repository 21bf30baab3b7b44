"""The result of `analyse`: a list of oscillations, with what its summary and report need."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine import defaults
from mcssa_framework._engine.diagnostics import misfit_p_value
from mcssa_framework._inference.ages import Ensemble
from mcssa_framework._inference.analysis import Analysis
from mcssa_framework._inference.comparisons import SSASpectrum
from mcssa_framework._inference.detectable import TARGET_POWER
from mcssa_framework._model.slopes import noise_slope
from mcssa_framework._model.spectra import Spectra, with_wide_range
from mcssa_framework._model.term import Estimate
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._results import extraction, joint_list
from mcssa_framework._results.channels import require_free_names
from mcssa_framework._results.coordinates import variable, with_interval
from mcssa_framework._results.named import cycle_variables
from mcssa_framework._results.settings import Attributes, texts
from mcssa_framework._results.strength import strength_variables
from mcssa_framework._results.terms import term_variables
from mcssa_framework._series import RegularSeries
from mcssa_framework._series.joint import JointRecord


def uneven_attrs(series: RegularSeries) -> dict[str, Any]:
    """What says that a record was taken at its true times. Steps and repeats are within a group."""
    groups = np.zeros(len(series.places)) if series.groups is None else series.groups
    gaps = np.concatenate([np.diff(series.places[groups == k]) for k in np.unique(groups)])
    apart = gaps if gaps.any() else np.diff(series.places)
    return {
        "time_span": series.span * series.step,
        "usual_step": float(np.median(apart[apart > 0] * series.step)),
        "n_repeats": int(np.sum(gaps == 0)),
        "weighted": int(series.errors is not None),
    }


def label(
    analysis: Analysis,
    detectable: tuple[FloatArray, FloatArray],
    p_cycles: FloatArray,
    series: RegularSeries,
    channels: joint_list.UsedChannels | None,
    prepare: Preparation,
    attrs: Attributes,
) -> xr.Dataset:
    """`detectable` has frequencies and amplitudes. With `channels`, the series is their axis."""
    listing, main, step = analysis.listing, analysis.main, series.step
    seen = main.context.prepare
    whitened = main.run.null.whiten(seen(listing.model.keeping(()))[None])[0]
    attrs = {**attrs, "side_surrogates": analysis.side_surrogates, "target_power": TARGET_POWER}
    # The default null is the model's own noise, which `noise_spectrum` describes.
    is_other = channels is None and main.plan.noise.name != defaults.SECOND_NULL
    parameters = _noise_parameters(main.run.null.parameters) if is_other else {}
    attrs["noise_parameters"] = texts(parameters)
    # Ljung and Box's test needs one series. The removal of many groups' means would fail it.
    p_misfit = misfit_p_value(whitened, main.context) if series.groups is None else np.nan
    scalars = {"p_global": analysis.p_global, "p_misfit": p_misfit}
    (frequencies, amplitudes), background = detectable, listing.background
    record: JointRecord | None = None
    if channels is None:
        result = extraction.label(series, prepare, listing, attrs, scalars, "analysis")
        gaps, amplitudes = np.where(prepare.observed, 0, np.nan), amplitudes[:, 0]
        trend, *_, seasons = background.in_record_units(
            background.trend, *background.terms.values(), background.seasons
        )
        trend, seasons, slope = trend + gaps, seasons + gaps, background.slope
        rows = background.cycle_rows
        sizes = np.reshape([(row.amplitude, *row.amplitude_bounds) for row in rows], (-1, 3)).T
    else:
        result = joint_list.label(channels, prepare, listing, attrs, scalars, "analysis")
        record = channels.record
        trend, seasons, mean_slope, size, half = joint_list.known_parts(
            channels, listing, prepare, result.background.data
        )
        slope = Estimate(mean_slope, np.nan * mean_slope, np.nan * mean_slope)  # type: ignore[arg-type]
        sizes = np.array([size, np.maximum(size - half, 0), size + half])
        amplitudes, whitened = joint_list.by_channel(record, amplitudes.T), np.atleast_2d(whitened)
    over = () if record is None else tuple(record.layout.sizes)
    units, unit, count = series.attrs.get("units"), series.unit, len(listing.rows)

    def by_row(columns: dict[Any, FloatArray]) -> FloatArray:
        return np.reshape(list(columns.values()), (len(columns), count)).T

    ordinates, window, curves = with_wide_range(analysis.with_weak_rows.fit)
    variables = {
        "p_by_null": variable(
            ("oscillation", "null"), by_row(analysis.p_by_null), "p-value under each null"
        ),
        "p_by_window": variable(
            ("oscillation", "window"), by_row(analysis.p_by_window), "p-value at other windows"
        ),
        "bic": variable(
            "null", list(analysis.bic.values()), "BIC of the null, above the best one's"
        ),
        "null_refusal": variable(
            "null",
            np.array([analysis.refusals.get(text, "") for text in analysis.p_by_null], str),
            "why the null could not be tried",
        ),
        "trend": variable(("time", *over), trend, "mean and trend", units),
        **with_interval("trend_slope", over, np.divide(slope, step), "mean slope of the trend"),
        **with_interval(
            "noise_slope", (), _noise_slope(analysis), "exponent b of the noise's spectrum, f**-b"
        ),
        "seasons": variable(("time", *over), seasons, "known cycles", units),
        "whitened": variable(
            ("factor", "time")[-whitened.ndim :],
            np.where(seen.observed, whitened, np.nan),
            "whitened noise",
        ),
        "detectable_amplitude": variable(
            ("trial_period", *over), amplitudes, "smallest amplitude that the test finds", units
        ),
        **_projections(analysis),
        **_spectra(analysis, curves),
        **strength_variables(result, listing),
    }
    variables |= cycle_variables(series, background, over, sizes, p_cycles, main.plan.alpha)
    variables |= {
        f"noise_{k}": variable((), v, f"the null's parameter {k}") for k, v in parameters.items()
    }
    variables |= term_variables(background, series)
    sampling = listing.model.sampling
    periods = np.array([float(f"{step / f:.14g}") for f in prepare.frequencies])[background.cycles]
    coords = {
        "null": list(analysis.p_by_null),
        "window": np.array(list(analysis.p_by_window), int),
        "cycle": variable("cycle", periods, "period of the known cycle", unit),
        "trial_period": variable("trial_period", step / frequencies, "period", unit),
        "vector_period": variable("vector", step / main.run.vectors.frequency, "period", unit),
        "ordinate_period": variable(
            "ordinate", step * sampling.step / ordinates[1:], "period", unit
        ),
    }
    if prepare.uneven:
        coords["elapsed"] = variable("time", step * prepare.times, "time since the first", unit)
        variables["sampling_spectrum"] = variable(
            "ordinate", window[1:], "periodogram of the sample times, 1 at the frequency 0"
        )
    if record is not None:
        require_free_names(
            record.layout, [*variables, *coords, "step", "vector", "factor", "ordinate"]
        )
    return result.assign(variables).assign_coords(coords)


def _noise_slope(analysis: Analysis) -> Estimate:
    """The exponent over the band that was searched. Channels have no one noise."""
    model, band = analysis.with_weak_rows, analysis.main.context.band
    if len(model.mixing) > 1:
        return Estimate(np.nan, np.nan, np.nan)
    return noise_slope(model.fit, (band[0] * model.sampling.step, band[1] * model.sampling.step))


def _noise_parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    """The null's parameters, under names that leave the result's own variables alone."""
    return {
        f"parameter_{k}" if k.startswith(("slope", "spectrum")) else k: v
        for k, v in parameters.items()
    }


def with_ensemble(result: xr.Dataset, ensemble: Ensemble) -> xr.Dataset:
    low, high = ensemble.periodogram
    return result.assign(
        member_share=variable("oscillation", ensemble.share, "share of the members that find it"),
        periodogram_lower=variable("ordinate", low, "5% point of the members' periodograms"),
        periodogram_upper=variable("ordinate", high, "95% point of the members' periodograms"),
    )


def _projections(analysis: Analysis) -> dict[str, xr.Variable]:
    """The SSA spectrum of the record, and that of the main and the red null with their bounds."""
    blank = SSASpectrum(*np.full((3, len(analysis.main.run.observed)), np.nan))
    main, red = analysis.projection or blank, analysis.red_projection or blank
    variables = {"spectrum": variable("vector", main.record, "variance of the series")}
    for name, (_, mean, bound) in (("smooth", main), ("red", red)):
        variables[f"{name}_spectrum"] = variable("vector", mean, f"variance of {name} noise")
        variables[f"{name}_bound"] = variable("vector", bound, f"bound under {name} noise")
    return variables


def _spectra(analysis: Analysis, curves: Spectra) -> dict[str, xr.Variable]:
    """Of several series: the means of their factors' ratios to the noise."""
    model = analysis.with_weak_rows
    spectra = np.array(curves)[..., 1:]
    scale = model.sampling.step * model.mixing**2 if len(model.mixing) == 1 else 1 / spectra[1]
    names = {
        "periodogram": "periodogram without the trend and the known cycles",
        "noise_spectrum": "spectrum of the model's noise",
        "model_spectrum": "spectrum of the model's noise and oscillations",
    }
    return {
        name: variable("ordinate", values, long_name)
        for (name, long_name), values in zip(names.items(), (spectra * scale).mean(1), strict=True)
    }
