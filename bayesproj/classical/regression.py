"""Least squares with Student's predictive distribution, group by group."""

import numpy as np
import pandas as pd

from bayesproj.classical.counts import Array
from bayesproj.classical.results import Regression
from bayesproj.classical.series import Series
from bayesproj.errors import InputError


def least_squares(design: Array, counts: Array, place: str) -> tuple[Array, float]:
    """Coefficients and residual sum of squares, from the periods whose count is known."""
    known = ~np.isnan(counts)
    coefficients, _, rank, _ = np.linalg.lstsq(design[known], counts[known])
    if rank < design.shape[1]:
        raise InputError(
            f"{place}: the terms of the regression cannot be told apart. A level shift needs known "
            "periods on both sides, and an index must vary over them."
        )
    return coefficients, float(np.sum((counts[known] - design[known] @ coefficients) ** 2))


def regress(series: Series, terms: dict[str, Array], method: str) -> Regression:
    """Regress each group's counts on `terms`, and project along them."""
    series.require(len(terms) + 1, method)
    design = np.column_stack(list(terms.values()))
    rng, cases = series.rng, series.cases
    fitted, predicted = [], []
    for group, counts in zip(cases.groups, series.counts, strict=True):
        coefficients, squares = least_squares(design, counts, f"{cases.source}, group '{group}'")
        known = design[~np.isnan(counts)]
        # Errors of the fitted curve and of new counts, both in units of the uncertain residual SD.
        curve = rng.standard_normal((series.draws, len(terms))) @ _error_factor(known) @ design.T
        noise = rng.standard_normal(curve.shape)
        sd = np.sqrt(squares / rng.chisquare(len(known) - len(terms), size=(series.draws, 1)))
        fitted.append(coefficients)
        predicted.append(design @ coefficients + sd * (curve + noise))
    table = pd.DataFrame(fitted, cases.groups, list(terms))
    return Regression({"cases": series.case_paths(predicted)}, table)


def _error_factor(design: Array) -> Array:
    """L with L'L = inverse(X'X), by QR since powers of time are badly conditioned."""
    return np.linalg.inv(np.linalg.qr(design, mode="r")).T
