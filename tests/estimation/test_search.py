import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import pdsim
from pdsim.estimation.optimiser import search
from tests.refusals import refused


def assert_recovers(fit, truth):
    table = fit.estimates.loc[list(truth)]
    z = ((table["estimate"] - pd.Series(truth)) / table["se"]).dropna()
    assert len(z) >= len(truth) - 3
    assert z.abs().max() < 3.5
    assert fit.converged


@pytest.fixture(scope="module")
def quadratic_panel(quadratic):
    return pdsim.simulate(quadratic, 250, 8, seed=5, noise=0.1, dt=1 / 52).panel


def test_schwartz_smith_is_recovered(oil, oil_panel, oil_fit):
    assert_recovers(oil_fit, oil.factors.parameters)
    assert oil_fit.loglik > pdsim.loglik(oil, oil_panel, 0.005)
    again = pdsim.loglik(oil_fit.model, oil_panel, oil_fit.noise, "kf", oil_fit.x0, oil_fit.p0)
    assert oil_fit.loglik == pytest.approx(again, abs=1e-9)
    assert 1 < oil_fit.n_best <= oil_fit.n_starts


@pytest.mark.parametrize("method", ["auto", "ekf", "ukf", "iekf"])
def test_the_polynomial_is_recovered(quadratic, quadratic_panel, method):
    fit = pdsim.fit(quadratic_panel, "polynomial", method=method, noise="shared", effort="quick")
    alpha = {f"alpha_{n}": value for n, value in enumerate(quadratic.alpha, 1)}
    assert_recovers(fit, quadratic.factors.parameters | alpha | {"noise": 0.1})
    assert fit.loglik > pdsim.loglik(quadratic, quadratic_panel, 0.1, fit.method)


@pytest.fixture(scope="module")
def persistent_panel(quadratic):
    return pdsim.simulate(quadratic, 250, 8, 6, noise=0.3, dt=1 / 52, noise_half_life=0.2).panel


@pytest.mark.parametrize("method", ["auto", "ekf", "ukf", "iekf"])
def test_persistent_errors_are_recovered(quadratic, persistent_panel, method):
    options = {"errors": "persistent", "noise": "shared", "effort": "quick"}
    fit = pdsim.fit(persistent_panel, "polynomial", method=method, **options)
    assert_recovers(fit, quadratic.factors.parameters | {"noise": 0.3, "noise_half_life": 0.2})
    assert fit.standard_errors["noise_half_life"] < 0.05
    assert fit.filter(persistent_panel).loglik == fit.loglik


def test_the_half_life_and_the_noise_can_be_fixed_or_bounded(persistent_panel):
    def fit(errors="persistent", **options):
        return pdsim.fit(
            persistent_panel, "polynomial", errors=errors, noise="shared", effort="quick", **options
        )

    free = fit()
    for name in ("noise", "noise_half_life"):
        value = free.estimates["estimate"][name]
        assert fit(fix={name: value}).loglik == pytest.approx(free.loglik, abs=1e-3)
        held = fit(bounds={name: (None, value / 2)}).estimates.loc[name]
        assert (held["estimate"], held["note"]) == (pytest.approx(value / 2), "on its upper bound")
    none = fit(fix={"noise_half_life": 0})
    assert none.loglik == pytest.approx(fit("independent").loglik, abs=0.01)


def test_three_factors_are_recovered(three_factors):
    model = pdsim.SchwartzSmith(three_factors)
    panel = pdsim.simulate(model, 300, 18, seed=1, noise=0.002, dt=1 / 52).panel
    fit = pdsim.fit(panel, factors=3, noise="shared", effort="quick")
    assert_recovers(fit, three_factors.parameters)


@pytest.mark.parametrize(("name", "size"), [("schwartz-smith", 0.05), ("polynomial", 3)])
def test_seasonality_is_recovered(oil, quadratic, name, size):
    season = size * np.array([[1, -0.5], [0.3, 0.2]])
    model = pdsim.SchwartzSmith(oil.factors, seasonality=season)
    if name == "polynomial":
        model = pdsim.PolynomialDiffusion(quadratic.factors, quadratic.alpha, seasonality=season)
    panel = pdsim.simulate(model, 400, 12, seed=2, noise=size / 20, start="2020-01-01").panel
    fit = pdsim.fit(panel, name, seasonality=2, noise="shared", effort="quick")
    np.testing.assert_allclose(fit.model.seasonality, season, atol=size / 100)
    assert_recovers(
        fit, {name: model.factors.parameters[name] for name in ("kappa", "gamma", "rho")}
    )


def test_one_factor_and_higher_degrees():
    factors = pdsim.Factors([0.8], [0], [1], [[1]], [0.2])
    model = pdsim.PolynomialDiffusion(factors, [5, 10, 1, 0.5])
    panel = pdsim.simulate(model, 200, 5, seed=1, noise=0.2, dt=1 / 52).panel
    assert panel.prices.min(axis=None) < 0
    fits = [
        pdsim.fit(panel, "polynomial", factors=1, degree=n, noise="shared") for n in (1, 2, 3, 4)
    ]
    assert pdsim.compare(fits)["bic"].idxmin() == "3"
    assert_recovers(fits[2], {"gamma": 0.8, "alpha_4": 0.5, "noise": 0.2})


def test_the_fit_does_not_depend_on_the_workers(oil_panel, oil_fit):
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as processes,
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as dask,
    ):
        for options in (
            {"workers": 1},
            {"workers": 3},
            {"executor": processes},
            {"executor": dask.get_executor()},
        ):
            assert pdsim.fit(oil_panel, effort="quick", **options).estimates.equals(
                oil_fit.estimates
            )


@pytest.mark.parametrize("name", ["schwartz-smith", "polynomial"])
@pytest.mark.parametrize("scale", [0.03, 400])
def test_price_units_do_not_matter(quadratic_panel, name, scale):
    scaled = pdsim.Panel(scale * quadratic_panel.prices, quadratic_panel.maturities, 1 / 52)
    first, second = (
        pdsim.fit(p, name, noise="shared", effort="quick") for p in (quadratic_panel, scaled)
    )
    shift = scaled.prices.size * np.log(scale)
    assert second.price_loglik + shift == pytest.approx(first.price_loglik, abs=1e-3)
    np.testing.assert_allclose(second.rmse, scale * first.rmse, rtol=1e-3)
    assert second.parameters["kappa"] == pytest.approx(first.parameters["kappa"], rel=1e-3)


@pytest.mark.parametrize(
    "fix",
    [
        {"gamma": 0},
        {"lambda_chi": 0.3, "lambda_xi": 0.1},
        {"sigma_chi": 2, "mu_xi": 1},
        {"rho": 0.3, "noise": 0.1},
        {"alpha_5": 0},
        {"gamma": 0, "lambda_chi": 0},
        {"x0_xi": 1.0},
        dict(zip([f"alpha_{n}" for n in range(1, 7)], [55, 14, 10, 1, 1, 0.5], strict=True)),
    ],
    ids=lambda fix: "-".join(fix),
)
def test_any_parameter_can_be_fixed(quadratic, quadratic_panel, fix):
    fit = pdsim.fit(quadratic_panel, "polynomial", noise="shared", fix=fix, effort="quick")
    assert fit.estimates["estimate"][list(fix)].to_dict() == pytest.approx(fix, abs=1e-12)
    assert set(fit.estimates["note"][list(fix)]) == {"fixed"}
    assert fit.converged
    if not {"gamma", "alpha_5"} & fix.keys():  # These leave the truth within reach.
        assert fit.loglik > pdsim.loglik(quadratic, quadratic_panel, 0.1, "ekf")


def test_fixing_a_parameter_at_its_estimate_changes_nothing(oil_panel, oil_fit):
    for name in ("mu_xi", "lambda_chi", "x0_xi", "noise_C2"):
        fit = pdsim.fit(oil_panel, fix={name: oil_fit.estimates["estimate"][name]}, effort="quick")
        assert fit.loglik == pytest.approx(oil_fit.loglik, abs=1e-3)
        assert fit.n_parameters == oil_fit.n_parameters - 1


def test_a_bound_is_reached_and_flagged(oil_panel):
    fit = pdsim.fit(oil_panel, bounds={"kappa": (None, 1), "gamma": (0, None)}, effort="quick")
    assert fit.parameters["kappa"] == pytest.approx(1)
    assert fit.estimates["note"]["kappa"] == "on its upper bound"
    assert fit.standard_errors["kappa"] is None


def test_cancelling_returns_the_start_or_better(oil_panel, oil_fit):
    cancel, seen = threading.Event(), []
    cancel.set()
    fit = pdsim.fit(oil_panel, start=oil_fit, cancel=cancel, progress=seen.append)
    assert fit.loglik == pytest.approx(oil_fit.loglik, abs=1e-6)
    assert not fit.converged
    assert fit.estimates["se"].isna().all()
    assert "stopped early" in fit.summary()


@pytest.mark.parametrize("fraction", [0, 0.3, 0.6])
def test_cancelling_midway_keeps_the_best_reported(quadratic_panel, fraction):
    cancel, seen = threading.Event(), []

    def progress(report):
        seen.append(report)
        if np.isfinite(report.loglik) and report.fraction > fraction:
            cancel.set()

    fit = pdsim.fit(quadratic_panel, progress=progress, cancel=cancel)
    assert not fit.converged
    assert fit.loglik >= seen[-1].loglik - 1e-6
    for name in ("fraction", "loglik"):
        values = [getattr(report, name) for report in seen]
        assert values == sorted(values)


def test_listed_contracts_get_noise_bands(oil):
    sim = pdsim.simulate(oil, 120, 6, seed=1, noise=0.005, dt=1 / 48)
    long = pd.DataFrame({"price": sim.panel.prices.stack(), "years": sim.panel.maturities.stack()})
    row = long.index.get_level_values(0)
    wide = long.set_index([row, (12 * long["years"] + row / 4).round().astype(int)]).unstack()
    fit = pdsim.fit(pdsim.Panel(wide["price"], wide["years"], 1 / 48), effort="quick")
    assert len(fit.noise) == 35
    assert fit.n_parameters <= 16
    np.testing.assert_allclose(fit.noise, 0.005, rtol=0.3)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"model": "heston"}, ("argument", "model")),
        ({"fix": {"gama": 0}}, ("not-found", "fix")),
        ({"fix": {"rho": 2}}, ("argument", "fix")),
        ({"bounds": {"kappa": (2, 1)}}, ("argument", "bounds")),
        ({"fix": {"noise_half_life": 1}}, ("not-found", "fix")),
        ({"errors": "sticky"}, ("argument", "errors")),
        ({"bad_ticks": True}, ("argument", "bad_ticks")),
        ({"max_correlation": 1}, ("argument", "max_correlation")),
        ({"factors": 5}, ("argument", "factors")),
        ({"degree": 3}, ("argument", "degree")),
        ({"seasonality": 1}, ("argument", "seasonality")),
        ({"noise": [50]}, ("argument", "noise")),
        ({"model": "polynomial", "method": "kf"}, ("argument", "method")),
    ],
)
def test_bad_requests(oil_panel, options, fault):
    with refused(*fault):
        pdsim.fit(oil_panel, **options)


def test_a_model_too_big_for_the_data_is_refused(oil, oil_panel):
    short = pdsim.simulate(oil, 40, 3, start="2024-01-01").panel
    for panel, options, fault in (
        (oil_panel.select(end=4), {}, ("too-short", "", None, "history of at least 10 dates")),
        (oil_panel.select(contracts=["C1", "C2"]), {"factors": 3}, ("too-short", "factors")),
        (
            oil_panel.select(end=20),
            {"model": "polynomial", "factors": 3, "degree": 4},
            ("too-short", "", None, "too big"),
        ),
        (short, {"seasonality": 3}, ("too-short", "seasonality")),
        (pdsim.Panel(np.ones((30, 3)), [1, 2, 3], 0.1), {}, ("implausible",)),
    ):
        with refused(*fault):
            pdsim.fit(panel, **options)


@pytest.mark.parametrize("fix", [{}, {"rho_chi_xi": 0.3}])
def test_a_factor_too_many_is_flagged(oil, fix):
    # This optimum has a singular correlation matrix.
    panel = pdsim.simulate(oil, 120, 5, seed=1, noise=0.005, start="2023-01-02").panel
    fit = pdsim.fit(panel, factors=3, fix=fix, effort="quick")
    assert fit.loglik > pdsim.loglik(oil, panel, 0.005)
    assert fit.estimates["note"].str.contains("bound|not identified").any()


def test_a_dask_client_is_told_to_give_its_executor(oil_panel):
    with refused("argument", "executor"):
        pdsim.fit(oil_panel, executor=Client.__new__(Client))


@pytest.mark.parametrize("flaw", ["spike", "first date"])
def test_a_higher_point_on_a_flaw_of_the_filter_loses_to_a_new_attempt(
    quadratic, monkeypatch, flaw
):
    panel = pdsim.simulate(quadratic, 120, 6, seed=5, noise=0.1, dt=1 / 52, noise_half_life=0.1)
    attempt, outcomes = search._attempt, []

    def flawed_at_first(job, given):
        found = attempt(job, given)
        if not outcomes:
            theta = found.point.theta.copy()
            theta[0] *= 2  # Worse estimates, which claim a higher likelihood.
            point = replace(found.point, theta=theta, loglik=found.point.loglik + 30)
            if flaw == "spike":
                found = replace(found, point=replace(point, remaining_gain=5.0, stuck=True))
            else:
                found = replace(found, point=point, problem=search.plain_ekf(found.problem))
        outcomes.append(found)
        return found

    monkeypatch.setattr(search, "_attempt", flawed_at_first)
    fit = pdsim.fit(panel.panel, "polynomial", noise="shared", errors="persistent")
    first, second = outcomes
    assert fit.converged
    assert fit.n_starts == first.n_starts + second.n_starts
    assert fit.loglik == pytest.approx(second.point.loglik, abs=1e-6)
