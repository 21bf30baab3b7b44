"""Noises without any cycle, as real records have them. Each is a function (n, rng)."""

from functools import partial

import numpy as np
from scipy.signal import fftconvolve, lfilter


def filtered(shocks, phi):
    shocks[0] /= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], shocks)


def red(n, rng, phi=0.7):
    return filtered(rng.standard_normal(n), phi)


def white(n, rng):
    return rng.standard_normal(n)


def of_spectrum(spectrum, n, rng):
    """A piece of a series eight times as long, so that its ends do not meet."""
    size = np.sqrt(spectrum(np.fft.rfftfreq(8 * n)[1:]))
    waves = size * rng.standard_normal(2 * len(size)).view(complex)
    x = np.fft.irfft(np.append(0, waves))[:n]
    return x / x.std()


def power_law(beta, n, rng):
    return of_spectrum(lambda f: f**-beta, n, rng)


def bending(n, rng):
    """From 1 / f to 1 / f^3 at a period of 50 steps."""
    return of_spectrum(lambda f: 1 / (f * (1 + (f / 0.02) ** 2)), n, rng)


def long_memory(n, rng):
    """Fractional noise with d = 0.4, from a long moving average."""
    weights = np.cumprod(np.append(1, (np.arange(10 * n) + 0.4) / np.arange(1, 10 * n + 1)))
    return fftconvolve(rng.standard_normal(11 * n), weights, mode="valid")


def red_plus_white(n, rng):
    return red(n, rng, 0.9) + 1.5 * white(n, rng)


def flicker_plus_white(n, rng):
    return power_law(1, n, rng) + white(n, rng)


def two_reds(n, rng):
    return 0.3 * red(n, rng, 0.98) + red(n, rng, 0.4)


def real_roots(n, rng):
    """An AR(2) with the roots 0.8 and 0.5."""
    return lfilter([1], [1, -0.5], red(n + 50, rng, 0.8))[50:]


def time_averages(n, rng):
    return red(10 * n, rng, 0.7**0.1).reshape(n, 10).mean(axis=1)


def spikes(n, rng):
    return red(n, rng) + 10 * (rng.random(n) < 0.01) * white(n, rng)


def step(n, rng):
    return red(n, rng) + 4 * (np.arange(n) > rng.uniform(0.2, 0.8) * n)


def garch(n, rng):
    shocks, variance = rng.standard_normal(n).tolist(), 1.0
    for t in range(n):
        shocks[t] *= variance**0.5
        variance = 0.05 + 0.15 * shocks[t] ** 2 + 0.8 * variance
    return filtered(np.array(shocks), 0.7)


def random_walk(n, rng):
    return np.cumsum(white(n, rng))


def differenced(n, rng):
    return np.diff(red(n + 1, rng))


def interpolated(n, rng):
    """Red noise sampled at random times, two for every three steps, and joined by lines."""
    times = np.sort(rng.choice(10 * n, 2 * n // 3, replace=False))
    return np.interp(10 * np.arange(n), times, red(10 * n, rng, 0.7**0.1)[times])


def heavy_tails(n, rng):
    return filtered(rng.standard_t(3, n), 0.7)


def rain(n, rng):
    """Dry for two steps in three, in spells, and very skewed."""
    return (red(n, rng, 0.6) > 0.55) * rng.gamma(0.7, 5, n)


def growing_variance(n, rng):
    return filtered(white(n, rng) * np.geomspace(1, 6, n), 0.7)


def running_mean(points, n, rng):
    return np.convolve(red(n + points - 1, rng), np.ones(points) / points, mode="valid")


def with_gaps(noise, n, rng):
    """The same noise with a fifth of its values missing, at random."""
    x = noise(n, rng)
    x[rng.choice(np.arange(1, n - 1), n // 5, replace=False)] = np.nan
    return x


NOISES = {
    "White": white,
    "Red": red,
    "Red plus measurement error": red_plus_white,
    "Long memory": long_memory,
    "Flicker plus white": flicker_plus_white,
    "Two red noises": two_reds,
    "AR(2) with real roots": real_roots,
    "Time averages of red": time_averages,
    "Red with spikes": spikes,
    "Red with one step": step,
    "GARCH innovations": garch,
    "Random walk": random_walk,
    "Power law, exponent 1": partial(power_law, 1),
    "Power law, exponent 2.5": partial(power_law, 2.5),
    "Bending power law": bending,
    "Differenced red": differenced,
    "Interpolated red": interpolated,
    "Heavy tails": heavy_tails,
    "Rain-like": rain,
    "Growing variance": growing_variance,
}
