"""
A plugin of your own: is the sunspot cycle more than a damped swing?
====================================================================

G. U. Yule described the sunspots in 1927 as a pendulum that is struck at random. Such a pendulum
has a peak in its spectrum, but no clock behind it. We write that null as a plugin, and ask whether
the record holds anything beyond it.

The record is the yearly sunspot number from 1700 to 2008, from NOAA's National Geophysical Data
Center. It is in the public domain, and comes with statsmodels.
"""

import numpy as np
from statsmodels.datasets import sunspots

import mcssa_framework as mc


def pendulum(lag, period, memory, slow, slow_memory):
    """The autocovariance of a damped swing, plus a share of red noise for the slow changes."""
    swing = np.exp(-lag / memory) * np.cos(2 * np.pi * lag / period)
    return (1 - slow) * swing + slow * np.exp(-lag / slow_memory)


class Yule:
    @mc.hookimpl
    def mcssa_noise_models(self):
        def factory(shortest=5.0, longest=20.0):
            """A pendulum that is struck at random, on red noise."""
            bounds = {"period": (shortest, longest), "memory": (2, 200)}
            bounds |= {"slow": (0, 1), "slow_memory": (1, 200)}
            return mc.noise_from_autocovariance(pendulum, bounds, fit="ml")

        return {"pendulum": factory}


mc.register_plugin(Yule)
print(mc.list_plugins().query("name == 'pendulum'")[["kind", "name", "options"]])

# %%
# The name now works wherever a noise model is asked for, with its options. The square root makes
# the crests and troughs more alike, as a Gaussian null assumes. The band leaves out the harmonic.

x = np.sqrt(sunspots.load().data.set_index("YEAR")["SUNACTIVITY"]).rename("sunspots")
result = mc.detect(x, 40, noise="pendulum:shortest=8", basis="sine", band="7-100 years", rng=1)
print(result.mcssa.summary())
result.mcssa.plot(x="period")

mc.unregister_plugin(Yule)

# %%
# The null's own peak covers the eleven years. So the oscillation is real, as the first study
# showed, but this test finds no need for a steady clock behind it.
