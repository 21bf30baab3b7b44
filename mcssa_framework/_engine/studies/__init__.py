"""The test of simulated series."""
