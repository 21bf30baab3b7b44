from .paper.tables import validate_paper as validate_paper
from .rssa.suite import validate_rssa as validate_rssa
