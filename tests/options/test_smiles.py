"""A simulated surface is recovered, and no smile allows arbitrage."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import pdsim
from pdsim.calibration.smile_fit import FLAT, smile_of
from pdsim.models.conventions import LOGNORMAL, NORMAL
from pdsim.pricing import formulas

BETWEEN = ("Oct-20", "Jan-21", "May-21")
conventions = st.sampled_from([LOGNORMAL, NORMAL])
shapes = st.lists(st.floats(-0.7, 0.7), min_size=len(FLAT), max_size=len(FLAT))


@given(shapes, st.floats(0.02, 0.8), conventions)
def test_any_coefficients_give_a_law_without_arbitrage(steps, sd, convention):
    logs = np.cumsum(steps).clip(-1.5, 1.5) + np.log(sd)
    smile, strikes = smile_of(logs, convention), np.linspace(-2, 12, 281)
    calls, puts = (smile.options(1.0, strikes, np.full(len(strikes), sign)) for sign in (1, -1))
    assert calls - puts == pytest.approx(1 - strikes, abs=1e-10)
    assert np.diff(calls).max() < 1e-12 < np.diff(calls, 2).min() + 2e-12
    later = smile_of(logs + 0.05, convention).options(1.0, strikes, np.ones(len(strikes)))
    assert (later - calls).min() > -1e-12


@pytest.mark.parametrize("convention", [LOGNORMAL, NORMAL])
def test_the_closed_form_is_the_integral_of_the_payoff(convention):
    smile = smile_of(np.log(0.3) + 0.6 * np.sin(np.arange(len(FLAT)) / 2), convention)
    z = np.linspace(-10, 10, 400_001)
    prices, chances = smile.prices(2.0, z), norm.pdf(z) * (z[1] - z[0])
    strikes, signs = np.array([0.9, 1.7, 2.0, 3.1]), np.array([-1.0, 1, -1, 1])
    payoffs = np.maximum(signs[:, None] * (prices - strikes[:, None]), 0)
    assert smile.options(2.0, strikes, signs) == pytest.approx(payoffs @ chances, abs=1e-8)
    assert smile.normals(2.0, prices[::9999]) == pytest.approx(z[::9999])


@given(st.floats(0.01, 3), st.floats(-5, 5), conventions)
def test_implied_volatility_undoes_the_formula(sd, z, convention):
    strike = convention.moved(2, z * sd)
    sign = 1 if z >= 0 else -1
    value = convention.option(2.0, sd, strike, sign)
    assert formulas.nearest_sd(value, 2.0, strike, convention) == pytest.approx(sd, rel=1e-9)


@given(shapes, st.floats(0.02, 2), conventions)
def test_any_shape_can_be_brought_to_any_volatility_at_the_money(steps, sd, convention):
    smile = smile_of(np.cumsum(steps).clip(-1, 1) + np.log(sd) - 1, convention).at_level(sd)
    expected = 2 * norm.cdf(sd / 2) - 1 if convention == LOGNORMAL else sd * norm.pdf(0)
    assert smile.options(1.0, np.ones(1), np.ones(1))[0] == pytest.approx(expected, rel=1e-5)


def test_vega_is_the_slope_of_the_formula():
    for convention in (LOGNORMAL, NORMAL):
        rise = quad(lambda sd, own=convention: own.vega(2.0, sd, 2.4), 0.2, 0.5)
        ends = convention.option(2.0, np.array([0.2, 0.5]), 2.4, 1)
        assert rise[0] == pytest.approx(np.diff(ends)[0])


def test_a_whole_simulated_surface_is_recovered(either, calibrated):
    assert calibrated.calibration.doubts == ()
    assert either.worst_miss(calibrated, zs=np.linspace(-2.4, 2.4, 9)) < 0.002
    assert either.worst_miss(calibrated, BETWEEN) < 0.015
    assert either.worst_miss(either.market) > 0.2


def test_five_volatilities_of_each_expiry_give_the_rest(either):
    few = either.chain(zs=(-1.3, -0.6, 0, 0.6, 1.3)).query("kind == 'call'")
    market = either.market.calibrated(few[["contract", "strike", "iv"]])
    assert either.worst_miss(market) < 0.004


def test_an_expiry_with_one_strike_takes_its_neighbours_smile(either):
    parts = either.chain(["Sep-20", "Mar-21"]), either.chain(["Dec-20"], [0.8]).iloc[:1]
    market = either.market.calibrated(pd.concat(parts), either.rate)
    assert either.worst_miss(market, ["Dec-20"], [0.8]) < 2e-4
    assert either.worst_miss(market, ["Dec-20"]) < 0.01


@settings(max_examples=12)
@given(st.integers(0, 21), st.floats(0.05, 1))
def test_calls_fall_and_are_convex_to_the_far_wings_and_parity_holds(calibrated, column, share):
    name = calibrated.quotes.index[column]
    expiry = share * calibrated.curve(name).index[0]
    middle = calibrated.option(name, expiry=expiry)
    moves = np.linspace(-12, 12, 33) * middle.implied_volatility * np.sqrt(expiry)
    is_black = middle.volatility_kind == "Black"
    strikes = middle.forward * np.exp(moves) if is_black else middle.forward + moves
    calls, puts = (
        np.array([calibrated.option(name, k, expiry, kind, rate=0.03).price for k in strikes])
        for kind in ("call", "put")
    )
    discount, slopes = np.exp(-0.03 * expiry), np.diff(calls) / np.diff(strikes)
    assert calls - puts == pytest.approx(discount * (middle.forward - strikes), abs=1e-9)
    assert -discount - 1e-9 < slopes.min() <= slopes.max() <= 0
    assert np.diff(slopes).min() > -1e-9


@pytest.mark.parametrize("z", [-3, 0, 2])
def test_no_contracts_variance_falls_with_time(either, calibrated, z):
    for month in ("Jul-20", "Jan-21", "Jun-21", "Jun-23"):
        times = np.linspace(0.02, 1, 9) * calibrated.curve(month).index[0]
        strike = either.strike(month, z)
        kind = "call" if z > 0 else "put"
        assert np.diff([calibrated.option(month, strike, t, kind).price for t in times]).min() > 0


def test_several_expiries_of_one_contract_are_all_repriced(either):
    market, days = either.market, ["2020-07-01", "2020-10-01", "2021-02-23"]
    wanted = [
        a * market.option("Mar-21", expiry=day).implied_volatility
        for a, day in zip((1.6, 1.2, 1.1), days, strict=True)
    ]
    quoted = market.calibrated({"contract": ["Mar-21"] * 3, "expiry": days, "iv": wanted})
    found = [quoted.option("Mar-21", expiry=day).implied_volatility for day in days]
    assert found == pytest.approx(wanted, rel=2e-4)


def test_the_one_expiry_that_would_make_variance_fall_is_named_and_left_out(truth):
    days = ["2020-09-01", "2020-09-08", "2020-09-15"]
    with pytest.warns(pdsim.FitWarning, match="Line 1: .*variance would fall"):
        market = truth.market.calibrated(
            {"contract": "Mar-21", "expiry": days, "iv": [0.6, 0.3, 0.3]}
        )
    assert market.calibration.quotes["used"].tolist() == [False, True, True]


def test_smiles_of_one_contract_that_cross_are_a_warning(truth):
    low, middle = truth.strike("Mar-21", np.array([-0.8, 0]))
    quotes = {"expiry": ["2020-11-02"] * 2 + ["2020-12-01"] * 2, "strike": [low, middle] * 2}
    market = truth.market.calibrated(quotes | {"contract": "Mar-21", "iv": [0.37, 0.3, 0.29, 0.3]})
    assert "which is an arbitrage. They are used as quoted. Line 1:" in market.warning


def test_between_and_beyond_it_keeps_the_forecasts_shape_and_correlations(truth):
    market = truth.market
    forecast = market.volatility_by_expiry().set_index("contract")["current"]
    quotes = (1.4 * forecast.iloc[3:15:2]).rename("iv").reset_index()
    quotes["expiry"] = market.contracts["expiry"][quotes["contract"]].to_numpy()
    quoted, scaled = market.with_volatility("history").calibrated(quotes), market.scaled(1.4)
    ratios = quoted.volatility_by_expiry().eval("calibrated / current")
    assert ratios.to_numpy() == pytest.approx(1.4, rel=1e-4)
    spreads = [on.spread_option("Dec-20", "Jan-21").price for on in (quoted, scaled)]
    assert spreads[0] == pytest.approx(spreads[1], rel=1e-4)


def test_one_quote_is_repriced_and_is_what_matched_gives(either):
    strike, expiry = either.strike("Dec-20", -0.8), either.terms("Dec-20")[1]
    terms, price = (
        ("Dec-20", strike, expiry, "put", "european", 0.03),
        either.price("Dec-20", strike, "put"),
    )
    quote = {"contract": "Dec-20", "strike": strike, "kind": "put", "price": price}
    quoted, matched = (
        either.market.calibrated(quote, 0.03),
        either.market.matched(*terms, price=price),
    )
    assert not quoted.calibration.has_smile
    assert quoted.option(*terms).price == pytest.approx(price, rel=2e-4)
    # A polynomial is curved, so larger shocks are not quite the same as larger moves.
    others = [on.option("Jun-21").price for on in (quoted, matched)]
    assert others[0] == pytest.approx(others[1], rel=1e-5 if either.in_logs else 0.02)
    assert [on.option(*terms).volatility_source for on in (quoted, matched)] == ["quoted"] * 2


def test_it_can_be_scaled_matched_undone_and_pickled(either, calibrated):
    terms = "Jan-21", either.strike("Jan-21", -1)
    before = calibrated.option(*terms).implied_volatility
    levels = [on.option("Jan-21").implied_volatility for on in (calibrated, calibrated.scaled(1.2))]
    assert levels[1] == pytest.approx(1.2 * levels[0], rel=1e-5)
    matched = calibrated.matched(*terms, implied_volatility=1.1 * before)
    assert matched.option(*terms).implied_volatility == pytest.approx(1.1 * before)
    assert (
        calibrated.with_volatility("current").option(*terms).price
        == either.market.option(*terms).price
    )
    assert pickle.loads(pickle.dumps(calibrated)).option(*terms).implied_volatility == before
    assert either.market.calibration is None
