"""Singular spectrum analysis with labels, by the conventions of R's Rssa."""
