"""Sums that stay a true lower bound despite floating-point rounding. This is from no paper."""

import numpy as np

from crewplug.engine.kernels import Floats

RELATIVE_ERROR = 2e-14  # of a sum of floats, as a fraction of the sizes of its parts


def lower_sum(parts: Floats) -> float:
    """Return a sum that is never above the true one, even where large parts with rounding errors cancel."""
    return float(parts.sum() - RELATIVE_ERROR * np.abs(parts).sum())
