import pytest

import bayesproj as bp


@pytest.fixture(scope="session")
def demo_fit():
    """The shipped England and Wales analysis, at its default settings."""
    return bp.Model.load("england-wales").fit(progress=False)
