"""From the significant vectors of a joint test to its oscillations.

The strongest is found in the combination of channels that shows it best, which is one series, and
is described as any series' oscillation is. It is taken out of all channels, and the rest is tested
again.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.null import Null
from mcssa_framework._engine.channels.reduction import without_own_gaps
from mcssa_framework._engine.oscillations.features import (
    Feature,
    clear_lines,
    sorted_out,
    weak_feature,
)
from mcssa_framework._engine.oscillations.listing import (
    LITTLE,
    MOST_BROAD,
    REACH,
    SLOW_DEGREES,
    Court,
    Finding,
    Jury,
    Survey,
    Verdict,
)
from mcssa_framework._engine.oscillations.rows import SKIRT, Listed, Row, belongs, list_rows
from mcssa_framework._numerics.anomalies import coefficients, regressors
from mcssa_framework._numerics.background import Background
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.resonance import Resonance, filtered

_MOST_ROUNDS = 40
_SAME_PEAK = 2.5  # In Fourier bins.
_PADDING = 8
_DRAWS = 16
_LEAST_OWN = 0.25  # The share of a peak's height that is taken to be the wave's, at least.
_BENT = 0.02  # The share of whitened variance from which a removal calls for a new fit.
_NOISELESS = 1e-5


@dataclass
class Peeling:
    """The oscillations of one record. Each call of `take` adds those that a test still finds."""

    rest: FloatArray
    """The prepared channels without them, and with noise in their own gaps."""
    missing: BoolArray
    prepare: Preparation
    """The test's own; or with a higher polynomial, if there is slow variation."""
    points: int
    court: Court
    rows: list[Row] = field(default_factory=list)
    wandering: FloatArray | float = 0.0
    """What was taken out as wandering peaks, which some nulls count as noise."""
    changing: list[float] = field(default_factory=list)
    slow: bool = False
    complete: bool = True

    def __post_init__(self) -> None:
        # A noise fitted to so much slow variation takes it in, and no test would tell.
        for degree in SLOW_DEGREES:
            room = self.prepare.observed.sum() > self.prepare.n_regressors + 8 * SLOW_DEGREES[1]
            if room and degree > self.prepare.degree:
                left = self.prepare.with_degree(SLOW_DEGREES[1])(self.rest)
                if (left.var(axis=1) < LITTLE * self.rest.var(axis=1)).any():
                    self._raise_degree()
                    self.rest = self.prepare(self.rest)

    @property
    def calm(self) -> FloatArray:
        """For fitting a null: the channels without their steady lines."""
        return self.rest + self.wandering

    @property
    def listed(self) -> Listed:
        return Listed(self.rows, self.slow, np.zeros(1), sorted(set(self.changing)))

    @property
    def survey(self) -> Survey:
        return Survey(self.rest, self.prepare, self.points, [], self.slow, complete=self.complete)

    def refitted(self, jury: Jury, x: FloatArray) -> Jury:
        context = replace(jury.context, prepare=self.prepare)
        return self.court.jury(jury.plan, context, x, jury.run.vectors)

    def take(self, first: Jury, among: BoolArray | None = None) -> None:
        run, broad = first.run, 0
        at_first = run.spread(run.decision.significant, False) & (run.score > 0)
        # Vectors from the data would go on finding the noise that they were fitted to.
        among = (at_first if run.vectors.from_data else run.tested) & (among is None or among)
        if not (at_first & among).any():
            return
        jury = first if np.array_equal(self.rest, run.x) else self.refitted(first, self.rest)
        for _ in range(_MOST_ROUNDS):
            p_value, significant, score = jury.excesses(self.rest)
            if not (significant := significant & among).any():
                return
            if broad == MOST_BROAD:
                break
            vector = np.lexsort([-score, np.where(significant, p_value, np.inf)])[0]
            verdict = Verdict(float(max(p_value[vector], run.decision.p_value.min())), True)
            before, known = self.rest, len(self.rows)
            lead, clear = self._take_one(jury, run.vectors.frequency[vector], verdict)
            if lead.resonance and not clear:
                broad += 1
                if not at_first[vector]:  # Seen only by the refitted null, it is that one's misfit.
                    del self.rows[known:]
            if lead.resonance or len(self.rows) == known:
                among &= ~jury.near(lead)
                among[vector] = False
            old, new = np.sum(jury.run.null.whiten(np.array([before, self.rest])) ** 2, axis=2)
            if np.abs(new / old - 1).max() > _BENT or self.prepare is not jury.context.prepare:
                jury = self.refitted(jury, self.rest)
        self.complete = False

    def _take_one(self, jury: Jury, around: float, verdict: Verdict) -> tuple[Feature, bool]:
        """Returns the feature at this frequency, and whether it stands clear of any noise."""
        null, x, n = jury.run.null, self.rest, self.rest.shape[1]
        reach = max(REACH / jury.context.window, 1 / n)
        peak, height, directions = _directions(x, null, around, reach)
        for _ in range(2 * self.missing.any()):
            # A gap that lacks the wave would make a steady one seem to wander.
            x = np.add(*self._split(self.rest, np.array([peak])))
            peak, height, directions = _directions(x, null, peak, reach)
        beam = directions[0] / np.std(directions[0] @ x)
        y = beam @ x + self._floor(beam @ x)
        lines, noise = clear_lines(y, self.prepare, self.points)
        found = Survey(y, self.prepare, self.points, sorted_out(lines, noise), False)
        near = [
            feature
            for feature in found.features
            if abs(feature.frequency - peak) <= max(2 * feature.half_width, _SAME_PEAK / n)
        ]
        if not near:
            draws = beam @ null.simulate(_DRAWS, np.random.default_rng(0))
            typical = fft.idct(np.sqrt(np.mean(fft.dct(self.prepare(draws)) ** 2, axis=0)))
            noise = Background.beneath(typical, np.empty(0), self.prepare, self.points)
            found.weak.append(
                weak_feature(found.without(found.features), noise, peak, 0, self.prepare)
            )
        lead = (near or found.weak)[0]
        features = [lead, *(feature for feature in found.features if feature is not lead)]
        alone = self.rest
        listed = list_rows(found, [Finding(f, verdict, lambda: alone, False) for f in features])
        row = next((row for row in listed.rows if row.findings[0].feature is lead), None)
        if row is None and lead.is_slow(n):
            self._raise_degree()
        elif row is None:
            self.changing += listed.changing
        elif not any(_is_part(lead, [f.feature for f in r.findings], n) for r in self.rows):
            # The combination was chosen to fit, so it has gathered the other directions' noise.
            wider = 1 / max(1 - (len(x) - 1) / height, _LEAST_OWN) if not row.width else 1.0
            error, reach = wider * row.frequency_error, wider * row.frequency_reach
            self.rows.append(replace(row, frequency_error=error, frequency_reach=reach))
        self._remove([lead] if row is None else [f.feature for f in row.findings], directions)
        return lead, bool(near)

    def _floor(self, x: FloatArray) -> FloatArray:
        """A trace of noise. A noiseless wave would leave only rounding, which passes for cycles."""
        noise = np.random.default_rng([x.ndim, len(self.rows)]).standard_normal(x.shape)
        return self.prepare(_NOISELESS * x.std(axis=-1, keepdims=True) * noise)

    def _raise_degree(self) -> None:
        degree = max(SLOW_DEGREES[self.slow], self.prepare.degree + (not self.slow))
        if self.prepare.observed.sum() > self.prepare.n_regressors + 4 * degree:
            self.prepare = self.prepare.with_degree(degree)
        self.slow = True

    def _split(self, x: FloatArray, lines: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Sinusoids fitted to each channel's own values; and the rest, with new noise in gaps."""
        waves = np.concatenate(self.prepare.cycles(lines))
        x = np.where(self.missing | ~self.prepare.observed, np.nan, x)
        weights = coefficients(x, np.concatenate([waves, regressors(self.prepare)]))
        fit = np.nan_to_num(weights[:, : len(waves)]) @ waves
        rest = without_own_gaps(x - fit, self.prepare, self.court.streams)
        return self.prepare(fit), self.prepare(rest)

    def _remove(self, features: list[Feature], directions: FloatArray) -> None:
        x, n = self.rest, self.rest.shape[1]
        for peak in filter(None, (feature.resonance for feature in features)):
            excess = np.linalg.solve(directions, [self._excess(y, peak) for y in directions @ x])
            x, self.wandering = x - excess, self.wandering + excess
        lines = [f.frequency for f in features if not (f.resonance or f.is_slow(n))]
        x = x + self._floor(self.rest)
        self.rest = self._split(x, np.array(lines))[1]

    def _excess(self, y: FloatArray, peak: Resonance) -> FloatArray:
        """What `y` must lose for its own share of this peak to come down to its noise."""
        y = y / (size := y.std())
        noise = Background.beneath(y, np.array([peak.centre]), self.prepare, self.points)
        shape = replace(peak, height=1.0).excess(noise)
        above = fft.dct(y, norm="ortho") ** 2 / noise.variances - 1
        height = max(shape @ above / (shape @ shape), 0)
        return np.asarray(size * filtered(y, 1 - (1 + height * shape) ** -0.5))


def _is_part(feature: Feature, group: list[Feature], n: int) -> bool:
    """Whether it belongs to a row; or wanders, and with its skirt touches a row that does too."""
    lead = group[0]
    if feature.resonance and (lead.resonance or len(group) > 1):
        gap = min(abs(feature.frequency - other.frequency) - other.half_width for other in group)
        if gap < min(_SAME_PEAK / n + SKIRT * feature.half_width, lead.frequency / 5):
            return True
    return belongs(feature, group, n)


def _directions(
    x: FloatArray, null: Null, around: float, reach: float
) -> tuple[float, float, FloatArray]:
    """The peak near a frequency, its height, and the channels' combinations, the clearest first."""
    (count, n), size = x.shape, fft.next_fast_len(_PADDING * x.shape[1], real=True)
    grid = fft.rfftfreq(size)
    near = (np.abs(grid - around) <= reach) & (grid > 0.5 / n)
    power = np.sum(np.abs(fft.rfft(null.whiten(x[None])[0], size)[:, near]) ** 2, axis=0) / n
    peak, scale = float(grid[near][power.argmax()]), x.std(axis=1)
    # What whitening does to a wave in each channel alone tells the noise at its frequency.
    probes = np.diag(scale)[..., None] * np.cos(2 * np.pi * peak * np.arange(n))
    root = np.linalg.qr(null.whiten(probes).reshape(count, -1).T, mode="r") / scale
    terms = root @ fft.rfft(x, size)[:, near] * np.maximum(power - count, 1e-3)
    return peak, float(power.max()), np.linalg.eigh((terms @ terms.conj().T).real)[1].T[::-1] @ root
