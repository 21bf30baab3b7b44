"""From significant vectors to oscillations."""

from mcssa_framework._extraction.extract import extract

__all__ = ["extract"]
