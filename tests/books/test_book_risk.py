"""A book's value at risk, hedge and stress."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pdsim
from pdsim.instruments.book import Line
from tests.refusals import refused

BOTH_MODELS = pytest.mark.parametrize("name", ["logs", "negative"])


@BOTH_MODELS
@pytest.mark.parametrize("horizon", [1, 10])
def test_a_book_of_futures_is_the_dict_in_money(on, book, name, horizon):
    market, held = on(name=name), book("future,Aug-20,3", "future,Mar-21,-2,,,40")
    lots = {"NG03": 3, "NG10": -2}
    own, plain = market.risk(held, 0.95, horizon), market.risk(lots, 0.95, horizon)
    assert (own.var, own.expected_shortfall) == pytest.approx(
        (1e4 * plain.var, 1e4 * plain.expected_shortfall)
    )
    assert own.horizon == pytest.approx(horizon / 261)
    using = ["NGV20", "NGN21"]
    assert market.hedge(held, using).to_dict() == pytest.approx(market.hedge(lots, using).to_dict())


@pytest.mark.parametrize("horizon", [5, 10, 60])
def test_the_horizons_risk_is_that_of_the_true_law(on, horizon):
    """The simulation is Gaussian, so the model's own fan is right but for the recent level."""
    market = on()
    years, price = horizon / 261, market.quotes["NG10"]
    sd = [market.option("NG10", expiry=t).implied_volatility * np.sqrt(t) for t in (1 / 261, years)]
    level = market.risk({"NG10": 1}).volatility / price / sd[0]
    expected = price * -np.expm1(norm.ppf(0.05) * level * sd[1] - (level * sd[1]) ** 2 / 2)
    assert market.risk({"NG10": 1}, 0.95, horizon).var == pytest.approx(expected, rel=0.2)


def test_risk_stops_growing_once_a_trade_has_fixed(on, book):
    risks = [on().risk(book("swap,Jul-20,1,50"), 0.95, rows).var for rows in (20, 40, 400, 10**9)]
    assert risks[0] < risks[1] == pytest.approx(risks[2]) == risks[3]


@BOTH_MODELS
def test_options_are_revalued_in_full(on, book, name):
    market = on(name=name)
    strike = f"{market.quotes['NG02']:.2f}"
    long, short = (book(*(f"{k},Jul-20,{n},{strike}" for k in ("put", "call"))) for n in (1, -1))
    premium = market.value(long).total
    assert abs(market.value(long).delta.sum()) < 0.1
    assert (
        0.1 * premium < market.risk(long, 0.95, 10).var < 0.35 * premium
    )  # Ten of 33 days' decay.
    assert market.risk(short, 0.95, 10).var > 1.5 * market.risk(long, 0.95, 10).var
    assert 0.9 * premium < market.risk(long, 0.99, 100).var <= premium


@BOTH_MODELS
def test_many_scenarios_are_priced_as_each_would_be_alone(on, book, mixed, name):
    lines = mixed.lines + book("put,Dec-20,1,55,american", "call,Jul-20,1,50,american").lines
    for _, priced in on("CL", name=name)._hold(replace(mixed, lines=lines), 0.05).live():
        changes = np.linspace(-1, 1, 23) * (priced.sd or 1)
        exact = [priced.price(change * priced.along, elapsed=0.04) for change in changes]
        np.testing.assert_allclose(
            priced.prices(changes, 0.04), exact, atol=1e-3 * priced.sd + 1e-9
        )


def test_an_options_risk_holds_changes_in_its_volatility(on, book):
    """No move in prices can cost a long straddle more than its decay, so the rest is volatility."""
    strike = f"{on().quotes['NG06']:.2f}"
    long = book(f"put,Nov-20,1,{strike}", f"call,Nov-20,1,{strike}")
    assert on().risk(long, 0.99, 10).var > 1.5 * -10 * on().value(long).theta


def test_the_lines_add_up_to_the_risk_and_a_hedge_takes_from_it(on, book):
    risk = on().risk(book("physical,Cal-21,10", "put,Cal-21,5,50", "future,Dec-20,0"), 0.95, 10)
    assert risk.lines.sum().tolist() == pytest.approx([risk.var, risk.expected_shortfall])
    assert np.sign(risk.lines["var"]).tolist() == [1, -1, 0]


def test_a_fully_swapped_output_has_no_risk_and_needs_no_hedge(on, book):
    flat = book("physical,Q1-21,2", "swap,Q1-21,-2,50")
    assert on("CL").risk(flat, horizon=10, rate=0.05).var == pytest.approx(0, abs=1e-6)
    assert on("CL").hedge(flat, rate=0.05).empty


def test_a_thin_tail_is_a_warning_for_options_and_bad_arguments_are_named(on, book):
    assert "fewer than five losses" in on().risk(book("put,Dec-20,-1,50"), 0.999).warning
    with refused("argument", "horizon"):
        on().risk(book("put,Dec-20,1,50"), horizon=0.5)
    with refused("argument", naming="read_book"):
        on().value({"NG02": 1})


@BOTH_MODELS
def test_the_default_hedge_beats_any_pair_and_lowers_the_risk(on, book, name):
    market, held = on(name=name), book("physical,Cal-21,12", "swap,Q4-20,-9,50")
    hedge = market.hedge(held)
    pairs = itertools.combinations(market.contracts["code"][1::2], 2)
    best_pair = min(market.hedge(held, list(pair)).residual_variance for pair in pairs)
    assert hedge.residual_variance <= max(best_pair, 0.01)
    added = tuple(Line("future", code, lots) for code, lots in hedge.items())
    hedged = replace(held, lines=held.lines + added)
    assert market.risk(hedged).var < 0.2 * market.risk(held).var
    assert market.hedge(book("future,Dec-20,3")).to_dict() == {"NGZ20": pytest.approx(-3)}


def test_whole_lots_are_the_best_near_the_exact_ones(on, book):
    market, using = on(), ["NGF21", "NGK21", "NGU21"]
    held = book("physical,Cal-21,0.37")
    exact, whole = (market.hedge(held, using, whole_lots=choice) for choice in (False, True))
    legs = market._curve.legs([*market.value(held).delta.index, *using])
    covariance = market._dynamics.change_covariance(
        legs.maturities, market._curve.forwards(legs), 1 / 261
    )

    def variance(lots):
        sizes = np.append([0.37] * 12, lots)
        return sizes @ covariance @ sizes

    near = np.add(exact.round().to_numpy(), [*itertools.product(range(-2, 3), repeat=3)])
    assert whole.tolist() == min(near.tolist(), key=variance)
    assert whole.residual_variance == pytest.approx(variance(whole) / variance([0, 0, 0]))


def test_a_hedge_beyond_the_curve_is_in_doubt(on, book):
    assert "beyond the last quote" in on().hedge(book("physical,Cal-24,1")).attrs["warning"]


@BOTH_MODELS
def test_stress_is_the_book_on_moved_quotes(on, history_on, mixed, name):
    market = on(name=name)
    stress = market.stress(mixed, shifts=[-0.2], twists=[0.1], volatility=[0.5], weeks=0, rate=0.03)
    quotes, years = market.quotes, market.curve(market.quotes.index).index.to_numpy()
    sizes = quotes if name == "logs" else quotes.abs().mean()
    tilt = 1 - 2 * years / history_on().panel.maturities.max(axis=None)
    moved = [market.with_quotes(quotes + share * sizes) for share in (-0.2, 0.1 * tilt)]
    totals = np.array([m.value(mixed, 0.03).total for m in (*moved, market.scaled(1.5), market)])
    assert stress["profit"].tolist() == pytest.approx(totals[:3] - totals[3])
    with refused("argument", "shifts"):
        market.stress(mixed, shifts=[-10])


def test_the_worst_week_is_the_one_that_was_put_in(history_on, edited, book):
    filtered = history_on()
    row = filtered.panel.prices.index.get_loc("2019-09-11")
    panel = edited(filtered.panel, slice(row, None), 0.6)
    market = pdsim.Market(pdsim.run_filter(filtered.model, panel, 0.006, noise_half_life=0.2))
    weeks = market.stress(book("future,Dec-20,1"), shifts=[], twists=[], volatility=[])
    ends = pd.to_datetime(weeks.index.str[-10:])
    assert 0 <= (ends[0] - pd.Timestamp("2019-09-11")).days < 7
    assert weeks["profit"].iloc[0] / 1e4 / market.quotes["NG07"] == pytest.approx(-0.4, abs=0.05)
    assert np.diff(ends.sort_values()).min() >= pd.Timedelta(days=7)


@pytest.mark.parametrize("name", ["wti_2007_2024", "natgas_2007_2024"])
def test_ten_day_value_at_risk_holds_out_of_sample(market, name):
    """One early fit, and futures. `benchmarks.books` refits, and has options too."""
    whole = market(name)
    panel = whole.select(contracts=list(whole.prices.columns[:13]))
    panel = panel.without(panel.prices.to_numpy() <= 0)
    days, prices = panel.prices.index, panel.prices.to_numpy()
    expiries = panel.maturities.to_numpy() + (days - days[0]).days.to_numpy()[:, None] / 365
    fit, exceeded = pdsim.fit(panel.select(end=days[755]), "auto", effort="quick"), []
    for row in range(755, len(days) - 10, 20):
        today = pdsim.Market(fit.filter(panel.select(days[row - 755], days[row])))
        for column, side in itertools.product((2, 11), (1, -1)):
            later = np.abs(expiries[row + 10] - expiries[row, column]).argmin()
            loss = side * (prices[row, column] - prices[row + 10, later])
            exceeded.append(loss > today.risk({panel.prices.columns[column]: side}, 0.95, 10).var)
    assert 0.03 <= np.mean(exceeded) <= 0.08
