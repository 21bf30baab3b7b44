"""Find the peaks of a series, and tell steady sinusoids from wandering oscillations.

Nothing here is a test: it proposes what `listing` then tests. Series are prepared, and of order 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from mcssa_framework._base.types import ComplexArray, FloatArray
from mcssa_framework._numerics.background import Background
from mcssa_framework._numerics.lines import Lines, fit_lines, padded_spectrum
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.resonance import Resonance, filtered, fit_resonance, line_evidence

FEWEST_CYCLES = 2.0  # What has fewer in the record is slow variation.
_CONVINCING = 4.0  # By how much more than log(n) a line must raise the log-likelihood.
_MANY_LINES, _MOST_LINES = 24, 300
_VALUES_PER_LINE = 6
_PASSES = 12
_NOISELESS = 1e-7
_RADII = (0, 3, 6, 12, 25, 50, 100)  # In Fourier bins: the lines that one resonance may replace.
_WIDEST = 0.2, 0.6  # Half widths, as shares of the centre: of a sharp peak, and of a broad excess.
_FURTHER_LINE = 1.8  # What each line beyond the first pays for its unknown amplitude.
# What a resonance's evidence must be beyond the lines'. Below zero, since a steady period with
# too small an error is the worse mistake.
_WANDERS = -0.5


@dataclass(frozen=True)
class Feature:
    """A steady line, or else a `resonance` together with the lines that it replaces."""

    lines: FloatArray
    """Their frequencies."""
    resonance: Resonance | None
    excess: FloatArray
    """What the series must lose for this peak to come down to the noise, and leave no hole."""
    gain: FloatArray | None = None
    """A resonance's Wiener filter."""

    @property
    def frequency(self) -> float:
        return float(self.lines[0]) if self.resonance is None else self.resonance.centre

    @property
    def half_width(self) -> float:
        return 0.0 if self.resonance is None else self.resonance.half_width

    def is_slow(self, n: int) -> bool:
        return self.frequency - self.half_width < FEWEST_CYCLES / n


def room_for_lines(prepare: Preparation) -> int:
    free = np.count_nonzero(prepare.observed) - prepare.n_regressors
    return max(min(int(free) // _VALUES_PER_LINE, _MOST_LINES), 1)


def clear_lines(x: FloatArray, prepare: Preparation, points: int) -> tuple[Lines, Background]:
    """All sinusoids that stand well clear of a smooth spectrum, and that spectrum."""
    noise, room = Background.beneath(x, np.empty(0), prepare, points), room_for_lines(prepare)
    # The spectrum of a short series is poorly known, so its peaks follow F, not chi-squared.
    half = noise.degrees_of_freedom(0.25) / 2
    threshold = half * np.expm1((np.log(len(x)) + _CONVINCING) / half)
    lines = fit_lines(x, [], noise.whiten, prepare)
    for _ in range(_PASSES):
        new = _peaks(noise.whiten(lines.residual), lines.frequency, threshold, prepare)
        if not len(new := new[: room - len(lines.frequency)]):
            break
        lines = fit_lines(x, [*lines.frequency, *new], noise.whiten, prepare, refinements=3)
        if lines.residual.std() < _NOISELESS:
            break
        noise = Background.beneath(lines.residual, np.empty(0), prepare, points)
    if len(lines.frequency):
        noise = Background.beneath(lines.residual, lines.frequency, prepare, points)
        lines = fit_lines(x, list(lines.frequency), noise.whiten, prepare, refinements=4)
    if (idle := lines.gain < threshold / 2).any():  # Such as what a stronger line had leaked.
        lines = fit_lines(x, list(lines.frequency[~idle]), noise.whiten, prepare, refinements=2)
    return lines, noise


def _peaks(white: FloatArray, known: FloatArray, least: float, prepare: Preparation) -> FloatArray:
    """The peaks that gain at least so much, and that no higher one can have leaked."""
    n, (grid, height) = len(white), padded_spectrum(white)
    edged = np.pad(height, 1)
    tops = (height > edged[:-2]) & (height >= edged[2:]) & (grid > 0.5 / n)
    tops &= height**2 > least * np.count_nonzero(prepare.observed)
    taken = np.append(known, prepare.frequencies)
    stride, found = round(1 / (n * grid[1])), list[int]()
    # As a row, since the one-dimensional filter corrupts memory in SciPy 1.15.0 to 1.15.2.
    (local,) = ndimage.median_filter(
        height[None, ::stride] ** 2, (1, _RADII[-1] + 1), mode="mirror"
    )
    for top in np.flatnonzero(tops)[np.argsort(-height[tops])]:
        bins = n * np.abs(grid[found] - grid[top])
        # A wide peak would take hundreds of lines, where a few are enough to point to it.
        others = np.append(bins, n * np.abs(known - grid[top]))
        on_a_peak = height[top] ** 2 < least * local[top // stride]
        if on_a_peak and len(others) >= _MANY_LINES and others.min() < _RADII[-1]:
            continue
        # Gaps scatter a line to any frequency.
        leak = height[found] * np.maximum(1 / bins, 0 if prepare.complete else 0.6)
        if height[top] > leak.max(initial=0) and np.all(np.abs(taken - grid[top]) > 0.5 / n):
            found.append(top)
    return grid[found]


def _transforms(batch: FloatArray, noise: Background) -> ComplexArray:
    """Whitened, so that the noise's periodogram has mean 1."""
    transforms = fft.rfft(noise.whiten(batch)) / np.sqrt(np.count_nonzero(noise.observed))
    if batch.shape[-1] % 2 == 0:  # The ordinate at 0.5 is real, so it counts half.
        transforms[..., -1] /= np.sqrt(2)
    return np.asarray(transforms)


def _steady(lines: Lines, index: int) -> Feature:
    share = 1 - 1 / np.sqrt(max(lines.gain[index], 1))
    return Feature(lines.frequency[[index]], None, share * lines.waves[index])


def _wandering(x: FloatArray, lines: FloatArray, peak: Resonance, noise: Background) -> Feature:
    ratio = 1 + peak.excess(noise)
    return Feature(lines, peak, filtered(x, 1 - ratio**-0.5), 1 - 1 / ratio)


def sorted_out(lines: Lines, noise: Background) -> list[Feature]:
    """Strongest first. Neighbours become one resonance where that is the simpler account."""
    n, rest = len(lines.residual), lines.residual
    each = _transforms(lines.waves, noise) if len(lines.frequency) else np.empty(0)
    free, features = np.ones(len(lines.frequency), bool), []
    for line in np.argsort(-lines.gain):
        if not free[line]:
            continue
        frequency, base = lines.frequency[line], _transforms(rest, noise)
        distance = np.where(free, n * np.abs(lines.frequency - frequency), np.inf)
        best, members, centre, tried = _WANDERS, None, frequency, 0
        for radius in _RADII if frequency >= FEWEST_CYCLES / n else ():
            group = distance <= min(radius, 2 * _WIDEST[0] * n * frequency)
            if (count := int(group.sum())) == tried:
                continue
            tried, power = count, np.abs(base + each[group].sum(axis=0)) ** 2
            gained = power.sum() - np.sum(np.abs(base) ** 2)
            as_lines = gained - np.sum(lines.gain[group] - line_evidence(lines.gain[group]))
            as_lines -= (count - 1) * (_FURTHER_LINE + np.log(max(2 * radius / count, 1)))
            start = float(np.average(lines.frequency[group], weights=lines.gain[group]))
            lead = fit_resonance(power, noise, start, _WIDEST[0] * start).evidence - as_lines
            if lead > best:
                best, members, centre = lead, group, start
        if members is None:
            free[line] = False
            features.append(_steady(lines, line))
            continue
        free &= ~members
        whole = rest + lines.waves[members].sum(axis=0)
        power = np.abs(_transforms(whole, noise)) ** 2
        peak = fit_resonance(power, noise, centre, _WIDEST[0] * centre, refinements=2)
        features.append(_wandering(whole, lines.frequency[members], peak, noise))
    return features


def weak_feature(
    x: FloatArray, noise: Background, around: float, reach: float, prepare: Preparation
) -> Feature:
    """The line or the broad excess over `noise` that makes the vector at `around` significant."""
    n, (grid, height) = len(x), padded_spectrum(noise.whiten(x))
    near = (np.abs(grid - around) <= max(reach, 1 / n)) & (grid > 0.5 / n)
    line = fit_lines(x, [grid[np.where(near, height, -1).argmax()]], noise.whiten, prepare)
    power, start = np.abs(_transforms(x, noise)) ** 2, float(line.frequency[0])
    peak = fit_resonance(power, noise, start, min(_WIDEST[1] * start, 0.1), refinements=2)
    if peak.evidence - line_evidence(line.gain[0]) > _WANDERS:
        return _wandering(x, np.empty(0), peak, noise)
    return _steady(line, 0)
