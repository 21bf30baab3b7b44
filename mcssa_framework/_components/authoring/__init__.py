"""The helpers that make a component of a function or an array."""
