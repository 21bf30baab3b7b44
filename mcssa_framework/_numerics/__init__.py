"""NumPy numerics, free of labels."""
