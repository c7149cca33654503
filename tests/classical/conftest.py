from pathlib import Path

import pytest

from bayesproj.cases import read_cases

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="session")
def england_wales():
    return read_cases(DATA / "england-wales.csv")


@pytest.fixture(scope="session")
def amsterdam():
    return read_cases(DATA / "amsterdam.csv")


@pytest.fixture(scope="session")
def us_published():
    return read_cases(DATA / "us-published-estimates.csv")
