"""The test, stage by stage."""
