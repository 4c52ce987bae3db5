"""Markets, the names of their contracts, and quotes after expiry."""

import numpy as np
import pandas as pd
import pytest

import pdsim
from benchmarks.reading import calendar_misses
from pdsim.data.calendars import last_trade_dates
from pdsim.data.markets import MARKETS, find_calendar, month_cycle
from tests.refusals import refused


def curve(names, start="2023-03-13", periods=10, freq="B"):
    dates = pd.date_range(start, periods=periods, freq=freq, name="date")
    walk = np.random.default_rng(0).normal(0, 0.3, (periods, len(names))).cumsum(axis=0)
    return pd.DataFrame(70 + walk, dates, names).round(2)


def expiries(table, **options):
    panel = pdsim.read_panel(table, **options)
    days = (365 * panel.maturities.iloc[0]).round()
    return list((panel.dates[0] + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("calendar", "month", "day"),
    [
        ("CL", "2020-05", "2020-04-21"),
        ("CL", "2007-12", "2007-11-16"),
        ("CL", "2011-12", "2011-11-18"),
        ("CL", "2012-12", "2012-11-16"),
        ("CL", "2016-12", "2016-11-21"),
        ("NG", "2010-12", "2010-11-24"),
        ("NG", "2012-11", "2012-10-29"),
        # London cocoa's and iron ore's are published dates. The others follow the rules by hand.
        ("LCC", "2026-05", "2026-05-13"),
        ("LCC", "2026-12", "2026-12-14"),
        ("LCC", "2027-03", "2027-03-12"),
        ("FEF", "2026-10", "2026-10-30"),
        ("FEF", "2025-03", "2025-03-28"),
        ("RC", "2024-05", "2024-05-24"),
        ("LSU", "2024-08", "2024-07-16"),
        ("LSU", "2024-10", "2024-09-13"),
        ("EBM", "2024-03", "2024-03-11"),
        ("EBM", "2024-12", "2024-12-10"),
        ("ECO", "2024-05", "2024-04-30"),
        ("EMA", "2023-11", "2023-11-06"),
        ("EUA", "2023-12", "2023-12-18"),
        ("EUA", "2024-03", "2024-03-18"),
        ("EUA", "2024-06", "2024-06-24"),
        ("EUA", "2024-12", "2024-12-16"),
        ("BTC", "2024-03", "2024-03-28"),
        ("last-friday", "2024-03", "2024-03-29"),
        ("last-thursday-before", "2024-03", "2024-02-29"),
        ("BRN", "2015-06", "2015-05-14"),
        ("LCO", "2023-11", "2023-09-29"),
        ("BRN", "2024-02", "2023-12-28"),
        ("BRN", "2024-03", "2024-01-31"),
        ("ZC", "1998-07", "1998-07-22"),
        ("ZC", "2023-07", "2023-07-14"),
        ("VX", "2022-03", "2022-03-15"),
        ("shfe.cu", "2023-04", "2023-04-17"),
        ("day-15", "2024-06", "2024-06-14"),
        ("day-31-before", "2024-03", "2024-02-29"),
    ],
)
def test_known_expiries(calendar, month, day):
    found = last_trade_dates(find_calendar(calendar), np.array([month], "datetime64[M]"))
    assert found[0] == np.datetime64(day)


def test_rules_match_the_published_dates(data_dir):
    rows = calendar_misses(data_dir)
    # The source closes on Columbus Day, when the exchange trades.
    columbus = (rows["market"] == "HE") & rows["delivery_month"].str.endswith("-10")
    assert (rows["off"][~columbus] == 0).groupby(rows["market"]).mean().min() >= 0.95
    assert list(rows["off"][columbus]) == [-3, -3]
    assert not rows["off"][rows["market"].isin(["CL", "NG", "HO", "RB"])].any()


def test_every_line_of_the_table_works_and_no_root_settles_two_markets():
    months = np.arange("1990-01", "2040-01", dtype="datetime64[M]")
    for market in MARKETS.values():
        assert month_cycle(market.months) == market.months
        assert (np.diff(last_trade_dates(market, months)).astype(int) > 10).all()
    roots = [(root, m.writes_yymm) for m in MARKETS.values() for root in m.roots]
    assert len(set(roots)) == len(roots)


@pytest.mark.parametrize(
    ("names", "options", "days"),
    [
        (["CL01", "CL02"], {}, ["2023-03-21", "2023-04-20"]),
        (["CL.c.0", "CL.c.1"], {}, ["2023-03-21", "2023-04-20"]),
        (["CCc1", "CCc2"], {}, ["2023-03-16", "2023-05-15"]),
        (["LCC1", "LCC2"], {}, ["2023-03-16", "2023-05-15"]),
        (["BL2c1", "BL2c2"], {}, ["2023-05-10", "2023-09-11"]),
        (["CFI2Z3", "CFI2Z4"], {}, ["2023-12-18", "2024-12-16"]),
        (["CL1", "CL2", "EMA20"], {}, ["2023-03-21", "2023-04-20"]),
        (["HG1", "HG2"], {}, ["2023-03-29", "2023-05-26"]),
        (["SM01", "SM02"], {}, ["2023-03-14", "2023-05-12"]),
        (["NG24", "NG25"], {}, ["2025-02-26", "2025-03-27"]),
        (["GC1", "GC2"], {"months": "fghjkmnquvxz"}, ["2023-03-29", "2023-04-26"]),
        (["GC1", "GC2"], {"calendar": "day-20"}, ["2023-04-20", "2023-06-20"]),
        (["M2", "M3"], {"calendar": "day-20", "months": "HKNUZ"}, ["2023-05-19", "2023-07-20"]),
        (["CL1", "CL2"], {"roll_days": 6}, ["2023-03-21", "2023-04-20"]),
        (["CL1", "CL2"], {"roll_days": "7"}, ["2023-04-20", "2023-05-22"]),
        (["March", "May"], {"calendar": "CL"}, ["2023-04-20", "2024-02-20"]),
        (["CT1", "CT2"], {"calendar": "CL"}, ["2023-03-21", "2023-04-20"]),
        (["CZ24", "CZ25"], {"calendar": "ZC"}, ["2024-12-13", "2025-12-12"]),
        (["C Z4 Comdty", "C Z5 Comdty"], {"calendar": "ZC"}, ["2024-12-13", "2025-12-12"]),
        (["BZ24", "BZ25"], {"calendar": "BRN"}, ["2024-10-31", "2025-10-31"]),
        (["BZ1", "BZ2"], {}, ["2023-03-31", "2023-04-28"]),
        (["Z24", "Z25"], {"calendar": "day-1", "names": "ranks"}, ["2025-02-28", "2025-04-01"]),
        (["Month12", "Month24"], {"calendar": "day-20"}, ["2024-02-20", "2025-02-20"]),
        (["rb2305", "rb2310"], {}, ["2023-05-15", "2023-10-16"]),
        (["RBK23", "RBV23"], {}, ["2023-04-28", "2023-09-29"]),
        (["CF305", "CF309"], {"calendar": "day-15"}, ["2023-05-15", "2023-09-15"]),
        (["CL23M", "CL23N"], {}, ["2023-05-22", "2023-06-20"]),
        (["GOLD05JUN2023", "GOLD04AUG2023"], {}, ["2023-06-05", "2023-08-04"]),
        (
            ["TTF May-23", "TTF Jun-23", "Q3-23", "Q4-23", "Cal-24"],
            {},
            ["2023-04-27", "2023-05-30"],
        ),
    ],
)
def test_names(names, options, days):
    assert expiries(curve(names), **options) == days


def test_the_calendar_and_the_months_are_reported():
    assert "GC rule / 365, since the names show COMEX gold" in (
        report := pdsim.read_panel(curve(["GC1", "GC2"])).describe()
    )
    assert "GJMQVZ (assumed" in report
    assert "GMZ (as given)" in pdsim.read_panel(curve(["GC1", "GC2"]), months="Z,G,M").describe()


@pytest.mark.parametrize(
    ("names", "options", "fault"),
    [
        (
            ["WN23", "WU23"],
            {},
            ("no-maturities", "", "calendar", "--calendar ZW for Chicago wheat"),
        ),
        (["Gold 1", "Gold 2"], {}, ("no-maturities", "", "calendar", "--calendar GC")),
        (["F1", "F2"], {}, ("no-maturities", "", "calendar", "--calendar with a market's code")),
        (["GC1", "GC2"], {"calendar": "CL"}, ("wrong-calendar", "calendar")),
        (["GC1", "SI2"], {}, ("several-markets", "", "columns")),
        (["Z11", "Z12"], {"calendar": "CL"}, ("ambiguous", "Z11", "names")),
        (["F1", "F2"], {"calendar": "corn"}, ("not-found", "calendar")),
        (["F1", "F2"], {"months": "March"}, ("argument", "months")),
    ],
)
def test_a_market_in_doubt_is_asked_about(names, options, fault):
    with refused(*fault):
        pdsim.read_panel(curve(names), **options)


def test_ranks_from_before_a_change_of_the_listed_months_are_refused():
    early = curve(["EBM1", "EBM2"], "2013-02-04")
    with pytest.raises(pdsim.InputError) as question:
        pdsim.read_panel(early)
    assert question.value.options == ("expiries", "months")
    assert expiries(early, months="FHKX") == ["2013-03-11", "2013-05-10"]


def test_a_short_year_follows_the_dates_of_the_quotes():
    reused = pd.concat([curve(["CLZ5"], "2005-06-01"), curve(["CLZ5"], "2015-06-01") + 1])
    assert list(pdsim.read_panel(reused).maturities["CLZ5"].round(1).unique()) == [0.5, 0.4]
    long_dated = curve(["CLZ5"], "2015-06-01", 30, "BME")
    assert expiries(long_dated) == ["2025-11-20"]
    repeated = long_dated[:5].reindex(long_dated.index).ffill()
    assert expiries(repeated) == ["2015-11-20"]


def test_the_contract_beside_a_rank_corrects_an_early_roll():
    table = curve(["F1", "F2"]).assign(**{"F1 contract": "CLK23", "F2 contract": "CLM23"})
    assert expiries(table) == ["2023-04-20", "2023-05-22"]
    assert list(pdsim.read_panel(table).prices) == ["F1", "F2"]


def test_stray_quotes_after_expiry_are_listed(codes, assert_clean):
    codes.loc["2019-04-10", "CLJ19"] = 61.5
    assert_clean(panel := pdsim.read_panel(codes))
    assert "CLJ19 on 2019-04-10 (dated after" in panel.describe()


def test_gas_in_delivery_is_left_out_but_a_wrong_calendar_is_refused():
    gas = curve(["Apr-23", "May-23", "Jun-23"], periods=45)
    gas.loc["2023-05-01":, "Apr-23"] = np.nan
    panel = pdsim.read_panel(gas, calendar="TTF")
    assert panel.prices["Apr-23"].last_valid_index() == pd.Timestamp("2023-03-30")
    assert "in delivery" in panel.describe()
    for calendar in ("NG", "BRN"):
        with refused("wrong-calendar", naming=f"the {calendar} calendar is not"):
            pdsim.read_panel(gas, calendar=calendar)


def test_grain_prices_in_eighths():
    text = b"date,ZCN23,ZCU23\n2023-03-13,461-6,1002-0s\n2023-03-14,460'2,999-4\n"
    assert pdsim.read_panel(text).prices.to_numpy().tolist() == [[461.75, 1002], [460.25, 999.5]]
