"""`Market`'s curve, scenarios and prices, against published values and plain Monte Carlo."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

import pdsim
from benchmarks.pricing import least_squares_premium

COUNT = 100_000


def agrees(valuation, payoffs):
    error = np.hypot(payoffs.std() / np.sqrt(len(payoffs)), valuation.standard_error)
    return abs(valuation.price - payoffs.mean()) < 4 * error


def two_legs(quoted, forwards, sds, rho, years):
    """The near leg is χ + ξ, and the far one, 40 years out, is ξ alone."""
    near, far = sds
    chi = np.sqrt(2 * years * (near**2 + far**2 - 2 * rho * near * far) / -np.expm1(-2 * years))
    shared = years * (rho * near * far - far**2) / -np.expm1(-years)
    return quoted(forwards, [years, 40], sigma_chi=chi, sigma_xi=far, rho=shared / chi / far)


def test_spread_calls_match_published_values(quoted):
    market = two_legs(quoted, np.exp(0.05) * np.array([100, 96]), (0.2, 0.1), 0.5, 1)
    found = [market.spread_option("C1", "C2", k, rate=0.1).price for k in (0.4, 2, 4)]
    assert found == pytest.approx([8.3124607, 7.5423239, 6.6530651], abs=1e-6)
    markets = [two_legs(quoted, [122, 120], (0.2, 0.2), rho, 0.5) for rho in (-0.5, 0, 0.5)]
    found = [market.spread_option("C1", "C2", 3, rate=0.1).price for market in markets]
    assert found == pytest.approx([10.7508, 8.7014, 6.0255], abs=5e-5)


def test_american_and_average_options_match_reference_values(quoted):
    markets = [quoted([forward], [0.5], sigma_xi=0.25) for forward in (90, 100, 110)]
    found = [market.option("C1", 100, style="american", rate=0.1).price for market in markets]
    assert found == pytest.approx([2.722, 6.775, 13.001], abs=2e-3)
    flat = quoted([100, 100], [0.25, 0.5], sigma_xi=0.2)
    found = [
        flat.average_option(0.5 / 26, 0.5, k, rate=0.05, fixings=26).price for k in (90, 100, 110)
    ]
    assert found == pytest.approx([10.129, 3.267, 0.565], abs=1e-3)
    oil = quoted([17.9115], [2], kappa=1.49, sigma_chi=0.286, sigma_xi=0.145, rho=0.3)
    found = [
        oil.option("C1", 20, 1, "put", style, 0.05).price for style in ("american", "european")
    ]
    assert found == pytest.approx([2.441, 2.399], abs=1e-3)


def test_greeks_are_blacks_for_one_lognormal_factor(quoted):
    call = quoted([100], [2], sigma_xi=0.3).option("C1", 110, 0.5, rate=0.04)
    sd, discount = 0.3 * np.sqrt(0.5), np.exp(-0.02)
    d1 = np.log(100 / 110) / sd + sd / 2
    expected = {
        "delta C1": discount * norm.cdf(d1),
        "gamma": discount * norm.pdf(d1) / (100 * sd),
        "vega": discount * 100 * norm.pdf(d1) * np.sqrt(0.5),
        "implied_volatility": 0.3,
    }
    assert call.summary()[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert call.volatility_kind == "Black"


def test_with_no_errors_it_is_option_price_on_the_quoted_curve(filtered_with_errors):
    out = filtered_with_errors
    exact = pdsim.Market(replace(out, noise=0 * out.noise))
    state, years = out.states.iloc[-1], out.panel.maturities["C6"].iloc[-1]
    curve = out.model.futures_price(state, years, exact.date)
    ours = exact.with_quotes({"C6": curve}).option("C6", curve + 3, 0.3, rate=0.02)
    theirs = pdsim.option_price(out.model, state, curve + 3, 0.3, years, rate=0.02, date=exact.date)
    assert ours.price == pytest.approx(theirs, rel=1e-6)


def test_the_curve_passes_through_the_quotes(today, filtered_with_errors):
    curve, last = today.curve(), filtered_with_errors.panel.prices.iloc[-1]
    assert curve.set_index("contract")["price"][last.index].tolist() == last.tolist()
    first, longest = curve.index[curve["contract"] != ""][[0, -1]]
    assert curve["extrapolated"].tolist() == [not first <= t <= longest for t in curve.index]
    beyond = today.curve([longest, 2, "2030-01-15"])
    scale = np.log if filtered_with_errors.model.in_logs else np.asarray
    assert np.ptp(scale(beyond["price"]) - scale(beyond["model"])) < 1e-12
    assert beyond["expiry"].iloc[-1] == pd.Timestamp("2030-01-15")


def test_scenarios_have_no_drift_and_follow_the_fans(today):
    table = today.scenarios([0, 0.1, 0.3], COUNT // 2, seed=1)
    later = table.xs(0.3, level="time")
    for name in ("C5", "C8", "spot"):
        fan, price = today.fan(name, 0.3).iloc[0], later[name]
        assert fan["mean"] == pytest.approx(
            today.curve(0.3 if name == "spot" else name)["price"].item()
        )
        assert abs(price.mean() - fan["mean"]) < 4 * price.std() / np.sqrt(len(price))
        assert np.mean(price < fan["25%"]) == pytest.approx(0.25, abs=0.008)
        assert np.mean(price < 0) == pytest.approx(fan["p_negative"], abs=0.008)
    assert later["C1"].isna().all()
    np.testing.assert_allclose(table.loc[(1, 0), today.quotes.index].astype(float), today.quotes)
    assert today.scenarios(0.2, 3, seed=1).equals(today.scenarios(0.2, 3, seed=1))


def test_the_real_drift_is_that_of_forecast(filtered_with_errors):
    out = filtered_with_errors
    market = pdsim.Market(out)
    known = replace(pdsim.forecast(out), covariance=np.zeros((2, 2)))
    real, neutral = (
        market.fan("spot", 1, measure=m)["mean"].item() for m in ("real", "risk-neutral")
    )
    theirs = [replace(known, measure=m).spot(1)["mean"].item() for m in ("real", "risk-neutral")]
    gain = np.divide if out.model.in_logs else np.subtract
    assert gain(real, neutral) == pytest.approx(gain(*theirs))
    paths = market.scenarios(1, 20_000, 1, "real")["spot"]
    assert abs(paths.mean() - real) < 4 * paths.std() / np.sqrt(len(paths))


def test_the_errors_shocks_are_those_of_the_simulator(filters):
    """A spread of neighbours moves mostly by its errors. Follow one through the simulator."""
    model, noise = pdsim.SchwartzSmith(filters["logs"].model.factors), np.linspace(0.06, 0.02, 6)
    panel = pdsim.simulate(model, 30_000, 6, 1, noise=noise, noise_half_life=0.2).panel
    spread = np.log(panel.prices.to_numpy()) @ (np.eye(6)[:, 2:] - np.eye(6)[:, 1:-1])
    seen = np.std(spread[45 + 30 :: 30, 2] - spread[15 + 30 : -30 : 30, 3][: len(spread[75::30])])
    market = pdsim.Market(pdsim.run_filter(model, panel.select(end=45), noise, noise_half_life=0.2))
    paths = np.log(market.scenarios(30 / 360, 20_000, 1)[["C5", "C6"]])
    assert (paths["C6"] - paths["C5"]).std() == pytest.approx(seen, rel=0.12)


def test_prices_agree_with_monte_carlo_on_the_scenarios(today):
    scaled = today.scaled(1.3)
    times = np.linspace(0.1, 0.4, 7)
    table = scaled.scenarios(times, COUNT // 2, seed=2)[today.quotes.index]
    paths = table.to_numpy().reshape(-1, len(times), table.shape[1])
    front = table.bfill(axis=1).iloc[:, 0].to_numpy().reshape(-1, len(times)).mean(axis=1)
    for valuation, underlying, sign in (
        (scaled.option("C6", today.quotes["C6"] - 5, 0.4, "put"), paths[:, -1, 5], -1),
        (scaled.spread_option("C6", "C7", 1, 0.4), paths[:, -1, 5] - paths[:, -1, 6], 1),
        (scaled.average_option(0.1, 0.4, front.mean() + 4, fixings=7), front, 1),
    ):
        assert agrees(valuation, np.maximum(sign * (underlying - valuation.strike), 0))
    assert agrees(scaled.swap(0.1, 0.4, 3, fixings=7), front - 3)


def test_the_american_premium_agrees_with_least_squares_monte_carlo(today):
    strike = today.quotes["C8"] + 8
    european, american = (
        today.option("C8", strike, 0.5, "put", s, 0.15) for s in ("european", "american")
    )
    premium = least_squares_premium(today, "C8", strike, 0.5, 0.15, 20_000)
    assert american.price == pytest.approx(european.price + premium, rel=0.005)
    assert premium > 0.01 * european.price


@settings(max_examples=8)
@given(st.floats(-40, 120), st.floats(0, 0.45), st.floats(-0.02, 0.2))
def test_parity_and_bounds(today, strike, expiry, rate):
    quotes, discount = today.quotes, np.exp(-rate * expiry)
    for price, forward in (
        (lambda k: today.option("C7", strike, expiry, k, rate=rate), quotes["C7"]),
        (
            lambda k: today.spread_option("C7", "C8", strike, expiry, k, rate),
            quotes["C7"] - quotes["C8"],
        ),
        (
            lambda k: today.average_option(expiry / 2, expiry, strike, k, rate, 3),
            today.swap(expiry / 2, expiry, fixings=3).forward,
        ),
    ):
        assert price("call").price - price("put").price == pytest.approx(
            discount * (forward - strike), abs=1e-7
        )
    european, american = (
        today.option("C7", strike, expiry, "put", s, rate).price for s in ("european", "american")
    )
    assert american >= max(european, (strike - quotes["C7"]) * (rate > 0)) - 1e-12


@pytest.mark.parametrize(
    "trade",
    [
        lambda market: market.option(
            "C6", market.quotes.round(-1)["C6"], 0.3, "put", "american", 0.05
        ),
        lambda market: market.option(0.45, 10, 0.3),
        lambda market: market.spread_option("C6", "C8", 0, 0.3),
        lambda market: market.average_option(0.5, 0.9, 20, "put", fixings=6),
        lambda market: market.swap("2025-02-01", "2025-04", 10, 0.03),
    ],
)
def test_deltas_match_bumped_prices(today, trade):
    delta = trade(today).delta
    for name in [*delta.index[delta != 0], "C1"]:
        up, down = (
            trade(today.with_quotes({name: today.quotes[name] + h})).price for h in (0.05, -0.05)
        )
        assert delta[name] == pytest.approx((up - down) / 0.1, abs=1e-3)


def test_a_swap_follows_the_front_across_its_rolls(filters):
    out = filters["logs"]
    market, days = pdsim.Market(out), pd.bdate_range("2025-02-01", "2025-02-28")
    expiries = market.curve(market.quotes.index)["expiry"].to_numpy()
    front = market.quotes.index[np.searchsorted(expiries, days)]
    swap = market.swap("2025-02", "2025-02")
    assert swap.forward == pytest.approx(market.quotes[front].mean())
    assert swap.delta[swap.delta != 0].to_dict() == pytest.approx(
        front.value_counts(normalize=True).to_dict()
    )
    # With C3 to C6 left out, contracts a month apart stand in for them.
    sparse = out.panel.select(contracts=["C1", "C2", "C7", "C8"])
    filled = pdsim.Market(pdsim.run_filter(out.model, sparse, 0.04, noise_half_life=0.2))
    assert filled.swap("2025-03", "2025-03").delta[["C2", "C7"]].min() > 0.2


def test_a_front_with_no_quote_is_still_the_front(filters):
    out = filters["logs"]
    gap = np.zeros(out.panel.prices.shape, bool)
    gap[-1, 0] = True
    market = pdsim.Market(replace(out, panel=out.panel.without(gap)))
    front = market.curve(out.panel.maturities.iloc[-1, 0])["price"].item()
    assert market.swap(0, np.timedelta64(3, "D")).forward == pytest.approx(front)


def test_volatility_can_be_matched_to_a_quote(today):
    terms = "C6", today.quotes["C6"] + 2, 0.3, "call"
    price = 1.25 * today.option(*terms).price
    matched = today.matched(*terms, price=price)
    assert matched.option(*terms).price == pytest.approx(price)
    implied = matched.option(*terms).implied_volatility
    again = today.matched(*terms, implied_volatility=implied)
    assert again.volatility_scale == pytest.approx(matched.volatility_scale)
    assert today.volatility_scale == 1 < matched.volatility_scale


def test_a_price_from_a_wrong_volatility_carries_the_warning(filters):
    panel = filters["logs"].panel
    wild = pdsim.SchwartzSmith(pdsim.Factors.two_factor(sigma_xi=2))
    market = pdsim.Market(pdsim.run_filter(wild, panel, 0.04))
    with pytest.warns(pdsim.FitWarning, match="too high"):
        assert "too high" in market.option("C6").warning
    with pytest.warns(pdsim.FitWarning, match="matched to one option"):
        option = market.matched("C8", implied_volatility=0.3).option("C8")
    assert option.implied_volatility == pytest.approx(0.3)
    assert pdsim.Market(filters["logs"]).option("C6").warning == market.swap(0, 1).warning == ""


@pytest.mark.parametrize(
    ("call", "kind", "place", "named"),
    [
        (lambda m: m.option("CL99"), "not-found", "CL99", "C1, C2"),
        (lambda m: m.option("C8"), "not-found", "C8", "2024-12-12"),
        (lambda m: m.option("Q2 2025"), "argument", "contract", "3 months"),
        (lambda m: m.option("C2", 50, "2025-06-30"), "argument", "expiry", "2025-01-20"),
        (lambda m: m.option("C2", rate=3), "argument", "rate", "0.03"),
        (lambda m: m.option("C2", style="asian"), "argument", "style", "european, american"),
        (lambda m: m.option("C2", kind="straddle"), "argument", "kind", "call, put"),
        (lambda m: m.spread_option("C2", "c2"), "argument", "second", "c2"),
        (lambda m: m.average_option("2024-11-01", "2025-01-31"), "past", "start", "rest of it"),
        (lambda m: m.swap(0.5, 0.2), "argument", "end", "0.2"),
        (lambda m: m.swap("2025-01-04", "2025-01-05"), "argument", "end", "0 weekdays"),
        (lambda m: m.fan("C1", 1), "argument", "times", "C1"),
        (lambda m: m.scaled(120), "argument", "factor", "120"),
        (lambda m: m.matched("C6", price=1e4), "argument", "price", "10000"),
        (lambda m: m.matched("C6"), "argument", "price", "implied_volatility"),
        (lambda m: pdsim.Market(m), "argument", "", "fit.filter"),
    ],
)
def test_bad_input_has_its_kind_and_place_and_names_the_way_out(filters, call, kind, place, named):
    out = filters["logs"]
    gap = np.zeros(out.panel.prices.shape, bool)
    gap[-1, -1] = True
    with pytest.raises(pdsim.InputError) as raised:
        call(pdsim.Market(replace(out, panel=out.panel.without(gap))))
    assert (raised.value.kind, raised.value.place) == (kind, place)
    assert named in str(raised.value)


def test_a_polynomial_american_agrees_with_a_lattice_of_the_state(filters):
    """With one factor the price need not fix the state, yet the projection onto it holds."""
    factors = pdsim.Factors([0.8], [0], [0.9], [[1]], [0])
    model, out = pdsim.PolynomialDiffusion(factors, [1, 1.5, 1, -0.6]), filters["negative"]
    states = pd.DataFrame(0.3, out.states.index, ["xi"])
    one = replace(out, model=model, states=states, predicted_states=states, noise=0 * out.noise)
    forward, step = model.futures_price([0.3], 0.6), 0.5 / 100
    market = pdsim.Market(one).with_quotes({"C8": forward})
    grid = 0.3 + np.linspace(-4, 4, 601)
    moves = norm.pdf(
        grid, grid[:, None] * np.exp(-0.8 * step), 0.9 * np.sqrt(-np.expm1(-1.6 * step) / 1.6)
    )
    value = np.zeros(len(grid))
    for time in np.linspace(0.5, 0, 101):
        held = np.exp(-0.1 * step) * moves @ value / moves.sum(axis=1)
        value = np.maximum(held, forward + 0.5 - model.futures_price(grid[:, None], 0.6 - time))
    found = market.option("C8", forward + 0.5, 0.5, "put", "american", 0.1).price
    assert found == pytest.approx(value[300], rel=0.005)


def test_a_long_polynomial_average_agrees_with_every_fixing_simulated(filters):
    market, times = pdsim.Market(filters["negative"]), np.linspace(0.01, 0.55, 100)
    table = market.scenarios(times, 12_000, seed=4)[market.quotes.index].to_numpy()
    front = (
        table[np.arange(len(table)), np.isfinite(table).argmax(axis=1)]
        .reshape(-1, 100)
        .mean(axis=1)
    )
    call = market.average_option(0.01, 0.55, fixings=100)
    assert agrees(call, np.abs(front - call.strike) / 2)
    assert 0 < call.standard_error < 0.001 * call.price


def test_errors_that_neighbours_share_are_found_and_priced(oil, filters):
    """Errors of a known correlation, 0.7 a month apart, are put on a curve of constant tenors."""
    rng, tenors, kept = np.random.default_rng(1), np.arange(1, 7) / 12, 2 ** (-1 / 360 / 0.2)
    shared = 0.7 ** np.abs(np.subtract.outer(range(6), range(6)))
    shocks = rng.multivariate_normal(np.zeros(6), 0.05**2 * (1 - kept**2) * shared, 800)
    curve = oil.futures_price(pdsim.simulate(oil, 800, 1, 1).states, tenors)
    panel = pdsim.Panel(curve * np.exp(lfilter([1], [1, -kept], shocks, axis=0)), tenors, 1 / 360)
    market = pdsim.Market(pdsim.run_filter(oil, panel, 0.05, noise_half_life=0.2))
    assert market.error_correlation == pytest.approx(0.7, abs=0.03)
    assert pdsim.Market(filters["logs"]).error_correlation == 0
    moves = market.scenarios([0.1, 0.3], COUNT // 2, seed=1).xs(0.3, level="time")
    call = market.spread_option("C4", "C5", expiry=0.3)
    assert agrees(call, np.maximum(moves["C4"] - moves["C5"] - call.strike, 0))


def test_a_profile_is_the_price_at_other_quotes(today):
    quote = today.quotes["C5"]
    profile = today.option("C5", quote + 1, kind="put", rate=0.03).profile()
    for level, (value, payoff) in profile[::4].iterrows():
        moved = today.with_quotes({"C5": level}).option("C5", quote + 1, kind="put", rate=0.03)
        assert (value, payoff) == pytest.approx((moved.price, max(quote + 1 - level, 0)), abs=1e-3)
