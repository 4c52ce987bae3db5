import hashlib
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import pdsim
from pdsim.estimation.remedies import remedy
from pdsim.filters.initial_state import best_x0, implied_x0
from pdsim.filters.run import prepare


def test_standard_errors_match_a_plain_hessian_and_sandwich(oil_panel):
    fit = pdsim.fit(oil_panel, noise="shared", effort="quick")
    estimate, scale = fit.estimates["estimate"].to_numpy(), fit.estimates["se"].to_numpy()

    def by_date(z):
        v = estimate + scale * z
        model = pdsim.SchwartzSmith(pdsim.Factors.two_factor(*v[:8]))
        return pdsim.run_filter(model, oil_panel, v[8], x0=v[9:]).loglik_by_date.to_numpy()

    zero = np.zeros(len(estimate))
    bread = np.linalg.inv(-approx_hess3(zero, lambda z: by_date(z).sum(), 1e-3))
    scores = approx_fprime(zero, by_date, 1e-4, centered=True)
    np.testing.assert_allclose(np.sqrt(bread.diagonal()), 1, rtol=0.02)
    robust = scale * np.sqrt((bread @ scores.T @ scores @ bread).diagonal())
    np.testing.assert_allclose(fit.estimates["robust_se"], robust, rtol=0.03)


def test_what_the_data_cannot_show_gets_no_number(oil):
    # With spot prices alone, no risk premium can be seen.
    states = pdsim.simulate(oil, 300, 1, seed=1, dt=1 / 52).states
    logs = states.sum(axis=1).to_numpy()[:, None] + np.random.default_rng(0).normal(
        0, 0.01, (300, 2)
    )
    fit = pdsim.fit(pdsim.Panel(np.exp(logs), [0, 0], 1 / 52), factors=1, noise="shared")
    assert fit.estimates["note"]["lambda_xi"] == "not identified by these data"
    assert fit.standard_errors["lambda_xi"] is None
    assert fit.standard_errors["sigma_xi"] > 0
    assert "do not identify lambda_xi" in fit.summary()


def test_comparison_is_on_the_price_scale(oil_panel, oil_fit):
    line = pdsim.fit(oil_panel, "polynomial", degree=1, effort="quick")
    table = pdsim.compare({"logs": oil_fit, "line": line})
    density = oil_fit.loglik - np.log(oil_panel.prices).sum().sum()
    assert table.loc["logs", "aic"] == pytest.approx(2 * 16 - 2 * density)
    assert table.loc["logs", "bic"] == pytest.approx(np.log(1200) * 16 - 2 * density)
    assert table["bic"].idxmin() == "logs"
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.compare([oil_fit, pdsim.fit(oil_panel.select(end=100), effort="quick")])
    assert (caught.value.kind, caught.value.place) == ("mismatch", "fits")


def test_a_saved_fit_loads_whole(oil_panel, oil_fit, tmp_path):
    oil_fit.save(tmp_path / "fit.json")
    loaded = pdsim.load_fit(tmp_path / "fit.json")
    assert loaded.summary() == oil_fit.summary()
    assert loaded.to_json() == oil_fit.to_json()
    assert loaded.filter(oil_panel).loglik == oil_fit.loglik
    document = json.loads(loaded.to_json())
    assert list(document["parameters"]) == list(pdsim.Factors.two_factor().parameters)
    assert all(len(document[name]) == 6 for name in ("noise", "rmse", "log_mae"))
    assert {"alpha", "x0", "p0", "aic", "bic", "standard_errors", "seconds"} < document.keys()


def test_format_version_1_opens(fixtures):
    folder = fixtures / "saved_v1"
    fit, document = (
        pdsim.load_fit(folder / "fit.json"),
        json.loads((folder / "fit.json").read_text()),
    )
    panel = pdsim.read_panel(folder / "prices.csv", folder / "maturities.csv")
    assert panel.dt == pytest.approx(1 / 252)
    assert fit.filter(panel).loglik == pytest.approx(document["loglik"], abs=1e-6)
    again = json.loads(fit.to_json())
    assert all(again[name] == document[name] for name in ("estimates", "settings", "contracts"))


def test_format_version_1_gets_the_checks_that_need_no_prices(fixtures):
    fit = pdsim.load_fit(fixtures / "saved_v1" / "fit.json")
    unknown = fit.checks.index[fit.checks["verdict"] == "not checked"]
    assert list(unknown) == ["volatility", "seasonality", "quotes"]
    assert fit.noise_half_life == 0
    assert pdsim.load_fit(fit.to_json().encode()).summary() == fit.summary()


def test_format_version_2_opens(fixtures):
    folder = fixtures / "saved_v2"
    fit, document = (
        pdsim.load_fit(folder / "fit.json"),
        json.loads((folder / "fit.json").read_text()),
    )
    panel = pdsim.read_panel(folder / "prices.csv", folder / "maturities.csv")
    assert fit.filter(panel).loglik == pytest.approx(document["loglik"], abs=1e-6)
    assert fit.noise_half_life == document["noise_half_life"] > 0
    assert fit.n_set_aside == 1
    again = json.loads(fit.to_json())
    kept = ("estimates", "settings", "contracts", "checks", "choices", "observables", "bad_ticks")
    assert all(again[name] == document[name] for name in kept)


def test_new_data_are_filtered_on_the_right_root():
    # ξ enters as a square, so each curve has a mirror image, and the drift leads far from x0.
    factors = pdsim.Factors.two_factor(2, 0.2, 1.2, 1, 1, 0.5, 0, 0)
    model = pdsim.PolynomialDiffusion(factors, [40, 6, 0, 0, 0.5, 1])
    sim = pdsim.simulate(model, 200, 8, 1, noise=0.02, x0=[0, 6], dt=1 / 52)
    later = sim.panel.select(100)
    inputs = prepare(model, later, 0.02, "ekf", [0, -3], None, 0)
    near, best = (
        pdsim.run_filter(model, later, 0.02, "ekf", start(*inputs)).states.iloc[-1]
        for start in (implied_x0, best_x0)
    )
    np.testing.assert_allclose(best, sim.states.iloc[-1], atol=0.05)
    assert near["xi"] < 0 < best["xi"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_blank_first_row_does_not_make_two_panels_one(oil, version):
    def blank_first(x0):
        panel = pdsim.simulate(oil, 80, 4, 1, noise=0.005, x0=x0).panel
        return pdsim.Panel(panel.prices.reindex(range(1, 80)).reindex(range(80)), panel.maturities)

    own, other = blank_first([0, 4]), blank_first([0.5, 2])
    document = json.loads(pdsim.fit(own, effort="quick").to_json())
    if version == 1:
        document["format_version"] = 1
        document["sample"]["opening"] = hashlib.sha256(b"").hexdigest()[:16]
    fit = pdsim.load_fit(json.dumps(document).encode())
    assert fit.filter(own).loglik == fit.loglik
    out = fit.filter(other)
    np.testing.assert_allclose(out.predicted_states.iloc[1], out.states.iloc[1], atol=0.01)


def test_new_data_get_their_own_start(quadratic):
    old, new = (
        pdsim.simulate(quadratic, 150, 6, 1, noise=0.1, x0=x0).panel for x0 in ([0, 0], [2, 3])
    )
    fit = pdsim.fit(old, "polynomial", fix={"kappa": 1.5, "gamma": 0.3}, effort="quick")
    errors = fit.filter(new).errors_by_date["rmse"]
    assert errors.iloc[0] < 3 * errors.median()
    renamed = pdsim.Panel(new.prices.rename(columns={"C1": "X"}), new.maturities.to_numpy())
    with pytest.raises(pdsim.InputError) as caught:
        fit.filter(renamed)
    assert (caught.value.kind, caught.value.place) == ("not-found", "X")


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (lambda d: d.update(format_version=99), "format_version"),
        (lambda d: d.pop("estimates"), "estimates"),
        (lambda d: d["estimates"].pop("kappa"), "kappa"),
        (lambda d: d["estimates"]["rho"].update(estimate=7), "rho"),
        (lambda d: d["parameters"].update(kappa=9), "parameters"),
        (lambda d: d.update(contracts=[1]), ""),
        (lambda d: d["checks"].pop("quotes"), "quotes"),
        (lambda d: d["settings"].update(errors="persistent"), "noise_half_life"),
        (lambda d: d.update(noise_half_life=1), "noise_half_life"),
        (lambda d: d.update(bad_ticks=[{"date": "row 1"}]), ""),
        (lambda d: d.clear(), ""),
    ],
)
def test_a_damaged_file_is_refused(oil_fit, change, place):
    document = json.loads(oil_fit.to_json())
    change(document)
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.load_fit(json.dumps(document).encode())
    assert (caught.value.kind, caught.value.place) == ("saved-fit", place)


def test_a_shock_is_the_largest_innovation(oil_panel, oil_fit):
    prices = oil_panel.prices.copy()
    prices.iloc[77, 2] *= 1.2
    top = oil_fit.filter(pdsim.Panel(prices, oil_panel.maturities, 1 / 52)).largest_innovations(1)
    pd.testing.assert_index_equal(top.index, prices.index[[77]], exact=False)
    assert top["contract"].iloc[0] == "C3"


def test_surprises_are_the_largest_innovations_under_their_released_name(oil_panel, oil_fit):
    filtered, loaded = oil_fit.filter(oil_panel), pdsim.load_fit(oil_fit.to_json())
    for new, old in (
        (filtered.largest_innovations(), filtered.surprises()),
        (oil_fit.largest_innovations, oil_fit.surprises),
        (loaded.largest_innovations, oil_fit.surprises),
    ):
        assert (new.columns[0], old.columns[0]) == ("standardised_innovation", "surprise")
        assert new.to_numpy().tolist() == old.to_numpy().tolist()
    saved = json.loads(oil_fit.to_json())["surprises"]
    assert list(next(iter(saved.values()))) == ["surprise", "contract", "observed", "predicted"]


@pytest.fixture(scope="module")
def results(oil, oil_panel, oil_fit):
    """Each kind of result, with a figure that it must show and one to hold a copy to."""
    filtered, coverage = oil_fit.filter(oil_panel), pdsim.coverage_test(oil, 5, 1)
    custom = pdsim.CustomModel(lambda x, t: x, lambda x, t: x, [[1]], 1)
    own = custom.filter([[1], [2]], [0], [[1]])
    return {
        "Fit": (oil_fit, f"{oil_fit.loglik:.2f}", lambda r: r.filter(oil_panel).loglik),
        "Settings": (oil_fit.settings, "factors=2", lambda r: r.arguments()),
        "Sample": (oil_fit.sample, "1,200 quotes", lambda r: r),
        "FilterResult": (filtered, f"{filtered.loglik:.2f}", lambda r: r.price_loglik),
        "Simulation": (coverage.best, "100 rows", lambda r: pdsim.loglik(oil, r.panel, r.noise)),
        "Coverage": (coverage, f"{coverage.predictive_coverage:.1%}", lambda r: r.paper_coverage),
        "CustomResult": (own, f"{own.loglik:.2f}", lambda r: r.states.tolist()),
        "Factors": (oil.factors, "kappa=1.5", lambda r: r.parameters),
        "Remedy": (
            remedy("convergence", oil_fit, filtered, {}),
            "factors=2",
            lambda r: r.options["start"].to_json(),
        ),
    }


@pytest.mark.parametrize(
    "name",
    [
        *("Fit", "Settings", "Sample", "FilterResult", "Simulation"),
        *("Coverage", "CustomResult", "Factors", "Remedy"),
    ],
)
def test_a_result_shows_briefly_and_pickles(results, name):
    result, shown, figure = results[name]
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    assert figure(copy) == figure(result)
    assert repr(result).startswith(f"<{name} ") and len(repr(result)) < 400
    assert shown in repr(result) and shown in result._repr_html_()


def test_a_fit_shows_its_failed_checks(oil_panel, oil_fit):
    merged = pdsim.fit(oil_panel, noise="shared", fix={"rho": 0.995}, effort="quick")
    _, finding, cure = merged.checks.loc["factors"]
    assert f"The factors check failed. {finding} {cure}" in repr(merged).partition("Warning:")[2]
    assert "Warning" not in repr(oil_fit)
