"""The result of `detect`: its labels, words, plots and files."""
