"""The checks and observables of a fit, and the search for bad ticks."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.estimation.observables import observe
from pdsim.estimation.ticks import find_bad_ticks

two = pdsim.Factors.two_factor


def dated(model, n_days=400, n_contracts=8, seed=1, **options):
    options = {"noise": 0.005, "start": "2021-01-04"} | options
    return pdsim.simulate(model, n_days, n_contracts, seed, **options).panel


def failed(panel, **options):
    """The checks that a quick fit fails, and the warnings that it raises."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        fit = pdsim.fit(panel, **{"effort": "quick", "noise": "shared"} | options)
    rows = fit.checks[fit.checks["verdict"] == "fail"]
    assert pdsim.compare([fit])["failed_checks"].iloc[0] == ", ".join(rows.index)
    assert (rows["remedy"] != "").all()
    assert fit.summary().splitlines()[2] == "Checks"
    return rows, raised


@pytest.mark.parametrize("noise", [0.002, 0.05])
def test_a_true_model_fails_nothing_however_noisy_its_quotes(oil, noise):
    rows, raised = failed(dated(oil, 150, noise=noise))
    assert rows.empty
    assert raised == []


@pytest.mark.parametrize(("sigma", "too"), [(1.5, "high"), (0.02, "low")])
def test_a_wrong_volatility_raises_one_warning(oil, sigma, too):
    fix = {"sigma_chi": sigma, "sigma_xi": sigma, "rho": 0}
    rows, (warning,) = failed(dated(oil, noise=0.001), fix=fix)
    assert (warning.category, warning.filename) == (pdsim.FitWarning, __file__)
    assert str(warning.message) == " ".join(rows.loc["volatility", ["finding", "remedy"]])
    assert all(words in str(warning.message) for words in ("volatility is", f"too {too}", '"auto"'))


@pytest.mark.parametrize(("rows", "verdict"), [(30, "not checked"), (300, "pass")])
def test_noise_excuses_a_miss_only_on_a_history_that_can_prove_it(oil, rows, verdict):
    panel = dated(oil, rows, noise=0.05)
    fit = pdsim.fit(panel, effort="quick", noise="shared")
    assert fit.checks.at["volatility", "verdict"] == verdict
    doubt = pdsim.Market(fit.filter(panel)).option("C3").warning
    assert ("too short to tell" in doubt) == (verdict != "pass")


def test_a_gross_miss_fails_even_on_a_few_rows(oil):
    panel = dated(oil, 14, noise=0.001)
    assert failed(panel)[0].index.intersection(["volatility"]).empty
    assert "too high" in failed(panel, fix={"sigma_xi": 3, "rho": 0})[0].at["volatility", "finding"]


def test_each_remedy_mends_its_check(oil):
    seasonal = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.03, 0], [0, 0.02]])
    merged = pdsim.SchwartzSmith(two(0.8, 0.6, 2.4, 2, 2, -0.995, 0, 0))
    typo = dated(oil).prices.copy()
    typo.iloc[50, 3] *= 1.25
    for name, panel, words, remedy in (
        ("persistence", dated(oil, noise_half_life=0.1), '"persistent"', {"errors": "persistent"}),
        ("seasonality", dated(seasonal), "seasonality to 2", {"seasonality": 2}),
        ("factors", dated(merged, noise=0.001), "0.9", {"max_correlation": 0.9}),
        ("quotes", pdsim.Panel(typo, dated(oil).maturities), '"drop"', {"bad_ticks": "drop"}),
    ):
        assert words in failed(panel)[0].at[name, "remedy"]
        assert name not in failed(panel, **remedy)[0].index


def test_contracts_listed_only_in_calm_years_are_no_fault_of_the_model(oil):
    wild = pdsim.SchwartzSmith(two(1.5, 0.3, 1.2, 0.9, 0.6, 0.3, 0.1, 0.02))
    first = pdsim.simulate(wild, 90, 8, 1, noise=0.001)
    rest = pdsim.simulate(oil, 300, 8, 2, noise=0.001, x0=first.states.iloc[-1]).panel
    prices = np.vstack([first.panel.prices, rest.prices])
    prices[:90, 6:] = np.nan
    panel = pdsim.Panel(prices, np.vstack([first.panel.maturities, rest.maturities]), 1 / 360)
    fit = pdsim.fit(panel, errors="persistent", effort="quick")
    curve = pdsim.volatility_curve(fit.filter(panel))
    assert curve["model"].iloc[-1] > 1.25 * curve["data"].iloc[-1]
    assert fit.checks.at["volatility", "verdict"] == "pass"
    assert "the dates on which each is quoted" in fit.checks.at["volatility", "finding"]


def test_observables_match_schwartz_and_smiths_formulas():
    def observed(gamma):
        model = pdsim.SchwartzSmith(two(1.5, gamma, 4 * gamma, 0.3, 0.2, 0.3, 0.1, 0.02))
        prices = pdsim.simulate(model, 30, 2, 1).panel.prices
        return observe(pdsim.run_filter(model, pdsim.Panel(prices, [0.1, 2], 1 / 360), 0.1))

    def covariance(a, b):
        a, b = 0.3 * np.exp(-1.5 * a), 0.3 * np.exp(-1.5 * b)
        return a * b + 0.3 * 0.2 * (a + b) + 0.2**2

    front, year, back = (np.sqrt(covariance(t, t)) for t in (0.1, 1, 2))
    correlation = covariance(0.1, 2) / (front * back)
    expected = [0.1, 2, front, year, back, correlation, np.log(2) / 1.5, np.nan]
    np.testing.assert_allclose(observed(0), expected, rtol=0.01)
    variance = 0.3**2 / 3 + 0.2**2 / 0.6 + 2 * 0.3 * 0.3 * 0.2 / 1.8
    level = np.exp(-0.1 / 1.5 + (1.2 - 0.02) / 0.3 + variance / 2)
    assert observed(0.3)["long_run_price"] == pytest.approx(level)


def test_observables_stay_put_while_factors_merge():
    # As the gap closes the two tend to one curve, whose loadings are e^−τ and τ·e^−τ.
    def observed(gap):
        sigma_chi, sigma_xi = 0.3 / gap, np.hypot(0.3 / gap, 0.35)
        model = pdsim.SchwartzSmith(
            two(1 + gap, 1, 4, sigma_chi, sigma_xi, -sigma_chi / sigma_xi, 0, 0)
        )
        return observe(pdsim.run_filter(model, pdsim.simulate(model, 30, 8, 1).panel, 0.1))

    np.testing.assert_allclose(observed(0.01), observed(0.001), rtol=0.02)


@given(
    st.integers(0, 99),
    st.integers(0, 79),
    st.integers(0, 4),
    st.sampled_from([10, 0.1, 1.25, 0.75, -1, 0]),
)
def test_one_bad_tick_is_found_anywhere_and_nothing_else(oil, seed, row, column, factor):
    panel = dated(oil, 80, 5, seed, noise_half_life=0.1)
    prices = panel.prices.copy()
    prices.iloc[row, column] *= factor
    found = find_bad_ticks(pdsim.Panel(prices, panel.maturities))
    cell = [f"{prices.index[row]:%Y-%m-%d}", prices.columns[column], prices.iloc[row, column]]
    assert found.iloc[:, :3].to_numpy().tolist() == [cell]
    assert found["expected"].iloc[0] == pytest.approx(panel.prices.iloc[row, column], rel=0.02)


@given(st.integers(0, 99), st.integers(0, 79), st.floats(-1, 2), st.floats(0, 3))
def test_a_move_of_the_whole_market_is_never_a_bad_tick(oil, seed, row, jump, rate):
    panel = dated(oil, 80, 5, seed, noise_half_life=0.1)
    prices = panel.prices.copy()
    prices.iloc[row] *= np.exp(jump * np.exp(-rate * panel.maturities.iloc[row]))
    assert find_bad_ticks(pdsim.Panel(prices, panel.maturities)).empty


def test_a_lasting_jump_is_no_tick_and_ticks_close_together_are_all_found(oil):
    panel = dated(oil, 80, 5, noise_half_life=0.1)
    constant = pdsim.Panel(panel.prices, [0.1, 0.2, 0.3, 0.4, 0.5])
    prices = constant.prices.copy()
    prices.iloc[40:, 2] *= 1.3
    assert find_bad_ticks(pdsim.Panel(prices, constant.maturities)).empty
    prices.iloc[20, [1, 2]] *= [10, 1.3]
    prices.iloc[22, 1] *= 0.1
    assert len(find_bad_ticks(pdsim.Panel(prices, constant.maturities))) == 3
