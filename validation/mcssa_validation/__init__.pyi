from .rssa.suite import validate_rssa as validate_rssa
