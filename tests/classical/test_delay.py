from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import from_series, from_triangle
from bayesproj.classical import chain_ladder, harris, likelihood_ratio_test, log_polynomial
from bayesproj.errors import InputError
from tests.classical import harris as paper

MONTHS = Calendar("month")


def test_england_and_wales_equals_the_poisson_glm(england_wales):
    fit = harris(england_wales, draws=2)
    assert fit.incidence["all"]["1991Q4":].round().tolist() == [310, 390, 441, 440, 437]
    assert fit.deviance == pytest.approx(716.48, abs=0.005)
    assert fit.degrees_of_freedom == 413


def test_chain_ladder_is_wider_than_poisson_and_never_below_the_count(england_wales):
    fit = chain_ladder(england_wales)
    wide, tight = fit.paths["cases"].values, harris(england_wales).paths["cases"].values
    assert england_wales.total == 6315
    assert (wide >= england_wales.reported()).all()
    assert wide[:, 0, -1].std() > 1.15 * tight[:, 0, -1].std()
    assert_allclose(np.median(wide[:, 0, -5:], axis=0), fit.incidence["all"][-5:], rtol=0.03)


def test_chain_ladder_covers_overdispersed_truth():
    rng = np.random.default_rng(1)
    means = np.outer(np.linspace(40, 200, 24), [0.2, 0.4, 0.2, 0.1, 0.1])
    counts = rng.negative_binomial(means / 2, 1 / 3, size=(100, *means.shape))
    fit = chain_ladder(
        from_triangle(counts, 1990 * 12, MONTHS, [f"{n:03}" for n in range(100)]), draws=200
    )
    low, high = np.quantile(fit.paths["cases"].values[..., -3:], [0.05, 0.95], axis=0)
    truth = counts.sum(axis=-1)[:, -3:]
    assert fit.dispersion == pytest.approx(3, rel=0.1)
    assert 0.84 < np.mean((low <= truth) & (truth <= high)) < 0.95


def test_expected_triangle_gives_back_his_figures_exactly():
    fit = harris(paper.harris_triangle(None), paper.BREAKS_AFTER, draws=2)
    assert fit.incidence["all"].sum() == pytest.approx(42_313, abs=0.5)
    assert_allclose(fit.delays.iloc[:, :-1], paper.delay_shares(), atol=1e-8)
    assert_allclose(fit.median_delay, paper.MEDIAN_MONTHS, atol=0.005)
    curve = log_polynomial(from_series(fit.incidence["all"], paper.FIRST_MONTH, MONTHS), degree=3)
    assert_allclose(curve.coefficients.loc["all"], paper.CURVE, rtol=1e-4)


def test_era_shifts_are_recovered_from_a_simulated_triangle():
    cases = paper.harris_triangle(seed=1)
    fit = harris(cases, paper.BREAKS_AFTER, draws=200)
    assert cases.total == pytest.approx(33_214, rel=0.02)
    assert_allclose(fit.delays[0], paper.SAME_MONTH, rtol=0.12)
    assert_allclose(fit.delays[0] + fit.delays[1], paper.WITHIN_ONE_MONTH, atol=0.025)
    total = fit.paths["cumulative_cases"].values[:, 0, -1]
    assert np.quantile(total, 0.005) < 42_313 < np.quantile(total, 0.995)
    assert total.std() < 1000


@pytest.mark.parametrize("stationary", [False, True])
def test_likelihood_ratio_finds_only_real_shifts(stationary):
    cases = paper.harris_triangle(seed=2, stationary=stationary)
    fewer, more = (harris(cases, paper.BREAKS_AFTER[:breaks], draws=2) for breaks in (2, 3))
    test = likelihood_ratio_test(fewer, more)
    assert test.degrees_of_freedom == (6,)
    assert test.p_value > 0.05 if stationary else test.p_value < 1e-4
    with pytest.raises(InputError, match="nested"):
        likelihood_ratio_test(more, fewer)


def test_the_assumed_tails_drive_the_result():
    def incidence(**tails):
        fit = harris(paper.harris_triangle(None), paper.BREAKS_AFTER, draws=2, **tails)
        return fit.incidence["all"].to_numpy()

    matched, longer = incidence(), incidence(last_tail=0.5)
    assert longer[-3:].sum() / matched[-3:].sum() == pytest.approx(8500 / 5542, rel=0.01)
    assert_allclose(longer[:-7], matched[:-7])
    assert_allclose(incidence(tail=0.2), matched / 0.8)


def test_periods_with_nothing_reportable_yet_get_a_finite_interval():
    counts = np.random.default_rng(0).poisson([0, 0, 30, 10], size=(12, 4))
    last = chain_ladder(from_triangle(counts, 1990 * 12, MONTHS)).paths["cases"].values[:, 0, -1]
    assert 10 < np.quantile(last, 0.05) < 40 < np.quantile(last, 0.95) < 100


def test_a_group_without_cases_stays_near_zero():
    counts = np.stack([np.zeros((8, 3)), np.full((8, 3), 20)])
    fit = chain_ladder(from_triangle(counts, 1990 * 12, MONTHS, ["none", "some"]))
    assert_allclose(fit.incidence, [[0, 60]] * 8)
    assert fit.paths["cases"].values[:, 0].mean() < 0.5


def test_a_month_half_over_is_not_taken_as_whole():
    counts = np.full((6, 2), 50.0)
    counts[5, 0] = counts[4, 1] = 25
    cases = replace(from_triangle(counts, 1990 * 12, MONTHS), as_of=date(1990, 6, 15))
    assert_allclose(chain_ladder(cases, draws=2).incidence["all"], 100)


def test_a_long_series_uses_its_recent_delays():
    counts = np.repeat([[90, 10], [50, 50]], 60, axis=0)
    assert_allclose(
        chain_ladder(from_triangle(counts, 1990 * 12, MONTHS), draws=2).incidence["all"], 100
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"breaks_after": ["1992Q4"]}, "from 1983Q3 to 1992Q3"),
        ({"tail": 1.0}, "tail is 1.0"),
        ({"window_periods": 3}, "at least 15"),
    ],
)
def test_bad_settings(england_wales, settings, message):
    with pytest.raises(InputError, match=message):
        harris(england_wales, **settings)


def test_a_plain_series_is_refused(amsterdam):
    with pytest.raises(InputError, match="no report dates"):
        chain_ladder(amsterdam)
