"""Readings that would be wrong are refused, and the user can say which column is which."""

import numpy as np
import pandas as pd
import pytest

import pdsim
from pdsim.cli import main
from pdsim.io.tables.preview import preview
from tests.refusals import refused


@pytest.fixture
def days(long):
    return (long["expiry"] - long.index).dt.days


def test_maturities_that_no_market_has(long, days, clean, years):
    rows, elapsed = long.drop(columns="expiry"), (long.index - long.index[0]).days
    for table, options, fault in (
        (
            rows.assign(expiry=long.index),
            {},
            (
                "implausible",
                "",
                "expiry_column",
                "Every maturity is 0.*--expiry-column.*--calendar",
            ),
        ),
        (rows.assign(expiry=pd.Timestamp("2019-06-14")), {}, ("implausible",)),
        (
            rows.assign(**{"days left": days + 2 * elapsed}),
            {},
            ("implausible", "", "expiry_column", "grow from date to date"),
        ),
        (clean, {"maturities": 0 * years, "maturity_unit": "years"}, ("implausible",)),
        (clean, {"tenors": "1m,1m,1m,1m"}, ("implausible",)),
    ):
        with refused(*fault):
            pdsim.read_panel(table, **options)


def test_ranks_sampled_every_four_weeks_do_not_count_up():
    dates = pd.date_range("2021-01-20", periods=10, freq="28D")
    ranks = pd.DataFrame({"CL1": 50.5 + np.arange(10) % 3, "CL2": 52.25 + np.arange(10) % 4}, dates)
    years = pdsim.read_panel(ranks).maturities
    assert pdsim.read_panel(ranks, years, maturity_unit="years").maturities.equals(years)


@pytest.mark.parametrize("header", ["timestamp", "updated", "x", "first notice", "listing date"])
def test_other_dates_are_no_expiries(long, clean, assert_clean, header):
    other = {"first notice": long["expiry"] + pd.Timedelta(days=2), "listing date": "2012-11-20"}
    rows = long.drop(columns="expiry").assign(**{header: other.get(header, long.index)})
    assert_clean(pdsim.read_panel(rows))
    assert_clean(pdsim.read_panel(clean.assign(**{header: clean.index})))


def test_a_column_given_twice(clean):
    twice = clean.assign(CL3=clean["CL2"])
    with refused("implausible", "CL3", option="columns"):
        pdsim.read_panel(twice)
    assert "Doubt: CL2, CL3" in pdsim.read_panel(twice, doubts="note").describe()
    strip = twice.assign(CL4=clean["CL2"])
    assert "Doubt: CL2, CL3, CL4" in pdsim.read_panel(strip).describe()


@pytest.mark.parametrize(
    ("values", "what"),
    [
        (np.arange(39), "row numbers"),
        (np.full(39, 24406), "codes or counts"),
        (np.random.default_rng(0).integers(1_000, 90_000, 39), "codes or counts"),
        (20190401 + np.arange(39) % 20, "dates"),
    ],
)
def test_identifiers_are_no_prices(clean, values, what):
    with refused("implausible", "CL5", option="price_column"):
        pdsim.read_panel(clean.assign(CL5=values), zeros="prices")


def test_swapped_files_are_named_as_such(clean, years, layouts):
    constant = 0 * years + [0.1, 0.2, 0.3, 0.4]
    for first, second in (
        (years, clean),
        (years.round(3), (clean / 20).round(3)),
        (layouts / "maturities_in_days.csv", clean),
        (constant, (clean / 20).round(3)),
        (layouts / "contract_expiries.csv", layouts / "contract_codes.csv"),
    ):
        with refused("swapped"):
            pdsim.read_panel(first, second)
    with refused("implausible", naming="count down by the day"):
        pdsim.read_panel(years)


def test_an_exchanges_report_has_markets_options_and_spreads(long, assert_clean):
    month = (long["expiry"] + pd.offsets.MonthBegin()).dt.strftime("%Y%m")
    oil = long[["settle"]].assign(symbol="CL", month=month, strike=0)
    spreads = oil.assign(month=month + "/202012", settle=0.5)
    report = pd.concat(
        [oil, oil.assign(symbol="NG", settle=oil["settle"] / 20), oil.assign(strike=55), spreads]
    )
    with refused("several-markets", option="columns"):
        pdsim.read_panel(report)
    assert_clean(pdsim.read_panel(report, columns="CL"))
    apart = long.assign(product="Brent", expiry=long["expiry"] + pd.Timedelta(days=9))
    with refused("several-markets", option="columns"):
        pdsim.read_panel(pd.concat([long.assign(product="WTI"), apart]).drop(columns="contract"))


def test_many_repeated_dates_are_not_offered_as_duplicates(clean):
    with refused("duplicates", "CL1 on 2019-02-25", option="contract_column") as caught:
        pdsim.read_panel(pd.concat([clean, clean / 20]))
    assert "--duplicates" not in str(caught.value)
    later = (clean + 1).set_axis(clean.index + pd.Timedelta(hours=3))
    with refused("duplicates", "CL1 on 2019-02-25", option="duplicates"):
        pdsim.read_panel(pd.concat([later, clean]))


def test_a_date_or_contract_written_once_for_its_rows(long, assert_clean):
    rows = long.reset_index()[["date", "contract", "settle"]]
    for key in ("date", "contract"):
        table = rows.sort_values([key, "date"])
        assert_clean(
            pdsim.read_panel(table.assign(**{key: table[key].mask(table[key].duplicated())}))
        )


def test_the_user_can_say_which_column_is_which(long, days, tmp_path, assert_clean):
    month = (long["expiry"] + pd.offsets.MonthBegin()).dt
    table = pd.DataFrame(
        {
            "a": long["volume"],
            "b": (long.index - pd.Timestamp("1899-12-30")).days,
            "c": month.strftime("%b"),
            "d": month.year,
            "e": long["settle"],
            "f": long["expiry"].dt.strftime("%Y%m%d"),
            "g": days,
        }
    ).reset_index(drop=True)
    given = {"date_column": "b", "price_column": 5}
    for more in (
        {"expiry_column": "F"},
        {"maturity_column": 7},
        {"contract_column": "c,d", "calendar": "CL"},
    ):
        assert_clean(pdsim.read_panel(table, **given, **more))
    table.to_csv(tmp_path / "bare.csv", header=False, index=False)
    flags = f"--date-column 2 --price-column 5 --expiry-column 6 --out {tmp_path / 'out'}"
    assert main(["convert", str(tmp_path / "bare.csv"), *flags.split()]) == 0
    assert_clean(pdsim.read_panel(tmp_path / "out"))
    for wrong, fault in (
        ({"expiry_column": "z"}, ("not-found", "expiry_column")),
        ({"expiry_column": 5}, ("argument", "price_column")),
        ({"expiry_column": "g"}, ("bad-cell", "row 2, g")),
        ({"expiry_column": "f", "calendar": "CL"}, ("argument",)),
    ):
        with refused(*fault):
            pdsim.read_panel(table, **given, **wrong)


def test_the_preview_shows_rows_that_cannot_be_read():
    raw = preview(b"Report\nwhen;what;a\n01/02/2024;near;1,234\n")
    assert raw.headers == ["when", "what", "a"]
    assert raw.rows.loc[3].tolist() == ["01/02/2024", "near", "1,234"]


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030"])
def test_chinese_headers(long, assert_clean, encoding):
    table = (
        long[["contract"]].assign(前结算=1.5, 收盘价=2.5, 结算价=long["settle"]).rename_axis("日期")
    )
    assert_clean(pdsim.read_panel(table.to_csv(date_format="%Y%m%d").encode(encoding)))


def test_a_later_date_is_no_expiry_unless_it_fits_the_contract(long, assert_clean):
    rows, number = long.drop(columns="expiry"), long["contract"].factorize()[0]
    saved = pd.Timestamp("2020-06-01") + pd.to_timedelta(number, "D")
    assert_clean(pdsim.read_panel(rows.assign(x=saved + pd.Timedelta("21:55:40"))))
    with refused("which-column", "x", option="calendar"):
        pdsim.read_panel(rows.assign(x=saved))


def test_the_plainest_header_is_the_price(clean, long, assert_clean):
    assert_clean(pdsim.read_panel(clean.assign(**{"CL1 weight": 0.25})))
    assert_clean(pdsim.read_panel(long.assign(settle_raw=1.5)))


def test_front_months_of_several_markets_are_no_curve(clean):
    with refused("several-markets"):
        pdsim.read_panel(clean.set_axis(["CL", "HO", "RB", "NG"], axis=1), tenors="1m,2m,3m,4m")


def test_lines_that_are_quoted_whole(clean, assert_clean):
    lines = [f'"{line}"\n' for line in clean.to_csv().splitlines()]
    assert_clean(pdsim.read_panel("".join(lines).encode()))
