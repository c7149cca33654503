import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import from_series, from_triangle
from bayesproj.classical import aids_pac, harris, snapshot_factors
from bayesproj.errors import InputError

QUARTERS = Calendar("quarter")
START, PLATEAU = 800, 40_000  # cases a year


def diagnoses(years, growth):
    return START * PLATEAU / (START + (PLATEAU - START) * np.exp(-growth * years))


def infections(years, growth):
    """The paper's closed form, in which `growth` is M k."""
    d = diagnoses(years, growth)
    h = growth / PLATEAU * (PLATEAU / START - 1) * np.exp(-growth * years)
    return d + d**2 * h * (10 - 25 * growth) + 50 * d**3 * h**2


def by_quarter(rate, growth):
    return np.array([integrate.quad(rate, n / 4, (n + 1) / 4, (growth,))[0] for n in range(36)])


def quarterly(counts, groups=None):
    return from_series(counts, 1982 * 4, QUARTERS, groups)


def test_inversion_matches_the_closed_form_and_the_convolution():
    fit = aids_pac(quarterly(by_quarter(diagnoses, 0.7)), "1990", draws=2)
    assert_allclose(fit.paths["infections"].values[0, 0], by_quarter(infections, 0.7), rtol=1e-5)
    incubation = stats.gamma(2, scale=5)

    def convolved(kernel):
        return integrate.quad(lambda start: infections(start, 0.7) * kernel(9 - start), -40, 9)[0]

    assert convolved(incubation.pdf) == pytest.approx(diagnoses(9, 0.7))
    assert fit.curve.loc["all", "pre_aids"] == pytest.approx(convolved(incubation.sf), rel=1e-5)
    assert fit.curve.loc["all", "midpoint_year"] == pytest.approx(1982 + np.log(49) / 0.7)
    assert fit.negative_periods == {}


def test_negative_infections_are_announced():
    with pytest.warns(UserWarning, match="negative from 1986"):
        fit = aids_pac(quarterly(by_quarter(diagnoses, 1.1)), "1990", draws=2)
    periods = 1982 * 4 + np.flatnonzero(by_quarter(infections, 1.1) < 0)
    assert fit.negative_periods == {"all": QUARTERS.labels(periods)}


def test_delta_method_matches_the_spread_of_refits():
    noise = np.random.default_rng(0).normal(0, 60, (100, 36))
    counts = np.abs(by_quarter(diagnoses, 0.7) + noise)
    fit = aids_pac(quarterly(counts, [f"{n:03}" for n in range(100)]), "1990", draws=400)
    standard_errors = fit.curve["pre_aids_se"]
    assert standard_errors.mean() == pytest.approx(fit.curve["pre_aids"].std(), rel=0.2)
    assert_allclose(fit.paths["pre_aids"].values[..., -1].std(axis=0), standard_errors, rtol=0.15)


def test_snapshot_factors_complete_counts_as_the_em_does(england_wales):
    factors = snapshot_factors(england_wales)["all"]
    shares = harris(england_wales, draws=2).delays.iloc[0, :-1]
    assert_allclose(factors, 1 / shares.cumsum(), rtol=1e-8)
    assert round(67 * factors[0]) == 437


def test_delays_are_corrected_and_the_newest_year_ignored():
    counts = np.outer(by_quarter(diagnoses, 0.7), np.full(10, 0.1))
    counts[-4:] *= 3
    fit = aids_pac(from_triangle(counts, 1982 * 4, QUARTERS), draws=2)
    assert fit.curve.loc["all", "plateau_per_year"] == pytest.approx(PLATEAU, rel=1e-4)


@pytest.mark.parametrize("counts", [np.exp(np.arange(20) / 4), np.zeros(20), np.full(20, 9.0)])
def test_series_with_no_logistic_are_refused(counts):
    with pytest.raises(InputError, match="no logistic fits"):
        aids_pac(quarterly(counts))
