"""The tables and figures of Golyandina (2023), recomputed."""
