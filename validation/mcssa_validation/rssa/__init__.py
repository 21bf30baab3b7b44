"""The cross-check against Rssa and base R. Its one public name is `validate_rssa`."""
