import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import is_hypothesis_test, settings

import pdsim
from benchmarks import markets
from pdsim.models.simulation import draw

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

# Whatever makes many fits, drives a page, or draws many random cases.
SLOW = (
    *("browser/", "ui/", "reporting/"),
    *("test_automatic", "test_search", "test_remedies", "test_cli", "test_saving"),
)
NOISE = {"logs": 0.006, "negative": 0.3}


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


@pytest.fixture(scope="session")
def history_on(oil, quadratic):
    """A filter of simulated prices on a market's calendar, up to a day. A `level` scales them."""
    models = {
        "logs": pdsim.SchwartzSmith(oil.factors, seasonality=[[0.05, 0.02]]),
        "negative": pdsim.PolynomialDiffusion(quadratic.factors, [45, 14, 10, 1, 1, 0.5]),
    }

    @cache
    def whole(code, name):
        days, names = pd.bdate_range("2019-01-02", "2021-03-31"), range(1, 23)
        noise = np.random.default_rng(0).random((len(days), len(names)))
        blank = pd.DataFrame(50 + noise, days, [f"{code}{n:02}" for n in names])
        empty = pdsim.read_panel(blank, calendar=code)
        sd, rng = np.full(len(names), NOISE[name]), np.random.default_rng(1)
        quotes = draw(models[name], empty, sd, 0.2, None, 1, rng)[1][0]
        return 0 * blank + models[name].convention.price(quotes), empty.maturities

    @cache
    def build(code="NG", day="2020-05-11", name="logs", level=1.0):
        prices, years = whole(code, name)
        panel = pdsim.Panel(level * prices.loc[:day], years.loc[:day])
        return pdsim.run_filter(models[name], panel, NOISE[name], "ekf", noise_half_life=0.2)

    return build


@pytest.fixture(scope="session")
def on(history_on):
    """The same as a Market."""
    return cache(lambda *args, **options: pdsim.Market(history_on(*args, **options), "current"))


@pytest.fixture(scope="session")
def book():
    """From lines of type, contract, lots, strike, style, price and expiry."""
    return lambda *lines: pdsim.read_book("\n".join(lines) + "\n")
