import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesproj.cases.calendar import Calendar
from bayesproj.cases.table import from_series
from bayesproj.classical import case_index, index_method, quadratic, ratio_method
from bayesproj.errors import InputError
from bayesproj.estimates import YEARS

# Bloom and Glied's Table 4, from 1978: percent infected, and the index.
SAN_FRANCISCO = [1.1, 2.8, 11, 14.8, 20.8, 2.1, 2.1, 2.1, 0.8]
SAN_FRANCISCO_INDEX = [0, 0, 0.02, 0.1, 0.39, 0.95, 1.85, 2.75, 3.58, 4.51, 5.18, 5.49, 5.49]
SAN_FRANCISCO_INDEX += [5.31, 4.88, 4.41, 3.83, 3.2]
HERSHEY = [0, 10, 10, 6.7, 40, 23.3, 10, 0]
HERSHEY_INDEX = [0, 0, 0, 0.2, 0.6, 1, 2.3, 4, 5.5, 7, 8.4, 9.4, 9.6, 9.4, 8.8, 7.8, 6.7, 5.6]
# The Amsterdam paper's Table 2, from 1983.
HEISTERKAMP = [9, 19, 36, 62, 96, 134, 167, 186, 191]
COX_MEDLEY = [10, 20, 36, 58, 90, 128, 173, 220, 268]


@pytest.mark.parametrize(
    ("infections", "printed", "tolerance"),
    [(SAN_FRANCISCO, SAN_FRANCISCO_INDEX, 0.15), (HERSHEY, HERSHEY_INDEX, 0.25)],
)
def test_index_of_table_4(infections, printed, tolerance):
    index = case_index(dict(enumerate(infections, 1978)), 1995)
    assert list(index) == list(range(1978, 1996))
    assert_allclose(list(index.values()), printed, atol=tolerance)


def test_projection_along_the_line_of_table_5():
    counts = 12 * (-236.87 + 370.80 * np.array(SAN_FRANCISCO_INDEX[5:13]))
    index = dict(enumerate(SAN_FRANCISCO_INDEX, 1978))
    fit = index_method(from_series(counts, 1983, YEARS), index, 1995)
    assert_allclose(fit.coefficients.loc["all"] / 12, [-236.87, 370.80])
    assert fit.estimates()["q0.5"][-2:].round(-2).tolist() == [14_200, 11_400]


@pytest.mark.parametrize(
    ("counts", "expected"), [(HEISTERKAMP, [2755, 3001]), (COX_MEDLEY, [3155, 3951])]
)
@pytest.mark.parametrize("step", ["year", "quarter"])
def test_ratio_of_table_3(counts, expected, step):
    per_year = int(Calendar(step).per_year)
    cases = from_series(np.repeat(counts, per_year) / per_year, 1983 * per_year, Calendar(step))
    table = ratio_method(cases, 12).estimates().set_index(["quantity", "period"])
    assert table.loc["cumulative_infections", "mean"][["1989", "1990"]].tolist() == expected


def test_ratio_by_year_applies_to_each_draw_of_a_projection(amsterdam):
    forecast = quadratic(amsterdam, 1991)
    infected = ratio_method(forecast, {1989: 224 / 23, 1990: 12}).paths["cumulative_infections"]
    cases = forecast.paths["cases"].values[:, 0]
    assert infected.periods.tolist() == [1988, 1989, 1990]
    assert_allclose(infected.values[:, 0, 0], 224 / 23 * 146 + 328)
    assert_allclose(infected.values[:, 0, 2], 12 * cases[:, -1] + cases[:, -2] + 474)


def test_refusals(amsterdam, us_published):
    with pytest.raises(InputError, match="skips 1979"):
        case_index({1978: 1, 1980: 2}, 1990)
    with pytest.raises(InputError, match="no value for 1991"):
        index_method(amsterdam, case_index({1978: 1}, 1990))
    with pytest.raises(InputError, match="no full count"):
        ratio_method(us_published, 12)
    with pytest.raises(InputError, match="No whole year"):
        ratio_method(amsterdam, {1995: 12})
