import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pdsim

two = pdsim.Factors.two_factor
DEFAULT = pdsim.SchwartzSmith(two())


def test_defaults_and_seed():
    first, again, other = (pdsim.simulate(DEFAULT, seed=seed) for seed in (1, 1, 2))
    day, rank = np.arange(100)[:, None], np.arange(1, 11)
    np.testing.assert_allclose(first.panel.maturities, (30 * rank - day % 30) / 360, atol=1e-14)
    np.testing.assert_allclose(first.noise, np.linspace(0.1, 0.01, 10))
    assert first.panel.dt == 1 / 360
    assert first.panel.prices.equals(again.panel.prices)
    assert not first.panel.prices.equals(other.panel.prices)


def test_coarse_steps_have_the_stationary_law():
    states = pdsim.simulate(DEFAULT, 40_000, 1, seed=1, dt=2).states
    np.testing.assert_allclose(states.mean(), [0, 1 / 0.3], atol=0.05)
    cross = -0.3 * 1.5 * 1.3 / 0.8
    np.testing.assert_allclose(states.cov(), [[2.25, cross], [cross, 1.69 / 0.6]], atol=0.08)
    assert states["chi"].autocorr() == pytest.approx(np.exp(-1), abs=0.015)


def test_quotes_are_prices_plus_noise(quadratic):
    sim = pdsim.simulate(quadratic, 4000, 2, seed=1, noise=[0.5, 0])
    errors = sim.panel.prices - quadratic.futures_price(sim.states, sim.panel.maturities)
    np.testing.assert_allclose(errors.std(), [0.5, 0], atol=0.02)


def test_dated_contracts_expire_on_the_20th(oil):
    panel = pdsim.simulate(oil, 60, 2, start="2024-01-17").panel
    expiries = panel.dates + pd.to_timedelta((panel.maturities["C1"] * 365).round(), "D")
    assert set(expiries.dt.day) == {20}
    assert panel.maturities["C1"].between(0, 31 / 365).all()


@pytest.mark.parametrize("drift", [500, -500])
def test_overflow_is_reported(drift):
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.simulate(pdsim.SchwartzSmith(two(mu_xi=drift)))
    assert (caught.value.kind, caught.value.place) == ("implausible", "C1 on row 0")


def test_a_polynomial_may_be_simulated_below_zero():
    line = pdsim.PolynomialDiffusion(two(), [-500, 1, 1])
    assert (pdsim.simulate(line, seed=1).panel.prices < 0).all(axis=None)


def test_simulating_neither_compiles_nor_imports_the_dashboard():
    code = """
import sys, pdsim
from pdsim.models import gaussian
from pdsim.filters import kernels
pdsim.simulate(pdsim.PolynomialDiffusion(pdsim.Factors.two_factor(), [1] * 6))
print(kernels.extended_passes.signatures + gaussian.fill_tables.signatures)
print(sorted({"streamlit", "altair"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["[]", "[]"]


def test_predictive_coverage_is_95_percent_and_the_papers_band_is_wider():
    result = pdsim.coverage_test(DEFAULT, n_trajectories=1000, seed=1)
    assert result.predictive_coverage == pytest.approx(0.95, abs=0.006)
    assert result.calibrated
    assert result.paper_coverage > 0.997
    assert result.paper_passed
    np.testing.assert_allclose(result.factor_coverage, 0.95, atol=0.01)


def test_coverage_rates_are_those_of_run_filter(quadratic):
    result = pdsim.coverage_test(quadratic, 30, seed=2, n_contracts=4, method="ukf")
    for sim, pick in ((result.best, max), (result.worst, min)):
        out = pdsim.run_filter(quadratic, sim.panel, sim.noise, "ukf")
        inside = (out.predicted_lower <= sim.panel.prices) & (
            sim.panel.prices <= out.predicted_upper
        )
        assert inside[1:].mean(axis=None) == pytest.approx(pick(result.rates["predictive"]))


def test_a_poor_filter_is_not_called_calibrated():
    model = pdsim.PolynomialDiffusion(two(), [1] * 6)
    result = pdsim.coverage_test(model, 300, seed=1, n_contracts=1, method="ukf")
    assert result.predictive_coverage > 0.97
    assert not result.calibrated
