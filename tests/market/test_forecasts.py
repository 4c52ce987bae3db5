from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import pdsim
from tests.refusals import refused

two = pdsim.Factors.two_factor
COUNT = 400_000


def later_states(factors, mean, cov, years, neutral, rng):
    """Draws from the textbook law of an Ornstein-Uhlenbeck process."""
    decay, both = np.exp(-factors.rates * years), factors.rates + factors.rates[:, None]
    target = (factors.drifts - neutral * factors.premia) / factors.rates
    spread = np.outer(decay, decay) * cov + factors.covariance / both * (1 - np.exp(-both * years))
    return rng.multivariate_normal(target + decay * (mean - target), spread, COUNT)


@pytest.fixture(scope="module", params=["logs", "negative"])
def filtered(request, oil, quadratic):
    model = pdsim.PolynomialDiffusion(quadratic.factors, [4, 14, 10, 1, 1, 0.5])
    model, noise = (oil, 0.1) if request.param == "logs" else (model, 5)
    return pdsim.run_filter(model, pdsim.simulate(model, 20, 3, 1, noise=noise).panel, noise)


@pytest.mark.parametrize("measure", ["real", "risk-neutral"])
def test_fans_agree_with_monte_carlo(filtered, measure):
    model, view = filtered.model, pdsim.forecast(filtered, measure)
    last = filtered.states.iloc[-1].to_numpy(), filtered.covariances.to_numpy()[-2:]
    states = later_states(model.factors, *last, 0.8, measure != "real", np.random.default_rng(0))
    for row, prices in (
        (view.spot(0.8), model.futures_price(states, 0)),
        (view.curve(0.5, horizon=0.8), model.futures_price(states, 0.5)),
        (view.long_term(0.8), model.futures_price(states * [0, 1], 0)),
    ):
        row = row.iloc[0]
        assert abs(row["mean"] - prices.mean()) < 4 * prices.std() / np.sqrt(COUNT)
        for level in (5, 25, 50, 75, 95):
            assert np.mean(prices < row[f"{level}%"]) == pytest.approx(level / 100, abs=0.003)
        assert row["p_negative"] == pytest.approx(np.mean(prices < 0), abs=0.003)


def test_the_risk_neutral_spot_is_todays_curve(filtered):
    view = pdsim.forecast(filtered, "risk-neutral")
    np.testing.assert_allclose(view.spot([0, 1, 3])["mean"], view.curve([0, 1, 3])["mean"])


def test_paths_follow_the_fan(filtered):
    view = pdsim.forecast(filtered)
    paths, fan = view.paths([0, 0.5, 1], 20_000, seed=1), view.spot([0, 0.5, 1])
    np.testing.assert_allclose(paths.lt(fan["75%"], axis=0).mean(axis=1), 0.75, atol=0.012)
    assert view.paths([1], 3, seed=1).equals(view.paths([1], 3, seed=1))


def test_a_seasonal_forecast_moves_with_the_delivery_date(oil):
    model = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.2, 0.1]])
    out = pdsim.run_filter(model, pdsim.simulate(model, 30, 6, 1, start="2024-01-01").panel, 1e-3)
    view = pdsim.forecast(out, "risk-neutral")
    years = out.panel.maturities.iloc[-1]
    np.testing.assert_allclose(view.curve(years)["50%"], out.fitted.iloc[-1])
    np.testing.assert_allclose(view.spot(years)["mean"], view.curve(years)["mean"])


def test_the_put_matches_nfcp():
    model = pdsim.SchwartzSmith(two(1.49, 0, -0.0125, 0.286, 0.145, 0.3, 0.157, -0.024))
    put = pdsim.option_price(model, [0, np.log(20)], 20, 1, kind="put", rate=0.05)
    assert put == pytest.approx(2.216444, abs=1e-6)


@given(st.floats(-30, 90), st.floats(0, 2), st.floats(0, 2), st.integers(0, 4))
def test_put_call_parity(strike, expiry, more, degree):
    alpha = np.cos(np.arange(comb(2 + degree, 2)))
    model = pdsim.PolynomialDiffusion(two(), alpha) if degree else pdsim.SchwartzSmith(two())
    call, put = (
        pdsim.option_price(model, [0.2, 1], strike, expiry, expiry + more, kind=kind, rate=0.03)
        for kind in ("call", "put")
    )
    forward = model.futures_price([0.2, 1], expiry + more)
    assert call - put == pytest.approx(np.exp(-0.03 * expiry) * (forward - strike), abs=1e-6)


@pytest.mark.parametrize(("d", "degree"), [(1, 3), (2, 2), (2, 4), (3, 2), (4, 3)])
def test_polynomial_options_agree_with_monte_carlo(d, degree):
    rng = np.random.default_rng(d)
    factors = pdsim.Factors(
        np.linspace(2, 0.3, d), [0] * d, [1] * d, 0.7 * np.eye(d) + 0.3, [0.1] * d
    )
    model = pdsim.PolynomialDiffusion(factors, rng.normal(size=comb(d + degree, d)))
    state, strikes = np.full(d, 0.2), np.array([-2, -0.5, 0, 1.5])
    prices = model.futures_price(later_states(factors, state, 0, 1, True, rng), 0.25)
    payoffs = np.maximum(strikes - prices[:, None], 0)
    puts = pdsim.option_price(model, state, strikes, 1, 1.25, kind="put")
    assert (np.abs(puts - payoffs.mean(0)) <= 4 * payoffs.std(0) / np.sqrt(COUNT) + 1e-5).all()


def test_quadrature_matches_closed_forms():
    factors, strikes = two(1, 1, 0, 1, 1, 0, 0, 0), np.array([-1, 0.3, 2])
    variance = (1 - np.exp(-2)) / 2
    # A linear price is normal (Bachelier), and χ² + ξ² is exponential.
    line = pdsim.option_price(
        pdsim.PolynomialDiffusion(factors, [0, 3, 4, 0, 0, 0]), [0, 0], strikes, 1
    )
    z = -strikes / (sd := 5 * np.sqrt(variance))
    np.testing.assert_allclose(line, sd * (z * norm.cdf(z) + norm.pdf(z)), atol=1e-9)
    bowl = pdsim.option_price(
        pdsim.PolynomialDiffusion(factors, [0, 0, 0, 1, 0, 1]), [0, 0], strikes, 1
    )
    expected = 2 * variance * np.exp(-strikes.clip(0) / (2 * variance)) - strikes.clip(max=0)
    np.testing.assert_allclose(bowl, expected, atol=1e-5)


def test_an_option_cannot_outlive_its_future(oil):
    with refused("argument", "expiry"):
        pdsim.option_price(oil, [0, 4], 50, 2, 1)


@pytest.mark.parametrize("name", ["oil", "quadratic"])
def test_model_volatility_matches_its_own_simulation(request, name):
    model = request.getfixturevalue(name)
    panel = pdsim.simulate(model, 3000, 6, 1, noise=1e-5, start="2010-01-01").panel
    table = pdsim.volatility_curve(pdsim.run_filter(model, panel, 1e-5))
    np.testing.assert_allclose(table["data"], table["model"], rtol=0.05)
    assert table["model"].is_monotonic_decreasing


def test_later_data_change_no_earlier_forecast(oil_panel):
    prices = oil_panel.prices.copy()
    prices.loc[170:] *= 1.5
    changed = pdsim.Panel(prices, oil_panel.maturities, 1 / 52)
    first, second = (
        pdsim.backtest(p, split=140, effort="quick").forecasts for p in (oil_panel, changed)
    )
    early, columns = first["origin"] < 170, ["origin", "date", "contract", "model", "no_change"]
    pd.testing.assert_frame_equal(
        first.loc[early, columns], second.loc[early, columns], check_exact=True
    )
    assert (first["model"] != second["model"])[~early].all()
    assert first["origin"].min() == 140


def test_no_change_follows_the_contract_across_rolls(oil):
    panel = pdsim.simulate(oil, 150, 4, 1, noise=0.002).panel
    result = pdsim.backtest(panel, split=100, effort="quick")
    table = result.forecasts.set_index(["steps", "date", "contract"])["no_change"]
    assert table[1, 119, "C1"] == panel.prices.at[118, "C1"]
    assert table[5, 121, "C1"] == panel.prices.at[116, "C2"]
    assert (5, 121, "C4") not in table.index
    assert list(result.errors.index) == [1, 5, 20]
    assert result.errors.loc[1, "ratio"] == pytest.approx(1, abs=0.1)
