"""A book's figures against single options, against each other, and against sums done here."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdsim

BOTH_MODELS = pytest.mark.parametrize("name", ["logs", "negative"])
SUMS = ["value", "delta", "gamma", "vega", "theta"]


@BOTH_MODELS
@pytest.mark.parametrize(
    "line", ["put,{},2,50", "call,{},-1,50,average", "swap,{},3,50", "spread call,{},1,0"]
)
def test_a_strip_is_the_sum_of_its_months(on, history_on, book, name, line):
    strip = on("CL", name=name).value(book(line.format("Q1-21")), 0.03)
    other = pdsim.Market(history_on("CL", name=name), "current")  # It shares no pricer.
    months = other.value(book(*map(line.format, ("Jan-21", "2021-02", "CLH21"))), 0.03)
    assert strip.trades[SUMS].sum().to_dict() == pytest.approx(months.trades[SUMS].sum().to_dict())
    assert strip.months["value"].tolist() == pytest.approx(months.trades["value"].tolist())
    assert strip.trades.at[0, "expiry"] == months.trades.at[2, "expiry"]


@BOTH_MODELS
@pytest.mark.parametrize(
    ("code", "style", "lot"), [("NG", "european", 1e4), ("CL", "american", 1e3)]
)
def test_an_option_is_the_listed_one_in_money(on, book, name, code, style, lot):
    market = on(code, name=name)
    valued = market.value(book("put,Dec-20,-3,50,,4"), 0.05)
    line, expiry = valued.trades.iloc[0], {"NG": "2020-11-24", "CL": "2020-11-17"}[code]
    single = market.option("Dec-20", 50, expiry, "put", style, 0.05)
    point = 0.01 if name == "logs" else 1
    assert (line["style"], line["expiry"]) == (style, pd.Timestamp(expiry))
    assert line[["value", "profit", "delta", "gamma", "vega"]].tolist() == pytest.approx(
        -3
        * np.array([lot, lot, 1, 1, lot * point])
        * [single.price, single.price - 4, single.delta.sum(), single.gamma, single.vega]
    )


@BOTH_MODELS
@pytest.mark.parametrize("code", ["NG", "CL"])
@settings(max_examples=4)
@given(strike=st.floats(20, 90), rate=st.floats(-0.01, 0.1))
def test_a_call_less_a_put_is_the_swap(on, book, name, code, strike, rate):
    terms = f"May20-Jul20,{{}},{strike:.2f}"
    options = [f"{kind},{terms.format(n)},average" for kind, n in (("call", 2), ("put", -2))]
    market = on(code, name=name)
    synthetic, swap = (market.value(book(*b), rate) for b in (options, [f"swap,{terms.format(2)}"]))
    assert synthetic.total == pytest.approx(swap.total, abs=0.01)
    assert synthetic.delta.to_dict() == pytest.approx(swap.delta.to_dict(), abs=1e-5)
    assert synthetic.trades["settled"].sum() == pytest.approx(swap.trades["settled"].sum())


def test_the_same_holds_for_listed_gas_options(on, book):
    synthetic = on().value(book("call,Cal-21,1,50", "put,Cal-21,-1,50"))
    assert synthetic.total == pytest.approx(on().value(book("swap,Cal-21,1,50")).total)


@BOTH_MODELS
@pytest.mark.parametrize(("code", "lot"), [("NG", 1e4), ("CL", 1e3)])
def test_deltas_match_bumped_values(on, book, mixed, name, code, lot):
    current, american = on(code, name=name), book("put,Dec-20,10,55,american", "future,Nov-20,3")
    # The American delta is approximate, by an amount that varies with the model of volatility.
    for market, held in ((current, mixed), (current.with_volatility("history"), american)):
        delta = market.value(held, 0.04).delta
        for contract, price in market.contracts.set_index("code")["price"].iloc[:12].items():
            up, down = (
                market.with_quotes({contract: price + h}).value(held, 0.04).total
                for h in (0.05, -0.05)
            )
            assert delta.get(contract, 0) == pytest.approx((up - down) / 0.1 / lot, abs=0.02)


def test_figures_on_an_unquoted_month_are_marked(on, book):
    with pytest.warns(pdsim.FitWarning, match="no quote for 3 months from NGJ22 to NGM22.*line 2"):
        valued = on().value(book("physical,Cal-21,1", "put,Jan22-Jun22,1,50"))
    assert valued.trades["unquoted"].tolist() == [False, True]
    assert valued.months["unquoted"].sum() == valued.contracts["unquoted"].sum() == 3
    assert pickle.loads(pickle.dumps(valued)).total == valued.total


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("put,CLZ20,1,40", "is of WTI crude oil, but the prices are of Henry Hub"),
        ("put,Cal-2x,1,40", "no contract 'Cal-2x'. Give a code"),
        ("put,Mar21-Nov20,1,40", "earlier month first"),
        ("put,Nov20/Mar21,1,40", "may be a spread or a strip"),
        ("put,Dec-20,1,40,,,2020-12-15", "after that of NGZ20"),
        ("future,2020-12-20,1", "No NG contract expires"),
        ("spread,Q1-21/Apr-21,1", "same length"),
        ("spread,NG07/Dec-20,1", "sides are the same"),
    ],
)
def test_a_line_that_the_market_cannot_value_is_named_beside_every_figure(on, book, line, cause):
    market, held = on(), book("future,Dec-20,1,,,1", line)
    with pytest.warns(pdsim.FitWarning, match=f"leave out 1 line. Line 2 .*{cause}"):
        valued = market.value(held)
    assert valued.trades["status"].tolist() == ["live", "not valued"]
    assert valued.total == pytest.approx(1e4 * (market.quotes["NG07"] - 1))
    tables = (
        market.hedge(held),
        market.stress(held),
        market.cash_flows(held, 9),
        market.explain(held),
    )
    assert all(
        cause in text for text in (market.risk(held).warning, *(t.attrs["warning"] for t in tables))
    )
    with pytest.raises(pdsim.InputError) as raised:
        market.value(book(line))
    assert raised.value.kind == "bad-line" and cause in str(raised.value)


def test_a_strike_in_another_unit_and_too_many_months_are_named(on, book):
    assert "line 1 is far from the quotes" in on().value(book("put,Dec-20,1,5000")).warning
    assert "line 1 is far from the quotes" in on().value(book("future,Dec-20,1,,,0")).warning
    assert "may be MMBtu" in on().value(book("physical,Dec-20,150000")).warning
    with pytest.raises(pdsim.InputError) as raised:
        on().value(book(*["swap,Cal21-Cal30,1,50"] * 100))
    assert raised.value.kind == "too-large"


def test_an_unknown_market_is_per_unit_until_its_terms_are_given(oil, book):
    panel = pdsim.simulate(oil, 100, 8, 1, noise=0.005, start="2024-01-02").panel
    market, held = pdsim.Market(pdsim.run_filter(oil, panel, 0.005)), book("call,C4,2,50")
    plain = market.value(held)
    assert (plain.money, plain.total) == (
        "per unit",
        pytest.approx(2 * market.option("C4", 50).price),
    )
    assert "expire with their future" in plain.warning
    terms = {"lot": 500, "currency": "EUR", "option_days": 2, "option_style": "european"}
    given = market.with_terms(**terms).with_terms(quoted_in="cents").value(held)
    assert given.total == pytest.approx(10 * market.option("C4", 50, "2024-08-16").price)
    assert (given.money, given.warning) == ("EUR", "")
    with pytest.raises(pdsim.InputError) as raised:
        market.with_terms(lot=0)
    assert (raised.value.kind, raised.value.place) == ("argument", "lot")


@pytest.mark.parametrize("tenors", [False, True])
def test_prices_with_no_dates_or_with_tenors_hold_a_book_by_their_names(oil, book, tenors):
    panel = pdsim.simulate(oil, 100, 6, 1, noise=0.005, dt=1 / 52).panel
    if tenors:
        prices = panel.prices.set_axis(pd.date_range("2020-01-03", periods=100, freq="7D"))
        panel = pdsim.Panel(prices, np.arange(1, 7) / 12)
    market = pdsim.Market(pdsim.run_filter(oil, panel, 0.02))
    held = book("put,C4,2,50", "future,1.5y,1", "spread,C2/C3,1")
    valued = market.value(held)
    assert valued.total == pytest.approx(2 * market.option("C4", 50, kind="put").price)
    assert valued.trades["unquoted"].tolist() == [False, True, False]
    assert market.risk(held, 0.9, 2).var > 0
    assert np.isfinite(market.explain(held)).all(axis=None)
