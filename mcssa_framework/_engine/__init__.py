"""The test on plain arrays: its options, its stages, and the ways of repeating it."""
