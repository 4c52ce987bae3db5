import io

import pandas as pd
import pytest

import pdsim
from pdsim.data.panel import like
from pdsim.reporting import by_delivery
from pdsim.reporting.report import document
from pdsim.reporting.report.spreadsheet import workbook_bytes
from pdsim.reporting.statement import Statement
from pdsim.ui.fits import examples
from pdsim.ui.fits.session import Data
from pdsim.ui.shared.page import PAGES
from pdsim.work import Choices

OPTIONS, BOOK = {"price_tab": "Options and swaps"}, {"price_tab": "Book"}
pytestmark = pytest.mark.filterwarnings("ignore::pdsim.FitWarning")


@pytest.fixture(scope="module")
def power():
    panel = examples.example.__wrapped__("Power").select("2024-01-01")
    options = {"errors": "persistent", "noise": "shared", "seasonality": 2, "effort": "quick"}
    fit = pdsim.fit(panel, **options)
    return panel, fit, pdsim.Market(fit.filter(panel), "current")


def book(*lines):
    return pdsim.read_book("\n".join(["type,contract,lots,strike,style", *lines]).encode())


def metrics(user):
    assert not user.test.error
    return {metric.label: metric.value for metric in user.test.metric}


def test_the_monthly_curve_says_how_far_overlaps_disagree(user, power):
    panel, fit, _ = power
    prices = panel.prices.copy()
    prices.loc[prices.index[-1], "Y+1"] += 1.2
    stale = like(panel, prices)
    user.space.add(fit, Data(stale, "source", "key"), {})
    miss = pdsim.Market(fit.filter(stale)).contracts["miss"].abs().max()
    assert miss == pytest.approx(0.6, abs=0.05)
    assert f"misses them by up to {miss:.2f}" in user.run().text
    assert "delivery in January" in user.text
    assert any("Y+1 is 82.47" in box.value for box in user.test.warning)
    assert "Monthly curve (CSV)" in [box.label for box in user.test.get("download_button")]
    user.test.switch_page(PAGES["Price and Hedge"][0]).run()
    months, quotes = (table.value for table in user.run(price_tab="Monthly curve").test.dataframe)
    year = months.filter(like="2027", axis=0)
    mean = year["Price"] @ year["Volume of a lot"] / 8760
    assert mean == pytest.approx(prices["Y+3"].iloc[-1])
    assert quotes.at["Cal-25", "Quote"] == "82.47"


def test_one_option_and_a_strip_each_show_the_other_and_reach_the_book(user, power):
    panel, fit, market = power
    user.space.add(fit, Data(panel, "source", "key"), {})
    user.space.inputs.update(strike_option=80.0, product="swap")
    user.test.switch_page(PAGES["Price and Hedge"][0]).run()
    one = market.option("Cal-25", 80, rate=0.04).price
    strip = market.value(book("call,Cal-25,1,80,strip"), 0.04).total / 8760
    assert metrics(user.run(**OPTIONS))["Price"] == f"{one:.3f}"
    assert f"a strip of 12 calls, one on each month, is worth {strip:.3f}" in user.text
    user.button("Add to the book").click()
    user.space.inputs["period_form"] = "strip"
    assert metrics(user.run(**OPTIONS))["Price"] == f"{strip:.3f}"
    assert f"with one expiry, is worth {one:.3f}" in user.text
    user.button("Add to the book").click()
    user.space.inputs.update(period_form="swaption", other_period="Q3 2027")
    assert metrics(user.run(**OPTIONS))["Future"] == f"{market.forward('Q3-27'):.2f}"
    assert "Q3-27 is not quoted" in user.text
    assert metrics(user.run(**BOOK))["Value (money)"] == f"{8760 * (one + strip):,.0f}"


def test_a_swaption_covers_each_of_its_months(power):
    lines = book("physical,Cal-25,10 MW,,", "put,Cal-25,4 MW,70,swaption")
    assert Statement(power[2], lines, Choices()).cover.tolist() == [0.4] * 12


@pytest.mark.parametrize(
    ("period", "units", "is_exact"),
    [
        ("Cal-25", {"Y+1": 8760}, True),
        ("Cal-26", {"Y+2": 8760}, True),
        ("Win-24", {"Q+1": 2209, "Q+2": 2159}, True),
        ("Q3-27", {"Y+3": 8760 / 4}, False),
    ],
)
def test_the_record_holds_the_periods_that_make_up_the_book(power, period, units, is_exact):
    market = power[2]
    found = by_delivery.in_quotes(market, market.value(book(f"future,{period},1,,")))
    assert found == (pytest.approx(units), is_exact)


def test_the_report_and_the_workbook_have_the_monthly_curve(power, monkeypatch):
    panel, fit, market = power
    monkeypatch.setattr(document, "to_svg", lambda charts: (["<svg/>"] * len(charts), ""))
    reviewed = pdsim.review(fit, panel)
    assert "The monthly curve on 2024-09-27</figcaption>" in document.report_html(reviewed)
    sheet = pd.read_excel(io.BytesIO(workbook_bytes(reviewed)), "Monthly curve", engine="calamine")
    assert sheet["Price"].tolist() == pytest.approx(market.monthly_curve()["price"].tolist())
