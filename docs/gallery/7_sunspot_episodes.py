"""
Sunspots: when was the cycle strong?
====================================

The sunspot cycle nearly failed soon after 1800, in the Dalton minimum. When does it stand out from
the noise, and is the change in its strength more than chance?

The record is the yearly sunspot number from 1700 to 2008, from NOAA's National Geophysical Data
Center. It is in the public domain, and comes with statsmodels.
"""

from statsmodels.datasets import sunspots

import mcssa_framework as mc

x = sunspots.load().data.set_index("YEAR")["SUNACTIVITY"].rename("sunspots")
mapped = mc.episodes(x, rng=1)
print(mapped.mcssa.summary())
mapped.mcssa.plot()

# %%
# One episode spans the whole record. Its contour has a small hole in the Dalton minimum, where the
# colour fades. The fainter patches near five years, the cycle's harmonic, do not stand out in a
# search of the whole map.
#
# Did its strength change?
# ------------------------
# The map cannot say, since noise makes even a steady cycle look stronger at some times than at
# others. ``analyse`` tests that, and gives the amplitude through time with a 95% band.

found = mc.analyse(x, rng=1)
cycle = found.isel(oscillation=0)
strength = cycle.local_amplitude
print(f"Weakest in {strength.idxmin():.0f}, with an amplitude of {strength.min():.0f}")
print(f"Strongest in {strength.idxmax():.0f}, with an amplitude of {strength.max():.0f}")
found.mcssa.plot(show="strength")

# %%
# The change is far beyond chance. The cycle was several times as strong in the middle of the
# twentieth century as in the Dalton minimum, and it was also weak at the start of the record.
