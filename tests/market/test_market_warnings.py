"""A doubt stands beside each figure that it changes, and names its real cause."""

import warnings

import numpy as np
import pytest
from scipy.stats import norm

import pdsim
from tests.refusals import refused

FIGURES = {
    "option": lambda market: market.option("C4").warning,
    "spread": lambda market: market.spread_option("C2", "C4").warning,
    "average": lambda market: market.average_option(0.2, 0.3).warning,
    "swap": lambda market: market.swap(0.2, 0.3).warning,
    "risk": lambda market: market.risk({"C4": 1}).warning,
    "hedge": lambda market: market.hedge({"C6": 1}, ["C2"]).attrs["warning"],
    "curve": lambda market: market.curve().attrs["warning"],
    "fan": lambda market: market.fan("C4").attrs["warning"],
    "scenarios": lambda market: market.scenarios([0.1], 2, 1).attrs["warning"],
    "matched": lambda market: market.matched("C2", implied_volatility=0.3).option("C4").warning,
}


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
@pytest.mark.parametrize("factor", [1.5, 100])
def test_every_figure_names_a_bad_last_quote(oil_fit, oil_panel, edited, figure, factor):
    market = pdsim.Market(oil_fit.filter(edited(oil_panel, (-1, 3), factor)))
    with pytest.warns(pdsim.FitWarning, match="The last quote of C4 on row 199") as raised:
        text = figure(market)
    assert text == market.warning == market.quote_warning
    assert "volatility" not in text
    assert {found.filename for found in raised} == {__file__}


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
def test_sound_quotes_get_no_warning(oil_fit, oil_panel, figure):
    with warnings.catch_warnings(action="error"):
        assert figure(pdsim.Market(oil_fit.filter(oil_panel))) == ""


def test_an_earlier_tick_reaches_risk_but_not_todays_curve(oil_fit, oil_panel, edited):
    panel = edited(oil_panel, (150, 3), 100)
    market = pdsim.Market(oil_fit.filter(panel))
    silent = [name for name, figure in FIGURES.items() if "C4 on row 150" not in figure(market)]
    assert silent == ["swap", "curve"]
    assert pdsim.review(oil_fit, panel).failed == ["quotes"]


@pytest.mark.parametrize("factor", [1.3, 100])
def test_a_typo_in_real_oil_is_named_and_the_model_is_not_blamed(market, edited, factor):
    oil = market("wti_2015_2018")
    fit = pdsim.fit(oil, errors="persistent", factors=3, noise="shared", effort="quick")
    sound = pdsim.Market(fit.filter(oil), "current")
    assert sound.warning == ""
    typed = pdsim.Market(fit.filter(edited(oil, (-1, 5), factor)), "current")
    near = [m.option("CL05").implied_volatility for m in (sound, typed)]
    assert near[1] == pytest.approx(near[0], rel=0.03)
    for figure in (typed.option("CL06"), typed.swap(0.4, 0.5), typed.risk({"CL06": 1})):
        assert figure.warning.startswith("The last quote of CL06 on 2018-12-31")
        assert "The model's volatility" not in figure.warning


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("moneyness", [0.05, 0.65, 1.5, 20])
def test_a_volatility_is_matched_at_any_strike(oil_fit, oil_panel, kind, moneyness):
    market = pdsim.Market(oil_fit.filter(oil_panel))
    strike = moneyness * market.quotes["C2"]
    matched = market.matched("C2", strike, 0.02, kind, implied_volatility=0.35)
    assert matched.option("C2", expiry=0.02).implied_volatility == pytest.approx(0.35)


@pytest.mark.parametrize("deviations", [3, 9])
def test_a_polynomial_is_matched_deep_in_the_money(filters, deviations):
    market = pdsim.Market(filters["negative"])
    normal = market.option("C4", expiry=0.1).implied_volatility
    sd = normal * np.sqrt(0.1)
    strike = market.quotes["C4"] + deviations * sd
    matched = market.matched("C4", strike, 0.1, "put", implied_volatility=normal)
    bachelier = sd * (norm.pdf(deviations) - deviations * norm.sf(deviations))
    assert matched.option("C4", strike, 0.1).price == pytest.approx(bachelier, rel=1e-3, abs=0)


def test_a_price_with_no_time_value_is_said_to_show_no_volatility(oil_fit, oil_panel):
    market = pdsim.Market(oil_fit.filter(oil_panel))
    half = market.quotes["C2"] / 2
    with refused("argument", "price"):
        market.matched("C2", half, 0.02, price=half * (1 - 1e-7))
