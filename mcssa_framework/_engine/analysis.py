"""One test that is fixed beforehand, and beside it what other choices would have said."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
from scipy import fft

from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.parallel import shown
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.choice import choose
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.cross_check import SECOND_NULL
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.oscillations.listing import (
    Court,
    Finding,
    Jury,
    Survey,
    calm_jury,
    findings,
    survey,
)
from mcssa_framework._engine.oscillations.rows import Listed, Row, is_broad, list_rows
from mcssa_framework._engine.stages import fit_noise
from mcssa_framework._numerics.ranks import surrogates_needed
from mcssa_framework._numerics.smooth_spectra import SmoothSpectra
from mcssa_framework._numerics.stationary import cosine_variances

RED = "ar1"
NULLS = ("white", RED, "arma", "arfima", SECOND_NULL)
TARGET_POWER = 0.8
_PARAMETERS = {"white": 1, RED: 2, "arma": 3, "arfima": 2}
_SIDE_SURROGATES = 199  # For the tests that cannot change the verdict.
_LONGEST_WINDOW = 1000
_TRIALS = 60
_FAINT = 0.1
CHECKS = 5  # The stream of what is drawn beside the tests.


@dataclass(frozen=True)
class Analysis:
    smooth: Jury
    red: Jury
    found: Survey
    listed: Listed
    p_by_null: FloatArray
    """By row and null. Those under the smooth null are the verdict."""
    windows: list[int]
    p_by_window: FloatArray
    side_surrogates: int
    bic: FloatArray
    """By null, above the lowest."""
    whitened: FloatArray
    """What is left of the series, whitened by the smooth null."""
    trial_frequencies: FloatArray
    detectable: FloatArray


def window_for(n: int) -> int:
    """A tenth of the record suits oscillations that wander. The periodogram serves the others."""
    return min(max(n // 10, 4), _LONGEST_WINDOW)


def analysed(plan: Plan, context: Context, values: FloatArray, court: Court) -> Analysis:
    smooth = court.jury(plan, context, values, None)
    progress, court = court.progress, replace(court, progress=False)
    vectors, found = smooth.run.vectors, survey(smooth.run, context, context.smoothed)
    red = court.jury(under(RED, plan), context, values, vectors)
    calm = {
        name: calm_jury(found, jury, court) for name, jury in ((SECOND_NULL, smooth), (RED, red))
    }
    judged: dict[int, Finding] = {}
    complete: dict[str, bool] = {}
    own_p: dict[tuple[str, int], float] = {}
    for name, first in ((SECOND_NULL, smooth), (RED, red)):
        rejects = first.run.decision.significant.any()
        for finding in findings(found, first, calm[name], court) if rejects else ():
            own_p[name, (key := id(finding.feature))] = finding.verdict.p_value
            if key not in judged or not judged[key].verdict.significant:
                judged[key] = finding
        complete[name] = found.complete
    listed = list_rows(found, list(judged.values()))
    found.complete = complete[SECOND_NULL]  # That red noise does not fit is no fault of the list.

    count = side_surrogates(plan)
    side, quick = (
        replace(plan, n_surrogates=count),
        replace(found.context(context), n_surrogates=count),
    )
    windows = other_windows(context)
    others: dict[object, Callable[[], Jury]] = {
        name: partial(court.jury, under(name, side), quick, found.calm, vectors)
        for name in NULLS
        if name not in calm
    }
    for window in windows:
        others[window] = partial(court.jury, side, replace(quick, window=window), found.calm, None)
    p_values: dict[object, FloatArray] = {}
    for name, first in ((SECOND_NULL, smooth), (RED, red)):
        each = [
            own_p.get((name, id(row.findings[0].feature))) or row.verdict_of(calm[name]).p_value
            for row in listed.rows
        ]
        p_values[name] = np.maximum(each, first.run.decision.p_value.min())
    kept = worth_listing(listed.rows, p_values[SECOND_NULL] <= plan.alpha)
    listed = replace(listed, rows=list(compress(listed.rows, kept)))
    p_values = {name: each[kept] for name, each in p_values.items()}
    for choice, run in shown(others.items(), len(others), progress, "Other choices"):
        p_values[choice] = np.full(len(listed.rows), np.nan)
        with suppress(InputError):  # Too few values for that model, or no vector in the band.
            p_values[choice] = _p_values(listed.rows, run()) if listed.rows else p_values[choice]

    rng, jury = court.streams.generator(CHECKS), calm[SECOND_NULL]
    rest = found.without([f.feature for row in listed.rows for f in row.findings if f.clear])
    frequencies, detectable = _detectable(jury, rng)
    return Analysis(
        smooth,
        red,
        found,
        listed,
        np.column_stack([p_values[name] for name in NULLS]),
        windows,
        np.reshape([p_values[window] for window in windows], (len(windows), len(listed.rows))).T,
        count,
        bic_of_nulls(jury, found.calm, court, rng),
        jury.run.null.whiten(jury.context.prepare(rest)[None])[0],
        frequencies,
        detectable,
    )


def worth_listing(rows: list[Row], confirmed: BoolArray) -> BoolArray:
    """A broad, unconfirmed band shows that the noise is not red. A faint second adds nothing."""
    doubtful = np.array([is_broad(row) for row in rows], bool) & ~confirmed
    variance = np.array([row.amplitude**2 for row in rows])
    return np.asarray(~doubtful | (variance >= _FAINT * variance[doubtful].max(initial=0)))


def side_surrogates(plan: Plan) -> int:
    return min(plan.n_surrogates, max(_SIDE_SURROGATES, 4 * surrogates_needed(plan.alpha)))


def under(null: str, plan: Plan) -> Plan:
    return replace(plan, noise=choose("noise", null))


def other_windows(context: Context) -> list[int]:
    window = context.window
    longest = 3 * window if window < _LONGEST_WINDOW / 2 else window // 4
    return sorted({w for w in (window // 2, 2 * window, longest) if 2 <= w <= context.n // 2})


def _p_values(rows: list[Row], jury: Jury) -> FloatArray:
    return np.array([row.verdict_of(jury).p_value for row in rows])


def bic_of_nulls(jury: Jury, x: FloatArray, court: Court, rng: np.random.Generator) -> FloatArray:
    """Of each null, from Whittle's likelihood of the series without its clear sinusoids."""
    context, spectra = replace(jury.context, warn=ignore), SmoothSpectra.of(len(x))
    n, share = context.n, context.prepare.observed.mean()

    def power(batch: FloatArray) -> FloatArray:
        return np.asarray(spectra.means(fft.dct(batch, norm="ortho") ** 2).mean(axis=0) + 1e-300)

    def variances(null: Null) -> FloatArray:
        exact = null.exact and cosine_variances(null.autocovariance(n))
        return null.spectrum(np.arange(n) / (2 * n)) if exact is False else np.asarray(exact)

    # What the removed trend and the gaps do to a spectrum is much the same for every null.
    draws, x = jury.run.null.simulate(16, rng), context.prepare(x)
    seen = power(x[None]) * power(draws) / power(context.prepare(draws))
    bic = np.full(len(NULLS), np.nan)
    for k, name in enumerate(NULLS):
        with suppress(InputError):
            null = fit_noise(under(name, jury.plan), x, context, court.streams, rng)
            ratio = seen / spectra.means(variances(null))
            ratio /= np.average(ratio, weights=spectra.sizes)
            penalty = _PARAMETERS.get(name, len(spectra.design)) * np.log(share * n)
            bic[k] = penalty - share * np.log(ratio) @ spectra.sizes
    return np.asarray(bic - np.nanmin(bic))


def _detectable(jury: Jury, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """At a few frequencies, the amplitude that lifts most surrogates over the test's bounds."""
    run, context = jury.run, jury.context
    n, tested = context.n, run.vectors.frequency[run.tested]
    low, high = max(tested[0], 8 / n), min(tested[-1], 0.3)
    periods = 1 / np.geomspace(min(low, high), high if high > tested[0] else tested[-1], 4)
    # Round periods read better. Each keeps clear of the known cycles, where nothing can be found.
    frequencies = context.step / np.unique([float(f"{p * context.step:.2g}") for p in periods])
    for known in context.prepare.frequencies:
        frequencies = frequencies[np.abs(frequencies - known) > 3 / n]
    noise = context.prepare(run.null.sample(_TRIALS, rng))
    phase = rng.uniform(0, 2 * np.pi, (_TRIALS, 1))
    amplitudes, refitted = [], _refitting(noise)
    for frequency in frequencies:
        cos, sin = (context.prepare(wave) for wave in context.prepare.cycles([frequency]))
        waves = np.cos(phase) * cos + np.sin(phase) * sin
        # Each trial bisects for the amplitude at which it is found.
        size = np.full((_TRIALS, 1), 9 * np.sqrt(run.null.spectrum(np.array([frequency]))[0] / n))
        for factor in (3.0, 1.73, 1.32, 1.15, 1.07):
            values = run.measure(context.prepare(refitted(noise + size * waves)))[:, run.tested]
            size *= np.where((values > run.decision.upper).any(axis=1), 1 / factor, factor)[:, None]
        amplitudes.append(np.quantile(size, TARGET_POWER))
    return frequencies, np.array(amplitudes)


def _refitting(noise: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """A cycle added to each row raises that row's fit. This takes the same rise off the row."""
    spectra = SmoothSpectra.of(n := noise.shape[1])
    terms, coefficients = spectra.terms(np.arange(n) / (2 * n)), fft.dct(noise, norm="ortho")
    usual = spectra.means(coefficients**2).mean(axis=0) + 1e-300

    def fit(coefficients: FloatArray) -> FloatArray:
        return spectra.fit_beside_peaks(spectra.means(coefficients**2) / usual)

    before = fit(coefficients)

    def refitted(batch: FloatArray) -> FloatArray:
        coefficients = fft.dct(batch, norm="ortho")
        coefficients *= np.exp((before - fit(coefficients)) @ terms / 2)
        return np.asarray(fft.idct(coefficients, norm="ortho"))

    return refitted
