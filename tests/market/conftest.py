import numpy as np
import pytest

import pdsim
from pdsim.data.rolls import quoted_rows, same_contract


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


@pytest.fixture(scope="session")
def history(oil, quadratic):
    """A filter of simulated quotes, whose every move was then multiplied by `a`.

    `a` takes the row's place from the end, (rows, 1); the dates, (rows, 1); and the maturities.
    """

    def build(name="logs", a=lambda back, dates, years: 1.0, rows=400, seed=1, every=1):
        model, noise = (oil, 0.01) if name == "logs" else (quadratic, 0.5)
        errors = {"noise": noise, "noise_half_life": 0.2}
        panel = pdsim.simulate(model, rows * every, 10, seed, start="2015-01-05", **errors).panel
        panel = pdsim.Panel(panel.prices.iloc[::every], panel.maturities.iloc[::every])
        quotes, years = panel.prices.to_numpy(), panel.maturities.to_numpy()
        quotes = np.log(quotes) if model.in_logs else quotes
        sizes = a(np.arange(rows)[::-1, None], panel.dates.to_numpy()[:, None], years) + 0 * years
        extra, columns = np.zeros(quotes.shape), same_contract(panel, quoted_rows(panel, -1))
        for t in range(1, rows):
            moves = quotes[t] - quotes[t - 1, columns[t]]
            extra[t] = extra[t - 1, columns[t]] + (sizes[t] - 1) * moves
            extra[t, columns[t] < 0] = extra[t, columns[t] >= 0][-1]
        prices = np.exp(quotes + extra) if model.in_logs else quotes + extra
        panel = pdsim.Panel(0 * panel.prices + prices, panel.maturities)
        return pdsim.run_filter(model, panel, noise, "ekf", noise_half_life=0.2)

    return build
