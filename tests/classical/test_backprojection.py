from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import from_series
from bayesproj.classical import back_projection
from bayesproj.errors import InputError
from bayesproj.estimates import YEARS


@pytest.mark.parametrize("smoothing", [2, 4])
def test_agrees_with_backprojnp(smoothing):
    r = pd.read_csv(Path(__file__).with_name("backprojNP.csv"), comment="#")
    cases = from_series(r["cases"], 1978, YEARS)
    fit = back_projection(cases, 1989, smoothing=smoothing, lead_years=0, draws=2)
    assert_allclose(fit.infections["all"], r[f"k{smoothing}"], rtol=1e-6)


@pytest.mark.parametrize("step", ["year", "quarter"])
def test_steady_infections_are_found_and_carried_on(step):
    calendar, incubation = Calendar(step), stats.gamma(2, scale=5).cdf
    per_year = int(calendar.per_year)
    # With 500 infections a period, cases are 500 times the distribution function.
    expected = 500 * incubation((np.arange(15 * per_year) + 1) / per_year)[4 * per_year :]
    cases = from_series(expected[: 8 * per_year], 1982 * per_year, calendar)
    fit = back_projection(cases, incubation=incubation, draws=300)
    future = fit.paths["cases"].values[:, 0, 8 * per_year :]
    assert_allclose(fit.infections["all"], 500, rtol=1e-4)
    assert fit.paths["infections"].first == 1978 * per_year
    assert_allclose(future.mean(axis=0), expected[8 * per_year :], rtol=0.03)
    assert future[:, -1].var() > 1.1 * expected[-1]


def test_a_collapse_in_cases_leaves_infections_non_negative():
    fit = back_projection(from_series([5, 40, 200, 300, 20, 0], 1982, YEARS), draws=50)
    assert 0 <= fit.paths["infections"].values.min() < 10


@pytest.mark.parametrize(
    ("step", "settings", "message"),
    [
        ("week", {}, "too short a step"),
        ("year", {"smoothing": 3}, "even"),
        ("year", {"incubation": stats.gamma(2).pdf}, "distribution function"),
    ],
)
def test_refusals(step, settings, message):
    with pytest.raises(InputError, match=message):
        back_projection(from_series([1, 2, 3, 4], 1982, Calendar(step)), **settings)
