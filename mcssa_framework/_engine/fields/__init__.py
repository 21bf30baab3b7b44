"""The test of every cell of a field."""
