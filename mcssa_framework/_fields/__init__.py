"""The test of every series of a field, and its significance as a whole."""
