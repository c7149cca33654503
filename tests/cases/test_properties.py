"""What must hold for any cases, checked on seeded random ones."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from bayesproj.cases import coarsen, read_cases
from bayesproj.cases.calendar import STEPS

START, END = pd.Timestamp("1988-01-01"), pd.Timestamp("1988-10-31")
FREQUENCIES = {"week": "W", "month": "M", "quarter": "Q"}


def line_list(seed, size=300):
    rng = np.random.default_rng(seed)
    diagnosed = START + pd.to_timedelta(rng.integers(0, 300, size), "D")
    reported = diagnosed + pd.to_timedelta(rng.geometric(1 / 40, size) - 1, "D")
    place = rng.choice(["a", "b"], size)
    cases = pd.DataFrame({"place": place, "diagnosed": diagnosed, "reported": reported})
    cases.loc[size] = ["a", START, START]
    return cases[cases["reported"] <= END]


def shapes(cases, frequency):
    """The same cases in each shape, counted by pandas and not by the package."""
    dated = cases.assign(**{n: cases[n].dt.to_period(frequency) for n in ("diagnosed", "reported")})
    periods = pd.period_range(START, END, freq=frequency)
    pairs = pd.MultiIndex.from_product([["a", "b"], periods, periods], names=list(dated))
    long = dated.value_counts().reindex(pairs, fill_value=0).rename("cases").reset_index()
    long["delay"] = long["reported"].astype("int64") - long["diagnosed"].astype("int64")
    long = long[long["delay"] >= 0]
    long["total"] = long.groupby(["place", "diagnosed"])["cases"].cumsum()

    def wide(across, values):
        return long.pivot(index=["place", "diagnosed"], columns=across, values=values)

    keys = long[["place", "diagnosed"]]
    yield dated, {}
    yield keys.assign(reported=long["reported"], cases=long["cases"]), {}
    yield keys.assign(delay=long["delay"], n=long["cases"])[long["cases"] > 0], {}
    yield keys.assign(published=long["reported"], cases=long["total"]), {}
    yield wide("delay", "cases"), {}
    yield wide("delay", "total"), {"cumulative": True}
    yield wide("reported", "cases"), {}
    yield wide("reported", "total"), {}


@pytest.mark.parametrize(("seed", "step"), [(0, "week"), (1, "month"), (2, "quarter")])
def test_every_shape_gives_the_same_table(seed, step):
    cases = line_list(seed)
    common = {"by": "place", "as_of": "1988-09-30" if step != "week" else "1988-10-02"}
    expected = read_cases(cases, step=step, **common)
    for frame, options in shapes(cases, FREQUENCIES[step]):
        found = read_cases(frame.sample(frac=1, random_state=seed), **common, **options)
        assert_frame_equal(found.table, expected.table)
        assert (found.calendar, found.as_of) == (expected.calendar, expected.as_of)


@pytest.mark.parametrize(("seed", "columns"), [(3, ["diagnosed"]), (4, ["diagnosed", "reported"])])
def test_changing_the_step_keeps_totals(seed, columns):
    frame = line_list(seed)[["place", *columns]]
    daily, weekly = (read_cases(frame, by="place", step=step) for step in STEPS[:2])
    for step in STEPS[2:]:
        direct = read_cases(frame, by="place", step=step)
        assert_frame_equal(coarsen(daily, step).table, direct.table)
        assert direct.total == coarsen(weekly, step).total == len(frame)


def test_coarsening_keeps_open_and_partial_cells(request):
    cases = read_cases(request.config.rootpath / "data" / "england-wales.csv")
    years = coarsen(cases, "year")
    assert years.total == cases.total
    opened = years.table[years.table["open_delay"]]
    assert (
        opened["delay"]
        .eq(years.table.groupby("first")["delay"].max()[opened["first"]].values)
        .all()
    )


@pytest.mark.parametrize("seed", range(3))
def test_nothing_after_as_of_has_any_influence(seed):
    cut = START + pd.Timedelta(days=int(np.random.default_rng(seed).integers(50, 250)))
    cases = line_list(seed)
    known = cases[cases["reported"] <= cut]
    later = {"place": "c", "diagnosed": START - pd.Timedelta(days=400), "reported": END}
    everything = pd.concat([cases, pd.DataFrame([later])])
    one, other = (read_cases(frame, by="place", as_of=cut) for frame in (known, everything))
    assert_frame_equal(one.table, other.table)
    assert one.describe() == other.describe()
