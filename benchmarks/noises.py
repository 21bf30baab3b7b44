"""Noises as real records have them. Those in `NOISES` and `PROCESSED` hold no cycle."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, filtfilt, lfilter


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


def one_outlier(n, rng):
    return red(n, rng, 0.6) + 100 * (np.arange(n) == rng.integers(5, n - 5))


def diffused(phi, length, error, n, rng):
    """As in an ice core: smoothed over so many steps, and then measured with an error."""
    x = red(n + 100, rng, phi) * np.sqrt(1 - phi**2)
    return gaussian_filter1d(x, length)[50:-50] + error * white(n, rng)


def one_two_one(n, rng):
    return np.convolve(red(n + 2, rng, 0.5), [1, 2, 1], mode="valid")


def low_passed(n, rng):
    return filtfilt(*butter(4, 0.25), red(n + 200, rng, 0.6))[100:-100]


def held(n, rng):
    return red(n // 3, rng, 0.5).repeat(3)


def seasonal_variance(n, rng):
    """By month, like sea ice."""
    return red(n, rng, 0.95) * (1 + 0.7 * np.cos(np.pi * np.arange(n) / 6))


def resonance(n, rng, frequency, width):
    """A wandering oscillation of variance 1: an AR(2) whose peak has this width at half height."""
    modulus, start = np.exp(-np.pi * width), round(3 / width)
    first, second = 2 * modulus * np.cos(2 * np.pi * frequency), -(modulus**2)
    variance = (1 - second) / ((1 + second) * ((1 - second) ** 2 - first**2))
    return lfilter([1], [1, -first, -second], white(n + start, rng))[start:] / np.sqrt(variance)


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

# Each with a length that is usual for it.
PROCESSED = {
    **{f"Running mean of {m}": (partial(running_mean, m), 400) for m in (2, 5, 12)},
    "One gross outlier": (one_outlier, 300),
    "Diffused white": (partial(diffused, 0, 3, 0.03), 800),
    "Diffused red": (partial(diffused, 0.5, 2, 0.05), 400),
    "1-2-1 filter": (one_two_one, 400),
    "Low-passed": (low_passed, 1000),
    "Each value held for three steps": (held, 1500),
    "Seasonal variance": (seasonal_variance, 480),
    "A fifth missing": (partial(with_gaps, red), 400),
}
