import numpy as np
import pytest

import pdsim


@pytest.fixture(scope="session")
def quoted():
    """A Market of these two-factor parameters, with these quotes and next to no noise."""

    def build(prices, maturities, **parameters):
        plain = dict.fromkeys(("gamma", "mu_xi", "sigma_chi", "rho", "lambda_chi", "lambda_xi"), 0)
        model = pdsim.SchwartzSmith(pdsim.Factors.two_factor(**{"kappa": 1} | plain | parameters))
        panel = pdsim.Panel([prices], maturities, dt=1 / 252)
        return pdsim.Market(pdsim.run_filter(model, panel, 1e-9, p0=np.eye(2)))

    return build


@pytest.fixture(scope="session")
def filters(oil, quadratic):
    """Dated, seasonal markets with persistent errors: one lognormal, and one around zero."""
    logs = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.1, 0.05]])
    negative = pdsim.PolynomialDiffusion(
        quadratic.factors, [4, 14, 10, 1, 1, 0.5], seasonality=[[2, 1]]
    )
    found = {}
    for name, model, level in (("logs", logs, 0.04), ("negative", negative, 1.5)):
        noise = level * np.linspace(1.5, 0.5, 8)
        sim = pdsim.simulate(model, 250, 8, 2, noise=noise, start="2024-01-01", noise_half_life=0.2)
        found[name] = pdsim.run_filter(model, sim.panel, noise, "ekf", noise_half_life=0.2)
    return found


@pytest.fixture(scope="session", params=["logs", "negative"])
def filtered_with_errors(request, filters):
    return filters[request.param]


@pytest.fixture(scope="session")
def today(filtered_with_errors):
    return pdsim.Market(filtered_with_errors)
