"""Each month's cash on joint scenarios, and the collar that bounds it."""

import numpy as np
import pytest

from tests.refusals import refused

BOTH_MODELS = pytest.mark.parametrize("name", ["logs", "negative"])


@BOTH_MODELS
@pytest.mark.parametrize("code", ["NG", "CL"])
def test_discounted_mean_cash_flows_match_the_value(on, mixed, name, code):
    market = on(code, name=name).scaled(1.2)
    cash, months = market.cash_flows(mixed, 40_000, 1, rate=0.05), market.value(mixed, 0.05).months
    assert set(months.index[months["value"] != 0]) <= set(cash.columns)
    misses = (cash.mean() - months["value"][cash.columns]).abs()
    assert (misses < 4 * cash.std() / np.sqrt(len(cash))).all()


def test_cash_is_not_discounted_by_default_and_is_seeded(on, book):
    output = book("physical,Dec-21,2")
    cash = on().cash_flows(output, n_paths=5000, seed=1)
    assert cash.shape == (5000, 1)
    assert cash.mean().iloc[0] == pytest.approx(
        2e4 * on().curve("Dec-21")["price"].iloc[0], rel=0.005
    )
    assert cash.equals(on().cash_flows(output, n_paths=5000, seed=1))


@BOTH_MODELS
def test_months_move_together_as_in_the_markets_own_scenarios(on, book, name):
    market = on(name=name)
    cash = market.cash_flows(book("physical,Sep-20,1", "physical,Mar-21,1"), 20_000, 1) / 1e4
    paths = market.scenarios(["2020-08-27", "2021-02-24"], 20_000, 2)
    prices = np.array([paths["NG04"].iloc[::2], paths["NG10"].iloc[1::2]])
    np.testing.assert_allclose(cash.cov(), np.cov(prices), rtol=0.06)


def test_a_swap_fixes_the_cash_and_a_collar_bounds_it(on, book):
    market = on("CL")
    swapped = book("physical,Q1-21,2", "swap,Q1-21,-2,50")
    np.testing.assert_allclose(market.cash_flows(swapped, 100, 1), 2 * 1000 * 50)
    collar = book("physical,Q1-21,1", "put,Q1-21,1,45,average", "call,Q1-21,-1,60,average")
    hedged, unhedged = (market.cash_flows(collar, 500, 1, hedges=h) for h in (True, False))
    np.testing.assert_allclose(hedged, unhedged.clip(45_000, 60_000))


@BOTH_MODELS
@pytest.mark.parametrize("style", [None, "average"])
def test_a_costless_collar_costs_nothing(on, book, name, style):
    market = on("CL", name=name)
    floor = round(market.quotes["CL09"] - 5)
    cap = market.costless_collar("Q1-21", put=floor, style=style, rate=0.04)
    lines = [
        f"{kind},Q1-21,{n},{k!r},{style or ''}"
        for kind, n, k in (("put", 1, floor), ("call", -1, cap))
    ]
    assert cap > floor + 5
    assert market.value(book(*lines), 0.04).total == pytest.approx(0, abs=0.01)
    assert market.costless_collar("Q1-21", call=cap, style=style, rate=0.04) == pytest.approx(floor)


@pytest.mark.parametrize(
    ("period", "strikes", "fault"),
    [
        ("Cal-21", {}, ("argument", "put")),
        ("Cal-19", {"put": 50}, ("past", "period")),
        ("Cal-21", {"put": 0.5}, ("argument", "put")),
        ("Cal-21", {"put": 5000}, ("argument", "put")),
        ("next year", {"put": 50}, ("not-found",)),
    ],
)
def test_a_collar_that_cannot_be_made(on, period, strikes, fault):
    with refused(*fault):
        on().costless_collar(period, **strikes)
