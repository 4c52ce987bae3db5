"""Options, books, hedges, risk and calibration on delivery periods."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pdsim
from pdsim.models.conventions import LOGNORMAL, NORMAL

BOTH = pytest.mark.parametrize("name", ["logs", "negative"])
HOURS_OF_2022 = 8760


@BOTH
@pytest.mark.parametrize("volatility", ["history", "current"])
def test_an_option_on_a_period_agrees_with_scenarios_of_its_months(power, name, volatility):
    market = power(name).with_volatility(volatility)
    paths = market.scenarios(0.38, 40_000, seed=1)
    for period in ("Q+2", "Y+1"):
        prices, forward = paths[period], market.forward(period)
        assert prices.mean() == pytest.approx(forward, abs=4 * prices.sem())
        for strike in (forward, 1.15 * forward):
            gains = (prices - strike).clip(0)
            price = market.option(period, strike, 0.38).price
            assert price == pytest.approx(gains.mean(), abs=3.5 * gains.sem())
        fan = market.fan(period, 0.38).iloc[0]
        np.testing.assert_allclose(
            fan[["5%", "95%"]].astype(float), prices.quantile([0.05, 0.95]), rtol=0.012
        )
    quarters = paths[["Q+3", "Q+4", "Q+5", "Q+6"]] @ np.array([2159, 2184, 2208, 2209])
    np.testing.assert_allclose(quarters / HOURS_OF_2022, paths["Y+1"])
    assert paths[["M+1", "Q+1"]].isna().all(axis=None)


def test_deltas_are_in_the_quotes(power):
    market = power()
    year = market.option("Cal-22")
    assert year.contracts == ["Cal-22"] and "one expiry" in repr(year)
    assert year.delta[year.delta != 0].to_dict() == pytest.approx({"Y+1": 0.535}, abs=0.01)
    spread = market.spread_option("Jul-21", "Aug-21").delta
    assert spread[spread != 0].index.tolist() == ["M+2", "M+3"]
    month = market.option("Mar-23", 40)
    assert "rest on the fitted season" in month.warning and not year.warning
    for name, shares in (("Q+6", [1, 2209 / HOURS_OF_2022]), ("Y+2", [1]), ("Y+3", [1])):
        moved = market.quotes[[name, "Y+1"][: len(shares)]]  # A year moves with its quarter.
        up, down = (market.with_quotes(moved + h * np.array(shares)) for h in (0.01, -0.01))
        bumped = (up.option("Mar-23", 40).price - down.option("Mar-23", 40).price) / 0.02
        assert month.delta[name] == pytest.approx(bumped, abs=1e-4)
    for refused in (
        lambda: market.option("Cal-22", style="american"),
        lambda: market.spread_option("Q+2", "Q+3"),
    ):
        with pytest.raises(pdsim.InputError):
            refused()


@BOTH
def test_a_swaption_is_not_a_strip(power, book, name):
    market = power(name)
    strike = round(market.forward("Cal-22"))
    lines = [f"call,Cal-22,2,{strike},{style}" for style in ("swaption", "strip", "")]
    valued = market.value(book(*lines), 0.03)
    single, strip, unsaid = valued.trades["value"] / (2 * HOURS_OF_2022)
    assert single == pytest.approx(market.option("Cal-22", strike, rate=0.03).price)
    months = market.monthly_curve()["2022-01":"2022-12"]
    each = [market.option(month, strike, rate=0.03).price for month in months.index]
    assert strip == unsaid == pytest.approx(np.average(each, weights=months["volume"]))
    assert strip > 1.3 * single
    assert valued.trades["expiry"].astype(str).tolist() == ["2021-12-31", *["2022-11-30"] * 2]
    assert [
        "one option on all" in valued.trades["note"][0],
        "strip of 12" in valued.trades["note"][1],
    ] == [True] * 2
    assert valued.trades["style"].tolist() == ["swaption", "strip", "strip"]
    assert "line 3 are priced as a strip" in valued.warning
    cash = market.cash_flows(book(lines[0]), 40_000, seed=1, rate=0.03)
    assert cash.columns.equals(months.index)
    assert cash.sum(axis=1).mean() == pytest.approx(valued.trades["value"][0], rel=0.025)


def test_a_swaption_on_a_plain_market_is_on_the_mean_of_its_futures(on, book):
    market, strike = on(), round(on().forward("Q1-21"), 2)
    valued = market.value(book(f"put,Q1-21,1,{strike},swaption"))
    paths = market.scenarios(valued.trades["expiry"][0], 40_000, seed=1)
    names = market.contracts.query("code in ['NGF21', 'NGG21', 'NGH21']").index
    gains = 30_000 * (strike - paths[names].mean(axis=1)).clip(0)
    assert valued.total == pytest.approx(gains.mean(), abs=3.5 * gains.sem())


def test_a_swap_is_on_the_mean_over_delivery(power):
    market = power()
    assert market.swap("2022-01", "2022-12").forward == pytest.approx(market.quotes["Y+1"])
    months = market.monthly_curve()["price"]
    part = np.average(months["2021-07":"2021-08"], weights=[10, 31])
    assert market.swap("2021-07-22", "2021-08-31").forward == pytest.approx(part)
    average = market.average_option("2022-01", "2022-12")
    assert average.price > market.option("Cal-22").price and "undervalues" in average.warning


def test_seasons_that_straddle_years_are_met():
    names = ["Jun-21", "Q3-21", "Q4-21", "Win-21", "Sum-22", "Win-22", "Cal-22", "Cal-23"]
    prices = pd.DataFrame(
        np.outer([1, 1.01, 0.99], [24, 24.5, 26, 26.5, 19, 20, 21.3, 17]),
        pd.bdate_range("2021-05-07", periods=3),
        [f"TTF {name}" for name in names],
    )
    model = pdsim.SchwartzSmith(pdsim.Factors.two_factor(), seasonality=[[0.1, 0]])
    market = pdsim.Market(pdsim.run_filter(model, pdsim.read_panel(prices, periods="all"), 0.02))
    assert market.terms.market == "TTF"
    assert [*map(market.forward, names)] == pytest.approx(prices.iloc[-1].tolist())
    # The first quarter is known, as the winter less the fourth. So it has a perfect hedge.
    hedge = market.hedge(pdsim.read_book("future,Q1-22,1\n"), using=["Q4-21", "Win-21"])
    assert hedge.tolist() == pytest.approx([1, -1]) and not hedge.attrs["warning"]


def test_books_are_in_megawatts_or_therms_a_day(power, book):
    market = power()
    in_power = book("type,contract,Volume (MW),strike", "swap,Y+1,5,30", "swap,Q4-21,25000 th/d,30")
    valued = market.value(in_power)
    assert valued.total == pytest.approx(5 * HOURS_OF_2022 * (market.quotes["Y+1"] - 30))
    assert valued.trades["contract"][0] == "Cal-22"
    assert valued.trades["status"].tolist() == ["live", "not valued"]
    again = pdsim.read_book(in_power.to_frame())
    assert [(line.lots, line.unit) for line in again.lines] == [(5, "MW"), (25000, "therms a day")]
    gas = market.with_terms("NBP").value(again)
    assert gas.trades["lots"][1] == 25 and gas.money == "GBP"
    assert gas.total == pytest.approx(25_000 * 92 * (market.quotes["Q+2"] - 30) / 100)


def test_a_book_says_what_rests_on_the_shape_or_is_in_delivery(power, book):
    assert power().value(book("physical,Cal-23,1", "future,Q4-21,1")).warning == ""
    assert (
        "line 2 are quoted only within"
        in power().value(book("physical,Cal-23,1", "future,Nov-21,1")).warning
    )
    valued = power().value(book("swap,Q2-21,1,30"))
    assert "Delivery has begun" in valued.warning
    history = power()._estimates.filtered.panel.prices["M+1"]
    last_quotes = history["2021-03-31"], history["2021-04-30"]
    assert valued.trades["settled"][0] == pytest.approx(
        np.dot([720, 744], np.subtract(last_quotes, 30))
    )


@BOTH
def test_hedges_use_quoted_periods(power, book, name):
    market = power(name)
    own = market.hedge(book("physical,Cal-23,10"))
    assert own.to_dict() == pytest.approx({"Cal-23": -10}) and not own.attrs["warning"]
    assert not market.hedge(book("physical,Cal-23,10"), rate=0.05).attrs["warning"]
    quarters = market.hedge(book("future,Cal-22,4"), using=["Q1-22", "Q2-22", "Q+5", "Q4-22"])
    assert quarters.tolist() == pytest.approx([-4] * 4)
    for month, period, share in (("Nov-21", "Q4-21", 720 / 2209), ("Jun-24", "Cal-24", 720 / 8784)):
        hedge = market.hedge(book(f"future,{month},10"))
        ratio = market.forward(month) / market.forward(period) if name == "logs" else 1
        assert hedge.to_dict() == pytest.approx({period: -10 * share * ratio}, rel=0.03)
        assert "cannot be hedged yet" in hedge.attrs["warning"]


def test_risk_is_that_of_the_quotes(power, power_filter, book):
    market, panel = power(), power_filter().panel
    for period, hours in (("Q+2", 2209), ("Y+2", 8760)):
        risk = market.risk({period: 1})
        moves = np.log(panel.prices[period]).diff()[panel.maturities[period].diff() < 0]
        recent = np.sqrt((moves**2).ewm(alpha=0.06).mean().iloc[-1]) * market.quotes[period]
        assert risk.volatility == pytest.approx(recent, rel=0.1)
        assert market.risk(book(f"future,{period},1")).var == pytest.approx(hours * risk.var)
    flat = book("future,Cal-22,1", *(f"future,Q{n}-22,-1" for n in (1, 2, 3, 4)))
    assert market.risk(flat).var == pytest.approx(0, abs=1e-6)
    change = panel.prices["Y+2"].diff().iloc[-1]
    assert market.explain(book("future,Cal-23,1"))["total"].item() == pytest.approx(8760 * change)


@pytest.mark.slow
def test_the_backtest_of_risk_and_hedges_on_periods(power_filter):
    asked = {"seasonality": 2, "errors": "persistent", "noise": "shared", "effort": "quick"}
    test = pdsim.backtest(power_filter().panel, split="2020-09-30", **asked)
    risk = test.risk({"Q+2": 1}, ["Y+2"], level=0.9)
    assert risk.kupiec_p > 0.01
    expected = risk.expected_residual_variance
    assert risk.residual_variance["hedged"] == pytest.approx(expected, rel=0.35)
    assert test.errors.at[1, "ratio"] == pytest.approx(1, abs=0.02)
    forecasts = test.volatility.forecasts
    assert (forecasts["history"] / forecasts["realised"]).mean() == pytest.approx(1, abs=0.15)


@BOTH
@pytest.mark.parametrize("moneyness", [[1.0], [0.8, 0.9, 1.0, 1.1, 1.25]])
def test_options_on_months_quarters_and_years_are_all_repriced(power, book, name, moneyness):
    market, convention = power(name), LOGNORMAL if name == "logs" else NORMAL
    levels = {
        "Jul-21": 0.6,
        "Aug-21": 0.55,
        "Sep-21": 0.5,
        "Q3-21": 0.42,
        "Q1-22": 0.4,
        "Cal-22": 0.3,
    }
    rows = []
    lives = {contract: market.curve(contract).index[0] - 5 / 365 for contract in levels}
    for contract, life in [("Cal-22", 50 / 365), *lives.items()]:  # A year has several expiries.
        forward, level = market.forward(contract), levels[contract] + 0.05 * (life < 0.2)
        for share in moneyness:
            sd = level * (1 + 0.3 * (share - 1) + (share - 1) ** 2) * life**0.5
            sd, kind = sd * forward / convention.slope(forward), "put" if share < 1 else "call"
            price = convention.option(forward, sd, share * forward, 1 if share >= 1 else -1)
            expiry = market.date + pd.Timedelta(days=round(365 * life))
            rows.append((contract, expiry, share * forward, kind, float(price)))
    chain = pd.DataFrame(rows, columns=["contract", "expiry", "strike", "kind", "price"])
    calibrated = pickle.loads(pickle.dumps(market.calibrated(chain)))
    assert set(calibrated.calibration.expiries["contract"]) == set(levels)
    assert calibrated.calibration.quotes["used"].all()
    for contract, expiry, strike, kind, price in rows:
        found = calibrated.option(contract, strike, expiry, kind)
        assert found.price == pytest.approx(price, rel=0.01, abs=2e-3)
        assert found.volatility_source == "quoted"
    # A quarter with no options of its own follows its year.
    ratios = [
        calibrated.option(own, expiry=0.6).price
        / market.with_volatility("current").option(own, expiry=0.6).price
        for own in ("Q3-22", "Cal-22")
    ]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.05)
    swaption = book(f"call,Cal-22,1,{rows[-1][2]},swaption,,{rows[-1][1]:%Y-%m-%d}")
    assert calibrated.value(swaption).total == pytest.approx(HOURS_OF_2022 * rows[-1][4], rel=0.01)
    assert (
        abs(calibrated.explain(swaption)["volatility"].item()) < 0.1 * HOURS_OF_2022 * rows[-1][4]
    )


def test_one_option_on_a_year_can_be_matched(power):
    matched = power().matched("Cal-22", implied_volatility=0.5).option("Cal-22")
    assert (matched.implied_volatility, matched.volatility_source) == (pytest.approx(0.5), "quoted")


def test_a_missing_day_leaves_a_usable_market(power_filter):
    filtered = power_filter()
    cells = np.zeros(filtered.panel.prices.shape, bool)
    cells[-1, :-1] = True
    market = pdsim.Market(replace(filtered, panel=filtered.panel.without(cells)))
    curve = market.monthly_curve()
    assert (curve["quote"] != "").sum() == 12 and curve.index[0] == pd.Period("2021-06")
    assert "no quote for Jan-22 to Dec-22" in market.option("Cal-22").warning
