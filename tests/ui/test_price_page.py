import datetime

import numpy as np
import pytest

import pdsim
from pdsim.instruments.trades import PAYOFFS
from pdsim.ui.fits.session import Data
from pdsim.ui.shared.page import PAGES
from tests.test_extending import Gap

OPTIONS, HEDGE = {"price_tab": "Options and swaps"}, {"price_tab": "Hedge and risk"}
VOLATILITY, FORECAST = {"price_tab": "Volatility"}, {"price_tab": "Forecast"}
BOOK, CASH = {"price_tab": "Book"}, {"price_tab": "Cash and collar"}


@pytest.fixture(scope="module")
def dated(oil):
    panel = pdsim.simulate(oil, 300, 8, 1, noise=0.005, start="2023-01-02").panel
    return panel, pdsim.fit(panel, effort="quick")


@pytest.fixture
def desk(user):
    """Open the page on a fit, and give the market and the inputs that it works with."""

    def open_page(panel, fit):
        user.space.add(fit, Data(panel, "source", "key"), {"effort": "quick"})
        user.test.switch_page(PAGES["Price and Hedge"][0]).run()
        return pdsim.Market(fit.filter(panel), "current"), user.space.inputs

    return open_page


def metrics(user):
    assert not user.test.error
    return {metric.label: metric.value for metric in user.test.metric}


def test_the_forecast_is_the_markets_fan(user, desk, dated):
    market, inputs = desk(*dated)
    inputs.update({"forecast_of": "Oct-24", "until_Oct-24": datetime.date(2024, 6, 3)})
    end = market.fan("C7", "2024-06-03").iloc[0]
    assert metrics(user.run(**FORECAST)) == {
        "Expected": f"{market.quotes['C7']:.2f}",
        "90% range, 2024-06-03": f"{end['5%']:.2f} to {end['95%']:.2f}",
    }
    inputs.update(forecast_of="spot", measure="real")
    assert metrics(user.run(**FORECAST))


def test_each_product_shows_the_librarys_price(user, desk, dated):
    market, inputs = desk(*dated)
    winter = {"start": datetime.date(2024, 11, 1), "end": datetime.date(2025, 3, 31)}
    inputs.update(
        winter,
        kind="put",
        style="american",
        future="Jul-24",
        first="May-24",
        second="Aug-24",
        rate=3,
    )
    for product, label, value in (
        ("option", "Price", market.option("C4", 50, None, "put", "american", 0.03)),
        ("spread_option", "Price", market.spread_option("C2", "C5", 1, None, "put", 0.03)),
        ("average_option", "Price", market.average_option(*winter.values(), 55, "put", 0.03)),
        ("swap", "Value", market.swap(*winter.values(), 40, 0.03)),
    ):
        inputs.update({"product": product, f"strike_{product}": value.strike})
        assert metrics(user.run(**OPTIONS))[label] == f"{value.price:.3f}"
    assert user.test.selectbox(key="period").value == "Winter (Nov to Mar)"


def test_a_new_payoff_is_offered_where_a_book_can_hold_it(monkeypatch, user, desk, dated):
    monkeypatch.setitem(PAYOFFS, "gap put", Gap(-1.0))
    market, inputs = desk(*dated)
    inputs.update(kind="gap put", style="american", future="Jul-24", strike_option=50, rate=0)
    price = market.option("C4", 50, kind="gap put").price
    assert metrics(user.run(**OPTIONS))["Price"] == f"{price:.3f}"
    inputs["product"] = "average_option"
    assert metrics(user.run(**OPTIONS))
    assert user.test.selectbox(key="trade_kind").value == "call"


def test_an_expiry_does_not_outlast_its_contract_when_the_calendar_changes(user, desk, dated):
    panel, fit = dated
    _, inputs = desk(panel, fit)
    inputs["future"] = "Jul-24"
    user.run(**OPTIONS)
    inputs["expiry_option_Jul-24"] = datetime.date(2024, 6, 20)
    sooner = pdsim.Panel(panel.prices, (panel.maturities - 5 / 365).clip(lower=0))
    market, _ = desk(sooner, fit)
    value = market.option("C4", expiry=market.curve("C4")["expiry"].iloc[0], rate=0.04)
    assert metrics(user.run(**OPTIONS))["Price"] == f"{value.price:.3f}"


def test_a_matched_volatility_is_given_back(user, desk, dated):
    _, inputs = desk(*dated)
    inputs.update(volatility="Matched to an option", match_volatility_Black=45.0)
    assert metrics(user.run(**OPTIONS))["Implied volatility"] == "45.0%"
    inputs.update(match_volatility_Black=9000.0)
    assert "Check the strike" in user.run(**OPTIONS).text


def test_a_price_is_matched_at_the_rate_that_options_then_use(user, desk, dated):
    _, inputs = desk(*dated)
    inputs.update(volatility="Matched to an option", match_price=4.5)
    user.run()
    assert float(metrics(user.run(**OPTIONS))["Price"]) == 4.5
    assert "at the rate of 4%" in user.text


def test_a_bad_last_quote_is_a_warning_above_every_tab(user, desk, dated, edited):
    desk(edited(dated[0], (-1, 3), 100), dated[1])
    for tab in (BOOK, FORECAST, OPTIONS, HEDGE, CASH):
        assert "The last quote of C4" in user.run(**tab).test.warning[0].value
        assert "model's volatility" not in user.text


def test_rows_with_no_dates_and_negative_prices_work_on_every_tab(user, desk, quadratic):
    model = pdsim.PolynomialDiffusion(quadratic.factors, [2, 14, 10])
    panel = pdsim.simulate(model, 120, 4, 1, noise=0.1).panel
    _, inputs = desk(panel, pdsim.fit(panel, "polynomial", degree=1, effort="quick"))
    assert "Chance below zero" in metrics(user.run(**FORECAST))
    inputs["product"] = "average_option"
    assert float(metrics(user.run(**OPTIONS))["Price"].split()[0]) > 0
    user.run(**BOOK).press("Try an example book")
    assert float(metrics(user)["Delta (lots)"]) == pytest.approx(10, abs=0.2)
    assert "you could sell" in user.run(**HEDGE).text
    assert "Call strike" in metrics(user.run(**CASH))
    assert len(user.run(**VOLATILITY).test.get("vega_lite_chart")) == 2


def test_a_wrong_volatility_is_said_above_every_price(user, desk, dated):
    panel, _ = dated
    desk(panel, pdsim.fit(panel, fix={"sigma_xi": 2, "rho": 0, "gamma": 0}, effort="quick"))
    order = [element.type for element in user.run(**OPTIONS).test.main]
    assert order.index("warning") < order.index("metric")
    assert "volatility is" in user.test.warning[0].value


def test_todays_volatility_is_the_default_and_the_history_warns(user, desk, dated, edited):
    panel = edited(dated[0], np.s_[-10::2], 1.06)
    market, inputs = desk(panel, dated[1])
    inputs["future"] = "Jun-24"
    shown = metrics(user.run(**OPTIONS))["Implied volatility"]
    assert shown == f"{market.option('C3').implied_volatility:.1%}"
    assert "times the history's" in user.text
    assert not user.test.warning
    inputs["volatility"] = "Historical"
    usual = market.with_volatility("history").option("C3").implied_volatility
    assert metrics(user.run(**OPTIONS))["Implied volatility"] == f"{usual:.1%}" != shown
    assert "Today's volatility is about" in user.test.warning[0].value


def test_the_volatility_tab_has_both_charts_and_the_record(user, desk, dated):
    desk(*dated)
    assert len(user.run(**VOLATILITY).test.get("vega_lite_chart")) == 2
    user.test.session_state["price_tab"] = VOLATILITY["price_tab"]
    user.button("Backtest it").click().run()
    assert "a running mean by" in user.run(**VOLATILITY).text
    misses = user.space.shown.backtest.volatility.misses
    assert user.test.table[0].value.iloc[0, 0] == f"{misses.iloc[0, 0]:.0%}"


def test_a_short_history_is_priced_with_a_warning(user, desk, dated):
    desk(dated[0].select(end="2023-02-10"), dated[1])
    assert "too short to forecast" in user.run(**OPTIONS).test.warning[0].value
    assert float(metrics(user)["Price"]) > 0
    assert "too short" in user.run(**VOLATILITY).test.info[0].value
