"""The papers' own estimators, as baselines and oracles. Nothing here imports PyMC."""

from bayesproj.classical.backprojection import back_projection
from bayesproj.classical.baselines import BASELINES, baseline, envelope
from bayesproj.classical.cohorts import case_index, index_method, ratio_method
from bayesproj.classical.delay import chain_ladder, harris, likelihood_ratio_test
from bayesproj.classical.extrapolation import chow_test, last_year, log_polynomial, quadratic
from bayesproj.classical.macneill import aids_pac, snapshot_factors
from bayesproj.classical.results import Projection

__all__ = [
    "BASELINES",
    "Projection",
    "aids_pac",
    "back_projection",
    "baseline",
    "case_index",
    "chain_ladder",
    "chow_test",
    "envelope",
    "harris",
    "index_method",
    "last_year",
    "likelihood_ratio_test",
    "log_polynomial",
    "quadratic",
    "ratio_method",
    "snapshot_factors",
]
