"""Hedges, value at risk, and their backtest out of sample."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

import pdsim
from pdsim.forward.estimates import estimate
from pdsim.risk.risk_backtest import backtest_risk
from tests.refusals import refused

SPREAD = {"C2": 1, "C7": -1}


def refiltered(out, panel):
    return pdsim.run_filter(out.model, panel, out.noise.iloc[0], "ekf", noise_half_life=0.2)


def test_the_hedge_is_the_regression_on_the_scenarios(today):
    moves = today.scenarios(1 / 261, 100_000, seed=1)
    position, using = (
        2 * moves["C8"] - moves["C3"],
        moves[["C2", "C5"]] - moves[["C2", "C5"]].mean(),
    )
    ratios = np.linalg.lstsq(using, position - position.mean())[0]
    hedge = today.hedge({"C8": 2, "C3": -1}, using=["C2", "C5"])
    np.testing.assert_allclose(hedge, -ratios, atol=0.02)
    left = (position - using @ ratios).var() / position.var()
    assert hedge.residual_variance == pytest.approx(left, rel=0.04)


def test_a_position_beyond_the_quotes_needs_fewer_lots(quoted):
    market = quoted([50, 50], [0.5, 1], sigma_xi=0.3, gamma=0.2)
    far = market.curve(10)["price"].item()
    assert market.hedge({10: 1}, "C2").item() == pytest.approx(-np.exp(-0.2 * 9) * far / 50)
    assert market.hedge(pd.Series({"C2": 3}), ["C2"]).to_dict() == pytest.approx({"C2": -3})
    with refused("argument", "using"):
        market.hedge({10: 1}, ["C1", "C2"])


def test_risk_is_normal_where_the_market_is(oil):
    panel = pdsim.simulate(oil, 1000, 4, 5, noise=1e-3, noise_half_life=0.2).panel
    market = pdsim.Market(pdsim.run_filter(oil, panel, 1e-3, noise_half_life=0.2))
    risk = market.risk({"C3": -2}, level=0.95)
    assert risk.var / risk.volatility == pytest.approx(norm.ppf(0.95), rel=0.12)
    assert risk.expected_shortfall / risk.volatility == pytest.approx(2.063, rel=0.12)
    moves = market.scenarios(risk.horizon, 10_000, 1)["C3"]
    assert risk.volatility == pytest.approx(2 * moves.std(), rel=0.35)
    assert market.risk({"C3": 0}).var == 0 < market.risk({5.0: 1}).var


def test_further_legs_leave_a_spreads_risk_alone(filters):
    out = refiltered(filters["logs"], filters["logs"].panel.select())
    market, spread = pdsim.Market(out), {"C2": 1, "C3": -1}
    out.panel.prices.iloc[-5:] *= 2
    alone = pdsim.Market(filters["logs"]).risk(spread).var
    for more in (
        dict.fromkeys(market.quotes.index, 0),
        dict.fromkeys(np.linspace(0.1, 3, 30), 1e-9),
    ):
        assert market.risk(more | spread).var == pytest.approx(alone)


def test_the_last_contract_is_no_perfect_hedge_of_what_lies_beyond(oil):
    full = pdsim.simulate(oil, 600, 12, 1, noise=0.01, noise_half_life=0.2).panel
    near = full.select(contracts=list(full.prices.columns[:8]))
    seen, hidden = (
        pdsim.Market(pdsim.run_filter(oil, panel, 0.01, noise_half_life=0.2))
        for panel in (full, near)
    )
    expiry = full.maturities["C12"].iloc[-1]
    lots = hidden.hedge({expiry: 1}, ["C8"]).to_dict()
    true = seen.risk({"C12": 1} | lots).volatility
    assert hidden.risk({expiry: 1} | lots).volatility == pytest.approx(true, rel=0.3)


def test_risk_follows_recent_volatility_and_fat_tails(oil):
    def risk(moves):
        panel = pdsim.Panel(50 * np.exp(moves.cumsum()[:, None] - moves.sum()), [0.5], dt=1 / 252)
        return pdsim.Market(pdsim.run_filter(oil, panel, 1e-3)).risk({"C1": 1}, 0.99)

    rng = np.random.default_rng(0)
    calm = rng.normal(0, 0.01, 1000)
    assert risk(calm * np.where(np.arange(1000) < 940, 1, 3)).var > 2.5 * risk(calm).var
    fat, thin = risk(0.01 * rng.standard_t(3, 1000)), risk(calm)
    assert fat.expected_shortfall / fat.volatility > 1.4 * thin.expected_shortfall / thin.volatility


@pytest.mark.parametrize("volatility", ["history", "current"])
def test_later_data_change_no_earlier_hedge_or_risk(filtered_with_errors, volatility):
    out = filtered_with_errors
    prices = out.panel.prices.copy()
    prices.iloc[201:] *= np.random.default_rng(0).uniform(0.7, 1.3, prices.iloc[201:].shape)
    other = refiltered(out, pdsim.Panel(prices, out.panel.maturities))
    records = [
        backtest_risk(estimate(o, o, 150), o.panel, 150, SPREAD, ["C3", "C5"], 0.95, volatility)
        for o in (out, other)
    ]
    day, following = out.panel.dates[[200, 201]]
    for table in ("days", "hedges"):
        before, after = (getattr(record, table) for record in records)
        pd.testing.assert_frame_equal(before[:day], after[:day], check_exact=True)
        assert not before.equals(after)
    then = pdsim.Market(refiltered(out, out.panel.select(end=day)), volatility)
    for record in records:
        assert record.days.at[following, "var"] == pytest.approx(then.risk(SPREAD, 0.95).var)
        hedge = then.hedge(SPREAD, ["C3", "C5"])
        np.testing.assert_allclose(record.hedges.loc[following], hedge)
        hedged = then.risk(SPREAD | hedge.to_dict(), 0.95)
        assert record.days.at[following, "hedged_var"] == pytest.approx(hedged.var)
    # These data come from the model, so the hedge should do as the fit expects.
    assert records[0].expected_residual_variance == pytest.approx(
        records[0].residual_variance["hedged"], rel=0.3
    )


def test_kupiecs_test_and_a_backtest_that_loses():
    days = pd.DataFrame(
        {"pnl": np.sin(np.arange(250)), "var": 1.0, "exceedance": np.arange(250) < 10}
    )
    # Ten in 250 at 99% is the Basel Committee's red zone; its likelihood ratio is 12.96.
    record = pdsim.RiskBacktest(0.99, days, pd.DataFrame())
    assert record.kupiec_p == pytest.approx(2 * norm.sf(np.sqrt(12.955)), rel=1e-3)
    assert binomtest(10, 250, 0.01).pvalue == pytest.approx(record.kupiec_p, abs=1e-4)
    hedged = days.assign(hedged_pnl=days["pnl"] / 2, **{"one-for-one with A": days["pnl"] / 4})
    text = replace(record, days=hedged).summary()
    assert "4.0% against the expected 1.0%, so it was too low" in text
    assert "residual variance was 25.0%, more than the 6.2%" in text
    assert record.warning == "The unhedged value at risk was exceeded too often."
    for expected, is_doubted in ((0.2, False), (0.05, True)):
        test = replace(record, level=0.95, days=hedged, expected_residual_variance=expected)
        assert (
            test.warning
            == "The hedged P&L moved 2.2 times as much as the fit expected." * is_doubted
        )


@pytest.mark.parametrize(
    ("name", "options", "single", "spread"),
    [
        ("wti_2015_2018", {}, {"CL13": 1}, {"CL02": 1, "CL13": -1}),
        ("natgas_2015_2019", {"seasonality": 2}, {"NG02": 1}, {"NG02": 1, "NG05": -1}),
    ],
)
def test_the_backtest_on_real_prices(market, name, options, single, spread):
    panel = market(name)
    split = panel.dates[int(0.6 * len(panel.dates)) - 1]
    options |= {"errors": "persistent", "noise": "shared", "effort": "quick"}
    check = pdsim.backtest(panel, split=split, steps=[1], **options)
    for position in (single, spread):
        assert 0.03 <= check.risk(position).exceedance_rate <= 0.08
    if "wti" in name:
        record = check.risk(single, ["CL02", "CL07"])
        assert 0.03 <= record.days["hedged_exceedance"].mean() <= 0.08
        left = record.residual_variance
        assert left["hedged"] < 0.03
        assert left["one-for-one with CL02"] == pytest.approx(0.145, abs=0.01)


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda m: m.hedge({"C8": 1}, ["C2", "C2"]), ("argument", "using")),
        (lambda m: m.hedge({"C8": 1}, []), ("argument", "using")),
        (lambda m: m.hedge(["C8"], ["C2"]), ("argument",)),
        (lambda m: m.risk({"C8": "lots"}), ("argument", "The quantity of C8")),
        (lambda m: m.risk({"C8": 1}, 99), ("argument", "level")),
    ],
)
def test_bad_input_names_the_remedy(filters, call, fault):
    with refused(*fault):
        call(pdsim.Market(filters["logs"]))


def test_risk_and_its_backtest_need_a_history(filters):
    out = filters["logs"]
    with refused("too-short"):
        pdsim.Market(refiltered(out, out.panel.select(end="2024-01-12"))).risk(SPREAD)
    with refused("not-found", "2.5"):
        backtest_risk(estimate(out, out, 150), out.panel, 150, {2.5: 1}, [], 0.95)
