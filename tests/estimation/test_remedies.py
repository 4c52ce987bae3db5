from dataclasses import replace

import pandas as pd
import pytest

import pdsim
from pdsim.estimation.advice import advice
from pdsim.estimation.remedies import remedy, remedy_text

QUICK = {"model": "schwartz-smith", "noise": "shared", "effort": "quick"}
LASTING = {"errors": "persistent"}


@pytest.mark.parametrize(
    ("check", "season", "options"),
    [
        ("seasonality", [[0.05, 0.02]], {}),
        ("factors", [], {"fix": {"rho": 0.995}}),
        ("volatility", [], {"fix": {"sigma_xi": 2, "rho": 0, "gamma": 0}}),
    ],
)
def test_a_remedy_mends_its_check(oil, check, season, options):
    model = pdsim.SchwartzSmith(oil.factors, seasonality=season)
    panel = pdsim.simulate(model, 300, 5, 1, noise=0.005, start="2023-01-02").panel
    fit = pdsim.fit(panel, **QUICK | options)
    assert fit.checks.at[check, "verdict"] == "fail"
    cure = remedy(check, fit, fit.filter(panel), QUICK | options)
    assert cure.action in fit.checks.at[check, "remedy"].lower()
    assert (
        pdsim.fit(panel, **cure.options | {"effort": "quick"}).checks.at[check, "verdict"] == "pass"
    )


def test_an_automatic_fit_is_not_offered_itself_again(oil_fit, oil_panel):
    asked = {"model": "auto", "factors": None, "noise": "auto", "fix": {}, "seed": 0}
    assert remedy("volatility", oil_fit, oil_fit.filter(oil_panel), asked).later_half


def test_a_named_model_is_offered_the_automatic_fit_even_if_nothing_was_asked(oil_fit, oil_panel):
    cure = remedy("volatility", oil_fit, oil_fit.filter(oil_panel), {})
    assert (cure.options, cure.later_half) == ({"model": "auto"}, False)


@pytest.mark.parametrize(
    ("check", "settings", "asked", "label"),
    [
        ("persistence", {}, QUICK, "with persistent errors"),
        ("persistence", LASTING, {"fix": {"noise_half_life": 0.01}}, "with persistent errors"),
        ("persistence", LASTING, QUICK, "with another factor"),
        ("persistence", LASTING, {"fix": {"gamma": 0}}, "automatically"),
        ("persistence", LASTING | {"factors": 4}, {"model": "auto"}, "the later half"),
        ("factors", {}, QUICK, "with them held apart"),
        ("factors", {"max_correlation": 0.9}, QUICK, "with a factor less"),
        ("factors", {"max_correlation": 0.9}, {"fix": {"gamma": 0}}, "automatically"),
        ("quotes", {}, QUICK, "without them"),
    ],
)
def test_the_refit_is_one_that_the_check_names(oil_fit, oil_panel, check, settings, asked, label):
    fit = replace(oil_fit, settings=replace(oil_fit.settings, **settings))
    cure = remedy(check, fit, oil_fit.filter(oil_panel), asked)
    assert cure.label == f"Refit {label}"
    assert cure.action in remedy_text(check, persistent="errors" in settings).lower()


def test_a_bad_tick_does_not_hide_the_season_from_the_remedy(oil):
    model = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.03, 0], [0, 0.02]])
    panel = pdsim.simulate(model, 400, 8, 1, noise=0.005, start="2021-01-04").panel
    prices = panel.prices.copy()
    prices.iloc[50, 3] *= 100
    reviewed = pdsim.review(pdsim.fit(panel, **QUICK), pdsim.Panel(prices, panel.maturities))
    assert "seasonality to 2" in reviewed.checks.at["seasonality", "remedy"]
    assert reviewed.remedy("seasonality").options["seasonality"] == 2


@pytest.mark.parametrize(
    ("failed", "bic", "words"),
    [
        (["volatility", "factors quotes"], [0, 50], "Prefer B: only its volatility"),
        (["", "factors"], [50, 0], "B has a lower BIC, which does not make up"),
        (["persistence", "factors convergence"], [0, 50], "Prefer B: it fails the fewest of"),
        (["quotes factors", "seasonality"], [0, 50], "Prefer B: it does as well"),
        (["factors", "factors"], [0, 5], "Use either. No fit here passes every check"),
        (["", ""], [50, 0], "Prefer B: no other does better on the checks, and its BIC is 50"),
        (["", ""], [0, 5], "equally well"),
        (["volatility", "volatility"], [0, 50], "Do not price with any"),
    ],
)
def test_advice_puts_checks_before_the_likelihood(failed, bic, words):
    checks = [pd.DataFrame({"verdict": "fail"}, names.split()) for names in failed]
    assert words in advice(dict(zip("AB", checks, strict=True)), pd.Series(bic, ["A", "B"]))
