"""
Carbon dioxide: a trend, the seasons, and what is left
======================================================

A curved trend and a strong seasonal cycle can each pass for other cycles. Is there anything else in
the Keeling curve?

The record is the carbon dioxide in the air at Mauna Loa from 1958 to 2001, by C. D. Keeling and
T. P. Whorf of the Scripps Institution of Oceanography. It is in the public domain, and comes with
statsmodels. We use monthly means, and leave the missing months as they are.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import co2

import mcssa_framework as mc

x = co2.load().data["co2"].resample("MS").mean()
print(mc.analyse(x, rng=1).mcssa.summary())

# %%
# A straight line leaves much slow variation, since the rise has sped up. That is reported, and is
# not taken for a cycle. With a cubic trend the verdict is the same.

found = mc.analyse(x, detrend=3, rng=1)
print(f"Confirmed: {int(found.confirmed.sum())} oscillations (p = {found.p_global:.2f})")
found.mcssa.plot()

# %%
# The parts of the record
# -----------------------
# The seasonal cycle is allowed to change slowly, and it has grown. What is left swings by up to
# about one part per million, without a period.

figure, panels = plt.subplots(3, figsize=(8, 6), sharex=True, layout="constrained")
parts = {
    "Trend": found.trend,
    "Seasons": found.seasons,
    "The rest": found.residual - found.background,
}
for (name, part), ax in zip(parts.items(), panels, strict=True):
    ax.plot(found.time, part, linewidth=1)
    ax.set_ylabel(f"{name} (ppm)")
