"""Arithmetic on counts that several methods share."""

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

DRAWS = 1000
# Runaway extrapolations stop here, far above any real count and below what overflows a draw.
LARGEST_MEAN = 1e9


def divide(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """`top / bottom`, or `otherwise` where there is nothing to divide by."""
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def draw_counts(rng: np.random.Generator, mean: Array, dispersion: float = 1.0) -> Array:
    """Counts whose variance is `dispersion` times their mean: Poisson, or negative binomial."""
    mean = np.minimum(mean, LARGEST_MEAN)
    if dispersion > 1:
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
    return np.asarray(rng.poisson(mean), dtype=float)


def pearson_dispersion(counts: Array, means: Array, degrees_of_freedom: int) -> float:
    """Variance over mean, and at least 1.

    Cells that expect less than one case are left out: they would dilute the estimate or swamp it.
    """
    used = means >= 1
    if degrees_of_freedom < 1 or not used.any():
        return 1.0
    squares = (counts[used] - means[used]) ** 2 / means[used]
    return max(1.0, float(squares.mean()) * counts.size / degrees_of_freedom)
