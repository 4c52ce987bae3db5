"""A period is the mean of the instantaneous price: in loadings, simulation, filters and fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.stats import multivariate_normal

import pdsim
from pdsim.data.overlaps import disagreements, implications, informative
from pdsim.data.panel import like
from pdsim.data.rolls import earlier
from pdsim.data.terms import BASE_LOAD
from pdsim.models.curves import panel_loadings, real_law
from pdsim.models.factors import long_run_mean

BOTH = pytest.mark.parametrize("name", ["logs", "negative"])


def mean_over(function, start, length):
    return quad_vec(function, start, start + length, epsabs=1e-12)[0] / length


@BOTH
def test_loadings_match_quadrature(models, name):
    model = models[name]
    starts, lengths = [0, 0.003, 0.1, 0.1, 0.7, 9], [1 / 12, 1, 0.25, 1 / 365, 0.5, 1]

    def at(years):
        return (
            model.loadings(years) if model.in_logs else expm(years * model.generator) @ model.alpha
        )

    expected = [mean_over(at, *period) for period in zip(starts, lengths, strict=True)]
    np.testing.assert_allclose(model.loadings(starts, lengths), expected, rtol=1e-7, atol=1e-8)


@BOTH
def test_a_period_of_no_length_is_an_instant(models, name):
    model, years = models[name], np.array([0.0, 0.4, 3.0])
    assert (model.loadings(years, [0, 0, 1])[:2] == model.loadings(years)[:2]).all()
    np.testing.assert_allclose(model.loadings(years, 1e-6), model.loadings(years), atol=1e-4)
    plain = pdsim.simulate(model, 30, 4, seed=1, start="2024-01-02").panel
    instants = pdsim.Panel(plain.prices, plain.maturities, delivery_months=[0] * 4)
    assert pdsim.loglik(model, instants, 0.05) == pdsim.loglik(model, plain, 0.05)


@BOTH
def test_simulated_and_filtered_prices_are_the_mean_of_the_futures(models, name):
    model = models[name]
    made = pdsim.simulate(model, 40, seed=1, noise=0, periods=(1, 1, 2), start="2024-01-02")
    date, state = made.panel.dates[-1], made.states.iloc[-1]
    periods = ("2024-03", "2024Q2", "2025", "2026")
    exact = []
    for period in map(pd.Period, periods):
        # Each day delivered runs from the day before's close to its own.
        ends = (pd.date_range(period.start_time, period.end_time) - date).days.to_numpy() / 365
        exact.append(np.mean(model.futures_price(state, [ends - 1 / 365, ends], date)))
    np.testing.assert_allclose(made.panel.prices.iloc[-1], exact, rtol=2e-5)
    terms = pdsim.models.polynomials.basis(state.to_numpy(), model.degree)
    linear = panel_loadings(model, made.panel)[-1] @ terms
    if not model.in_logs:
        np.testing.assert_allclose(linear, exact, rtol=2e-5)
        return
    np.testing.assert_allclose(np.exp(linear), exact, rtol=1e-3)
    flat = panel_loadings(pdsim.SchwartzSmith(model.factors), made.panel)[-1] @ terms
    assert np.exp(flat[-1]) / exact[-1] < 0.993  # So the season's convexity is needed.


@given(
    st.lists(
        st.tuples(st.integers(600, 624), st.sampled_from([1, 1, 2, 3, 6, 12])),
        min_size=1,
        max_size=25,
    )
)
def test_the_quotes_that_are_kept_are_a_basis_of_all(periods):
    spans = tuple((first, first + length) for first, length in periods)
    months, hours = np.arange(600, 636), BASE_LOAD.volumes(600, 636)
    shares = np.array([((months >= first) & (months < stop)) * hours for first, stop in spans])
    shares /= shares.sum(axis=1, keepdims=True)
    mixes = implications(spans, BASE_LOAD)
    kept = mixes.diagonal() != 0
    assert kept.sum() == np.linalg.matrix_rank(shares) == np.linalg.matrix_rank(shares[kept])
    np.testing.assert_allclose(mixes[:, kept] @ shares[kept], shares, atol=1e-12)


def test_the_likelihood_is_that_of_the_quotes_that_are_not_implied(models):
    """Against one joint normal, in which each error follows its period across two rolls."""
    model, noise, half_life = models["logs"], 0.02, 0.1
    terms = {"noise": noise, "noise_half_life": half_life}
    panel = pdsim.simulate(model, 6, seed=1, periods=(3, 2, 1), start="2023-12-27", **terms).panel
    rows, columns = np.nonzero(informative(panel))
    assert panel.prices.columns[~informative(panel)[0]].tolist() == ["Q+1"]
    assert informative(panel)[-1].all()
    table, times = panel_loadings(model, panel)[rows, columns], panel.steps.cumsum()[rows]
    x0, law = long_run_mean(model.factors), real_law(model, times)
    before = np.minimum(times[:, None], times)
    early = np.moveaxis(real_law(model, before.ravel()).covariance, -1, 0).reshape(
        *before.shape, 2, 2
    )
    fading = (
        np.exp(-(times[:, None] - before)[..., None] * model.factors.rates) * table[:, None, 1:]
    )
    covariance = np.einsum("ija,ijab,jib->ij", fading, early, fading)
    eves = (panel.dates[rows] - panel.dates[0]).days + 365 * panel.maturities.to_numpy()[
        rows, columns
    ]
    keys = np.round(eves) + 1j * np.array(panel.delivery_months)[columns]
    keys = np.asarray(keys)
    covariance += (
        (keys[:, None] == keys) * noise**2 * 2 ** (-abs(times[:, None] - times) / half_life)
    )
    mean = table[:, 0] + np.vecdot(table[:, 1:], law.decay.T * x0 + law.shift.T)
    quotes = np.log(panel.prices.to_numpy()[rows, columns])
    expected = multivariate_normal(mean, covariance).logpdf(quotes)
    filtered = pdsim.run_filter(model, panel, p0=np.zeros((2, 2)), **terms)
    assert filtered.loglik == pytest.approx(expected, abs=1e-7)
    assert filtered.price_loglik == pytest.approx(expected - quotes.sum(), abs=1e-7)
    assert filtered.fitted_upper.notna().all(axis=None)


def test_a_contract_is_followed_by_its_period_and_not_by_its_expiry(models):
    panel = pdsim.simulate(models["logs"], 2, seed=1, periods=(4, 2, 2), start="2023-12-29").panel
    before = pd.Series(earlier(panel, panel.prices.to_numpy(), 1)[1], panel.prices.columns)
    first = panel.prices.iloc[0]
    assert before[["M+3", "Q+1", "Y+1"]].tolist() == first[["M+4", "Q+2", "Y+2"]].tolist()
    assert before[["M+4", "Q+2", "Y+2"]].isna().all()


def test_an_overlap_that_disagrees_is_named_and_changes_no_likelihood(power_filter):
    filtered = power_filter()
    assert disagreements(filtered.panel).empty
    prices = filtered.panel.prices.copy()
    prices.loc["2020-06-15", "Y+1"] *= 1.02
    panel = like(filtered.panel, prices)
    found = disagreements(panel)
    assert found[["date", "contract"]].to_numpy().tolist() == [["2020-06-15", "Y+1"]]
    assert (found["price"] / found["implied"]).item() == pytest.approx(1.02)
    assert pdsim.loglik(filtered.model, panel, 0.02, noise_half_life=0.2) == filtered.loglik
    fit = pdsim.fit(panel, seasonality=1, errors="persistent", noise="shared", effort="quick")
    assert "Y+1 on 2020-06-15" in fit.checks.at["quotes", "finding"]


@BOTH
def test_the_coverage_test_holds(models, name):
    noise = 0.02 if name == "logs" else 0.6
    found = pdsim.coverage_test(
        models[name], 500, seed=1, n_days=70, noise=noise, noise_half_life=0.2, periods=(4, 6, 3)
    )
    assert found.calibrated and found.predictive_error < 0.001
    assert found.factor_coverage.between(0.93, 0.97).all()
    assert found.best.panel.delivery_months == (1,) * 4 + (3,) * 6 + (12,) * 3


@pytest.mark.slow
@BOTH
def test_a_fit_recovers_its_parameters(models, name):
    model, noise = models[name], 0.02 if name == "logs" else 0.6
    made = pdsim.simulate(model, 780, seed=5, noise=noise, noise_half_life=0.2, periods=(6, 8, 4))
    asked = {"seasonality": 2, "errors": "persistent", "noise": "shared", "effort": "quick"}
    fit = pdsim.fit(made.panel, model.name, **asked)
    factors, season = model.factors, fit.estimates.filter(like="season_", axis=0).index
    truth = {"kappa": factors.rates[0], "gamma": factors.rates[1], "rho": 0.2}
    truth |= {"noise": noise, "noise_half_life": 0.2}
    truth |= dict(zip(season, model.seasonality.ravel(), strict=True))
    if model.in_logs:
        truth |= {"sigma_chi": 0.45, "sigma_xi": 0.2, "mu_xi": 0.37, "lambda_chi": 0.1}
    else:  # Those of 1, χ and ξ depend on where the fit puts the factors' means.
        truth |= dict(
            zip(fit.estimates.filter(like="alpha_", axis=0).index[3:], model.alpha[3:], strict=True)
        )
    found = fit.estimates.loc[list(truth)]
    assert ((found["estimate"] - pd.Series(truth)).abs() < 3.5 * found["se"]).all()
    assert found.at["kappa", "se"] < 0.15 and fit.converged
    assert (fit.checks["verdict"] == "pass").all()


@pytest.mark.slow
@pytest.mark.parametrize(("periods", "harmonics"), [((6, 8, 3), 2), ((0, 6, 3), 1), ((0, 0, 5), 0)])
def test_the_automatic_fit_takes_the_season_that_its_periods_show(models, periods, harmonics):
    made = pdsim.simulate(
        models["logs"], 500, seed=3, noise=0.02, noise_half_life=0.2, periods=periods
    )
    fit = pdsim.fit(made.panel, "auto", factors=2, effort="quick")
    assert fit.settings.seasonality == harmonics
    market = pdsim.Market(pdsim.load_fit(fit.to_json()).filter(made.panel))
    assert ("no season" in market.monthly_curve().attrs["warning"]) == (not harmonics)


def test_a_panel_keeps_its_periods(power_filter):
    panel = pickle.loads(pickle.dumps(power_filter().panel))
    assert panel.select(contracts=["Y+1", "M+2"]).delivery_months == (1, 12)
    del panel.prices["M+1"], panel.maturities["M+1"]
    assert panel.select().delivery_months == (1,) * 3 + (3,) * 6 + (12,) * 3


@pytest.mark.parametrize(
    ("months", "dated"),
    [([1, 0], True), ([1, 13], True), ([1.5, 3], True), ([1], True), ([1, 3], False)],
)
def test_bad_periods_are_refused(months, dated):
    prices = pd.DataFrame(
        [[1.0, 2.0]] * 2, pd.bdate_range("2024-01-02", periods=2) if dated else None
    )
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.Panel(prices, [0.08, 0.24], 1 / 261, delivery_months=months)
    assert caught.value.place == "delivery_months"
