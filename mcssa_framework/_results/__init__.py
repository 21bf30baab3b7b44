"""Building and reopening each kind of Dataset."""
