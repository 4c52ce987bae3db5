import pandas as pd
import pytest

import pdsim
from pdsim.estimation.advice import advice
from pdsim.estimation.remedies import remedy

QUICK = {"model": "schwartz-smith", "noise": "shared", "effort": "quick"}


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
    assert (
        pdsim.fit(panel, **cure.options | {"effort": "quick"}).checks.at[check, "verdict"] == "pass"
    )


def test_an_automatic_fit_is_not_offered_itself_again(oil_fit, oil_panel):
    asked = {"model": "auto", "factors": None, "noise": "auto", "fix": {}, "seed": 0}
    assert remedy("volatility", oil_fit, oil_fit.filter(oil_panel), asked).later_half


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
