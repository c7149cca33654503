"""Likelihoods that attach to the links. Importing a module here makes its kinds available."""

from bayesproj.evidence.base import Evidence
from bayesproj.evidence.cohorts import IncubationCohort, IntervalCohort, SurvivalCohort
from bayesproj.evidence.population import (
    CohortInfections,
    DeathCounts,
    PrevalenceRatio,
    Seroprevalence,
)

__all__ = [
    "CohortInfections",
    "DeathCounts",
    "Evidence",
    "IncubationCohort",
    "IntervalCohort",
    "PrevalenceRatio",
    "Seroprevalence",
    "SurvivalCohort",
]
