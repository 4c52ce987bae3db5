from functools import cache

import pytest

import pdsim

SEASON = [[0.18, 0.03], [0.04, -0.03]]
NOISE, HALF_LIFE = {"logs": 0.02, "negative": 0.6}, 0.2


@pytest.fixture(scope="session")
def models():
    two_factor = pdsim.Factors.two_factor
    logs = two_factor(2.5, 0.1, 0.37, 0.45, 0.2, 0.2, 0.1, 0.0)
    return {
        "logs": pdsim.SchwartzSmith(logs, seasonality=SEASON),
        "negative": pdsim.PolynomialDiffusion(
            two_factor(2.5, 0.2, 0, 1, 1, 0.2, 0.2, 0.1),
            [40, 14, 7, 1, 0.5, 0.3],
            seasonality=[[40 * size for size in pair] for pair in SEASON],
        ),
    }


@pytest.fixture(scope="session")
def power_filter(models):
    """A filter of simulated months, quarters and years, up to 2021-05-11."""

    @cache
    def build(name="logs"):
        terms = {"noise": NOISE[name], "noise_half_life": HALF_LIFE}
        panel = pdsim.simulate(models[name], 355, seed=2, periods=(4, 6, 3), **terms).panel
        return pdsim.run_filter(models[name], panel, method="ekf", **terms)

    return build


@pytest.fixture(scope="session")
def power(power_filter):
    """The same as a Market. Q3-21 and Cal-22 are implied, and Q4-21 is quoted only as a whole."""
    return cache(lambda name="logs": pdsim.Market(power_filter(name)))
