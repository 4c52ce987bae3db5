import json

import numpy as np
import pandas as pd
import pytest

import pdsim
from pdsim.reporting.charts import marks, thinning
from pdsim.ui.shared import page, sim_settings

DEFAULT = pdsim.SchwartzSmith(pdsim.Factors.two_factor())


def charts(test):
    return [json.loads(chart.proto.spec) for chart in test.get("vega_lite_chart")]


def click(test, label):
    return next(button for button in test.button if button.label == label).click().run()


def test_home_shows_both_models(app):
    test = app("Home")
    assert any(r"\log S" in formula.value for formula in test.latex)
    assert any(r"e^{\tau G}" in formula.value for formula in test.latex)
    assert [button.label for button in test.button] == ["Fit my prices"]


def test_simulate_shows_prices_and_follows_its_controls(app, show):
    test = show(app("Simulate"), "simulate", "Tables")
    expected = pdsim.simulate(DEFAULT, seed=1234).panel
    np.testing.assert_allclose(test.dataframe[0].value, expected.prices)
    np.testing.assert_allclose(test.dataframe[1].value, expected.maturities)
    test.number_input(key="kappa").set_value(2.0).run()
    show(click(test, "Generate new data"), "simulate", "Tables")
    model = pdsim.SchwartzSmith(pdsim.Factors.two_factor(kappa=2))
    np.testing.assert_allclose(
        test.dataframe[0].value, pdsim.simulate(model, seed=1235).panel.prices
    )
    assert dict(test.query_params) == {"kappa": "2.0", "seed": "1235"}
    assert click(test, "Reset").number_input(key="kappa").value == 0.5
    assert [button.label for button in test.download_button] == [
        "Download prices",
        "Download maturities",
    ]


@pytest.mark.parametrize("tab", ["Prices", "Futures curve", "Surface", "Factors"])
@pytest.mark.parametrize(
    "query", [{}, {"model": "polynomial", "degree": "4", "factors": "3", "days": "2"}]
)
def test_simulate_charts_have_titles_tooltips_and_zoom(app, show, tab, query):
    (chart,) = charts(show(app("Simulate", **query), "simulate", tab))
    encoding = chart["layer"][0]["encoding"]
    assert "(" in encoding["x"]["title"]
    assert "(" in encoding["y"]["title"]
    assert encoding["tooltip"]
    assert chart["params"][0]["bind"] == "scales"


@pytest.mark.parametrize(
    ("query", "kind", "words"),
    [
        ({"kappa": "0.2"}, "warning", "κ ≤ γ"),
        (
            {"model": "polynomial", "alpha_2": "0", "alpha_4": "0", "alpha_5": "0"},
            "warning",
            "without effect",
        ),
        ({"rho": "2"}, "error", "rho must lie from -1 to 1"),
        ({"mu_xi": "900"}, "error", "overflowed"),
        ({"days": "1000000000", "model": "x"}, "warning", "unusable values for days, model"),
    ],
)
def test_simulate_explains_bad_settings(app, query, kind, words):
    test = app("Simulate", **query)
    assert words in getattr(test, kind)[0].value
    assert len(charts(test)) == (kind == "warning")
    assert test.number_input(key="kappa")


def test_presets(app):
    def prices(name):
        test = app("Simulate")
        test.menu_button(key="preset").click(name).run()
        test.session_state["simulate_tab"] = "Tables"
        return test.run().dataframe[0].value.to_numpy()

    paper, oil, negative = map(prices, sim_settings.PRESETS)
    assert paper.shape == (100, 10)
    assert 10 < oil.min() < oil.max() < 40
    assert negative.min() < 0 < negative.max()


def test_filter_uses_the_settings_of_the_simulate_page(app, show):
    test = app("Simulate")
    test.segmented_control(key="model").set_value("polynomial").run()
    test.switch_page(page.PAGES["Filter"][0]).run()
    test.segmented_control(key="filter").set_value("ukf").run()
    model = pdsim.PolynomialDiffusion(DEFAULT.factors, [1] * 6)
    sim = pdsim.simulate(model, seed=1234)
    expected = pdsim.run_filter(model, sim.panel, sim.noise, "ukf")
    assert test.metric[0].value == f"{expected.loglik:,.2f}"
    for tab in ("Factors", "Fitted prices", "Errors"):
        assert len(charts(show(test, "filter", tab))) == 2
    np.testing.assert_allclose(test.dataframe[0].value, expected.errors_by_contract)


def test_coverage_gives_both_verdicts(app, show):
    test, expected = app("Coverage Test"), pdsim.coverage_test(DEFAULT, 200, 1234)
    assert f"{expected.predictive_coverage:.2%}" in test.success[0].value
    assert f"{expected.paper_rate:.1%}" in test.info[0].value
    assert len(charts(show(test, "coverage", "Best and worst"))) == 2
    np.testing.assert_allclose(
        show(test, "coverage", "Table of rates").dataframe[0].value, expected.rates
    )
    assert "111 or fewer" in app("Coverage Test", days="5000", contracts="36").error[0].value


def test_a_student_can_see_what_ignoring_persistence_does(app):
    assert app("Simulate").number_input(key="noise_half_life").value == 0
    sim = pdsim.simulate(DEFAULT, seed=1234, noise_half_life=0.2)
    test = app("Filter", noise_half_life="0.2")
    for errors, half_life in (("persistent", 0.2), ("independent", 0)):
        test.segmented_control(key="filter_errors").set_value(errors).run()
        expected = pdsim.loglik(DEFAULT, sim.panel, sim.noise, noise_half_life=half_life)
        assert test.metric[0].value == f"{expected:,.2f}"
    test.switch_page(page.PAGES["Coverage Test"][0]).run()
    expected = pdsim.coverage_test(DEFAULT, 200, 1234, noise_half_life=0.2, filter_half_life=0)
    assert f"{expected.factor_coverage['xi']:.1%}" in [*test.warning, *test.success][0].value
    assert any("takes them to be independent" in text.value for text in test.markdown)


def test_a_failed_coverage_test_gets_a_reason(app):
    test = app("Coverage Test", model="polynomial", filter="ukf")
    assert "differs from 95%" in test.warning[0].value
    assert any("the unscented filter" in text.value for text in test.markdown)


def test_thinning_keeps_the_extremes():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 36)))
    table.iloc[:4000, 0] = np.nan
    drawn = thinning.long_form(table, 4000)
    assert len(drawn) <= 4000
    np.testing.assert_array_equal(
        drawn.groupby("series")["y"].agg(["min", "max"]), table.agg(["min", "max"]).T
    )
    assert thinning.shared_rows(table, 100).min(axis=None) == table.min(axis=None)


def test_a_wide_first_band_does_not_set_the_range():
    line, width = pd.Series([10.0, 11, 12, 11]), pd.Series([900.0, 1, 1, 1])
    assert marks.view(line.to_frame(), line - width, line + width) == pytest.approx(
        [10, 13], abs=0.2
    )
