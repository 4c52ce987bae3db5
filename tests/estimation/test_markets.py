"""Fits of real prices, against published and best known figures."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pdsim
from benchmarks import automatic, optima
from pdsim.cli import main
from pdsim.estimation.ticks import find_bad_ticks
from tests.refusals import refused


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("wti_1990_1995", {"model": "polynomial", "method": "ekf"}, 85.5),
        ("wti_1990_1995_contracts", {"noise": "shared"}, 18667.0),
        ("wti_2015_2018", {}, 58303),
        ("wti_2015_2018", {"model": "polynomial"}, 6739),
        ("wti_2015_2018", {"noise": "shared"}, 49783.0),
        ("wti_2015_2018", {"noise": "shared", "factors": 3}, 60376),
        ("natgas_2015_2019", {"noise": "shared", "seasonality": 3}, 52000),
    ],
)
def test_default_search_reaches_the_optimum(market, name, options, least):
    fit = pdsim.fit(market(name), **options)
    assert fit.loglik >= least
    assert fit.converged


@pytest.mark.parametrize(("model", "least"), [("schwartz-smith", 4111.0), ("polynomial", 85.5)])
def test_the_command_beats_the_papers_table_1(data_dir, tmp_path, market, model, least):
    stem, out = data_dir / "wti_1990_1995", tmp_path / "fit.json"
    files = [f"{stem}_prices.csv", "--maturities", f"{stem}_maturities.csv"]
    assert main(["fit", *files, "--dt", "5/265", "--model", model, "--out", str(out)]) == 0
    saved = json.loads(out.read_text())
    assert saved["loglik"] >= least
    assert (np.array(saved["log_mae"]) < [0.0519, 0.0279, 0.0290, 0.0338, 0.0410]).all()
    errors = pdsim.load_fit(out).filter(market("wti_1990_1995")).errors_by_date["rmse"]
    assert errors.iloc[0] < 2 * errors.mean()


def test_gamma_zero_agrees_with_nfcp(market):
    table = pdsim.fit(market("wti_1990_1995"), fix={"gamma": 0}).estimates
    nfcp = {
        "kappa": (1.5, 0.046),
        "sigma_chi": (0.3227, 0.0179),
        "sigma_xi": (0.1626, 0.0078),
        "rho": (0.43, 0.069),
    }
    for name, (estimate, se) in nfcp.items():
        assert abs(table["estimate"][name] - estimate) < se / 2
        assert table["se"][name] == pytest.approx(se, rel=0.25)


def test_the_negative_price_stands_out(market):
    panel = market("wti_2019_2020")
    with refused("not-positive", "CL01 on 2020-04-20", option="model"):
        pdsim.fit(panel)
    fit = pdsim.fit(panel, "polynomial")
    assert fit.loglik >= 1800
    errors = fit.filter(panel).errors_by_date["rmse"]
    assert errors.iloc[0] < errors.mean()
    assert "2020-04-20" in fit.surprises.index[:2]


@pytest.mark.parametrize(("name", "options", "least", "_"), optima.PERSISTENT_ROWS)
def test_persistent_errors_reach_the_prototypes_likelihood(market, name, options, least, _):
    assert pdsim.fit(market(name), effort="quick", **options).loglik >= least


@pytest.fixture(scope="module")
def auto(market):
    return cache(lambda name: pdsim.fit(market(name), "auto"))


@pytest.mark.parametrize("name", [name for name in automatic.REAL if "2007" not in name])
def test_auto_moves_like_the_market(market, auto, name):
    panel, fit = market(name), auto(name)
    assert set(fit.checks["verdict"]) == {"pass"}
    assert np.abs(np.triu(fit.model.factors.correlation, 1)).max() <= 0.98
    assert bool(fit.settings.seasonality) == ("gas" in name)
    assert len(fit.bad_ticks) <= 0.0005 * fit.sample.n_quotes
    assert automatic.next_day_ratio(panel) <= 1.03
    if "contracts" in name:  # Its longest were listed only after the wild months of 1990.
        panel = panel.select("1991-03-01")
        fit = pdsim.fit(panel, "auto")
    curve = pdsim.volatility_curve(fit.filter(panel))
    np.testing.assert_allclose(curve["model"], curve["data"], rtol=0.15)


def test_the_call_is_priced_right_or_comes_with_a_warning(market, auto):
    def call(fit):
        state = fit.filter(market("wti_2015_2018")).states.iloc[-1]
        return pdsim.option_price(fit.model, state, fit.model.futures_price(state, 0.5), 0.5)

    assert call(auto("wti_2015_2018")) == pytest.approx(4.76, rel=0.05)
    with pytest.warns(pdsim.FitWarning, match="volatility is 11.% where the data's is 38%"):
        assert call(pdsim.fit(market("wti_2015_2018"))) == pytest.approx(13.32, rel=0.01)


def test_one_price_times_ten_moves_nothing(market, auto):
    panel, clean = market("wti_2015_2018"), auto("wti_2015_2018")
    prices = panel.prices.copy()
    prices.iloc[500, 4] *= 10
    fit = pdsim.fit(pdsim.Panel(prices, panel.maturities, panel.steps), "auto")
    np.testing.assert_allclose(
        fit.model.factors.volatilities, clean.model.factors.volatilities, 0.02
    )
    np.testing.assert_allclose(fit.observables, clean.observables, 0.02)
    assert fit.parameters["kappa"] == pytest.approx(clean.parameters["kappa"], rel=0.05)


def test_auto_names_the_negative_price_and_fits_the_other_contracts(market, auto):
    panel, fit = market("wti_2019_2020"), auto("wti_2019_2020")
    assert fit.model.name == "polynomial"
    assert "CL01 on 2020-04-20 at -37.63" in fit.checks.at["quotes", "finding"]
    blank = pdsim.Panel(panel.prices.where(panel.prices > 0), panel.maturities, panel.steps)
    pd.testing.assert_frame_equal(fit.filter(panel).fitted, fit.filter(blank).fitted)
    assert fit.rmse.iloc[1:].max() < 0.5
    longest = find_bad_ticks(market("wti_2007_2024"))
    assert -37.63 in longest["price"].tolist()
    assert len(longest) <= 3


@pytest.mark.parametrize("seed", [2, 3])
def test_persistent_errors_do_not_let_a_fit_gain_by_misfitting_the_first_date(market, seed):
    panel = market("wti_2019_2020")
    filtered = pdsim.fit(panel, "auto", seed=seed).filter(panel)
    first = (panel.prices - filtered.fitted).iloc[0] / filtered.noise.iloc[0]
    assert first.abs().max() < 4  # The plain filter's own maxima miss by over 20.


def test_later_rows_alone_settle_on_the_right_root(market):
    panel = market("wti_2015_2018")
    fit = pdsim.fit(panel.select(end="2017-06-30"), "polynomial", noise="shared", effort="quick")
    whole = fit.filter(panel).states
    for first in panel.select("2017-07-01").dates[::15]:
        alone = fit.filter(panel.select(first)).states
        np.testing.assert_allclose(alone.iloc[-1], whole.iloc[-1], atol=1e-3)
