"""Readers of file formats that have a specification."""

from mcssa_framework import hookimpl
from mcssa_plugins.readers._archives import LiPD, Zip
from mcssa_plugins.readers._binary import FITS, Parquet
from mcssa_plugins.readers._text import TOA5, Tucson

__all__ = ["FITS", "TOA5", "LiPD", "Parquet", "Tucson", "Zip"]


@hookimpl
def mcssa_readers() -> dict[str, type]:
    return {
        "parquet": Parquet,
        "fits": FITS,
        "toa5": TOA5,
        "tucson": Tucson,
        "lipd": LiPD,
        "zip": Zip,
    }
