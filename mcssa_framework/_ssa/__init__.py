"""Singular spectrum analysis with labels, by the conventions of R's Rssa."""

from mcssa_framework._ssa.decomposition import decompose
from mcssa_framework._ssa.reconstruction import reconstruct, wcorr
from mcssa_framework._ssa.roots import esprit

__all__ = ["decompose", "esprit", "reconstruct", "wcorr"]
