"""Is this oscillation real, or is it noise?

Monte Carlo singular spectrum analysis with family-wise error control. Start at `detect`.
The public names are listed in `__init__.pyi`, and each is imported on first use.
"""

import importlib as _importlib

import lazy_loader as _lazy_loader
import wrapt as _wrapt

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

# A saved result must have its `.mcssa` accessor, without this import loading xarray.
_wrapt.register_post_import_hook(
    lambda _: _importlib.import_module("mcssa_framework._accessor"), "xarray"
)
