"""Measure a test's error rates and power on simulated series.

A test is the keyword options of `detect`. The noise that the series are drawn from is given
apart from it, as `true_noise`. `rejection_rate` documents the arguments that all studies share.
"""

import lazy_loader as _lazy_loader

# On first use, so that worker processes, which only simulate, need not import xarray.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
