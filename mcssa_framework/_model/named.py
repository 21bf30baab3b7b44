"""Periods that were named beforehand: the evidence at each, and the model with a wave for each.

A name is a range of frequencies, (low, high), whose ends may be equal.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.aliases import rival_frequencies
from mcssa_framework._model.approximation import scan_of
from mcssa_framework._model.estimates import Estimates
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.further import with_peak
from mcssa_framework._model.grouping import Group, groups_of
from mcssa_framework._model.penalties import CLEAR, WIDTH
from mcssa_framework._model.refine import refined
from mcssa_framework._model.scan import Lines, Peak, Scan
from mcssa_framework._model.term import Term
from mcssa_framework._model.terms.line import Line
from mcssa_framework._model.terms.oscillation import entry_penalty

_SAME = (
    0.5  # In Fourier bins. A sinusoid this near keeps step with the named one to a quarter turn.
)
_WIDEST = 0.25  # A half width over the frequency. A wider peak has no one period.


def _best_lines(scan: Scan, name: tuple[float, float]) -> Lines:
    """By row, the best line at the name."""
    (low, high), sampling, rows = name, scan.sampling, np.arange(len(scan.ratio))
    inside = (sampling.frequency >= low) & (sampling.frequency <= high)
    best = scan.highest(scan.ratio, inside) if inside.any() else np.full(len(rows), np.mean(name))
    return scan.lines(rows, best.clip(low, high))


def _best_resonances(scan: Scan, name: tuple[float, float]) -> list[Peak | None]:
    """By row, the best resonance at the name; None if it cannot pay for its width."""
    grid = scan.scanner.grid
    at, centres = grid.nearest(*name)
    if not len(near := np.flatnonzero(at & (grid.half_widths <= _WIDEST * centres))):
        return [None] * len(scan.ratio)

    def peak(row: int, log_ratios: FloatArray) -> Peak | None:
        place, log_ratio = int(near[log_ratios.argmax()]), float(log_ratios.max())
        if scan.parts[0].family is None:  # Such a noise cannot be fitted again beside a peak.
            return Peak(centres[place], grid.half_widths[place], log_ratio, np.empty(0), [])
        return scan.resonance(row, place, centres[place]) if log_ratio > WIDTH / 2 else None

    return [peak(*each) for each in enumerate(scan.resonance_log_ratios[:, near])]


def named_log_ratios(scan: Scan, name: tuple[float, float]) -> FloatArray:
    """By row, the log ratio of a line; or of a resonance less its width's penalty, if larger."""
    lines = _best_lines(scan, name)
    # All lines below the noise gain nothing. Their size still ranks them.
    ratios = scan.ratio[np.arange(len(scan.ratio)), scan.sampling.index(lines.frequency)]
    log_ratios: FloatArray = lines.log_ratio + np.minimum(ratios - 1, 0)
    for row, peak in enumerate(_best_resonances(scan, name)):
        if peak is not None and peak.log_ratio > WIDTH:
            log_ratios[row] = max(log_ratios[row], peak.log_ratio - WIDTH)
    return log_ratios


def groups_at(
    estimates: Estimates, groups: Sequence[Group], names: Sequence[tuple[float, float]]
) -> list[Group | None]:
    """For each name, the oscillations that the record cannot tell from it, as one."""
    waves: list[list[int]] = [[] for _ in names]
    bin_width, (low, high) = 1 / estimates.fit.record.sampling.span, np.transpose(names)
    for group in groups:
        frequency = estimates.frequency[group.lead]
        distance = np.abs(np.clip(frequency, low, high) - frequency)
        near = max(_SAME * bin_width, 2 * estimates.error[group.lead])
        if distance.min() <= near + estimates.half_width[group.lead]:
            waves[distance.argmin()] += group.waves
    return [Group(named) if named else None for named in waves]


def at_named_aliases(fit: Fit, names: Sequence[tuple[float, float]]) -> Fit:
    """The fit in which a line has moved to a name that is one of its aliases.

    A name has no frequency to pay for, so it is preferred unless it fits worse by that penalty.
    """
    low, high = np.transpose(names) + np.array([[-_SAME], [_SAME]]) / fit.record.span
    moves = {}
    for line in fit.model.of(Line):
        near = [line.frequency, *rival_frequencies(fit, line, 0, entry_penalty(fit.record))]
        named = [x for x in near if np.any((low <= x) & (x <= high))]
        if named and named[0] != line.frequency:
            moved = replace(line, frequency=named[0], changes=())
            moves[line] = moved
    return refined(fit.with_model(fit.model.swapped(moves))) if moves else fit


def beside_names(fit: Fit, names: Sequence[tuple[float, float]], terms: Sequence[Term]) -> Fit:
    """The fit without those of the `terms` that are not clear beside waves at the names.

    The search knows no name. A step, say, can then take the place of half a faint cycle.
    """
    scan = scan_of(fit)
    lines = [Line(_best_lines(scan, name).frequency.item(), known=True) for name in names]
    named = refined(fit.with_model(fit.model.changed(lines)))
    needless = [
        term
        for term in terms
        if refined(named.with_model(named.model.changed(remove=[term]))).penalised_deviance
        < named.penalised_deviance + CLEAR
    ]
    return refined(fit.with_model(fit.model.changed(remove=needless))) if needless else fit


def with_names(fit: Fit, names: Sequence[tuple[float, float]]) -> Fit:
    """The model with an oscillation at each name. The lines among those have a flat prior."""
    for name in names:
        estimates = Estimates(fit)
        group = groups_at(estimates, groups_of(estimates), names)[names.index(name)]
        fit = _added(fit, name) if group is None else _moved(estimates, group, name)
    estimates = Estimates(fit)
    groups = groups_at(estimates, groups_of(estimates), names)
    return with_flat_priors(
        fit, [group.lead for group in groups if group and len(group.waves) == 1]
    )


def _added(fit: Fit, name: tuple[float, float]) -> Fit:
    scan = scan_of(fit)
    steady = with_peak(fit, _best_lines(scan, name).peak(0), known=True)
    if (peak := _best_resonances(scan, name)[0]) is None:
        return steady
    wandering = refined(with_peak(fit, peak, known=True))
    return wandering if wandering.deviance + WIDTH < steady.deviance else steady


def _moved(estimates: Estimates, group: Group, name: tuple[float, float]) -> Fit:
    """A single line takes the named frequency, unless its own is clearly better."""
    fit, model = estimates.fit, estimates.fit.model
    line = estimates.terms[group.lead]
    frequency = float(np.clip(line.frequency, *name))
    if len(group.waves) > 1 or len(line.frequencies) > 1 or line.half_width:
        return fit
    if name[0] < line.frequency < name[1]:
        return fit
    moved = model.changed([replace(line, frequency=frequency, known=True)], [line])
    trial = refined(fit.with_model(moved))
    return trial if trial.deviance < fit.deviance + CLEAR else fit


def with_flat_priors(fit: Fit, waves: Collection[int]) -> Fit:
    """The fit in which the lines of these waves have a flat prior.

    A fitted prior shrinks a faint line to nothing, and its error too.
    """
    lines = {Estimates(fit).terms[wave] for wave in waves}
    return fit.with_model(fit.model.swapped({x: replace(x, flat=True) for x in lines if x.in_mean}))
