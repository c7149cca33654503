"""Files and frames in, one checked table of counts out. Nothing here imports PyMC."""

from bayesproj.cases.options import ReadOptions
from bayesproj.cases.reader import read_cases
from bayesproj.cases.spelling import parse_period
from bayesproj.cases.steps import coarsen
from bayesproj.cases.table import Cases, require_fittable
from bayesproj.cases.writing import write_csv

__all__ = [
    "Cases",
    "ReadOptions",
    "coarsen",
    "parse_period",
    "read_cases",
    "require_fittable",
    "write_csv",
]
