"""Plain definitions that the tests compare with."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

KNOWN = "ar1:phi=0.7,delta=1"


def red_noise(n, phi=0.7, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n)
    shocks[0] /= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], shocks)


def wave(n, frequency, amplitude=1.0, phase=0.0):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(1, n + 1) + phase)


def plain_contributions(x, vectors):
    """|X'W|^2 / K from the trajectory matrix itself."""
    return np.mean((sliding_window_view(x, len(vectors), axis=-1) @ vectors) ** 2, axis=-2)


def assert_rate(count, runs, expected):
    """Fail outside the exact 99.9% binomial range, which is 3.3 standard errors."""
    low, high = stats.binom.interval(0.999, runs, expected)
    assert low <= count <= high, f"{count} of {runs} is not a rate of {expected}"


def assert_at_least(count, runs, target):
    """Fail if the count lies 3.1 standard errors below what the target rate gives."""
    assert count >= stats.binom.ppf(0.001, runs, target), f"{count} of {runs} is below {target}"


def same_numbers(first, second):
    return first.drop_vars("settings").equals(second.drop_vars("settings"))


def mixed_noise(n, count, rng):
    """Channels, one a column, that mix red noises of unlike memory."""
    rng = np.random.default_rng(rng)
    sources = [red_noise(n, phi, rng) * np.sqrt(1 - phi**2) for phi in np.linspace(0.1, 0.9, count)]
    return np.transpose(sources) @ (np.eye(count) + rng.uniform(-0.5, 0.5, (count, count)))


def travelling(n, frequency, amplitudes, phases):
    return np.array(amplitudes) * np.cos(2 * np.pi * frequency * np.arange(n)[:, None] + phases)
