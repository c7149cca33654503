import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import from_series
from bayesproj.classical import chow_test, last_year, log_polynomial, quadratic
from bayesproj.errors import InputError
from bayesproj.estimates import YEARS
from tests.classical import harris as paper

MONTHS = Calendar("month")
TIME = np.arange(1, 109)
TREND = 88 + 3 * TIME + 0.3 * TIME**2


def monthly(counts):
    return from_series(counts, 1982 * 12, MONTHS)


def test_quadratic_gives_students_prediction_interval(amsterdam):
    curve, covariance = np.polyfit(np.arange(1, 8), amsterdam.reported()[0], 2, cov="unscaled")
    variance = np.sum((amsterdam.reported()[0] - np.polyval(curve, np.arange(1, 8))) ** 2) / 4
    at = np.array([81, 9, 1])
    expected = stats.t(4, at @ curve, np.sqrt(variance * (1 + at @ covariance @ at)))
    row = quadratic(amsterdam, "1991", draws=40_000).estimates().iloc[-1]
    assert_allclose(row[["q0.05", "q0.5", "q0.95"]].tolist(), expected.ppf([0.05, 0.5, 0.95]), 0.01)


def test_level_shift_starts_with_its_month_and_lasts():
    fit = quadratic(monthly(TREND + 400 * (TIME >= 69)), "1991-01", shift_from="1987-09")
    assert_allclose(fit.coefficients.loc["all"], [88, 3, 0.3, 400])
    assert_allclose(fit.paths["cases"].values[:, 0, -1], 88 + 3 * 109 + 0.3 * 109**2 + 400)


def test_chow_test_equals_separate_fits_and_finds_only_a_real_break():
    steady = TREND + np.random.default_rng(0).normal(0, 20, len(TIME))
    test = chow_test(monthly(steady), "1987")["all"]
    whole, early, late = (
        np.polyfit(TIME[part], steady[part], 2, full=True)[1][0]
        for part in (slice(None), slice(60), slice(60, None))
    )
    assert test.statistic == pytest.approx((whole - early - late) / 3 / ((early + late) / 102))
    assert test.p_value == pytest.approx(stats.f.sf(test.statistic, 3, 102))
    bent = steady - 0.5 * np.maximum(TIME - 60, 0) ** 2
    assert chow_test(monthly(bent), "1987")["all"].p_value < 1e-6


def test_log_quadratic_covers_its_own_model():
    time = np.arange(1, 14)
    means = np.exp(2 + 0.6 * time - 0.025 * time**2)
    counts = np.random.default_rng(3).negative_binomial(means / 3, 1 / 4, size=(150, 13))
    cases = from_series(counts[:, :-1], 1981, YEARS, [f"{n:03}" for n in range(150)])
    draws = log_polynomial(cases, 1993, draws=300).paths["cases"].values[..., -1]
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    assert 0.8 < np.mean((low <= counts[:, -1]) & (counts[:, -1] <= high)) < 0.96


def test_last_year_is_carried_on_with_growing_doubt():
    draws = last_year(monthly(np.repeat([300, 400, 500], 12))).paths["cases"].values[:, 0, 36:]
    assert_allclose(np.median(draws, axis=0), 500, rtol=0.06)
    assert draws[:, -1].std() > 3 * draws[:, 0].std()


def test_gaps_are_filled_and_published_estimates_kept(us_published):
    table = quadratic(us_published).estimates().set_index("period")
    assert table.loc["1982Q1":"1987Q1", "mean"].sum() == pytest.approx(
        paper.incidence().sum(), 1e-4
    )
    assert table.loc["1990", ["q0.05", "q0.95"]].tolist() == [43_700, 43_700]
    assert table.loc["1987", "q0.5"] < table.loc["1988", "q0.05"] < table.loc["1988", "q0.95"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cases: quadratic(cases.known_at("1985")), "3 usable years and a quadratic needs 4"),
        (lambda cases: quadratic(cases, "1985"), "before the data end"),
        (lambda cases: quadratic(cases, shift_from="1991"), "both sides"),
        (lambda cases: chow_test(cases, "1987"), "4 known years on each side"),
    ],
)
def test_refusals(amsterdam, call, message):
    with pytest.raises(InputError, match=message):
        call(amsterdam)
