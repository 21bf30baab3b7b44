"""Files as their providers publish them, read into DataArrays."""

from mcssa_framework._reading.examples import load_example
from mcssa_framework._reading.read import read_any, read_series

__all__ = ["load_example", "read_any", "read_series"]
