"""Bayesian back-calculation of HIV infections, with nowcasts and forecasts.

cases = bayesproj.read_cases("cases.csv")
fit = bayesproj.Model().fit(cases, until="1995")
fit.estimates("cases", per="year")

The names in `__all__` are the public interface. Each is imported when first used, so that the
command line starts quickly.
"""

from importlib import import_module
from typing import Any

from bayesproj.lazy import allow_read_only_home

_HOMES = {
    "cases": ["read_cases"],
    "cases.table": ["Cases"],
    "errors": ["InputError"],
    "model": ["Model"],
    "fit": ["Fit", "load_fit"],
    "priors": ["between", "distribution"],
    "components.incubation": ["Incubation", "Weibull", "Gamma", "LogLogistic", "LogNormal"],
    "components.stages": ["Staged"],
    "components.therapy": ["Therapy"],
    "components.definition": ["DefinitionChange", "Completeness"],
    "components.survival": ["Survival"],
    "cohort_fit": ["fit_cohort"],
    "studies.backtest": ["backtest"],
    "studies.compare": ["compare"],
    "studies.sensitivity": ["sensitivity"],
    "studies.study": ["Study"],
    "studies.calibration": ["calibrate"],
    "simulation": ["simulate", "blank_cases"],
}
_MODULES = ("classical", "plots")
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

allow_read_only_home()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"bayesproj.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'bayesproj' has no attribute '{name}'")
    return getattr(import_module(f"bayesproj.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
