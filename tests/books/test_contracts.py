"""A contract is its market and its month, and its options end when the exchange says."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.data.calendars import last_trade_dates, option_expiries
from pdsim.data.labels.periods import month_code, month_text, months_in
from pdsim.data.markets import MARKETS

MAY_2020 = pd.Period("2020-05")


def listed_expiries(code, months):
    market, months = MARKETS[code], np.array(months, "datetime64[M]")
    futures = last_trade_dates(market, months)
    return option_expiries(market, market.terms.option_expiry, months, futures).astype(str).tolist()


@pytest.mark.parametrize(
    ("code", "name"), [("CL", "wti_options_2020.csv"), ("NG", "natgas_options_2020-05-11.csv")]
)
def test_a_books_options_end_with_the_exchanges(data_dir, on, book, code, name):
    listed = pd.read_csv(data_dir / name).drop_duplicates("delivery_month")
    options = book(*(f"put,{month},1,50,european" for month in listed["delivery_month"]))
    found = on(code, "2020-01-15").value(options).trades["expiry"]
    assert found.dt.strftime("%Y-%m-%d").tolist() == listed["expiry"].tolist()


# Published dates, as ORE's and Lean's tests and ICE's calendar have them.
@pytest.mark.parametrize(
    ("code", "dates"),
    [
        ("CL", {"2020-05": "2020-04-16", "2022-05": "2022-04-14", "2024-01": "2023-12-14"}),
        ("NG", {"2021-12": "2021-11-24", "2022-12": "2022-11-25", "2026-01": "2025-12-26"}),
        ("HO", {"2009-02": "2009-01-27", "2009-10": "2009-09-25"}),
        ("BRN", {"2021-02": "2020-12-23", "2021-10": "2021-08-25", "2025-02": "2024-12-23"}),
        ("TTF", {"2025-08": "2025-07-25", "2026-01": "2025-12-24", "2026-09": "2026-08-26"}),
        ("GC", {"2020-12": "2020-11-24", "2011-06": "2011-05-25", "2011-12": "2011-11-22"}),
        ("ZM", {"2025-12": "2025-11-21", "2026-01": "2025-12-26"}),
        ("ZO", {"2026-03": "2026-02-20"}),
        ("SB", {"2027-03": "2027-02-16", "2028-05": "2028-04-17"}),
        ("HE", {"2025-10": "2025-10-14"}),
    ],
)
def test_option_rules_give_published_dates(code, dates):
    assert listed_expiries(code, list(dates)) == list(dates.values())


@pytest.mark.parametrize("code", [code for code, m in MARKETS.items() if m.terms.option_expiry])
def test_no_option_outlives_its_future(code):
    months = np.arange("2016-03", "2040-01", dtype="datetime64[M]")
    options = np.array(listed_expiries(code, months), "datetime64[D]")
    early = (last_trade_dates(MARKETS[code], months) - options).astype(int)
    assert early.min() >= 0
    assert early.max() < 50


def test_a_corn_option_ends_in_february_and_is_worth_fifty_times_its_price(on, book):
    corn = on("ZC", level=8.0)
    valued = corn.value(book("call,ZCH23,1,400"))
    assert valued.trades.at[0, "expiry"] == pd.Timestamp("2023-02-24")
    cents = corn.option("ZCH23", 400, "2023-02-24").price
    assert (valued.total, valued.money) == (pytest.approx(50 * cents), "USD")
    assert "unlikely" not in valued.warning
    assert "is quoted in cents" in on("ZC", level=0.08).value(book("future,ZCH21,1")).warning


@pytest.mark.parametrize("name", ["NGZ20", "NGZ2020", "ngz0", "Dec-20", "2020-12", "NG07", "ng7"])
def test_every_name_finds_the_contract_in_every_method(on, book, name):
    market = on()
    assert market.option(name).price == market.option("NG07").price
    assert market.option(name).contracts == ["NGZ20"]
    assert market.spread_option(name, "Jan-21").contracts == ["NGZ20", "NGF21"]
    assert market.curve(name)["contract"].tolist() == ["NG07"]
    assert market.fan(name, 0.1).equals(market.fan("NG07", 0.1))
    assert market.with_quotes({name: 1.0}).quotes["NG07"] == 1
    assert market.risk({name: 1}).var == market.risk({"NG07": 1}).var
    assert market.hedge({"NG12": 1}, [name]).attrs["contracts"] == ["NGZ20"]
    assert market.value(book(f"future,{name},2")).delta.to_dict() == {"NGZ20": pytest.approx(2)}


def test_a_backtest_takes_a_month_as_its_last_column(history_on):
    check = pdsim.backtest(history_on().panel.select("2020-01-01"), effort="quick", noise="shared")
    assert check.risk({"NGZ20": 1}).days.equals(check.risk({"NG07": 1}).days)


def test_a_month_is_the_same_contract_after_a_roll_and_a_rank_is_not(on, book):
    held = book("future,Aug-20,1", "future,NG03,1")
    before, after = (on("NG", day).value(held) for day in ("2020-05-27", "2020-05-28"))
    assert before.trades["contract"].tolist() == ["Aug-20", "NGQ20"]
    assert after.trades["contract"].tolist() == ["Aug-20", "NGU20"]
    assert after.contracts.at["NGQ20", "price"] == on("NG", "2020-05-28").quotes["NG02"]
    with pytest.raises(pdsim.InputError) as error:
        on("NG", "2020-05-28").option("Jun-20")
    assert (error.value.kind, error.value.place) == ("past", "NGM20")
    assert "2020-05-27" in str(error.value)


def test_the_market_is_known_from_a_calendar_or_from_the_names(history_on):
    filtered = history_on()
    prices, years = filtered.panel.prices, filtered.panel.maturities.to_numpy()

    def market(panel):
        return pdsim.Market(pdsim.run_filter(filtered.model, panel, 0.01))

    def named(root):
        return prices.set_axis([f"{root}{n + 1}" for n in range(prices.shape[1])], axis=1)

    by_calendar = pdsim.read_panel(named("M"), calendar="NG").select(start="2020-01-01")
    assert market(by_calendar).terms.lot == 10_000
    assert market(pdsim.Panel(named("CT"), years)).terms.money == "per unit"
    plain = market(pdsim.Panel(named("F"), years))
    assert plain.contracts["code"].iloc[0] == "Jun-20"
    assert plain.with_terms("NG").contracts["code"].iloc[0] == "NGM20"
    assert "days from the expiries" in plain.with_terms("GASOIL").value(one_lot()).warning


def one_lot():
    return pdsim.read_book("future,Dec-20,1")


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        *(
            (text, "2021-01", "2021-03")
            for text in ("Q1-21", "Q1 2021", "Q1-2021", "1Q21", "2021Q1")
        ),
        *((text, "2021-01", "2021-12") for text in ("Cal-21", "cal21", "Cal 2021", "NG Cal-21")),
        *(
            (text, "2020-11", "2021-03")
            for text in (
                *("Nov20-Mar21", "Nov-20-Mar-21", "Nov-20 to Mar-21", "Nov-Mar 21", "NGX20-NGH21"),
                *("2020-11..2021-03", "Win-20", "Winter 20/21", "Nov20–Mar21"),
            )
        ),
        ("Sum-21", "2021-04", "2021-10"),
        ("Mar-2021", "2021-03", "2021-03"),
        ("Q21", "2021-08", "2021-08"),
        ("Cal21-Cal22", "2021-01", "2022-12"),
    ],
)
def test_periods(text, first, last):
    months = months_in(text, MAY_2020)
    assert (str(months.first), str(months.last)) == (first, last)


@pytest.mark.parametrize("text", ["Q1", "Dec", "Q5-21", "NGZ20 put", "Jan21-Mar", "NG21", "Cal-2x"])
def test_half_a_period_is_not_guessed_at(text):
    assert months_in(text, MAY_2020) is None


@given(st.integers(2000, 2060), st.integers(1, 12), st.integers(0, 40))
def test_what_is_written_is_read_back(year, month, length):
    first = pd.Period(year=year, month=month, freq="M")
    for write in (month_text, lambda month: f"CL{month_code(month)}", str):
        for mark in ("-", " to "):
            found = months_in(f"{write(first)}{mark}{write(first + length)}", MAY_2020)
            assert (found.first, found.last) == (first, first + length)


def test_european_gas_has_its_own_winter_and_lots_by_the_hour(on, book):
    valued = on("TTF").value(book("physical,Win-20,1"))
    hours = valued.details["value"] / valued.details["forward"]
    assert hours.tolist() == pytest.approx([745, 720, 744, 744, 672, 743])
    assert valued.delta.tolist() == pytest.approx([1] * 6)
