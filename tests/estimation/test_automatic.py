"""The model "auto", on simulated and made-up markets."""

import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import pdsim
from benchmarks import automatic, made_up
from tests.refusals import refused


@pytest.fixture(scope="module")
def panel(oil):
    options = {"noise": 0.005, "noise_half_life": 0.2, "start": "2021-01-04"}
    return pdsim.simulate(oil, 300, 6, 1, **options).panel


@pytest.fixture(scope="module")
def fit(panel):
    return pdsim.fit(panel, "auto")


def changed(panel, row, column, price):
    prices = panel.prices.copy()
    prices.iloc[row, column] = price
    return pdsim.Panel(prices, panel.maturities)


@pytest.mark.parametrize(
    "case",
    [
        ("two factors", 0, 0, 1),
        ("two factors", 2, 0.2, 2),
        ("three factors", 0, 0.2, 3),
        ("three factors", 1, 0, 4),
        ("negative prices", 0, 0.2, 5),
    ],
    ids=str,
)
def test_it_gives_back_what_made_the_panel(case):
    assert automatic.misses(case) == []


@pytest.mark.parametrize("name", ["hogs", "gold", "power"])
def test_markets_that_no_model_made(name):
    market = made_up.market(name, 0, years=3)
    fit = pdsim.fit(market, "auto", effort="quick")
    curve = pdsim.volatility_curve(fit.filter(market))
    np.testing.assert_allclose(curve["model"], curve["data"], rtol=0.15)
    assert set(fit.checks["verdict"]) == {"pass"}
    assert bool(fit.settings.seasonality) == bool(made_up.RECIPES[name].season)


def test_it_says_what_it_chose_and_its_settings_reproduce_it(panel, fit):
    starts = ["Schwartz-Smith", "Two factors", "No seasonality", "Pricing errors", "A noise level"]
    for sentence, start in zip(fit.choices, starts, strict=True):
        assert sentence.startswith(start)
        assert ", because " in sentence
    assert abs(fit.noise_half_life - 0.2) < 3 * fit.standard_errors["noise_half_life"]
    assert pdsim.fit(panel, **fit.settings.arguments()).estimates.equals(fit.estimates)
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert pdsim.fit(panel, "auto", executor=processes).estimates.equals(fit.estimates)


@pytest.mark.parametrize(
    ("given", "follows"),
    [
        ({"factors": 3, "seasonality": 1}, {}),
        ({"errors": "independent", "bad_ticks": "keep", "seed": 7}, {}),
        ({"degree": 1, "max_correlation": 0.1}, {"model": "polynomial"}),
        ({"fix": {"gamma": 0.0, "rho": 0.95}}, {"factors": 2}),
        ({"bounds": {"rho": (0.95, None)}}, {"factors": 2}),
        ({"fix": {"kappa2": 0.7}}, {"factors": 3}),
        ({"fix": {"season_cos1": 0.0}}, {"seasonality": 1}),
        ({"bounds": {"noise_half_life": (1.0, None)}}, {"errors": "persistent"}),
    ],
    ids=str,
)
def test_whatever_the_user_sets_is_kept(panel, given, follows):
    chosen = pdsim.fit(panel, "auto", effort="quick", noise="shared", **given)
    expected = given | follows | {"noise": "shared"}
    assert {name: chosen.settings.arguments()[name] for name in expected} == expected
    assert "One noise level, because your settings ask for that." in chosen.choices


def test_an_earlier_fit_can_start_it_and_a_misspelt_name_is_refused(panel, fit):
    assert pdsim.fit(panel, "auto", start=fit).loglik == pytest.approx(fit.loglik, abs=0.01)
    with refused("not-found", "fix"):
        pdsim.fit(panel, "auto", fix={"gama": 0})


def test_small_panels_get_small_models(panel):
    assert pdsim.fit(panel.select(contracts=["C2"]), "auto").settings.factors == 1
    short = pdsim.fit(panel.select(end="2021-01-15"), "auto")
    assert 4 * short.n_parameters <= short.sample.n_quotes == 60
    with refused("too-short"):
        pdsim.fit(panel.select(end="2021-01-15", contracts=["C2"]), "auto")


@pytest.mark.parametrize("when", [0.0, 0.2])
def test_progress_rises_and_cancelling_keeps_a_usable_fit(panel, when):
    cancel, seen = threading.Event(), []

    def progress(report):
        seen.append(report.fraction)
        if report.fraction >= when:
            cancel.set()

    stopped = pdsim.fit(panel, "auto", progress=progress, cancel=cancel)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert not stopped.converged
    assert "stopped early" in stopped.checks.at["convergence", "finding"]
    assert stopped.filter(panel).loglik == stopped.loglik


def test_a_typo_is_named_and_changes_nothing_else(panel, fit, tmp_path):
    typo = changed(panel, 100, 2, price := 10 * panel.prices.iloc[100, 2])
    dropped = pdsim.fit(typo, "auto")
    assert dropped.bad_ticks.iloc[:, :3].to_numpy().tolist() == [["2021-05-24", "C3", price]]
    assert f"C3 on 2021-05-24 at {price:g}" in dropped.choices[-1]
    pd.testing.assert_series_equal(dropped.observables, fit.observables, rtol=0.01)
    dropped.save(tmp_path / "fit.json")
    loaded = pdsim.load_fit(tmp_path / "fit.json")
    assert loaded.summary() == dropped.summary()
    assert loaded.filter(typo).loglik == dropped.loglik
    assert loaded.filter(panel).panel.prices.notna().all(axis=None)  # Corrected since.

    with pytest.warns(pdsim.FitWarning):
        kept = pdsim.fit(typo, "auto", bad_ticks="keep", effort="quick")
    assert kept.checks.at["quotes", "verdict"] == "fail"
    table = pdsim.compare({"dropped": dropped, "kept": kept})
    clean = kept.filter(changed(panel, 100, 2, np.nan)).price_loglik
    assert table["price_loglik"].tolist() == pytest.approx([dropped.price_loglik, clean])
    assert table.at["dropped", "bic"] == pytest.approx(dropped.bic)
    assert "quotes" in table.at["kept", "failed_checks"]


def test_only_a_real_negative_price_calls_for_the_polynomial(panel):
    usual = panel.prices.iloc[100, 0]
    for price, name in ((0, "schwartz-smith"), (-usual, "schwartz-smith"), (-5, "polynomial")):
        fit = pdsim.fit(changed(panel, 100, 0, price), "auto", factors=2, effort="quick")
        assert (fit.model.name, fit.n_set_aside) == (name, 1)


def test_a_backtest_meets_its_first_negative_price(panel):
    with pytest.warns(pdsim.FitWarning, match="1 price at or below zero.*C1 on 2021-12-20"):
        check = pdsim.backtest(changed(panel, 250, 0, -5), "auto", effort="quick")
    assert check.fit.model.in_logs
    assert check.forecasts["observed"].min() == -5
    assert check.errors["ratio"].max() < 1.1


@pytest.mark.parametrize("name", ["oil", "quadratic"])
def test_a_backtest_carries_errors_forward_and_sees_no_later_data(request, name):
    model = request.getfixturevalue(name)
    options = {"noise": 0.03 if model.in_logs else 1.5, "noise_half_life": 0.5}
    panel = pdsim.simulate(model, 300, 6, 1, start="2021-01-04", **options).panel
    first, second = (
        pdsim.backtest(p, model.name, errors="persistent", bad_ticks="drop", effort="quick")
        for p in (panel, changed(panel, 280, 1, 500))
    )
    ahead = first.forecasts.query("steps == 1").set_index(["date", "contract"])["model"]
    predicted = first.fit.filter(panel).predicted.stack()[ahead.index]
    np.testing.assert_allclose(ahead, predicted, rtol=1e-3)  # A mean against a median.
    assert first.errors.at[1, "ratio"] < 1.03
    early = first.forecasts["origin"] < panel.dates[280]
    assert first.forecasts["model"][early].equals(second.forecasts["model"][early])
