import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import pdsim
from tests.refusals import refused

two = pdsim.Factors.two_factor
CASES = json.loads((Path(__file__).parents[1] / "fixtures/reference/filter_cases.json").read_text())


def rough_panel(model, seed=0, n_days=40):
    """Gaps, an empty date, uneven steps and a maturity of 0."""
    rng = np.random.default_rng(seed)
    panel = pdsim.simulate(model, n_days, 4, seed).panel
    prices, years = panel.prices.to_numpy().copy(), panel.maturities.to_numpy().copy()
    prices[rng.random(prices.shape) < 0.2], prices[5], years[7, 0] = np.nan, np.nan, 0
    return pdsim.Panel(prices, years, rng.integers(1, 4, n_days) / 360)


def exact_step(factors, dt):
    rates = factors.rates
    both = rates + rates[:, None]
    shift = factors.drifts / rates * (1 - np.exp(-rates * dt))
    return np.exp(-rates * dt), shift, factors.covariance / both * (1 - np.exp(-both * dt))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    factors = two(**case["parameters"])
    model = pdsim.SchwartzSmith(factors)
    if case["alpha"]:
        model = pdsim.PolynomialDiffusion(
            factors, case["alpha"], correlated_pricing=case["correlated_pricing"]
        )
    panel = pdsim.Panel(case["prices"], case["maturities"], case["dt"])
    options = {name: case[name] for name in ("noise", "method", "x0", "p0")}
    out = pdsim.run_filter(model, panel, **options)
    assert out.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert pdsim.loglik(model, panel, **options) == out.loglik
    np.testing.assert_allclose(out.states, case["filtered_states"], rtol=0, atol=1e-6)
    if case["predictive_variance"]:
        np.testing.assert_allclose(out.predictive_variance, case["predictive_variance"], 0, 1e-6)


@pytest.mark.parametrize("d", [2, 3])
def test_filter_and_smoother_match_statsmodels(d, three_factors):
    model = pdsim.SchwartzSmith(two() if d == 2 else three_factors)
    panel, noise, x0 = rough_panel(model), np.linspace(0.1, 0.01, 4), np.linspace(0, 3, d)
    out = pdsim.run_filter(model, panel, noise, x0=x0, p0=np.eye(d))
    steps = [exact_step(model.factors, dt) for dt in (*panel.steps, 1)]
    decay, shift, shock = (np.stack(part, axis=-1) for part in zip(*steps, strict=True))
    loadings = model.loadings(panel.maturities)
    theirs = KalmanSmoother(4, d)
    theirs.bind(np.log(panel.prices.to_numpy()).copy())
    theirs["obs_intercept"], theirs["design"] = (
        loadings[..., 0].T,
        loadings[..., 1:].transpose(1, 2, 0),
    )
    theirs["obs_cov"], theirs["selection"] = np.diag(noise**2), np.eye(d)
    theirs["transition"] = np.eye(d)[..., None] * decay[:, 1:]
    theirs["state_intercept"], theirs["state_cov"] = shift[:, 1:], shock[..., 1:]
    theirs.initialize_known(
        decay[:, 0] * x0 + shift[:, 0], np.diag(decay[:, 0] ** 2) + shock[..., 0]
    )
    result = theirs.smooth()
    np.testing.assert_allclose(out.loglik_by_date, result.llf_obs, atol=1e-7)
    np.testing.assert_allclose(
        np.log(out.predicted),
        np.einsum("tmd,dt->tm", loadings[..., 1:], result.predicted_state[:, :-1])
        + loadings[..., 0],
    )
    for prefix, name in (("", "filtered"), ("predicted_", "predicted"), ("smoothed_", "smoothed")):
        mean, cov = getattr(result, f"{name}_state"), getattr(result, f"{name}_state_cov")
        np.testing.assert_allclose(getattr(out, f"{prefix}states"), mean.T[:40], atol=1e-7)
        ours = getattr(out, f"{prefix}covariances").to_numpy().reshape(40, d, d)
        np.testing.assert_allclose(ours, cov.T[:40], atol=1e-7)


@given(st.integers(0, 999), st.floats(0, 3), st.floats(-0.95, 0.95), st.booleans())
def test_all_filters_equal_the_kf_on_a_linear_model(seed, gamma, rho, in_logs):
    factors = two(gamma=gamma, mu_xi=gamma, rho=rho)
    # The polynomial has degree 2, with no quadratic terms, so that iekf really iterates.
    line, padded = (pdsim.PolynomialDiffusion(factors, [-1, 2, 3] + [0] * n) for n in (0, 3))
    if in_logs:
        line = padded = pdsim.SchwartzSmith(factors)
    panel = rough_panel(line, seed, 12)
    exact = pdsim.run_filter(line, panel, 0.05, "kf")
    for method in ("ekf", "ukf", "iekf"):
        out = pdsim.run_filter(padded, panel, 0.05, method)
        assert out.loglik == pytest.approx(exact.loglik, abs=1e-6)
        np.testing.assert_allclose(out.states, exact.states, atol=1e-7)
        np.testing.assert_allclose(out.predicted_upper, exact.predicted_upper, rtol=1e-6)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
@pytest.mark.parametrize(("d", "terms"), [(2, 6), (2, 15), (3, 10)])
def test_compiled_filters_match_the_plain_ones(method, d, terms, three_factors):
    factors = two(sigma_chi=0.4, sigma_xi=0.3, mu_xi=0.1) if d == 2 else three_factors
    model = pdsim.PolynomialDiffusion(
        factors, np.linspace(1, 0.1, terms) * [-1, *[1] * (terms - 1)]
    )
    rough = rough_panel(model)
    panel = pdsim.Panel(rough.prices, rough.maturities, 1 / 360)
    decay, shift, shock = exact_step(factors, 1 / 360)
    years, x0, p0 = panel.maturities.to_numpy(), factors.drifts / factors.rates, 0.1 * np.eye(d)
    plain = pdsim.CustomModel(
        lambda x, t: decay * x + shift, lambda x, t: model.futures_price(x, years[t]), shock, 0.05
    ).filter(panel.prices, x0, p0, method)
    out = pdsim.run_filter(model, panel, 0.05, method, x0, p0)
    assert out.loglik == pytest.approx(plain.loglik, abs=1e-5)
    for name in ("states", "predicted", "predictive_variance", "fitted"):
        np.testing.assert_allclose(getattr(out, name), getattr(plain, name), atol=1e-6)


def test_a_custom_model_tracks_its_own_simulation():
    model = pdsim.CustomModel(lambda x, t: 0.9 * x, lambda x, t: np.sinh(x), [[0.04]], 0.05)
    states, values = model.simulate(500, [0], seed=1)
    out = model.filter(values, [0], [[0.2]], "ukf")
    assert np.std(out.states - states) < 0.06
    assert np.std((values - out.predicted) / np.sqrt(out.predictive_variance)) == pytest.approx(
        1, abs=0.1
    )


def test_the_iterated_update_finds_the_mode(quadratic):
    panel = pdsim.simulate(quadratic, 1, 8, seed=1, x0=[2, -2]).panel
    out = pdsim.run_filter(quadratic, panel, 0.05, "iekf")
    prior = out.predicted_states.to_numpy()[0]
    white = np.linalg.inv(np.linalg.cholesky(out.predicted_covariances))

    def misfit(x):
        errors = quadratic.futures_price(x, panel.maturities.iloc[0]) - panel.prices.iloc[0]
        return np.concatenate([errors / 0.05, white @ (x - prior)])

    mode = least_squares(misfit, prior, xtol=1e-14, ftol=1e-14).x
    np.testing.assert_allclose(out.states.iloc[0], mode, atol=1e-5)
    plain = pdsim.run_filter(quadratic, panel, 0.05, "ekf")
    assert out.errors_by_date["rmse"].iloc[0] < 0.1 < plain.errors_by_date["rmse"].iloc[0]


def test_exact_contracts_keep_the_covariance_positive(oil, oil_panel):
    out = pdsim.run_filter(oil, oil_panel, [0.01, 0, 0.01, 0.01, 0, 0.01])
    assert out.errors_by_contract["rmse"].iloc[[1, 4]].max() < 1e-9
    assert np.linalg.eigvalsh(out.covariances.to_numpy().reshape(-1, 2, 2)).min() > -1e-20
    with refused("argument", "noise"):
        pdsim.run_filter(oil, oil_panel, 0)


def test_a_vanishing_gamma_is_gamma_zero(oil_panel):
    values = [pdsim.loglik(pdsim.SchwartzSmith(two(gamma=g)), oil_panel, 0.05) for g in (0, 1e-12)]
    assert values[0] == pytest.approx(values[1], abs=1e-6)


def test_error_tables_and_diagnostics(oil, oil_panel):
    out = pdsim.run_filter(oil, oil_panel, 0.005)
    prices, fitted = oil_panel.prices.to_numpy(), out.fitted.to_numpy()
    np.testing.assert_allclose(fitted, oil.futures_price(out.states, oil_panel.maturities))
    error = prices - fitted
    np.testing.assert_allclose(out.errors_by_contract["rmse"], np.sqrt((error**2).mean(0)))
    np.testing.assert_allclose(out.errors_by_date["mre"], np.abs(error / prices).mean(1))
    assert out.price_loglik == pytest.approx(out.loglik - np.log(prices).sum())
    assert ((out.fitted_lower < prices) & (prices < out.fitted_upper)).mean(axis=None) > 0.95
    row, z = out.diagnostics().loc["C3"], out.innovations["C3"]
    assert row["ljung_box_p"] == pytest.approx(acorr_ljungbox(z, [10])["lb_pvalue"].iloc[0])
    assert row["jarque_bera_p"] == pytest.approx(jarque_bera(z)[1])


def test_bad_input(oil, quadratic):
    panel = pdsim.Panel([[1, 2], [0, -3]], [0.1, 0.2], 1 / 360)
    with refused("not-positive", "C1 on row 1", option="model"):
        pdsim.run_filter(oil, panel, 0.1)
    assert np.isfinite(pdsim.run_filter(quadratic, panel, 0.1).errors_by_contract["mre"]).all()
    for options, fault in (
        ({"noise": [1, 2, 3]}, ("argument", "noise")),
        ({"noise": -1}, ("argument", "noise")),
        ({"noise": 1, "method": "kf"}, ("argument", "method")),
        ({"noise": 1, "p0": [[1, 2], [2, 1]]}, ("argument", "p0")),
        ({"noise": 1, "x0": [1e200, 0]}, ("overflow", "row 0")),
    ):
        with refused(*fault):
            pdsim.run_filter(quadratic, panel, **options)


def test_the_kernels_run_with_the_compiler_off():
    code = """
import pdsim
model = pdsim.PolynomialDiffusion(pdsim.Factors.two_factor(), [1] * 6)
panel = pdsim.simulate(model, 10, 3, seed=1).panel
print(*(round(pdsim.loglik(model, panel, 0.1, m), 6) for m in ("ekf", "ukf", "iekf")))
"""
    plain, compiled = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": off}
        )
        for off in "10"
    )
    assert plain == compiled


def test_schwartz_and_smiths_published_parameters(market):
    model = pdsim.SchwartzSmith(two(1.49, 0, -0.0125, 0.286, 0.145, 0.3, 0.157, -0.024))
    out = pdsim.run_filter(model, market("wti_1990_1995"), [0.042, 0.006, 0.003, 0, 0.004])
    expected = [0.0318, 0.0034, 0.0021, 0, 0.0029]
    np.testing.assert_allclose(out.errors_by_contract["log_mae"], expected, atol=6e-5)
