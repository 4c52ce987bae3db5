"""The monthly curve meets its quotes, has the fit's shape, and says where it cannot."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from benchmarks import periods as nordic
from pdsim.data.panel import like

BOTH = pytest.mark.parametrize("name", ["logs", "negative"])


def volumes(months, unit):
    """From a clock, and not from the library."""
    hours = pd.date_range(months[0].start_time, months[-1].end_time, freq="h", tz="Europe/Berlin")
    counted = {
        "MWh an hour": hours,
        "MWh a peak hour": hours[(hours.day_of_week < 5) & (hours.hour >= 8) & (hours.hour < 20)],
        "therm a day": hours[hours.hour == 12],
    }[unit]
    return counted.tz_localize(None).to_period("M").value_counts().sort_index()


def without(filtered, names):
    """A market that lacks those columns."""
    panel = filtered.panel.select(contracts=list(filtered.panel.prices.columns.drop(names)))
    noise = float(filtered.noise.iloc[-1, 0])
    return pdsim.Market(pdsim.run_filter(filtered.model, panel, noise, "ekf", noise_half_life=0.2))


@BOTH
@pytest.mark.parametrize("unit", ["MWh an hour", "MWh a peak hour", "therm a day"])
def test_months_average_to_each_quote_by_what_they_deliver(power_filter, name, unit):
    market = without(power_filter(name), ["Q+1", "Y+1"]).with_terms(unit=unit)
    curve = market.monthly_curve()
    weights = volumes(curve.index, unit)
    assert curve["volume"].tolist() == weights.tolist()
    for own in market.contracts.itertuples():
        months = slice(own.delivery, own.delivery + own.months - 1)
        mean = np.average(curve["price"][months], weights=weights[months])
        assert [mean, market.forward(own.code)] == pytest.approx([own.price] * 2, abs=1e-9)
    assert not market.contracts["miss"].any()
    assert curve["quote"][["2021-07", "2021-10", "2023-03"]].tolist() == ["M+2", "Q+2", "Y+2"]


def test_a_peak_panel_is_weighed_by_peak_hours(power_filter):
    filtered = power_filter()
    panel = filtered.panel
    peak = pdsim.Panel(
        panel.prices, panel.maturities, delivery_months=panel.delivery_months, load="peak"
    )
    curve = pdsim.Market(replace(filtered, panel=peak)).monthly_curve()
    assert curve["volume"].tolist() == volumes(curve.index, "MWh a peak hour").tolist()


@BOTH
def test_with_no_noise_the_curve_is_the_true_one(models, name):
    model = models[name]
    whole = pdsim.simulate(model, 30, seed=4, noise=0, periods=(46, 4, 3)).panel
    names = ["M+1", "M+2", "Q+1", "Q+2", "Q+3", "Y+1", "Y+2", "Y+3"]
    market = pdsim.Market(pdsim.run_filter(model, whole.select(contracts=names), 1e-3))
    truth = whole.prices.iloc[-1, :46]
    np.testing.assert_allclose(market.monthly_curve()["price"], truth, rtol=5e-4)


@given(
    st.lists(st.floats(-0.5, 0.5), min_size=8, max_size=8), st.sampled_from(["logs", "negative"])
)
def test_any_quotes_are_met(power, moves, name):
    names = ["M+1", "Q+2", "Y+2", "Y+3"]
    quotes = power(name).quotes[names] * np.exp(np.add(moves[:4], moves[4:]))
    market = power(name).with_quotes(quotes)
    assert [market.forward(own) for own in names] == pytest.approx(quotes.tolist(), abs=1e-9)


def test_there_is_no_step_where_quarters_give_way_to_years(power):
    quotes = power().quotes
    curve = power().with_quotes(1.24 * quotes[["Y+2", "Y+3"]]).monthly_curve()
    change = np.log(curve["price"] / power().monthly_curve()["price"])
    assert change["2023-06"] == pytest.approx(np.log(1.24), abs=0.05)
    assert change.diff().abs().max() < 0.06 and change.diff().diff().abs().max() < 0.04


def test_overlaps_that_disagree_are_split_evenly_and_named(power_filter):
    filtered = power_filter()
    prices = filtered.panel.prices.copy()
    prices.loc[prices.index[-1], "Q+1"] += 0.8
    market = pdsim.Market(replace(filtered, panel=like(filtered.panel, prices)))
    misses = market.contracts["miss"]
    assert misses[["Q+1", "M+2", "M+3", "M+4"]].tolist() == pytest.approx([-0.4, 0.4, 0.4, 0.4])
    assert misses.ne(0).sum() == 4
    with pytest.warns(pdsim.FitWarning, match=r"overlap disagree.*Q\+1"):
        market.forward("Q3-21")


def test_a_last_quote_that_was_set_aside_is_named_beside_the_curve(power_filter):
    filtered = power_filter()
    cells = np.zeros(filtered.panel.prices.shape, bool)
    cells[-1, filtered.panel.prices.columns.get_loc("Q+4")] = True
    market = pdsim.Market(
        replace(filtered, panel=filtered.panel.without(cells), _given=filtered.panel)
    )
    assert "leaves out the last quote of Q+4" in market.monthly_curve().attrs["warning"]
    assert market.forward("Q2-22") == pytest.approx(filtered.panel.prices["Q+4"].iloc[-1])


@pytest.mark.parametrize("price", [2.6, 0.01])
def test_quotes_that_leave_a_month_below_zero_are_named(power_filter, price):
    with pytest.raises(pdsim.InputError) as caught:
        without(power_filter(), ["M+4"]).with_quotes({"Q+1": price})
    assert (caught.value.kind, caught.value.place) == ("not-positive", "Q+1 on 2021-05-11")
    market = without(power_filter("negative"), ["M+4"]).with_quotes({"Q+1": price})
    assert market.forward("Sep-21") < 0 and market.forward("Q3-21") == pytest.approx(price)


def test_any_month_or_period_has_a_price(power):
    market, curve = power(), power().monthly_curve()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for words in ("Win-22", "Winter 22/23", "Oct22-Mar23"):
            winter = curve["2022-10":"2023-03"]
            assert market.forward(words) == pytest.approx(
                np.average(winter["price"], weights=winter["volume"])
            )
        assert (
            market.forward("Feb-24")
            == market.forward(pd.Period("2024-02"))
            == curve["price"]["2024-02"]
        )
        assert market.forward("Y+2") == market.forward("Cal-23") == market.forward("2023")
        assert market.forward("M+9") == market.forward("Feb-22")
    with pytest.warns(pdsim.FitWarning, match="no quote for Jan-25 to Dec-25"):
        assert market.forward("Cal-25") == pytest.approx(market.forward("Cal-24"), rel=0.05)
    for words, kind in (("Cal-21", "past"), ("soon", "not-found")):
        with pytest.raises(pdsim.InputError) as caught:
            market.forward(words)
        assert caught.value.kind == kind


def test_a_plain_market_has_forwards_too(on):
    market = on()
    quotes = market.contracts.set_index("delivery")["price"]
    assert market.forward("NGZ20") == market.forward("Dec-20") == quotes["2020-12"]
    assert market.forward("Q1-21") == pytest.approx(quotes["2021-01":"2021-03"].mean())
    assert market.monthly_curve()["price"].to_dict() == quotes.to_dict()


@pytest.fixture(scope="module")
def real(data_dir):
    return nordic.panel_of_all()


def test_nordic_volatility_and_quotes(real):
    fit = pdsim.fit(real, "auto")
    filtered = fit.filter(real)
    assert (fit.checks["verdict"] == "pass").all()
    ratios = nordic.volatilities(filtered)["ratio"]
    assert len(ratios) == 9 and ratios.between(0.85, 1.15).all()
    assert nordic.repricing(filtered, every=25) < 1e-6
    assert pdsim.Market(filtered).forward("Cal-22") == pytest.approx(27.43, abs=1e-6)


def test_hidden_nordic_quarters_and_months_come_back(real):
    fit = pdsim.fit(real.select(end=nordic.LAST_FITTED), "auto")
    for length, limit in ((12, 0.04), (3, 0.035)):
        misses = nordic.hidden(fit, real, length, every=10)
        assert misses["curve"] < min(limit, misses["ratio"])
