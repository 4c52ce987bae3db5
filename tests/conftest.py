import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import is_hypothesis_test, settings

import pdsim
from benchmarks import markets

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

# Whatever makes many fits, drives a page, or draws many random cases.
SLOW = (
    *("browser/", "ui/", "reporting/"),
    *("test_automatic", "test_search", "test_remedies", "test_cli", "test_saving"),
)


def pytest_collection_modifyitems(items):
    for item in items:
        costly = "data_dir" in item.fixturenames or is_hypothesis_test(item.obj)
        if costly or "examples_run" in item.name or any(part in item.nodeid for part in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("PDSIM_DATA_DIR")
    if not folder:
        pytest.skip("PDSIM_DATA_DIR does not name a folder of real prices")
    return Path(folder)


@pytest.fixture(scope="session")
def market(data_dir):
    """A real panel by name, at the step that its published figures use."""
    return cache(markets.load)


@pytest.fixture(scope="session")
def edited():
    """A copy of a panel whose prices at `cells`, by position, are `factor` times as large."""

    def edit(panel, cells, factor):
        prices = panel.prices.copy()
        prices.iloc[cells] *= factor
        return pdsim.Panel(prices, panel.maturities, panel.steps)

    return edit


@pytest.fixture(scope="session")
def oil():
    factors = pdsim.Factors.two_factor(1.5, 0.3, 1.2, 0.3, 0.2, 0.3, 0.1, 0.02)
    return pdsim.SchwartzSmith(factors)


@pytest.fixture(scope="session")
def quadratic():
    factors = pdsim.Factors.two_factor(1.5, 0.3, 0, 1, 1, 0.3, 0.3, 0.1)
    return pdsim.PolynomialDiffusion(factors, [55, 14, 10, 1, 1, 0.5])


@pytest.fixture(scope="session")
def three_factors():
    correlation = [[1, 0.2, -0.1], [0.2, 1, 0.3], [-0.1, 0.3, 1]]
    return pdsim.Factors([6, 1.2, 0.1], [0, 0, 0.4], [0.3, 0.25, 0.15], correlation, [0.1, 0.05, 0])


@pytest.fixture(scope="session")
def oil_panel(oil):
    return pdsim.simulate(oil, 200, 6, seed=3, noise=0.005, dt=1 / 52).panel


@pytest.fixture(scope="session")
def oil_fit(oil_panel):
    return pdsim.fit(oil_panel, effort="quick")
