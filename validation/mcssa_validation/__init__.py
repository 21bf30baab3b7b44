"""Checks of mcssa-framework against R's Rssa and against the published tables."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
