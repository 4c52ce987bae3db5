"""The files of fixtures/layouts/harder, and other files of the same kinds."""

import numpy as np
import pandas as pd
import pytest

import pdsim
from tests.refusals import refused

DAYS = pd.bdate_range("2023-03-13", periods=8).strftime("%Y-%m-%d")


@pytest.fixture
def harder(layouts):
    return layouts / "harder"


def days_left(panel, row=0):
    return list((365 * panel.maturities.iloc[row]).round())


def test_dollars_that_become_cents_stop_the_read(harder):
    with pytest.raises(pdsim.InputError) as stop:
        pdsim.read_panel(harder / "units_change.csv")
    assert (stop.value.kind, stop.value.place) == ("unit-change", "2023-02-27")


def test_one_quoted_sunday_does_not_make_a_seven_day_market(harder):
    assert pdsim.read_panel(harder / "KCN23.NYB.csv").dt == pytest.approx(1 / 261)


def test_adjusted_series_are_left_out_unless_they_are_chosen(harder):
    path = harder / "adjusted_beside_ranks.csv"
    assert list(pdsim.read_panel(path).prices) == ["CL1 Comdty", "CL2 Comdty"]
    assert pdsim.read_panel(path, columns="CL1 Ratio").prices.iloc[0, 0] == 81.99
    alike = pd.read_csv(path).rename(columns={"CL1 Comdty": "CL1 Raw"})
    with pytest.raises(pdsim.InputError) as stop:
        pdsim.read_panel(alike)
    assert stop.value.option == "columns"
    assert pdsim.read_panel(alike, columns="CL1 Raw,CL2*").prices.iloc[0].tolist() == [48.23, 48.52]
    assert pdsim.read_panel(alike, columns="CL2*").prices.iloc[0].tolist() == [48.52]
    with refused("duplicates", "CL1 Ratio"):
        pdsim.read_panel(alike, columns="CL*")


@pytest.mark.parametrize(("name", "code"), [("London cocoa", "LCC"), ("Robusta", "RC")])
def test_a_market_named_in_words_is_suggested_first(harder, name, code):
    table = pd.read_csv(harder / "ranks_unknown_cycle.csv").replace("LCC", name)
    with pytest.raises(pdsim.InputError) as question:
        pdsim.read_panel(table, columns=name)
    assert question.value.answers[0] == code


def test_ranks_of_an_unknown_market_are_asked_their_months(harder):
    table = pd.read_csv(harder / "ranks_unknown_cycle.csv").replace("LCC", "XYZ")
    with pytest.raises(pdsim.InputError) as question:
        pdsim.read_panel(table, columns="XYZ")
    assert {"calendar", "months"} <= set(question.value.options)
    read = {
        months: pdsim.read_panel(table, columns="XYZ", calendar="day-14", months=months)
        for months in ("HKNUZ", "all", None)
    }
    assert [days_left(panel)[2] for panel in read.values()] == [178, 86, 86]
    assert ["Doubt" in panel.describe() for panel in read.values()] == [False, False, True]


def test_a_spoilt_short_code_is_still_no_market(harder):
    table = pd.read_csv(harder / "short_and_full_code.csv").replace({"base_ric": {"SBK3": "n.n."}})
    assert pdsim.read_panel(table).prices.count().sum() == 30


def test_a_short_code_that_comes_round_again_is_no_market():
    rows = [
        (day, f"SB{month}3", f"SB{month}3^{year // 10}", 11 + n / 7 + k / 9)
        for year in (13, 23)
        for n, day in enumerate(DAYS.str.replace("2023", f"20{year}"))
        for k, month in enumerate("KNV")
    ]
    table = pd.DataFrame(rows, columns=["date", "symbol", "RIC", "settle"]).round(2)
    assert pdsim.read_panel(table, contract_column="RIC").prices.shape == (16, 6)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("gap", [True, False])
@pytest.mark.parametrize(
    "heads",
    [
        ["{}", "Date"],
        ["Symbol", "Open", "Settle", "Date"],
        ["Settle", "Date", "Volume", "Symbol"],
        ["Close", "Date", "Settle", "Symbol"],
        ["Date", "Settle", "Symbol"],
        ["Symbol", "Date", "Volume", "Settle"],
    ],
    ids=",".join,
)
def test_a_block_may_have_its_dates_anywhere(heads, gap, count):
    names, columns, truth = ["CLK23", "CLM23", "CLN23"][:count], [], {}
    for n, name in enumerate(names):
        days, prices = DAYS[n : n + 6], (70 + n + np.sin(np.arange(6) + n)).round(2)
        figures = {"Date": days, "Symbol": [name] * 6, "Volume": range(100, 106)}
        figures |= {"Open": prices + 0.25, "Close": prices - 0.25}
        columns += [[head.format(name), *figures.get(head, prices)] for head in heads]
        columns += [[""] * 7] * gap
        truth[name] = pd.Series(prices, pd.to_datetime(days))
    text = "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True))
    prices = pdsim.read_panel(text.encode()).prices
    assert list(prices) == names
    np.testing.assert_array_equal(prices, pd.DataFrame(truth))


def test_the_exchanges_blocks_read_alike_whatever_is_said_or_stands_beside_them(harder):
    text = (harder / "blocks_date_on_right.csv").read_text()
    usual = pdsim.read_panel(text.encode(), calendar="day-31-before").prices
    only_a_date = text.replace("ascending", "").replace("EEX DEBM052023", "")
    for form, options in (
        (text, {"price_column": "Settlement"}),
        (text, {"date_column": "Date"}),
        (text, {"layout": "blocks"}),
        (only_a_date, {}),
        ("\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()), {}),
    ):
        panel = pdsim.read_panel(form.encode(), calendar="day-31-before", **options)
        pd.testing.assert_frame_equal(panel.prices, usual)


def test_row_numbers_and_a_time_stamp_do_not_make_blocks():
    table = pd.DataFrame({"n": range(1, 9), "date": DAYS, "CLK23": 70 + np.sin(range(8)).round(2)})
    table["updated"] = pd.bdate_range("2023-03-14", periods=8).strftime("%Y-%m-%d")
    assert list(pdsim.read_panel(table).dates.strftime("%Y-%m-%d")) == list(DAYS)
