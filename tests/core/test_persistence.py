"""Persistent pricing errors, against filters that hold the errors in their state."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import pdsim

two = pdsim.Factors.two_factor
REFERENCE = Path(__file__).parents[1] / "fixtures/reference/persistent_cases.json"
NOISE, STEP = np.array([0.04, 0.03, 0.01, 0.02]), 1 / 48


def gappy_panel(model, seed, noise=NOISE, n_days=30):
    """A roll every fourth row, with gaps, a blank first row and two blank rows running."""
    panel = pdsim.simulate(model, n_days, 4, seed, noise=noise, dt=STEP, noise_half_life=0.1).panel
    prices = panel.prices.to_numpy().copy()
    prices[np.random.default_rng(seed).random(prices.shape) < 0.15] = np.nan
    prices[[0, 7, 8]] = np.nan
    return pdsim.Panel(prices, panel.maturities, STEP)


def augmented(model, panel, noise, half_life):
    """The transition into each row of the state (factors, each column's error), written plainly."""
    factors, quoted = model.factors, panel.prices.notna().to_numpy()
    both = factors.rates + factors.rates[:, None]
    decay = np.exp(-factors.rates * STEP)
    shift = np.append(factors.drifts / factors.rates * (1 - decay), np.zeros(4))
    shock = factors.covariance / both * (1 - np.exp(-both * STEP))
    rows, last = [], None
    for t in range(len(quoted)):
        carry, fresh = np.eye(4), np.zeros(4)  # A blank row leaves the errors where they are.
        if quoted[t].any():
            carry, fresh = np.zeros((4, 4)), noise**2
            for column in range(4 * (last is not None)):
                before, share = column + t // 4 - last // 4, 2 ** (-(t - last) * STEP / half_life)
                if before < 4 and quoted[last, before]:
                    carry[column, before] = share
                    fresh[column] *= 1 - share**2
            last = t
        rows.append((block_diag(np.diag(decay), carry), shift, block_diag(shock, np.diag(fresh))))
    return [np.array(part) for part in zip(*rows, strict=True)]


@pytest.mark.parametrize("case", json.loads(REFERENCE.read_text()), ids=lambda case: case["name"])
def test_reference_cases(case):
    model = pdsim.SchwartzSmith(two(**case["parameters"]))
    panel = pdsim.Panel(case["prices"], case["maturities"], case["dt"])
    options = {name: case[name] for name in ("noise", "noise_half_life", "x0", "p0")}
    out = pdsim.run_filter(model, panel, **options)
    assert out.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert pdsim.loglik(model, panel, **options) == out.loglik
    np.testing.assert_allclose(out.states.iloc[-1], case["last_state"], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("d", "method"), [(2, "kf"), (3, "kf"), (2, "ekf"), (2, "iekf"), (2, "ukf")]
)
def test_a_linear_model_matches_statsmodels_with_errors_in_the_state(d, method, three_factors):
    factors = two() if d == 2 else three_factors
    model = line = pdsim.PolynomialDiffusion(factors, np.linspace(-1, 2, d + 1))
    if method != "kf":  # Degree 2 with no quadratic terms, so that the nonlinear kernels run.
        model = pdsim.PolynomialDiffusion(factors, [*line.alpha, 0, 0, 0])
    panel, x0 = gappy_panel(line, d), np.linspace(0, 3, d)
    out = pdsim.run_filter(model, panel, NOISE, method, x0, np.eye(d), noise_half_life=0.1)

    matrix, shift, shock = augmented(line, panel, NOISE, 0.1)
    loadings, n = line.loadings(panel.maturities), len(matrix)
    theirs = KalmanSmoother(4, d + 4)
    theirs.bind(panel.prices.to_numpy().copy())
    design = np.concatenate([loadings[..., 1:], np.tile(np.eye(4), (n, 1, 1))], axis=-1)
    theirs["obs_intercept"], theirs["design"] = loadings[..., 0].T, design.transpose(1, 2, 0)
    theirs["selection"] = np.eye(d + 4)
    for name, part in (("transition", matrix), ("state_intercept", shift), ("state_cov", shock)):
        theirs[name] = np.moveaxis(np.roll(part, -1, axis=0), 0, -1)
    theirs.initialize_known(
        matrix[0] @ np.append(x0, np.zeros(4)) + shift[0], matrix[0] @ matrix[0].T + shock[0]
    )
    result = theirs.smooth()

    np.testing.assert_allclose(out.loglik_by_date, result.llf_obs, atol=1e-7)
    for prefix, name in (("", "filtered"), ("predicted_", "predicted"), ("smoothed_", "smoothed")):
        mean, cov = getattr(result, f"{name}_state"), getattr(result, f"{name}_state_cov")
        np.testing.assert_allclose(getattr(out, f"{prefix}states"), mean.T[:n, :d], atol=1e-7)
        ours = getattr(out, f"{prefix}covariances").to_numpy().reshape(n, d, d)
        np.testing.assert_allclose(ours, cov.T[:n, :d, :d], atol=1e-7)
    used = panel.prices.notna().any(axis=1).to_numpy()
    predicted = loadings[..., 0] + np.vecdot(design, result.predicted_state.T[:n, None])
    variance = np.vecdot(design @ result.predicted_state_cov.T[:n], design)
    np.testing.assert_allclose(out.predicted[used], predicted[used], atol=1e-7)
    np.testing.assert_allclose(out.predictive_variance[used], variance[used], atol=1e-7)
    np.testing.assert_allclose(out.fitted, line.futures_price(out.states, panel.maturities))


def plain_ekf(model, panel, noise, p0, passes, renew=False):
    """States of an EKF with the errors in its state, relinearised `passes` times on each date.

    With `renew`, each error is then worked out again from its quote, at the filtered factors.
    """

    def linearised(x, t):
        years, nudges = panel.maturities.to_numpy()[t], 1e-5 * np.eye(2)
        up, down = (model.futures_price(x + s * nudges, years) for s in (1, -1))
        return panel.prices.to_numpy()[t] - model.futures_price(x, years), (up - down).T / 2e-5

    mean, cov, states = np.zeros(6), block_diag(p0, np.eye(4)), []
    steps = zip(*augmented(model, panel, noise, 0.1), strict=True)
    for t, (matrix, shift, shock) in enumerate(steps):
        prior, cov = matrix @ mean + shift, matrix @ cov @ matrix.T + shock
        mean, seen = prior, panel.prices.notna().to_numpy()[t]
        for _ in range(passes):
            errors, slopes = linearised(mean[:2], t)
            slopes = np.hstack([slopes, np.eye(4)])[seen]
            gain = cov @ slopes.T @ np.linalg.inv(slopes @ cov @ slopes.T)
            mean = prior + gain @ ((errors - mean[2:])[seen] + slopes @ (mean - prior))
        cov = cov - gain @ slopes @ cov
        if renew and seen.any():
            errors, slopes = linearised(mean[:2], t)
            mean[2:], both = np.nan_to_num(errors), np.vstack([np.eye(2), -slopes])
            cov = both @ cov[:2, :2] @ both.T
        states.append(mean[:2])
    return np.array(states)


def test_a_curved_model_matches_plain_filters_with_errors_in_the_state(quadratic):
    noise, p0 = 10 * NOISE, 0.01 * np.eye(2)
    panel = gappy_panel(quadratic, 1, noise, 120)
    ekf, iekf, ukf = (
        pdsim.run_filter(quadratic, panel, noise, method, [0, 0], p0, noise_half_life=0.1)
        for method in ("ekf", "iekf", "ukf")
    )
    np.testing.assert_allclose(ekf.states, plain_ekf(quadratic, panel, noise, p0, 1, True), 0, 1e-7)
    # The others have no exact twin, and agree to a small part of a standard deviation.
    iterated = plain_ekf(quadratic, panel, noise, p0, 4)
    sd = np.sqrt(np.einsum("tii->ti", iekf.covariances.to_numpy().reshape(-1, 2, 2)))
    for out, most in ((iekf, 0.03), (ukf, 0.15)):
        assert np.sqrt(np.mean(((out.states.to_numpy() - iterated) / sd) ** 2)) < most


@given(st.integers(0, 999), st.permutations(range(4)))
def test_neither_a_vanishing_half_life_nor_the_order_of_columns_matters(oil, seed, order):
    panel = gappy_panel(oil, seed, n_days=12)
    brief = pdsim.loglik(oil, panel, NOISE, noise_half_life=1e-9)
    assert brief == pytest.approx(pdsim.loglik(oil, panel, NOISE), abs=1e-7)
    mixed = pdsim.Panel(panel.prices.iloc[:, order], panel.maturities.iloc[:, order], STEP)
    assert pdsim.loglik(oil, mixed, NOISE[order], noise_half_life=0.3) == pytest.approx(
        pdsim.loglik(oil, panel, NOISE, noise_half_life=0.3), abs=1e-7
    )


def test_ranks_and_listed_contracts_give_one_likelihood(oil):
    ranks = pdsim.simulate(oil, 90, 5, 1, noise=0.01, start="2024-01-01", noise_half_life=0.2).panel
    long = pd.DataFrame({"price": ranks.prices.stack(), "years": ranks.maturities.stack()})
    dates = long.index.get_level_values(0)
    expiry = dates + pd.to_timedelta((365 * long["years"]).round().to_numpy(), "D")
    wide = long.set_index([dates, expiry]).unstack()
    listed = pdsim.Panel(wide["price"], wide["years"])
    first, second = (pdsim.loglik(oil, p, 0.01, noise_half_life=0.2) for p in (ranks, listed))
    assert first == pytest.approx(second, abs=1e-7)


def test_simulated_errors_have_their_level_and_half_life(quadratic):
    sim = pdsim.simulate(quadratic, 12_000, 6, 1, noise=0.5, noise_half_life=10 / 360)
    errors = (sim.panel.prices - quadratic.futures_price(sim.states, sim.panel.maturities)).values
    assert errors.std() == pytest.approx(0.5, rel=0.04)
    within, across = (errors[5::30], errors[15::30]), (errors[25:-30:30, 1:], errors[35::30, :-1])
    for before, after in (within, across):  # Ten days apart; the second pair spans a roll.
        assert np.corrcoef(before.ravel(), after.ravel())[0, 1] == pytest.approx(0.5, abs=0.05)


def test_bands_hold_95_percent_unless_the_persistence_is_ignored(oil, quadratic):
    for model, noise in ((oil, 0.01), (quadratic, 0.5)):
        options = {"noise": noise, "noise_half_life": 0.2}
        right = pdsim.coverage_test(model, 300, 1, **options)
        assert right.calibrated
        assert right.paper_passed
        np.testing.assert_allclose(right.factor_coverage, 0.95, atol=0.025)
        ignored = pdsim.coverage_test(model, 300, 1, filter_half_life=0, **options)
        assert ignored.factor_coverage.max() < 0.8


@pytest.mark.parametrize("half_life", [0.002, 0.05])
def test_the_volatility_curve_counts_the_errors_shocks(oil, half_life):
    options = {"noise": 0.03, "noise_half_life": half_life}
    panel = pdsim.simulate(oil, 3000, 6, 1, start="2010-01-01", **options).panel
    table = pdsim.volatility_curve(pdsim.run_filter(oil, panel, **options))
    np.testing.assert_allclose(table["data"], table["model"], rtol=0.05)
    factors_alone = pdsim.volatility_curve(pdsim.run_filter(oil, panel, 0.03))["model"]
    assert (table["model"] > 1.05 * factors_alone).all()


def test_a_negative_half_life_is_refused(oil, oil_panel):
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.run_filter(oil, oil_panel, 0.1, noise_half_life=-1)
    assert (caught.value.kind, caught.value.place) == ("argument", "noise_half_life")
