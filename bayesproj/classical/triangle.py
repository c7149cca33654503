"""Cases with report dates, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesproj.cases.table import Cases
from bayesproj.classical.counts import Array
from bayesproj.errors import InputError


@dataclass(frozen=True)
class Triangle:
    """One group's reports, by period of diagnosis and delay.

    `seen` is the share of each cell that has been observed: 1, 0, or on the last diagonal the share
    of the last period that is over. Cells known only within bounds are unseen, and 0 in `counts`.
    """

    counts: Array
    seen: Array

    def since(self, row: int) -> "Triangle":
        return Triangle(self.counts[row:], self.seen[row:])


def triangles(cases: Cases) -> list[Triangle]:
    """A triangle for each group. An open last column (`14+`) acts as one more delay."""
    if not cases.has_reports:
        raise InputError(
            f"{cases.source}: there are no report dates, so delays cannot be estimated. "
            "Give a column `reported`, or a triangle."
        )
    table = cases.table
    periods, delays = cases.last_period - cases.first_period + 1, int(table["delay"].max()) + 1
    wait = np.add.outer(np.arange(periods), np.arange(delays)) - (periods - 1)
    due = np.select([wait < 0, wait == 0], [1.0, cases.last_share])
    seen = np.tile(due, (len(cases.groups), 1, 1))
    counts = np.zeros_like(seen)
    group = pd.Index(cases.groups).get_indexer(pd.Index(table["group"]))
    cell = group, table["last"].to_numpy() - cases.first_period, table["delay"].to_numpy()
    seen[cell] *= (table["cases"] == table["upper"]).to_numpy()
    counts[cell] = table["cases"].to_numpy() * (seen[cell] > 0)
    return [Triangle(*arrays) for arrays in zip(counts, seen, strict=True)]
