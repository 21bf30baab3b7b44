"""Checks of mcssa-framework against R's Rssa and against the published tables."""
