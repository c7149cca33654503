"""Cases as one delay-corrected series a group, laid out over the past and the forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesproj.cases.spelling import parse_period
from bayesproj.cases.table import Cases
from bayesproj.classical.counts import Array
from bayesproj.classical.delay import chain_ladder
from bayesproj.errors import InputError
from bayesproj.estimates import Paths

type Until = int | str | None

_DEFAULT_YEARS = 3


@dataclass(frozen=True)
class Series:
    """Arrays by group and period, from the data's first period to the forecast's last.

    `counts` is what a method fits, and NaN where unknown. The truth lies from `low` to `high`,
    which have a leading axis of draws if they are a nowcast.
    """

    cases: Cases
    counts: Array
    low: Array
    high: Array
    draws: int
    rng: np.random.Generator

    @property
    def periods(self) -> np.ndarray:
        return self.cases.first_period + np.arange(self.counts.shape[1])

    @property
    def edges_years(self) -> Array:
        """Where each period starts, and where the last one ends."""
        return self.cases.calendar.start_years([*self.periods, self.periods[-1] + 1])

    def require(self, periods: int, method: str) -> None:
        """Refuse a group that has too few known periods."""
        cases = self.cases
        for group, known in zip(cases.groups, (~np.isnan(self.counts)).sum(axis=1), strict=True):
            if known < periods:
                raise InputError(
                    f"{cases.source}: group '{group}' has {known} usable {cases.calendar.step}s "
                    f"and {method} needs {periods}. Give a longer series or a later --as-of."
                )

    def case_paths(self, predicted: list[Array]) -> Paths:
        """Each group's predicted draws, overruled by whatever the data say."""
        values = np.clip(np.stack(predicted, axis=1), self.low, self.high)
        return Paths(values, self.cases.groups, self.cases.first_period, self.cases.calendar)


def corrected_series(cases: Cases, until: Until, draws: int, seed: int) -> Series:
    """The series to fit: chain-ladder estimates if there are report dates, else the counts."""
    future = _last_forecast_period(cases, until) - cases.last_period
    if cases.has_reports:
        nowcast = chain_ladder(cases, draws=draws, seed=seed)
        counts = nowcast.incidence.to_numpy().T
        low = high = nowcast.paths["cases"].values
    else:
        low, high = _bounds(cases)
        counts = np.where(np.isfinite(high), (low + high) / 2, np.nan)

    def extended(past: Array, fill: float) -> Array:
        return np.concatenate([past, np.full((*past.shape[:-1], future), fill)], axis=-1)

    rng = np.random.default_rng(seed).spawn(1)[0]  # independent of the nowcast's stream
    arrays = extended(counts, np.nan), extended(low, 0), extended(high, np.inf)
    return Series(cases, *arrays, draws, rng)


def _last_forecast_period(cases: Cases, until: Until) -> int:
    calendar = cases.calendar
    if until is None:
        return cases.last_period + round(_DEFAULT_YEARS * calendar.per_year)
    period = calendar.period_of(parse_period(until).last) if isinstance(until, str) else until
    if period < cases.last_period:
        last = calendar.label(cases.last_period)
        raise InputError(
            f"{cases.source}: until={until!r} is before the data end. Give '{last}' or later, "
            "as text; a number is read as a period of the data's calendar."
        )
    return period


def _bounds(cases: Cases) -> tuple[Array, Array]:
    """Limits of a plain series. A cell of several periods is spread evenly over them."""
    low = np.zeros((len(cases.groups), cases.last_period - cases.first_period + 1))
    high = np.full_like(low, np.inf)
    table = cases.table
    if cases.calendar.step != "year":  # "Before 1982" can pass for a year, but not for a quarter
        table = table[~table["open_start"]]
    groups = pd.Index(cases.groups).get_indexer(pd.Index(table["group"]))
    starts, stops = table["first"] - cases.first_period, table["last"] - cases.first_period + 1
    cells = zip(groups, starts, stops, table["cases"], table["upper"], strict=True)
    for group, start, stop, least, most in cells:
        low[group, start:stop] = least / (stop - start)
        high[group, start:stop] = most / (stop - start)
    if cases.last_share < 1:
        high[:, -1] = np.inf
    return low, high
