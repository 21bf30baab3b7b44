"""From features to oscillations: one row for each, with its component and its errors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine.oscillations.features import FEWEST_CYCLES, Feature
from mcssa_framework._engine.oscillations.listing import Finding, Jury, Survey, Verdict
from mcssa_framework._numerics.background import Background
from mcssa_framework._numerics.harmonics import harmonics
from mcssa_framework._numerics.lines import Lines, fit_lines, least_squares, line_errors
from mcssa_framework._numerics.resonance import filtered
from mcssa_framework._numerics.vectors import phasors

_BEATING = 2.5  # Lines closer than this many Fourier bins are one cycle of changing strength.
SKIRT = 3.0  # In half widths: what lies this near a wandering oscillation is part of it.
_PEDESTAL = 0.1  # A peak under a line is the line's own if narrower than this share of it.
_SHARP = 0.12  # In Fourier bins: the error of a line that no neighbour blurs.
_QUANTILE = 0.975


@dataclass(frozen=True)
class Row:
    """One oscillation. Frequencies are in cycles per step, and bounds cover 95%."""

    findings: list[Finding]
    frequency: float
    frequency_error: float
    frequency_reach: float
    """Half the length of its interval."""
    width: float
    """At half the peak's height; 0 for a steady sinusoid."""
    amplitude: float
    amplitude_bounds: tuple[float, float]
    phase: float
    component: FloatArray
    fundamental: int = -1
    multiple: int = 1

    @property
    def verdict(self) -> Verdict:
        return self.findings[0].verdict

    def verdict_of(self, jury: Jury) -> Verdict:
        """What another test makes of it, with the other oscillations out of the way."""
        lead, *others = self.findings
        return jury.verdict(
            lead.alone() + sum(f.feature.excess for f in others if f.clear), lead.feature
        )


def is_broad(row: Any) -> bool:
    """For a `Row`, or a row of a result's table."""
    return bool(row.width > row.frequency / 3)


@dataclass(frozen=True)
class Listed:
    rows: list[Row]
    slow: bool
    """Whether the series varies by fewer than two cycles in its length."""
    slow_part: FloatArray
    """What the slow features hold. The polynomial that the survey removed comes on top."""
    changing: list[float]
    """The known cycles whose strength or phase changes."""


def belongs(feature: Feature, group: list[Feature], n: int) -> bool:
    lead = group[0]
    distance = abs(feature.frequency - lead.frequency)
    if lead.resonance:
        # A steady line far out on a broad band is an oscillation of its own.
        farthest = np.inf if feature.resonance else lead.frequency / 3 + lead.half_width
        skirt = min(SKIRT * lead.half_width, farthest)
        return distance <= max(skirt, _BEATING / n, feature.half_width)
    if feature.resonance:
        return distance <= feature.half_width <= max(_PEDESTAL * lead.frequency, 3 / n)
    return any(abs(feature.frequency - other.frequency) < _BEATING / n for other in group)


def _grouped(judged: list[Finding], kin: list[bool], n: int) -> list[list[Finding]]:
    """Groups led by a significant feature. Two lines that have harmonic `kin` stay apart."""
    groups: list[tuple[bool, list[Finding]]] = []
    for finding, related in zip(judged, kin, strict=True):
        feature, significant = finding.feature, finding.verdict.significant
        if feature.is_slow(n) or (feature.resonance and not significant):
            continue
        for also_related, group in groups:
            if not (related and also_related) and belongs(feature, [f.feature for f in group], n):
                group.append(finding)
                break
        else:
            groups += [(related, [finding])] * significant
    return [group for _, group in groups]


def _kin(judged: list[Finding], frequency: FloatArray, error: FloatArray, n: int) -> list[bool]:
    """Which findings are steady lines in a family of harmonics, given every line's frequency."""
    frequency, error = frequency[error < _SHARP / n], error[error < _SHARP / n]
    parent, _ = harmonics(frequency, error, n)
    related = frequency[(parent >= 0) | np.isin(np.arange(len(parent)), parent)]
    return [
        not f.feature.resonance and bool(np.any(np.abs(related - f.feature.frequency) < 0.3 / n))
        for f in judged
    ]


def list_rows(found: Survey, judged: list[Finding]) -> Listed:
    n, prepare, size = len(found.x), found.prepare, float(found.x.std())
    features = [*found.features, *found.weak]
    starts = np.concatenate([np.empty(0), *(feature.lines for feature in features)])
    # A broad excess over the test's null may well be noise, so it stays in for the errors.
    rest = found.without([*found.features, *(f for f in found.weak if not f.resonance)])
    noise = Background.beneath(rest / size, np.empty(0), prepare, found.points)
    lines = fit_lines(found.x / size, list(starts), noise.whiten, prepare, refinements=4)
    counts = np.cumsum([len(feature.lines) for feature in features])
    own = dict(zip(map(id, features), np.split(np.arange(len(starts)), counts), strict=False))
    errors = line_errors(lines, noise.whiten, prepare)

    rows, changing = [], []
    strongest = np.argsort(-np.abs(lines.coefficient))
    kin = _kin(judged, lines.frequency[strongest], errors[0][strongest], n)
    for group in _grouped(judged, kin, n):
        lead = group[0].feature
        # Right beside a known cycle lies its change in strength, which is no new oscillation.
        reach = max(_BEATING / n, lead.half_width * (lead.half_width < _PEDESTAL * lead.frequency))
        if beside := [f for f in prepare.frequencies if abs(f - lead.frequency) < reach]:
            changing += beside
            continue
        index = np.concatenate([own[id(finding.feature)] for finding in group])
        rows.append(_row(group, lines, index, errors, noise, size))
    low = [finding for finding in judged if finding.feature.is_slow(n)]
    found.complete &= not any(f.verdict.significant and _spills(f.feature) for f in low)
    slow = [f for f in features if f.is_slow(n) and not _spills(f)]
    slow_part = sum((feature.excess for feature in slow), np.zeros(n))
    return Listed(rows, found.slow or bool(slow), slow_part, sorted(set(changing)))


def _spills(feature: Feature) -> bool:
    """Whether a peak that reaches down to slow variation has most of its variance beyond it."""
    if not feature.resonance:
        return False
    gain = np.where(np.arange(len(feature.excess)) <= 2 * FEWEST_CYCLES, 1.0, 0.0)
    return bool(filtered(feature.excess, gain).var() < feature.excess.var() / 2)


def _row(
    group: list[Finding],
    lines: Lines,
    index: np.ndarray,
    errors: tuple[FloatArray, FloatArray],
    noise: Background,
    size: float,
) -> Row:
    n, lead = len(lines.residual), group[0].feature
    frequencies, coefficients = lines.frequency[index], lines.coefficient[index]
    turns = phasors(n, frequencies, -lines.origin) if len(index) else np.empty((n, 0))
    analytic = turns @ coefficients
    gain = np.max([f.feature.gain for f in group if f.feature.gain is not None] or [np.zeros(n)], 0)
    component = analytic.real + (filtered(lines.residual, gain) if gain.any() else 0)
    amplitude = float(np.sqrt(2 * np.mean(component[noise.observed] ** 2)))
    amplitude_error = float(np.sqrt(2 * noise.at(lead.frequency) / noise.observed.sum()))

    if lead.resonance:
        frequency, error, width = lead.frequency, lead.resonance.error, 2 * lead.half_width
    else:
        frequency, error, width = float(frequencies[0]), float(errors[0][index[0]]), 0.0
    if len(group) == 1 and not lead.resonance:
        amplitude_error = float(errors[1][index[0]])
        # Within a bin of 0.5 the coefficients can be huge, and cancel.
        peak = np.abs(component).max() if frequency > 0.5 - 1 / n else np.inf
        amplitude = float(min(abs(coefficients[0]), peak))
    elif not lead.resonance:  # The mean and the spread of the frequency at each moment.
        speed, energy = turns @ (coefficients * frequencies), np.vdot(analytic, analytic).real
        frequency = float(np.vdot(analytic, speed).real / energy)
        spread = float(np.linalg.norm(speed - frequency * analytic) / np.sqrt(energy))
        error = float(np.hypot(0.8 * amplitude_error / (amplitude * n), spread / 2))
        width = 2 * max(spread, *(finding.feature.half_width for finding in group))

    # A filter leaves out the part of a wandering oscillation that the noise hides.
    fuller = np.sqrt(amplitude**2 + 2 * np.mean(gain * noise.variances))
    quantile = float(special.stdtrit(noise.degrees_of_freedom(frequency), _QUANTILE))
    low, high = max(amplitude - quantile * amplitude_error, 0), fuller + quantile * amplitude_error
    phase = float(np.angle(analytic[0])) if not width else _first_phase(component, frequency)
    return Row(
        group,
        frequency,
        error,
        quantile * error,
        width,
        size * amplitude,
        (size * low, size * high),
        phase,
        size * component,
    )


def _first_phase(component: FloatArray, frequency: float) -> float:
    """That of the cosine which fits the first cycle."""
    turns = phasors(min(max(round(1 / frequency), 4), len(component)), np.array([frequency]))[:, 0]
    a, b = least_squares(np.stack([turns.real, turns.imag]), component[: len(turns)])
    return float(np.arctan2(-b, a))


def with_harmonics(rows: list[Row], n: int) -> list[Row]:
    """The same rows in the same order, each naming its fundamental."""
    order = np.argsort([-row.amplitude for row in rows], kind="stable")
    frequency = np.array([rows[i].frequency for i in order])
    error = np.array([rows[i].frequency_error for i in order])
    named = list(rows)
    for i, parent, multiple in zip(order, *harmonics(frequency, error, n), strict=True):
        if parent >= 0:
            named[i] = replace(rows[i], fundamental=int(order[parent]), multiple=int(multiple))
    return named
