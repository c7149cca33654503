"""Periods as people write them."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from bayesproj.errors import InputError


class Span(NamedTuple):
    """The first and last day of a written period."""

    first: date
    last: date


def parse_period(text: str | int | date) -> Span:
    """The days that `1992`, `1992Q4`, `1992-12` or `1992-12-31` covers."""
    try:
        period = pd.Period(str(text))
    except ValueError:
        raise InputError(f"'{text}' is not a period. Write 1992, 1992Q4 or 1992-12.") from None
    return Span(period.start_time.date(), period.end_time.date())
