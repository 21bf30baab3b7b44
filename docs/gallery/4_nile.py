"""
The Nile: no cycle, and what could have been found
==================================================

Seven fat years and seven lean ones: does the Nile have a cycle? A record without one is a result
too, if we say how large a cycle could have escaped us.

The record is the yearly flow at Aswan from 1871 to 1970, as given by G. W. Cobb, Biometrika 65,
1978, 243-251. It is in the public domain, and comes with statsmodels.
"""

from statsmodels.datasets import nile

import mcssa_framework as mc

x = nile.load().data.set_index("year")["volume"] / 10  # In cubic kilometres.
found = mc.analyse(x.to_xarray().assign_attrs(units="km³"), rng=1)
print(found.mcssa.summary())
found.mcssa.plot()

# %%
# The flow dropped around 1898. White noise has no room for such a step, and takes it for a slow
# cycle. The other nulls are not misled.

for noise in ("white", "ar1", "arfima", "smooth"):
    print(f"{noise}: p = {mc.detect(x, noise=noise, rng=1).p_global:.3f}")

# %%
# What could have been found?
# ---------------------------
# We add sinusoids to noise like the Nile's, and count how often the test finds them.

fit = mc.detect(x, detrend="linear", noise="ar1:fit=ml", rng=1)
curve = mc.study.power_curve(
    len(x),
    10,
    true_noise=f"ar1:phi={fit.noise_phi:.2f},delta={fit.noise_delta:.1f}",
    frequency=[1 / 14, 1 / 5],
    amplitude=[4, 8, 12, 16, 20, 24],
    dt="1 year",
    noise="smooth",
    statistic="periodogram-peak",
    n_runs=60,
    n_surrogates=39,
    rng=1,
)
curve.mcssa.plot(x="amplitude", xlabel="Amplitude (km³)")

# %%
# The mean flow is 92 km³ a year. So a steady cycle of five years with an amplitude of a sixth
# of that would hardly have been missed. One of fourteen years would have to be half as large again.
