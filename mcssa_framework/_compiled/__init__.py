"""The inner loops that Numba compiles. They are imported on first use, since Numba is large.

They check no bounds, and take writable arrays in C order, since each other kind is compiled anew.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
