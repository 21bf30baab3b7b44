"""The shipped noise models, bases, statistics and corrections."""
