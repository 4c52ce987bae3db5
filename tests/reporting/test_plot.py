import datetime
import json
import subprocess
import sys

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert

import pdsim
from pdsim import plot
from pdsim.reporting.charts.marks import BLUE, ORANGE
from pdsim.ui.pricing.example_chain import simulated_chain

BOOK = pdsim.read_book("type,contract,lots,strike\nphysical,Q4-20,10\nput,Q4-20,8,40")


def rows(chart):
    """Every row that a chart draws."""
    return pd.concat(map(pd.DataFrame, chart.to_dict()["datasets"].values()), ignore_index=True)


def subtitle(chart):
    return " ".join(chart.to_dict()["title"].get("subtitle", []))


@pytest.mark.parametrize("name", ["logs", "negative"])
def test_all_charts_meet_the_schema_and_are_drawn_together(history_on, on, name):
    filtered, market = history_on(name=name), on(name=name)
    charts = [
        plot.prices(filtered.panel),
        plot.factors(filtered),
        plot.curves(filtered) | plot.curves(filtered, "2020-05-11").interactive(),
        plot.errors(filtered) & plot.errors(filtered, "date"),
        *(plot.volatility(*terms) for terms in ([filtered], [market], [market, "date"])),
        plot.fan(market, "NGZ20") | plot.fan(market, "spot", "2020-12-01", measure="real"),
        plot.smiles(market.calibrated(simulated_chain(market, 0.0))),
        plot.risk(market, BOOK),
    ]
    svg = vl_convert.vegalite_to_svg(alt.vconcat(*charts).to_dict(), allowed_base_urls=[])
    assert svg.count("role-title-text") == 15  # The risk has three.


def test_charts_side_by_side_keep_their_own_colours(history_on):
    both = plot.errors(history_on(), "date") | plot.volatility(history_on())
    scales = json.dumps(vl_convert.vegalite_to_vega(both.to_dict())["scales"])
    assert json.dumps([BLUE, ORANGE]) in scales
    assert json.dumps([ORANGE, BLUE]) in scales


def test_a_large_panel_with_no_dates_stays_within_altairs_limit(oil):
    sim = pdsim.simulate(oil, 4534, 36, seed=1, noise=0.005)
    filtered = pdsim.run_filter(oil, sim.panel, sim.noise)
    for chart in (
        plot.prices(sim.panel),
        plot.factors(filtered, truth=sim.states),
        plot.curves(filtered, range(1, 4500, 10)),
        plot.errors(filtered, "date"),
        plot.fan(pdsim.Market(filtered), "C36"),
    ):
        assert max(map(len, chart.to_dict()["datasets"].values())) <= 5000
    assert rows(plot.prices(sim.panel))["y"].max() == sim.panel.prices.max(axis=None)


def test_the_charts_hold_the_librarys_figures(history_on, on):
    filtered, market, days = history_on(), on(), ["2020-03-02", datetime.date(2020, 5, 11)]
    drawn = rows(plot.curves(filtered, days)).query("series == '2020-03-02'")["y"]
    expected = [*filtered.fitted.loc[days[0]], *filtered.panel.prices.loc[days[0]]]
    np.testing.assert_allclose(np.sort(drawn), np.sort(expected))
    drawn = rows(plot.volatility(filtered)).query("series == 'Data'")["y"]
    np.testing.assert_allclose(drawn, 100 * pdsim.volatility_curve(filtered)["data"])
    drawn = rows(plot.fan(market, "Dec-20", "2020-09-01"))
    assert drawn["upper"].max() == pytest.approx(market.fan("NGZ20", "2020-09-01")["95%"].item())
    assert drawn["x"].max() == "2020-09-01T00:00:00+00:00"  # The same day in any browser's zone.
    var = market.risk(BOOK, 0.95, 5, rate=0.04).var
    title = plot.risk(market, BOOK, 0.95, 5, rate=0.04).title.text
    assert title == f"Value at risk, 5 days, 95%: {var:,.0f} (USD)"


def test_a_doubt_is_written_on_the_chart(history_on, on, oil, edited):
    assert subtitle(plot.fan(on(), "NGZ20")) == subtitle(plot.volatility(history_on())) == ""
    assert "has no quote" in subtitle(plot.fan(on(), "NGZ25"))
    panel = history_on().panel
    market = pdsim.Market(pdsim.run_filter(oil, edited(panel, (-1, 3), 2), 0.006), "current")
    for chart in (plot.fan(market, "NGZ20"), plot.volatility(market), plot.risk(market, BOOK)):
        assert market.quote_warning in subtitle(chart)
    wild = pdsim.SchwartzSmith(pdsim.Factors.two_factor(1.5, 0.3, 1.2, 0.9, 0.6))
    assert subtitle(plot.volatility(pdsim.run_filter(wild, panel, 0.006))).startswith("Warning")


@pytest.mark.parametrize("name", plot.__all__)
def test_a_fit_in_place_of_its_filter_is_refused(oil_fit, name):
    others = {"fan": ["C1"], "risk": [BOOK]}.get(name, [])
    with pytest.raises(pdsim.InputError) as caught:
        getattr(plot, name)(oil_fit, *others)
    assert caught.value.kind == "argument"


def test_other_slips_name_their_argument(history_on, on):
    filtered, market = history_on(), on()
    calibrated = market.calibrated({"contract": "NGZ20", "iv": 0.3})
    for place, draw in (
        ("dates", lambda: plot.curves(filtered, "2020-05-10")),
        ("dates", lambda: plot.curves(filtered, [])),
        ("by", lambda: plot.errors(filtered, "month")),
        ("truth", lambda: plot.factors(filtered, truth=filtered.fitted)),
        ("width", lambda: plot.prices(filtered.panel, width="container")),
        ("market", lambda: plot.smiles(market)),
        ("expiries", lambda: plot.smiles(calibrated, "NGF21")),
        ("book", lambda: plot.risk(market, pdsim.read_book("contract,lots\nNGH20,1"))),
    ):
        with pytest.raises(pdsim.InputError) as caught:
            draw()
        assert caught.value.place == place


def test_it_leaves_altair_as_it_was_and_needs_no_streamlit():
    code = """
import sys, altair, pdsim
pdsim.plot.prices(pdsim.Panel([[1.0, 2.0], [2.0, 3.0]], [0.1, 0.2], 0.01))
assert altair.utils.schemapi.DEBUG_MODE and "streamlit" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
