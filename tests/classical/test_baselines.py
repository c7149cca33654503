import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bayesproj.cases.table import from_series
from bayesproj.classical import BASELINES, baseline, envelope
from bayesproj.errors import InputError
from bayesproj.estimates import COLUMNS, QUANTILE_COLUMNS, YEARS, estimates_table


def table_of(name, cases, until_period, seed=0):
    result = baseline(name, cases, until_period, seed)
    return result if isinstance(result, pd.DataFrame) else estimates_table(result)


@pytest.mark.parametrize("name", BASELINES)
def test_every_baseline_corrects_for_delay_and_repeats(name, england_wales):
    table = table_of(name, england_wales, 1994 * 4 - 1)
    cases = table[table["quantity"] == "cases"].set_index("period")
    assert list(table) == COLUMNS
    assert (np.diff(table[QUANTILE_COLUMNS]) >= 0).all()
    assert cases.loc["1992Q4", "q0.5"] == pytest.approx(437, rel=0.03)
    if name != "chain_ladder":
        assert 1500 < cases.loc["1993", "q0.5"] < 2300
    assert table.equals(table_of(name, england_wales, 1994 * 4 - 1))


@pytest.mark.parametrize("name", sorted(set(BASELINES) - {"chain_ladder"}))
def test_groups_keep_their_own_size_even_when_almost_empty(name):
    counts = [[9, 20, 35, 54, 70, 95], [0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1]]
    table = table_of(name, from_series(counts, 1981, YEARS, ["large", "none", "one"]), 1987)
    medians = table.query("quantity == 'cases' and period == '1987'").set_index("group")["q0.5"]
    assert np.isfinite(table[["mean", *QUANTILE_COLUMNS]]).all(axis=None)
    assert 85 < medians["large"] < 140
    assert medians["none"] == 0
    assert medians["all"] >= medians["large"]


def test_envelope_takes_the_extremes_of_shared_rows():
    def table(centre, width, periods):
        rows = [["cases", "all", p, centre, *(centre + width * np.arange(-4, 5))] for p in periods]
        return pd.DataFrame(rows, columns=COLUMNS)

    tables = [table(10, 1, ["1990", "1991"]), table(12, 3, ["1990"]), table(30, 1, ["1990"])]
    expected = ["cases", "all", "1990", 12, 0, 3, 6, 9, 12, 31, 32, 33, 34]
    assert envelope(tables).to_numpy().tolist() == [expected]


def test_an_unknown_baseline_offers_the_nearest(amsterdam):
    with pytest.raises(InputError, match="Did you mean 'back_projection'"):
        baseline("backprojection", amsterdam, 1992)


def test_pymc_is_never_imported():
    script = "import sys, bayesproj.classical, bayesproj.studies.runner; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pymc", "pytensor"} & set(modules)
