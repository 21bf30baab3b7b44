"""Files as their providers publish them, read into DataArrays."""
