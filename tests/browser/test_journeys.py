"""What users come to do, from the first page to the download."""

import html
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import pdsim
from benchmarks.browser import (
    choose,
    download,
    enter,
    go,
    open_tab,
    paste,
    press,
    serve,
    settle,
    upload,
    visit,
)
from pdsim.ui.fits import examples

CHART = "[data-testid=stVegaLiteChart] svg"
CHECKS = "Checks against the data"


def metric(page, label):
    box = page.get_by_test_id("stMetric").filter(has=page.get_by_text(label, exact=True))
    return float(box.get_by_test_id("stMetricValue").inner_text())


def test_from_a_cold_start_one_file_is_a_report_in_three_actions(browser, data_dir, tmp_path):
    with serve(NUMBA_CACHE_DIR=str(tmp_path / "empty")) as fresh:
        page = visit(browser, f"{fresh.url}/Fit_Uploaded_Data")
        upload(page, data_dir / "wti_2015_2018_prices.csv")
        expect(page.get_by_role("button", name="Fit").first).to_be_in_viewport()
        press(page, "Fit")
        report = download(page, "Report", tmp_path)

        expect(page.get_by_text("6 of 6 passed")).to_be_visible()
        expect(page.locator(CHART)).to_have_count(2)
        for whole in (page.locator(CHART).last, page.get_by_text("Next: forecast")):
            expect(whole).to_be_in_viewport(ratio=0.99)
        go(page, "Price and Hedge")
        current = metric(open_tab(page, "Options and swaps"), "Price")
        expect(page.get_by_test_id("stAlertContentWarning")).to_have_count(0)
        press(page, "Historical")
        # Six months at the money is 4.76 in an independent prototype; this is 168 days, discounted.
        historical = metric(settle(page), "Price")
        assert historical == pytest.approx(4.55, rel=0.05)
        assert current > 1.1 * historical  # Oil had just lost 40% in three months.
    assert report.name == "wti_2015_2018_report.html"
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(report.as_uri())
    assert fetched == [report.as_uri()]
    expect(page.get_by_text("from 45.41 (CL01) to 48.62 (CL13)")).to_be_visible()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4, less its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    page.context.close()


def test_a_file_for_each_contract_is_a_report_in_three_actions(user, oil, tmp_path):
    days = pd.bdate_range("2023-01-02", periods=120)
    names = [f"CL{month}23" for month in "QUVXZ"] + [f"CL{month}24" for month in "FGH"]
    headers = pd.DataFrame(50 + np.random.default_rng(0).random((len(days), 8)), days, names)
    maturities = pdsim.read_panel(headers).maturities
    states = pdsim.simulate(oil, len(days), 1, seed=2, start=days[0]).states
    for name, years in maturities.items():
        prices = [oil.futures_price(x, t) for x, t in zip(states.to_numpy(), years, strict=True)]
        table = pd.DataFrame({"Settle": prices, "Volume": 1000}, days.rename("Date"), dtype=float)
        table.round(2).to_csv(tmp_path / f"{name}.csv")
    page = upload(user(), *tmp_path.iterdir())
    press(page, "Fit")
    text = download(page, "Report", tmp_path).read_text("utf-8")
    assert "120 dates × 8 contracts" in text
    assert all(f"{name}.csv" in text for name in names)


def test_a_subpage_opens_first_and_every_page_has_its_picture_in_view(browser):
    with serve() as fresh:
        page = visit(browser, f"{fresh.url}/Filter")
        for name in ("Filter", "Simulate", "Coverage Test", "Fit Uploaded Data"):
            go(page, name)
            expect(page.locator(CHART).first).to_be_in_viewport(ratio=0.99)
            expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        go(page, "Home")
        expect(page.get_by_alt_text("The overview of a fit")).to_be_in_viewport(ratio=0.99)
        expect(page.get_by_test_id("stSidebar")).to_have_css(
            "background-color", "rgb(242, 245, 248)"
        )
        press(page, "Fit my prices")
        expect(page).to_have_url(re.compile("/Fit_Uploaded_Data"))
        page.context.close()


def test_a_chart_names_a_point_and_zooms(user):
    page = user("Filter")
    chart = page.locator(CHART).first
    chart.locator(".mark-symbol.role-mark path").nth(50).hover(force=True)
    expect(page.locator("#vg-tooltip-element")).to_contain_text("Series")
    labels = chart.locator(".role-axis-label").first
    whole = labels.text_content()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -600)
    expect(labels).not_to_have_text(whole)


def test_a_link_reproduces_a_simulation(user, tmp_path):
    page = user("Simulate")
    enter(page, "kappa", 2)
    enter(settle(page), "kappa", "")
    expect(settle(page).locator(".st-key-kappa input")).to_have_value("0.5")
    enter(page, "kappa", 1.25)
    press(settle(page), "Generate new data")
    expect(page).to_have_url(re.compile(r"(?=.*kappa=1.25)(?=.*seed=1235)"))
    first = download(settle(page), "Download prices", tmp_path).read_text()
    other = user(page.url.rpartition("/")[2])
    assert download(other, "Download prices", tmp_path).read_text() == first


def test_download_upload_fit_leave_and_come_back(user, tmp_path):
    page = user("Simulate?days=500&model=polynomial")
    files = [download(page, f"Download {name}", tmp_path) for name in ("maturities", "prices")]
    go(page, "Fit Uploaded Data")
    upload(page, *(file.rename(tmp_path / f"{n}.csv") for n, file in enumerate(files)))
    expect(page.get_by_text("1.csv, 500 rows × 10 contracts")).to_be_visible()
    press(page, "Polynomial")
    press(settle(page), "Fit")
    bar = page.get_by_role("progressbar")
    expect(bar).not_to_have_attribute("aria-valuenow", bar.get_attribute("aria-valuenow"))
    go(page, "Home")
    go(page, "Fit Uploaded Data")
    expect(page.get_by_text(CHECKS)).to_be_visible()
    saved = json.loads(download(settle(page), "Save fit", tmp_path).read_text())
    assert saved["parameters"]["kappa"] == pytest.approx(0.5, abs=0.05)
    press(open_tab(page, "Reuse"), "Use these parameters")
    expect(page.locator(".st-key-sigma_chi input")).to_have_value("1")


def test_the_papers_wti_data(user, data_dir):
    page = upload(user(), data_dir / "wti_1990_1995_prices.csv")
    expect(page.get_by_text("When do these contracts expire?")).to_be_visible()
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    upload(page, data_dir / "wti_1990_1995_maturities.csv")
    page.get_by_text("Correct the reading").click()
    enter(page, "read_dt", "5/265")
    expect(page.get_by_text("from dt as given")).to_be_visible()
    press(settle(page), "Schwartz-Smith")
    press(settle(page), "Fit")
    expect(page.get_by_text(CHECKS)).to_be_visible()
    expect(open_tab(page, "Parameters").get_by_text("4,111.24")).to_be_visible()


def test_the_example_is_hedged_and_a_typed_book_is_kept(user, tmp_path):
    page = user("Price_and_Hedge")
    press(page, "Try it on the example")
    paste(page, "CL12\t1")
    expect(page.get_by_text("CL12 is CLV25")).to_be_visible()
    editor = page.locator("[class*=st-key-book_] [data-testid=stDataFrame]")
    editor.locator("td", has_text="CLV25").wait_for(state="attached")
    editor.hover(position={"x": 330, "y": 52})
    settle(page)
    editor.dblclick(position={"x": 330, "y": 52}, delay=100)
    page.locator(".gdg-input").fill("-10")
    page.keyboard.press("Enter")
    expect(page.get_by_test_id("stMetricValue").nth(1)).to_have_text("−10.0")
    advice = open_tab(page, "Hedge and risk").get_by_text("you could buy 10 CLV25").inner_text()
    choose(open_tab(page, "Forecast"), "shown", "Fit 1")
    go(page, "Home")
    go(page, "Price and Hedge")
    expect(open_tab(page, "Hedge and risk").get_by_text(advice)).to_be_visible()
    book = openpyxl.load_workbook(download(page, "Excel", tmp_path))
    assert [cell.value for cell in book["Book"][2][1:4]] == ["future", "CLV25", -10]
    report = download(page, "Report", tmp_path).read_text("utf-8")
    assert advice in html.unescape(report)
    assert "<h1>The book on 2024-09-27</h1>" in report


def test_a_book_holds_the_same_contracts_after_the_front_rolls(user, tmp_path):
    prices = examples.example.__wrapped__("Seasonal gas").prices
    days = [tmp_path / f"{day}.csv" for day in ("wednesday", "thursday")]
    prices.loc[:"2024-08-28"].to_csv(days[0])  # NGU24 expires that day.
    prices.loc[:"2024-08-29"].to_csv(days[1])

    def by_contract(page):
        sheet = openpyxl.load_workbook(download(page, "Excel", tmp_path))["Book by contract"]
        return {code: (price, lots) for code, _, price, lots, _ in [*sheet.values][1:]}

    def held(day, *columns):
        figures = zip(prices.loc[day, list(columns)], (-30, -20, 2.5), strict=True)
        return dict(zip(("NGV24", "NGX24", "NGH25"), map(pytest.approx, figures), strict=True))

    page = upload(user(), days[0])
    press(page, "Fit")
    expect(page.get_by_text(CHECKS)).to_be_visible()
    go(page, "Price and Hedge")
    paste(page, "NG02\t-30\nng03\t−20\nNGH25\t2,5")
    expect(page.get_by_text("NG02 is NGV24 and ng03 is NGX24")).to_be_visible()
    assert by_contract(page) == held("2024-08-28", "NG02", "NG03", "NG07")
    work = download(page, "Save work", tmp_path)

    page.get_by_text("Drop in newer prices").click()
    expect(upload(settle(page), days[1]).get_by_text("Newer prices are not in use")).to_be_visible()
    press(page, "Use the newer prices")
    for today in (page, upload(user("Price_and_Hedge"), work, days[1])):
        expect(today.get_by_text("Held since 2024-08-28")).to_be_visible()
        assert by_contract(settle(today)) == held("2024-08-29", "NG01", "NG02", "NG06")
    report = download(page, "Report", tmp_path)
    page.goto(report.as_uri())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4, less its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
