from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import pdsim
from pdsim.models.curves import cautions

two = pdsim.Factors.two_factor
X0 = [0, 1 / 0.3]


def assert_loadings_are_expm(factors, degree):
    alpha = np.random.default_rng(0).normal(size=comb(len(factors) + degree, degree))
    model = pdsim.PolynomialDiffusion(factors, alpha)
    for tau in (0, 1 / 360, 0.7, 5):
        expected = expm(tau * model.generator) @ alpha
        np.testing.assert_allclose(model.loadings(tau), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("kappa", "gamma"), [(0.5, 0.3), (0.5, 0), (0.6, 0.3), (0.3, 0.3), (1, 1e-12)]
)
def test_loadings_equal_the_matrix_exponential(degree, kappa, gamma):
    assert_loadings_are_expm(two(kappa, gamma), degree)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_loadings_with_one_and_three_factors(three_factors, degree):
    assert_loadings_are_expm(three_factors, degree)
    assert_loadings_are_expm(pdsim.Factors([0.4], [0.2], [0.5], [[1]], [0.1]), degree)


@given(st.integers(0, 300), st.integers(0, 300), st.floats(-1, 1), st.integers(1, 3))
def test_loadings_for_any_rates(kappa, gamma, rho, degree):
    assert_loadings_are_expm(two(kappa / 97, gamma / 101, rho=rho), degree)


def test_generator_is_the_papers_plus_the_correlation():
    paper = np.array(
        [
            [0, -0.5, 0.7, 2.25, 0, 1.69],
            [0, -0.5, 0, -1.0, 0.7, 0],
            [0, 0, -0.3, 0, -0.5, 1.4],
            [0, 0, 0, -1.0, 0, 0],
            [0, 0, 0, 0, -0.8, 0],
            [0, 0, 0, 0, 0, -0.6],
        ]
    )
    theirs = pdsim.PolynomialDiffusion(two(), [1] * 6, correlated_pricing=False)
    ours = pdsim.PolynomialDiffusion(two(), [1] * 6)
    np.testing.assert_allclose(theirs.generator, paper, atol=1e-12)
    paper[0, 4] = -0.3 * 1.5 * 1.3
    np.testing.assert_allclose(ours.generator, paper, atol=1e-12)
    assert theirs.futures_price(X0, 1) == pytest.approx(14.76944, abs=1e-5)
    assert ours.futures_price(X0, 1) == pytest.approx(14.36676, abs=1e-5)


def test_prices_agree_with_an_euler_monte_carlo():
    rng, count, steps = np.random.default_rng(1), 100_000, 200
    chi, xi = np.full(count, X0[0], float), np.full(count, X0[1])
    for _ in range(steps):
        a, b = rng.standard_normal((2, count)) / np.sqrt(steps)
        chi += (-0.5 * chi - 0.5) / steps + 1.5 * a
        xi += (0.7 - 0.3 * xi) / steps + 1.3 * (-0.3 * a + np.sqrt(0.91) * b)
    for model, spot in (
        (pdsim.PolynomialDiffusion(two(), [1] * 6), 1 + chi + xi + chi**2 + chi * xi + xi**2),
        (pdsim.SchwartzSmith(two()), np.exp(chi + xi)),
    ):
        assert abs(model.futures_price(X0, 1) - spot.mean()) < 3.5 * spot.std() / np.sqrt(count)


def test_many_states_price_like_one_at_a_time(quadratic):
    states, years = np.array([[0.1, 0.2], [-1, 2], [0, 0]]), np.array([0, 0.5])
    expected = [quadratic.futures_price(state, years) for state in states]
    np.testing.assert_allclose(quadratic.futures_price(states, years), expected)


def test_seasonality_follows_the_delivery_date(oil):
    seasonal = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.1, 0]])
    years = np.array([0, 0.5, 1])
    ratio = seasonal.futures_price([0, 4], years, "2024-01-01") / oil.futures_price([0, 4], years)
    np.testing.assert_allclose(np.log(ratio), [0.1, -0.1, 0.1], atol=1e-4)
    with pytest.raises(pdsim.InputError) as raised:
        seasonal.futures_price([0, 4], years)
    assert (raised.value.kind, raised.value.place) == ("argument", "seasonality")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kappa", -1),
        ("gamma", -0.1),
        ("sigma_xi", -2),
        ("rho", 1.2),
        ("mu_xi", np.nan),
        ("rho", "x"),
    ],
)
def test_an_impossible_parameter_is_named(name, value):
    with pytest.raises(pdsim.InputError) as raised:
        two(**{name: value})
    assert (raised.value.kind, raised.value.place) == ("argument", name)


def test_wrong_shapes_are_named(oil):
    with pytest.raises(pdsim.InputError) as raised:
        pdsim.PolynomialDiffusion(two(), [1] * 5)
    assert raised.value.place == "alpha" and "3, 6, 10, 15" in str(raised.value)
    with pytest.raises(pdsim.InputError) as raised:
        oil.futures_price([1, 2, 3], 1)
    assert raised.value.place == "state" and "chi, xi" in str(raised.value)
    with pytest.raises(pdsim.InputError) as raised:
        pdsim.Factors([3, 2, 1], [0] * 3, [1] * 3, 1.9 * np.eye(3) - 0.9, [0] * 3)
    assert raised.value.kind == "argument"


def test_cautions():
    assert cautions(pdsim.PolynomialDiffusion(two(), [1] * 6)) == []
    assert "chi without effect" in cautions(pdsim.PolynomialDiffusion(two(), [1, 0, 1, 0, 0, 1]))[0]
    assert "κ ≤ γ" in cautions(pdsim.SchwartzSmith(two(0.3, 0.3)))[0]
