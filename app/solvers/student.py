"""The error of a mean over independent runs."""

import math

from scipy import special

from app.solvers.arrays import Array

UPPER_LEVEL = 0.975


def reach_of_mean(values: Array) -> float:
    """How far Student's 95% interval reaches each way from the mean."""
    return float(special.stdtrit(len(values) - 1, UPPER_LEVEL) * values.std(ddof=1)) / math.sqrt(len(values))
