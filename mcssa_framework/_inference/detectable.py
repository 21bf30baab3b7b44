"""The amplitude from which a test usually finds a steady cycle."""

import numpy as np
from scipy import special

from mcssa_framework._base.types import FloatArray
from mcssa_framework._inference.record_model import LONG_RECORD, RecordModel
from mcssa_framework._inference.significance import NullDistribution
from mcssa_framework._model.estimates import noise_degrees
from mcssa_framework._model.weights import SearchWeights

TARGET_POWER = 0.8
_TRIALS, _LONG_TRIALS = 19, 9
_STEPS = 3  # With two, the power at the amplitude found is 0.73.
_USUAL_PEAK = 10.0  # Times the noise: about where a periodogram's peak becomes significant.


def trial_frequencies(null: NullDistribution) -> FloatArray:
    """A few of round periods, clear of the known cycles, where nothing can be found."""
    if null.context.named:  # They have upper limits.
        return np.empty(0)
    context, tested = null.context, null.run.vectors.frequency[null.run.tested]
    if context.searched and context.searched[0] >= tested[-1]:  # Beyond the usual step.
        periods = context.step / np.geomspace(*context.searched, 5)[1::2]
        return np.asarray(context.step / np.unique([float(f"{p:.2g}") for p in periods]))
    low, high = max(tested[0], 8 / context.prepare.span), min(tested[-1], 0.3)
    periods = 1 / np.geomspace(min(low, high), high if high > tested[0] else tested[-1], 4)
    frequencies = context.step / np.unique([float(f"{p * context.step:.2g}") for p in periods])
    for known in context.prepare.frequencies:
        frequencies = frequencies[np.abs(frequencies - known) > 3 / context.prepare.span]
    return np.asarray(frequencies)


def detectable_amplitudes(
    model: RecordModel,
    null: NullDistribution,
    frequencies: FloatArray,
    loadings: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """By frequency and channel, for a cycle in that channel alone.

    `loadings` lead from the channels to the series that were tested. The first series is tried,
    and another direction needs the amplitude that is as large once it is whitened.
    """
    run, prepare, count = null.run, null.context.prepare, len(loadings)
    found = np.empty((len(frequencies), loadings.shape[1]))
    for k, frequency in enumerate(frequencies):
        pair = np.concatenate(prepare.cycles([frequency]))
        probes = prepare(np.eye(count)[:, None, :, None] * pair[:, None])
        white = run.null.whiten(probes.reshape(-1, *run.x.shape)).reshape(count, -1)
        gram = white @ white.T / 2
        if null.context.searched:
            enough = np.sqrt(_noncentrality(model, null, frequency) / gram[0, 0])
        else:
            enough = _simulated(null, pair, np.sqrt(2 * _USUAL_PEAK / gram[0, 0]), rng)
        with np.errstate(divide="ignore"):
            others = np.sqrt(gram[0, 0] / np.vecdot(loadings.T @ gram, loadings.T))
        found[k] = enough * np.where(np.isfinite(others), others, np.nan)
    return found


def _noncentrality(model: RecordModel, null: NullDistribution, frequency: float) -> float:
    """The whitened sum of squares of a line whose likelihood ratio usually passes the bound.

    Over the noise's fitted level, its Wald statistic has a noncentral F distribution. The
    search adds a degree of freedom for the frequency.
    """
    sampling, (low, high) = model.sampling, null.context.searched or null.context.band
    weights = SearchWeights.of(sampling, (low * sampling.step, high * sampling.step))
    bounds = null.run.spread(null.run.decision.upper, np.inf)[null.near([(frequency, frequency)])]
    bound = bounds.min(initial=np.inf) - weights.bonus(frequency * sampling.step)
    count, degrees = 2 * len(model.mixing), noise_degrees(model.fit, frequency * sampling.step)
    wald = count * np.geomspace(1, 1e4, 400)
    log_ratios = degrees * np.log1p(wald / degrees) - count * (1 + np.log(wald / count))
    needed = np.interp(bound, np.maximum.accumulate(log_ratios), wald, right=np.nan)
    return float(special.ncfdtrinc(count + 1, degrees, 1 - TARGET_POWER, needed / (count + 1)))


def _simulated(
    null: NullDistribution, pair: FloatArray, guess: float, rng: np.random.Generator
) -> float:
    """For any other statistic, each of a few trials seeks the amplitude that reaches the bound.

    A statistic grows about as the square of the amplitude.
    """
    run, prepare = null.run, null.context.prepare
    trials = _TRIALS if prepare.span <= LONG_RECORD else _LONG_TRIALS
    noise = run.null.sample(min(trials, null.context.n_surrogates), rng)
    phase, usual = rng.uniform(0, 2 * np.pi, len(noise)), run.null_mean[run.tested]
    waves, size = np.zeros(noise.shape), np.full(len(noise), guess)
    waves.reshape(len(noise), -1, pair.shape[1])[:, 0] = np.c_[np.cos(phase), np.sin(phase)] @ pair
    for _ in range(_STEPS):
        values = run.measure(prepare(noise + (size * waves.T).T))
        reached = np.max((values[:, run.tested] - usual) / (run.decision.upper - usual), axis=1)
        size /= np.sqrt(np.clip(reached, 1 / 3, 3))
    return float(np.quantile(size, TARGET_POWER, method="weibull"))  # Unbiased in the power.
