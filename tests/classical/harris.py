"""A stand-in for Harris's US triangle, 1982-01 to 1987-03, simulated from his printed figures."""

import numpy as np

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import Cases, from_triangle

MONTHS = 63
FIRST_MONTH = 1982 * 12
CURVE = (3.723, 0.118, -1.44e-3, 8.28e-6)
BREAKS_AFTER = ("1983-03", "1986-03", "1986-08")
ERA_MONTHS = (15, 36, 5, 7)
SAME_MONTH = (0.287, 0.059, 0.088, 0.041)
WITHIN_ONE_MONTH = (0.491, 0.350, 0.367, 0.305)
MEDIAN_MONTHS = (1.10, 1.79, 1.73, 2.33)
# Not printed: chosen so that linear interpolation gives his medians.
WITHIN_TWO_MONTHS = (0.581, 0.540, 0.549, 0.455)
WITHIN_THREE_MONTHS = (0.650, 0.630, 0.635, 0.591)
# The share delayed by so many months or more, which matching tails make the same in every era.
TAILS = {7: 0.233, 12: 0.146, 37: 0.048, 48: 0.032}


def incidence() -> np.ndarray:
    """Expected diagnoses by month."""
    return np.exp(np.polynomial.polynomial.polyval(np.arange(1, MONTHS + 1), CURVE))


def delay_shares() -> np.ndarray:
    """By era and delay in months. Between his figures the tail is a power law; it ends at 63."""
    months = np.arange(1, MONTHS + 1)
    knots = np.log([1, 2, 3, 4, *TAILS])
    heads = np.transpose([SAME_MONTH, WITHIN_ONE_MONTH, WITHIN_TWO_MONTHS, WITHIN_THREE_MONTHS])
    log_tails = np.log([[*(1 - head), *TAILS.values()] for head in heads])
    tails = np.exp([np.interp(np.log(months), knots, era) for era in log_tails])
    tails *= np.interp(months, [max(TAILS), MONTHS], [1, 0])
    return -np.diff(tails, prepend=1)


def harris_triangle(seed: int | None = 0, *, stationary: bool = False) -> Cases:
    """Poisson cells, or with no seed their expectations. `stationary` keeps to the second era."""
    eras = np.ones(MONTHS, dtype=int) if stationary else np.repeat(range(4), ERA_MONTHS)
    means = incidence()[:, None] * delay_shares()[eras]
    counts = means if seed is None else np.random.default_rng(seed).poisson(means)
    return from_triangle(counts, FIRST_MONTH, Calendar("month"))
