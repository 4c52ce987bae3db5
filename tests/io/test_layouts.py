import io

import numpy as np
import pandas as pd
import pytest
import xlwt

import pdsim
from pdsim.cli import main
from tests.refusals import refused

MONTHS = np.arange(1, 5) / 12


def read(table, **options):
    text = table if isinstance(table, str) else table.to_csv()
    return pdsim.read_panel(text.encode(), **options)


@pytest.mark.parametrize(
    ("command", "tenors"),
    [
        ("clean_prices.csv --maturities clean_maturities.csv", None),
        ("clean_prices.csv --maturities maturities_in_days.csv", None),
        ("nearby_european.csv --calendar CL", None),
        ("contract_codes.csv --expiries contract_expiries.csv", None),
        ("contract_codes.csv --maturities contract_expiries.csv", None),
        ("contract_codes.csv --calendar CL", None),
        ("delivery_months.csv --calendar CL", None),
        ("delivery_months.csv --expiries contract_expiries.csv", None),
        ("clean_prices.csv --expiries contract_expiries.csv", None),
        ("long.csv", None),
        ("paired_columns.csv --dt 1/261", None),
        ("vendor_blocks.csv --calendar CL", None),
        ("vendor_blocks.csv --expiries contract_expiries.csv", None),
        ("tenors_two_blocks.xlsx --dt 1/261", MONTHS),
        ("log_prices_no_header.txt --log-prices --tenors 1m,2m,3m,4m --dt 1/261", MONTHS),
    ],
)
def test_each_sample_converts_to_the_clean_panel(
    layouts, tmp_path, monkeypatch, assert_clean, command, tenors
):
    monkeypatch.chdir(layouts)
    assert main(["convert", *command.split(), "--out", str(tmp_path)]) == 0
    assert_clean(pdsim.read_panel(tmp_path / "prices.csv", tmp_path / "maturities.csv"), tenors)


def test_the_r_apps_downloads_load_as_they_are(fixtures):
    files = [fixtures / "reference" / f"r_app_{name}.csv" for name in ("data", "maturity")]
    panel = pdsim.read_panel(*files)
    np.testing.assert_allclose(panel.prices, pd.read_csv(files[0], index_col=0))
    np.testing.assert_allclose(panel.maturities, pd.read_csv(files[1], index_col=0))
    assert panel.dt == pytest.approx(1 / 360)


@pytest.mark.parametrize(
    "form",
    [
        "CL{}",
        "CL0{}",
        "M+{}",
        "M{}",
        "F{}",
        "Contract {}",
        "{}",
        "CL{} Comdty",
        "CL.{}",
        "CME_CL{}",
        "CLc{}",
        "price_{}",
        "CL{}_Settle",
        "Month {}",
        "CL{} Last Price",
        "Nearby {}",
        "Week-ending CL{}",
        "Cushing, OK Crude Oil Future Contract {} (Dollars per Barrel)",
    ],
)
def test_nearby_ranks(clean, assert_clean, form):
    clean = clean.set_axis([form.format(n) for n in (1, 2, 3, 4)], axis=1)
    assert_clean(read(clean.iloc[:, ::-1], calendar="CL"))


@pytest.mark.parametrize(
    ("form", "calendar", "days"),
    [("NG{}", "NG", 1), ("NG0{}", "NG", 1), ("LCOc{}", "BRN", 3), ("HO{}", "HO", 3)],
)
def test_ranks_that_look_like_codes(clean, form, calendar, days):
    panel = read(clean.set_axis([form.format(n) for n in (1, 2, 3, 4)], axis=1), calendar=calendar)
    assert panel.maturities.iloc[0, 0] == pytest.approx(days / 365)


@pytest.mark.parametrize(
    "form",
    [
        "CL{c}19",
        "CL{c}2019",
        "CL{c}9",
        "cl{c}19",
        "{c}19",
        "CL {c}19",
        "CME/CL{c}2019",
        "CL{c}19.NYM",
        "CL2019{c}",
        "CL{c}9^1",
        "cl190{n}",
        "{m}-19",
        "{m} 2019",
        "{m}19",
        "19-{m}",
        "2019-0{n}",
        "0{n}/2019",
        "20190{n}",
        "2019-0{n}-01",
        "WTI {m} '19",
    ],
)
def test_delivery_months(codes, assert_clean, form):
    parts = zip("JKMNQ", ["Apr", "May", "Jun", "Jul", "Aug"], range(4, 9), strict=True)
    codes.columns = [form.format(c=c, m=m, n=n) for c, m, n in parts]
    assert_clean(read(codes, calendar="CL"))


@pytest.mark.parametrize(
    ("names", "tenors"),
    [
        (["1M", "5 months", "1Y", "18m"], [1 / 12, 5 / 12, 1, 1.5]),
        (["X1m", "X2m", "X3m", "X4m"], MONTHS),
        (["30 days", "13w", "1.5 years", "2yr"], [30 / 365, 91 / 365, 1.5, 2]),
        (["0.25", "0.5", "0.75", "1"], [0.25, 0.5, 0.75, 1]),
    ],
)
def test_tenors_in_the_headers(clean, assert_clean, names, tenors):
    assert_clean(read(clean.set_axis(names, axis=1)), tenors)


def test_expiries_in_the_headers(codes, layouts, assert_clean):
    expiries = list(pd.read_csv(layouts / "contract_expiries.csv")["expiry"])
    assert_clean(read(codes.set_axis(expiries, axis=1)))
    header, *rows = codes.to_csv().splitlines()
    assert_clean(read("\n".join([header, ",".join(["Expiry", *expiries]), *rows])))


def test_dates_across(codes, assert_clean):
    assert_clean(read(codes.T, calendar="CL"))


def test_long_tables(long, assert_clean):
    days = (long["expiry"] - long.index).dt.days
    rank = days.groupby("date").rank().astype(int)
    assert_clean(read(long.sample(frac=1, random_state=0)))
    assert_clean(read(long.drop(columns="contract")))
    assert_clean(read(long.drop(columns="expiry"), calendar="CL"))
    assert_clean(read(long[["settle"]].assign(days_to_maturity=days)))
    assert_clean(read(long[["settle"]].assign(ttm=days / 365, nearby=rank)))
    assert_clean(read(long[["settle"]].assign(symbol="CL", rank=rank), calendar="CL"))
    assert_clean(read(long.assign(open=1.5, high=2.5, close=3.5, exchange="NYMEX")))
    month = long["expiry"] + pd.offsets.MonthBegin()
    assert_clean(read(long[["settle"]].assign(delivery=month), calendar="CL"))
    vague = long.rename(columns={"settle": "a", "volume": "b"})
    with refused("which-column", option="price_column"):
        read(vague)
    assert_clean(read(vague, price_column="a"))


def test_two_markets_in_one_file_must_be_chosen_from(long, clean, assert_clean):
    other = long.assign(
        contract=long["contract"].str.replace("CL", "HO"), settle=long["settle"] / 30
    )
    wide = clean.join(clean.set_axis(["NG1", "NG2", "NG3", "NG4"], axis=1) / 20)
    for table, options in ((pd.concat([long, other]), {}), (wide, {"calendar": "CL"})):
        with refused("several-markets", option="columns"):
            read(table, **options)
        assert_clean(read(table, columns="CL*", **options))


def test_paired_columns(clean, years, assert_clean):
    prices = clean.set_axis([f"price{n}" for n in range(1, 5)], axis=1)
    assert_clean(
        read(prices.join(years.set_axis([f"ttm{n}" for n in range(1, 5)], axis=1).iloc[:, ::-1]))
    )
    expiries = years.apply(lambda c: c.index + pd.to_timedelta((365 * c).round(), "D"))
    assert_clean(read(clean.join(expiries.add_suffix(" expiry")).sort_index(axis=1)))


def test_several_fields_for_each_contract(clean, assert_clean):
    fields = {"Open": clean + 1, "Close": clean + 2, "Settle": clean, "Volume": clean * 0 + 900}
    table = pd.concat(fields, axis=1)
    assert_clean(read(table, calendar="CL"))
    assert_clean(read(table.swaplevel(axis=1).sort_index(axis=1), calendar="CL"))
    flat = table.set_axis([f"{contract} {field}" for field, contract in table.columns], axis=1)
    assert_clean(read(flat, calendar="CL"))


def test_maturities_are_matched_by_label_in_any_unit(clean, years, assert_clean):
    shuffled = years.sample(frac=1, random_state=0).iloc[:, ::-1]
    expiries = shuffled.apply(lambda c: c.index + pd.to_timedelta((365 * c).round(), "D"))
    stacked = years.stack().rename("ttm").rename_axis(["date", "contract"])
    for table in (
        shuffled,
        12 * shuffled,
        expiries,
        stacked,
        shuffled.rename(columns=lambda c: f"T0{c[2]}"),
    ):
        assert_clean(read(clean, maturities=table.to_csv().encode()))
    assert_clean(
        read(clean, maturities=b"CL1,CL2,CL3,CL4\n30,60,90,120\n"), np.arange(30, 121, 30) / 365
    )
    for table, fault in (
        (years[1:], ("mismatch", "2019-02-25")),
        (years.rename(columns={"CL4": "CL5"}), ("mismatch", "CL4")),
        (years * 0 + [1, 2, 3, 4], ("ambiguous", "", "maturity_unit")),
        (years - 0.01, ("bad-cell", "CL1 on 2019-03-18")),
    ):
        with refused(*fault):
            read(clean, maturities=table.to_csv().encode())


def test_workbooks(workbook, clean, years, assert_clean):
    assert_clean(pdsim.read_panel(workbook(Maturities=years, Data=clean)))
    book = workbook(Brent=2 * clean, WTI=clean, Time=years)
    assert_clean(pdsim.read_panel(book, sheet="wti", maturities_sheet="Time"))
    with refused("ambiguous", option="sheet"):
        pdsim.read_panel(book, calendar="CL")


def test_old_workbooks(clean, assert_clean):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD-MMM-YY")
    for r, row in enumerate([["date", *clean.columns], *clean.reset_index().to_numpy()]):
        for c, cell in enumerate(row):
            sheet.write(r + 2, c + 1, cell, *([dated] if r and not c else []))
    book.save(file)
    assert_clean(pdsim.read_panel(file.getvalue(), calendar="CL"))


def test_real_files_are_read_and_fitted_without_their_maturities(data_dir, market):
    stem = data_dir / "wti_1990_1995_contracts"
    listed = pdsim.read_panel(f"{stem}_prices.csv", expiries=f"{stem}_expiries.csv")
    ranked = pdsim.read_panel(data_dir / "wti_2015_2018_prices.csv", calendar="CL")
    for panel, name in ((listed, "wti_1990_1995_contracts"), (ranked, "wti_2015_2018")):
        assert panel.prices.equals(market(name).prices)
        # The 1990 file counts business days, which can differ from calendar days by most of a week.
        assert (panel.maturities - market(name).maturities).abs().max(axis=None) < 7 / 365
        assert pdsim.fit(panel, effort="quick").rmse.median() < 0.25


@pytest.mark.parametrize("form", ["Q+{}", "Y+{}", "Y{}", "TTF Q{}", "Cal-2{}", "Q{}-24"])
def test_quarters_and_years_are_not_taken_for_months(clean, form):
    with refused("wrong-calendar", "calendar", option="expiries"):
        read(clean.set_axis([form.format(n) for n in (1, 2, 3, 4)], axis=1), calendar="CL")


def test_long_tables_of_exchanges_and_vendors(long, assert_clean):
    delivery = (long["expiry"] + pd.offsets.MonthBegin()).dt
    split = {"contract month": delivery.month, "contract year": delivery.year, "prior settle": 1.5}
    assert_clean(read(long[["settle"]].assign(**split), calendar="CL"))
    fields = long.melt("contract", ["volume", "settle"], "field", ignore_index=False)
    assert_clean(read(fields, calendar="CL"))


def test_expiries_beside_other_dates(workbook, codes, long, assert_clean):
    table = long.groupby("contract")[["expiry"]].first().assign(notice=pd.Timestamp("2019-01-01"))
    assert_clean(pdsim.read_panel(workbook(Prices=codes, Expiries=table)))
