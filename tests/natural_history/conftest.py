import pytest


@pytest.fixture(scope="session")
def quick():
    return {"draws": 300, "tune": 300, "chains": 2, "retry": False}
