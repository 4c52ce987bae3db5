import io
import re
import zipfile
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.cli import main
from pdsim.data.phrases import decimals, fixed
from pdsim.io.excel import to_xlsx
from pdsim.reporting import findings
from pdsim.reporting.report import plain_tables
from pdsim.reporting.report.script import script
from pdsim.reporting.review import other_data, review
from pdsim.reporting.wording import chance

HOSTILE = ["=1+1", "<script>a()</script>", "{=SUM(1)}", "<r><t>x</r>", "http://a.test", "{{ 7*7 }}"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def panel(oil):
    return pdsim.simulate(oil, 200, 6, 1, noise=0.005, start="2023-01-02").panel


@pytest.fixture(scope="module")
def fit(panel):
    return pdsim.fit(panel, effort="quick")


def test_the_command_and_the_reports_own_code_give_the_same_report(panel, tmp_path, monkeypatch):
    pdsim.write_panel(panel, tmp_path / "secret_folder")
    monkeypatch.chdir(tmp_path)
    files = ["secret_folder/prices.csv", "--maturities", "secret_folder/maturities.csv"]
    outputs = ["--report", "out/a.html", "--workbook", "out/a.xlsx"]
    assert main(["fit", *files, "--effort", "quick", "--from", "2023-02-01", *outputs]) == 0
    page = Page(tmp_path / "out/a.html")
    assert "secret_folder" not in page.text
    assert f"pdsim {pdsim.__version__}" in page.text
    monkeypatch.chdir("secret_folder")
    exec(re.search(r"import pdsim\n.*?\.html'\)", page.text, re.S)[0], {})
    assert (tmp_path / "secret_folder/prices_report.html").read_bytes() == (
        tmp_path / "out/a.html"
    ).read_bytes()
    assert pd.read_excel(tmp_path / "out/a.xlsx", "Prices", engine="openpyxl").shape == (178, 7)
    assert main(["fit", "prices.csv", "--workbook", "prices.csv"]) == 2


def test_users_text_stays_text_and_nothing_is_fetched(panel, tmp_path):
    named = pdsim.Panel(panel.prices.set_axis(HOSTILE, axis=1), panel.maturities.to_numpy())
    fit = pdsim.fit(named, effort="quick")
    pdsim.write_report(fit, named, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert all(name in page.text for name in HOSTILE)
    assert page.tags.count("svg") == 6
    assert not {"script", "a", "link", "img", "image", "iframe", "r"} & set(page.tags)
    assert not [name for name, _ in page.attributes if re.match("on|src|.*href", name)]
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(set(ids)) == len(ids)

    pdsim.write_workbook(fit, named, tmp_path / "tables.xlsx")
    heads = next(openpyxl.load_workbook(tmp_path / "tables.xlsx")["Prices"].values)
    assert [head.strip() for head in heads[1:]] == HOSTILE
    with zipfile.ZipFile(tmp_path / "tables.xlsx") as book:
        assert not any(re.search(rb"<f[ >]|<hyperlink", book.read(n)) for n in book.namelist())


def test_the_workbook_has_every_digit(fit, panel, tmp_path):
    pdsim.write_workbook(fit, panel, tmp_path / "tables.xlsx")
    sheets = pd.read_excel(tmp_path / "tables.xlsx", None, index_col=0, engine="openpyxl")
    np.testing.assert_allclose(sheets["Parameters"]["Estimate"], fit.estimates["estimate"], 1e-14)
    np.testing.assert_allclose(sheets["Model curve"], fit.filter(panel).fitted, 1e-14)
    again = pdsim.read_panel(tmp_path / "tables.xlsx")
    np.testing.assert_allclose(again.prices, panel.prices, 1e-14)
    np.testing.assert_allclose(again.maturities, panel.maturities, 1e-14)


@given(st.text(st.characters(codec="utf-8", min_codepoint=32), min_size=1, max_size=12))
def test_any_text_is_a_text_cell(text):
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx({"A": pd.DataFrame({"x": [text]})})))
    assert book["A"]["B2"].data_type in ("s", "inlineStr")


def test_the_findings_are_those_of_the_data(fit, panel):
    reviewed = review(fit, panel)
    curve, moves, *_, outlook = reviewed.findings
    first, last = panel.prices.iloc[-1, [0, -1]]
    assert f"from {first:.2f} (C1) to {last:.2f} (C6)" in curve
    assert ("contango" in curve) == (last > first)
    same_contract = panel.maturities["C1"].diff() < 0
    front = np.sqrt((np.log(panel.prices["C1"]).diff()[same_contract] ** 2).mean() * 261)
    assert float(re.search(r"(\d+)% at the front", moves)[1]) == pytest.approx(100 * front, abs=2)
    ends = reviewed.market.scenarios(panel.maturities["C6"].iloc[-1], 100_000, 1)["C6"]
    said = [float(figure) for figure in re.findall(r"\d+\.\d\d", outlook)]
    np.testing.assert_allclose(said, ends.quantile([0.05, 0.95]), rtol=0.01)
    np.testing.assert_allclose(
        plain_tables.outlook(reviewed).loc["C6", ["Low (5%)", "High (95%)"]].tolist(),
        said,
        atol=0.005,
    )


def test_a_saved_fit_is_checked_against_the_newer_data(fit, oil):
    wild = pdsim.SchwartzSmith(pdsim.Factors.two_factor(1.5, 0.3, 1.2, 0.9, 0.6, 0.3, 0.1, 0.02))
    reviewed = review(fit, pdsim.simulate(wild, 150, 6, 2, noise=0.005, start="2025-01-01").panel)
    assert "volatility" in reviewed.failed
    assert "Do not price" in reviewed.findings[-1]
    assert "not refitted" in other_data(reviewed)[0]
    assert "load_fit" in script(reviewed)


def test_a_storm_in_the_last_weeks_is_mentioned(fit, panel):
    assert review(fit, panel).recent_activity == pytest.approx(1, abs=0.15)
    swings = np.ones(len(panel.prices))
    swings[-20::2] = 1.05
    stormy = review(fit, pdsim.Panel(panel.prices.mul(swings, axis=0), panel.maturities))
    assert stormy.recent_activity > 1.5
    table = stormy.volatility_by_expiry
    now, usual = table.loc[table.index >= 1 / 12, ["current", "history"]].iloc[0]
    assert stormy.findings[2].startswith(f"Today's volatility is {now / usual:.1f} times the")
    assert f"({now:.0%} against {usual:.0%})" in stormy.findings[2]
    short = review(fit, panel.select(end=panel.dates[30]), volatility="current")
    assert findings.lately(short.market, short.volatility_by_expiry) == ""
    assert np.isnan(short.recent_activity)
    assert "average volatility" in findings.caveats(short.market, short.volatility_by_expiry)[0]


@pytest.mark.parametrize("choice", [{}, {"volatility": "history"}])
def test_the_files_use_todays_volatility_unless_told(fit, panel, tmp_path, choice):
    swings = np.ones(len(panel.prices))
    swings[-6::2] = 1.04
    stormy = pdsim.Panel(panel.prices.mul(swings, axis=0), panel.maturities)
    pdsim.write_workbook(fit, stormy, tmp_path / "a.xlsx", **choice)
    pdsim.write_report(fit, stormy, tmp_path / "a.html", **choice)
    market = pdsim.Market(fit.filter(stormy), choice.get("volatility", "current"))
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, index_col=0, engine="calamine")
    high = market.fan("C3").iloc[-1]["95%"]
    assert sheets["Forecast"].at["C3", "High (95%)"] == pytest.approx(high)
    assert sheets["Volatility by expiry"].at["C3", "Historical" if choice else "Current"] == (
        pytest.approx(market.option("C3").implied_volatility)
    )
    html = (tmp_path / "a.html").read_text("utf-8")
    assert f"{high:.2f}" in html
    assert "times the history" in html
    assert ("The volatility is in doubt" in html) == bool(choice)


def test_a_contracts_history_follows_it_across_rolls(fit, panel):
    own = review(fit, panel).history("C2", 1.0)["own"].dropna()
    days = pd.to_timedelta((365 * panel.maturities.stack()).round(), "D")
    expiries = days + days.index.get_level_values(0)
    expected = panel.prices.stack()[expiries == expiries.loc[panel.dates[-1], "C2"]]
    np.testing.assert_array_equal(own, expected)
    assert len(own) > 80


def test_a_thin_panel_still_gets_a_report(oil, tmp_path):
    panel = pdsim.simulate(oil, 19, 1, 1, noise=0.005).panel
    fit = pdsim.fit(panel, factors=1, fix={"lambda_xi": 0, "noise": 0.005, "gamma": 0})
    pdsim.write_report(fit, panel, tmp_path / "report.html")
    assert "the only quote was" in Page(tmp_path / "report.html").text


def test_figures_as_text():
    assert [decimals([price]) for price in (45.4, 2.3, 0.04, 1800, 70_000)] == [2, 3, 5, 2, 0]
    assert [fixed(x, 2) for x in (-0.001, -1234.5, np.nan)] == ["0.00", "−1,234.50", "–"]
    assert [chance(p) for p in (6.7e-251, 0.057)] == ["under 0.1%", "5.7%"]
