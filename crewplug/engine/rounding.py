"""Sums that stay a true lower bound despite floating-point rounding."""

import numpy as np

from crewplug.engine.kernels import Floats

_ROUNDING = 2e-14  # of a sum of floats, as a share of its parts' sizes


def lower_sum(parts: Floats) -> float:
    """No more than the true sum, where large parts cancel and each has its own rounding error."""
    return float(parts.sum() - _ROUNDING * np.abs(parts).sum())
