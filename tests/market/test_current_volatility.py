"""Today's volatility, on simulated markets whose true volatility is known."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pdsim
from benchmarks import volatility as benchmark
from pdsim.forward.estimates import estimate
from pdsim.risk.volatility_record import volatility_record

MODELS = ["logs", "polynomial"]
# How far the forecast may be from the truth where nothing has changed. These are the accuracy of
# today's model, which shrinks noise. So are a warning's digits and the American deltas, below.
BIAS, SCATTER = 0.05, 0.05
MONTHLY_SCATTER = 0.07  # The last year has only twelve moves.


def ratio(filtered, contract="C2", expiry=0.05):
    """Of the current volatility to the history's."""
    now, usual = (
        pdsim.Market(filtered, name).option(contract, expiry=expiry).implied_volatility
        for name in ("current", "history")
    )
    return now / usual


def refiltered(out, prices):
    panel = pdsim.Panel(prices, out.panel.maturities.loc[prices.index])
    return pdsim.run_filter(out.model, panel, out.noise.iloc[0], "ekf", noise_half_life=0.2)


def storm(back, dates, years):
    return np.where(back < 60, 2.0, 1.0)


def winter(back, dates, years):
    """Near contracts that expire at New Year move 1.8 times as much as those of midsummer."""
    days = dates.astype("datetime64[D]").astype(int) + 365 * years
    return np.exp(0.3 * np.cos(2 * np.pi * days / 365.25) * np.exp(-years / 1.5))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("rows", "every"), [(900, 1), (200, 5), (100, 21)])
def test_a_constant_volatility_is_given_back_with_no_season(history, name, rows, every):
    ratios = []
    for seed in range(8):
        market = pdsim.Market(history(name, rows=rows, seed=seed, every=every), "current")
        assert not market._estimates.past.season
        table = market.volatility_by_expiry().dropna()
        ratios.append(table["current"] / table["history"])
    assert pd.concat(ratios).mean() == pytest.approx(1, abs=BIAS)
    assert np.abs(np.log(pd.concat(ratios))).mean() < (MONTHLY_SCATTER if every == 21 else SCATTER)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("every", [1, 5, 21])
def test_a_storm_is_followed_and_fades(history, name, every):
    out = history(name, storm, rows=300, every=every)
    near, later, far = (ratio(out, years + 0.1, years) for years in (0.05, 1, 10))
    assert 1.5 < near < 2.4
    assert 0.98 < far < later < near
    assert far < 1.2


def test_a_calm_is_followed_too_and_the_history_says_so(history):
    out = history(a=lambda back, dates, years: np.where(back < 120, 0.5, 1))
    assert ratio(out) == pytest.approx(0.55, abs=0.1)
    assert "about 0.5" in pdsim.Market(out).option("C2", expiry=0.05).warning


@pytest.mark.parametrize("name", ["logs", "negative"])
@pytest.mark.parametrize(("code", "lot"), [("NG", 1e4), ("CL", 1e3)])
def test_american_deltas_match_bumped_values(on, book, name, code, lot):
    market, held = on(code, name=name), book("put,Dec-20,10,55,american", "future,Nov-20,3")
    delta = market.value(held, 0.04).delta
    for contract, price in market.contracts.set_index("code")["price"].iloc[:12].items():
        up, down = (
            market.with_quotes({contract: price + h}).value(held, 0.04).total for h in (0.05, -0.05)
        )
        assert delta.get(contract, 0) == pytest.approx((up - down) / 0.1 / lot, abs=0.02)


def test_a_storm_at_the_front_leaves_the_back_alone(history):
    out = history(a=lambda back, dates, years: 1 + 1.5 * (back < 60) * (years < 0.25))
    assert ratio(out, "C2") > 1.6 * ratio(out, "C10")
    assert ratio(out, "C10") == pytest.approx(ratio(history(), "C10"), rel=0.05)
    usual = pdsim.Market(out)
    assert "hedge rests on" in usual.hedge({"C10": 1}, ["C2"]).attrs["warning"]
    now = usual.with_volatility("current").hedge({"C10": 1}, ["C2"]).item()
    assert abs(now) < 0.7 * abs(usual.hedge({"C10": 1}, ["C2"]).item())


@pytest.mark.parametrize("name", MODELS)
def test_a_season_of_delivery_is_found(history, name):
    out = history(name, winter, rows=1180)  # It ends in July.
    truth = winter(0, out.panel.dates.to_numpy()[-1], out.panel.maturities.iloc[-1])
    found = {contract: ratio(out, contract, 0.01) for contract in ("C2", "C6")}
    assert found["C6"] / found["C2"] == pytest.approx(truth["C6"] / truth["C2"], rel=0.06)
    assert truth["C6"] / truth["C2"] > 1.4


def test_a_season_of_the_date_is_found(history):
    def summer(back, dates, years):
        return np.exp(-0.4 * np.cos(2 * np.pi * dates.astype("datetime64[D]").astype(int) / 365.25))

    market = pdsim.Market(history(a=summer, rows=1565), "current")  # It ends in January.
    to_march, to_august = (market.option(t, expiry=t).implied_volatility for t in (0.15, 0.65))
    assert to_august > 1.2 * to_march


def test_gaps_change_little(history):
    out = history(a=storm)
    gaps = np.random.default_rng(0).random(out.panel.prices.shape) < 0.3
    gaps[-30:-27], gaps[-1] = True, False
    assert ratio(refiltered(out, out.panel.prices.mask(gaps))) == pytest.approx(
        ratio(out), rel=0.15
    )


def test_a_storm_before_a_long_hole_is_forgotten(history):
    out = history(a=lambda back, dates, years: np.where((back > 250) & (back < 300), 4.0, 1.0))
    prices = out.panel.prices
    assert ratio(refiltered(out, prices.drop(prices.index[-250:-5]))) < 1.25


def test_a_short_history_says_so_and_uses_the_constant(history):
    out = history(a=storm, rows=40)
    with pytest.warns(pdsim.FitWarning, match="too short to forecast.*39 of its rows"):
        price = pdsim.Market(out, "current").option("C3").price
    assert price == pdsim.Market(out).option("C3").price
    assert pdsim.Market(out).volatility_history().empty
    with pytest.raises(pdsim.InputError) as raised:
        pdsim.Market(out, "today")
    assert (raised.value.kind, raised.value.place) == ("argument", "volatility")


def test_the_history_warns_beside_each_figure_that_todays_would_change(history):
    out = history(a=storm)
    usual = pdsim.Market(out)
    for figure in (
        lambda market: market.option("C3").warning,
        lambda market: market.spread_option("C3", "C5").warning,
        lambda market: market.average_option(0.1, 0.2).warning,
        lambda market: market.fan("spot", 0.2).attrs["warning"],
        lambda market: market.scenarios(0.1, 2).attrs["warning"],
    ):
        with pytest.warns(pdsim.FitWarning, match="Today's volatility is about [12].*current"):
            assert figure(usual)
        with warnings.catch_warnings(action="error"):
            assert figure(usual.with_volatility("current")) == figure(usual.scaled(1.8)) == ""
            assert figure(usual.matched("C2", implied_volatility=0.2)) == ""
    assert usual.swap(0.1, 0.2).warning == usual.risk({"C2": 1}).warning == ""
    assert usual.option(30, expiry=30).warning == ""
    assert usual.warning == usual.volatility_warning != ""


@pytest.mark.parametrize("lasts", [True, False])
def test_a_move_that_was_set_aside_is_news_if_later_rows_confirm_it(history, lasts):
    sound = history(rows=306).panel  # No roll falls in its last rows.
    prices = sound.prices.copy()
    prices.iloc[-4 : None if lasts else -3, 0] *= 0.7
    panel = pdsim.Panel(prices, sound.maturities)
    then = panel.select(end=panel.dates[-4])
    fit = pdsim.fit(then, errors="persistent", bad_ticks="drop", effort="quick")
    assert fit.bad_ticks["date"].tolist() == [f"{then.dates[-1]:%Y-%m-%d}"]
    doubt = pdsim.Market(fit.filter(then), "current").option("C3").warning
    assert f"leaves out C1 on {then.dates[-1]:%Y-%m-%d}" in doubt
    saved = pdsim.load_fit(fit.to_json())
    rise = ratio(saved.filter(panel), "C1", 0.01) / ratio(saved.filter(sound), "C1", 0.01)
    assert rise > 1.6 if lasts else rise == pytest.approx(1, abs=BIAS)
    assert "leaves out" not in pdsim.Market(saved.filter(panel), "current").warning


def test_last_rows_that_jump_or_stand_still_are_in_doubt(history):
    out = history(rows=306)
    jumped, stale = out.panel.prices.copy(), out.panel.prices.copy()
    jumped.iloc[-1] *= 0.75
    assert ratio(refiltered(out, jumped)) > 1.6
    assert "no later row confirms" in pdsim.Market(refiltered(out, jumped), "current").warning
    stale.iloc[-5:] = stale.iloc[-6].to_numpy()
    market = pdsim.Market(refiltered(out, stale), "current")
    assert "No price has moved on the last 5 rows" in market.warning
    assert ratio(refiltered(out, stale)) == pytest.approx(
        ratio(refiltered(out, stale[:-5])), rel=0.02
    )


@pytest.mark.parametrize("name", MODELS)
def test_later_data_change_no_earlier_figure(history, name):
    out = history(name, winter, rows=900)
    prices, day = out.panel.prices.copy(), out.panel.dates[840]
    prices.iloc[841:] *= np.random.default_rng(0).uniform(0.8, 1.2, (59, 1))
    records = [
        volatility_record(estimate(o, o, 780), 780).forecasts.set_index(["origin", "steps"])
        for o in (out, refiltered(out, prices))
    ]
    forecasts = [record[["current", "history", "running_mean"]] for record in records]
    pd.testing.assert_frame_equal(*(table.loc[:day] for table in forecasts), check_exact=True)
    assert not forecasts[0].equals(forecasts[1])
    # The record's first forecast is the very figure that a user would have had that day.
    (origin, _), first = next(records[1].iterrows())
    then = pdsim.Market(refiltered(out, prices[:origin]), "current")
    assert then._estimates.past.season
    given = then.option(first["contract"], expiry=first["years"]).implied_volatility
    assert first["current"] == pytest.approx(given, rel=1e-6 if name == "logs" else 0.01)


@pytest.mark.parametrize("name", MODELS)
def test_the_record_shows_who_won(history, name):
    def waves(back, dates, years):
        return np.where(back // 250 % 2, 0.6, 1.8)

    outs = history(name, waves, rows=1500), history(name, rows=1500)
    varying, constant = (volatility_record(estimate(o, o, 300), 300) for o in outs)
    assert varying.misses.loc[22, "current"] < 0.6 * varying.misses.loc[22, "history"]
    assert varying.held.loc[22, "current 90% held"] > varying.held.loc[22, "history 90% held"]
    assert "lost to the constant" in constant.summary()
    # Over n rows, the log of a realised volatility has the standard deviation 1 / √(2n).
    assert constant.misses.loc[22, "history"] == pytest.approx(0.8 / np.sqrt(44), rel=0.25)
    assert constant.held.loc[22, "history 50% held"] == pytest.approx(0.5, abs=0.13)
    assert constant.held.loc[22, "history 90% held"] == pytest.approx(0.9, abs=0.08)


def test_a_backtest_has_the_record_even_of_too_few_rows(oil_panel):
    check = pdsim.backtest(oil_panel, split=140, steps=[1], effort="quick")
    assert list(check.volatility.misses.index) == [4, 13]
    assert check.volatility.forecasts["origin"].min() >= 140
    late = replace(check, _last_fitted=198).volatility
    assert "Too few rows" in late.summary()
    assert late.misses.empty


def test_the_level_through_time_ends_at_todays(history):
    market = pdsim.Market(history(a=storm), "current")
    table = market.volatility_history()
    assert table.index[-1] == market.date
    assert table["realised"].iloc[-5:].isna().all()
    assert table["current"].iloc[-1] > 1.5 * table["history"].iloc[-1]
    calm = table.iloc[:-35].dropna()
    assert calm["realised"].mean() == pytest.approx(calm["current"].mean(), rel=0.1)


def test_gas_comes_near_its_traded_options(data_dir):
    panel = benchmark.near_contracts("natgas_2007_2024").select("2016-05-11", benchmark.GAS_DAY)
    options = {"errors": "persistent", "seasonality": 2, "noise": "shared", "effort": "quick"}
    market = pdsim.Market(pdsim.fit(panel, **options).filter(panel))
    table = benchmark.at_the_money(market, benchmark.GAS_OPTIONS)
    assert (table["current"] - table["settled"]).abs().mean() < 6
    assert table.at["2021-02", "current"] > table.at["2021-04", "current"] + 10
