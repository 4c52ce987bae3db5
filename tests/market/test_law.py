"""The one law: no free lunch, and each figure agrees with the scenarios, at any volatility."""

import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import sem

import pdsim
from benchmarks.pricing import least_squares_premium
from pdsim.instruments.trades import AverageOption, Option, SpreadOption, Swap

COUNT = 60_000


class Uneven:
    """A volatility that halves after 0.15 years, and differs sharply between neighbours."""

    def breaks(self, until):
        return np.array([0.15])[: int(until > 0.15)]

    def multiplier(self, times, maturities):
        return np.outer(1 + 0.4 * np.cos(20 * maturities), np.where(times < 0.15, 1.6, 0.8))


def uneven(market):
    return market._with(_dynamics=replace(market._dynamics, volatility=Uneven()))


@pytest.fixture(scope="module", params=["history", "current", "uneven"])
def market(request, filtered_with_errors, history):
    """Of each model. The current one follows a storm at the front; the last has a cubic price."""
    out = filtered_with_errors
    if request.param == "history":
        return pdsim.Market(out)
    if request.param == "current":
        name = "logs" if out.model.in_logs else "polynomial"
        storm = history(name, lambda back, _, years: 1 + 2 * (back < 25) * np.exp(-2 * years), 251)
        return pdsim.Market(storm, "current")
    if not out.model.in_logs:
        cubic = pdsim.PolynomialDiffusion(out.model.factors, [*out.model.alpha, 1, 0, 0.5, 1])
        out = pdsim.run_filter(cubic, out.panel, out.noise.iloc[0], "ekf", noise_half_life=0.2)
    return uneven(pdsim.Market(out))


def paths(market, times, names, count=COUNT):
    table = market.scenarios(times, count, seed=1)[names]
    return table.to_numpy().reshape(count, len(times), len(names))


def is_zero(samples, error=0.0):
    return abs(samples.mean()) < 4 * np.hypot(sem(samples), error)


@pytest.mark.parametrize("lots", [(1, -2, 1), (1, -1, 0), (0, 0, 1)])
def test_trading_on_the_past_earns_nothing(market, lots):
    values = paths(market, [0, 0.1, 0.3], ["C5", "C6", "C7"]) @ lots
    first, second = np.diff(values).T
    assert is_zero(-np.sign(first) * second)
    assert is_zero(np.abs(first) * second)
    assert is_zero(second)


@pytest.mark.parametrize("measure", ["risk-neutral", "real"])
def test_the_spot_ends_at_the_expiring_future(market, measure):
    years = market.curve(["C2", "C5"]).index
    table = market.scenarios([0.01, *years], 200, 1, measure)
    for name, expiry in zip(["C2", "C5"], years, strict=True):
        last = table.xs(expiry, level="time")
        np.testing.assert_allclose(last["spot"], last[name], rtol=1e-9, atol=1e-9)
        fans = [market.fan(which, expiry, measure=measure) for which in (name, "spot")]
        np.testing.assert_allclose(*(fan.drop(columns="date") for fan in fans), atol=1e-9)


def test_two_contracts_move_as_one_as_their_expiries_meet(market):
    """The variance of their spread falls with the square of the gap."""
    near = market.curve("C5").index[0]
    sizes = []
    for days in (1, 10):
        far = near + days / 365
        left = market.hedge({far: 1}, ["C5"]).residual_variance
        sizes.append([left, market.spread_option(far, "C5", expiry=0.1).price ** 2])
    assert np.divide(*sizes).max() < 0.04


def test_hedge_and_risk_agree_on_expiries_a_day_apart(today):
    later = {today.curve("C5").index[0] + 1 / 365: 1}
    hedge = today.hedge(later, ["C5"])
    hedged, alone = (today.risk(later | lots).volatility for lots in (hedge.to_dict(), {}))
    assert 0.4 < (hedged / alone) ** 2 / hedge.residual_variance < 2.5


def test_each_price_agrees_with_monte_carlo(market):
    times, names = np.linspace(0.1, 0.4, 7), list(market.quotes.index)
    prices = paths(market, times, [*names, "spot"])
    front = np.take_along_axis(prices, np.isfinite(prices).argmax(axis=2)[..., None], 2).mean(
        (1, 2)
    )
    c6, c7, spot = prices[:, -1, [5, 6, -1]].T
    for valuation, underlying, sign in (
        (market.option("C6", market.quotes["C6"] - 5, 0.4, "put"), c6, -1),
        (market.option("C7", market.quotes["C7"] + 12, 0.4), c7, 1),
        (market.option(0.4), spot, 1),
        (market.spread_option("C6", "C7", None, 0.4), c6 - c7, 1),
        (market.average_option(0.1, 0.4, front.mean() + 3, fixings=7), front, 1),
    ):
        payoffs = np.maximum(sign * (underlying - valuation.strike), 0)
        assert is_zero(payoffs - valuation.price, valuation.standard_error)
    assert is_zero(front - market.swap(0.1, 0.4, fixings=7).forward)
    for name, price in (("C7", c7), ("spot", spot)):
        assert np.mean(price < market.fan(name, 0.4)["25%"].item()) == pytest.approx(
            0.25, abs=0.008
        )


def test_early_exercise_agrees_with_least_squares_monte_carlo(market):
    terms = "C8", market.quotes["C8"] + 8, 0.5, "put"
    european, american = (market.option(*terms, s, 0.15).price for s in ("european", "american"))
    premium = least_squares_premium(market, *terms[:3], 0.15, 20_000)
    assert american == pytest.approx(european + premium, rel=0.006)


def test_the_hedge_is_the_regression_on_the_scenarios(market):
    moves = paths(market, [1 / 261], ["C8", "C2", "C5"])[:, 0]
    moves = moves - moves.mean(axis=0)
    ratios = np.linalg.lstsq(moves[:, 1:], moves[:, 0])[0]
    np.testing.assert_allclose(market.hedge({"C8": 1}, ["C2", "C5"]), -ratios, atol=0.02)


@settings(max_examples=10)
@given(st.floats(0.01, 0.5), st.floats(0, 3))
def test_a_lognormal_variance_is_the_integral_of_the_law(oil, expiry, more):
    """With one level of noise, s is the same all along the curve."""
    tenors, noise, carried = [0.5, 0.5 + more + 1e-3], 0.03, 2 ** (-1 / 252 / 0.2)
    panel = pdsim.Panel([[50, 51]], tenors, dt=1 / 252)
    market = uneven(pdsim.Market(pdsim.run_filter(oil, panel, noise, noise_half_life=0.2)))

    def rate(t):
        slopes = np.exp(-oil.factors.rates * (tenors[1] - t))
        own = 2 * noise**2 * carried * (1 - carried) * 252
        a = Uneven().multiplier(np.array([t]), np.array(tenors[1:])).item()
        return a**2 * (slopes @ oil.factors.covariance @ slopes + own)

    found = market.option("C2", expiry=expiry).implied_volatility ** 2 * expiry
    assert found == pytest.approx(quad(rate, 0, expiry, points=[min(0.15, expiry)])[0], rel=1e-6)


@pytest.mark.parametrize("half_life", [0, 1e-4])
def test_noise_that_is_gone_a_row_later_is_in_no_price(oil, half_life):
    panel = pdsim.simulate(oil, 300, 6, 1, noise=0.03).panel
    out = pdsim.run_filter(oil, panel, 0.03, noise_half_life=half_life)
    market, state, years = pdsim.Market(out), out.states.iloc[-1], panel.maturities["C4"].iloc[-1]
    curve = float(oil.futures_price(state, years))
    ours = market.with_quotes({"C4": curve}).option("C4", 50, 0.05).price
    assert ours == pytest.approx(pdsim.option_price(oil, state, 50, 0.05, years), rel=1e-6)
    # A position is marked at quotes, so three hedges still differ, and none is perfect.
    assert market.hedge({"C6": 1}, ["C2", "C3", "C4"]).residual_variance > 0.1


def test_errors_that_last_move_spreads_even_if_the_fit_assumed_otherwise(oil):
    panel = pdsim.simulate(oil, 1500, 10, 1, noise=0.02, noise_half_life=0.1).panel
    assumed, true = (
        pdsim.Market(pdsim.run_filter(oil, panel, 0.02, noise_half_life=half_life))
        for half_life in (0, 0.1)
    )
    prices = [market.spread_option("C6", "C7", expiry=0.2).price for market in (assumed, true)]
    assert prices[0] == pytest.approx(prices[1], rel=0.15)


@pytest.mark.parametrize(
    ("method", "terms"),
    [
        ("option", Option("C6", 20.0, 0.2, "put", "american")),
        ("spread_option", SpreadOption("C4", "C6")),
        ("average_option", AverageOption(0.1, 0.3, fixings=4)),
        ("swap", Swap(0.1, 0.3, 5.0)),
    ],
)
def test_terms_are_data_and_a_valuation_can_be_pickled(today, method, terms):
    valuation = getattr(today, method)(**asdict(terms), rate=0.03)
    copy = pickle.loads(pickle.dumps(valuation))
    assert {copy._priced.trade} == {terms}
    assert copy.summary().equals(valuation.summary())
