import csv
import io
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdsim
from pdsim.io.export import maturities_csv, to_csv
from pdsim.io.tables import grid
from tests.refusals import refused


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return pdsim.read_panel(data, **{"calendar": "CL"} | options)


def with_line(text, place, line):
    lines = text.splitlines()
    return "\n".join([*lines[:place], line, *lines[place:]])


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(clean, assert_clean, encoding, end):
    assert_clean(read(f"Rohöl £{end}{clean.to_csv(lineterminator=end)}".encode(encoding)))


@pytest.mark.parametrize("sep", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("form", ["{}", "{:,.2f}", "{:e}", "${:,.2f}"])
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_separators_and_number_forms(clean, assert_clean, sep, form, marks):
    cells = (
        (100 * clean).round().map(lambda x: form.format(x).translate(str.maketrans(",.", marks)))
    )
    assert_clean(read(cells.to_csv(sep=sep)), scale=100)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%y%m%d",
        "%d-%b-%y",
        "%d%b%Y",
        "%b %d, %Y",
        "%A, %d %B %Y",
        "%Y-%m-%dT17:00:00-05:00",
        "%m/%d/%Y 04:30 PM",
        "%Y年%m月%d日",
    ],
)
def test_date_spellings(clean, assert_clean, form):
    assert_clean(read(clean.set_axis(clean.index.strftime(form)).to_csv()))


def test_dates_as_numbers(clean, assert_clean):
    days = (clean.index - pd.Timestamp(0)).days
    seconds = (days * 86400).rename("timestamp")
    for index in (days + 25569, seconds, seconds * 10**9):
        assert_clean(read(clean.set_axis(index).to_csv()))
    parts = clean.assign(Year=clean.index.year, Month=clean.index.month, Day=clean.index.day)
    assert_clean(read(parts.to_csv(index=False)))


def test_aligned_text_and_r_tables(clean, assert_clean):
    assert_clean(read(clean.reset_index().to_string(index=False)))
    assert_clean(read(clean.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)))
    assert_clean(read(clean.reset_index().to_csv()))
    assert_clean(read(clean.to_csv(header=False)))


def test_all_that_is_left_out_is_reported(clean, assert_clean):
    table = clean.assign(Volume=900, Notes="ok", Spot=50.5).join(np.log(clean).add_prefix("log "))
    text = with_line(with_line(table.to_csv(), 9, ",,,"), 20, "Holiday")
    panel = read(f"Crude oil\nSource,Example\n\n{text}\nTotal,1,2,3,4\nEnd of report")
    assert_clean(panel)
    for part in (
        "lines 1-2 (above",
        "line 13 (empty",
        "line 24 (text",
        "lines 46-47 (below",
        "Volume, Notes",
        "Spot (",
        "log CL4 (logs",
        "Layout: wide",
        "weekdays between dates",
        "CL rule",
    ):
        assert part in panel.describe()


@pytest.mark.parametrize("gap", ["", "NA", "#N/A N/A", "-", "nan", "#VALUE!", "NULL"])
@pytest.mark.parametrize("dated", [True, False])
def test_gaps(clean, gap, dated):
    clean.iloc[0, 0] = clean.iloc[-1, 0] = clean.iloc[3, 2] = np.nan
    text = clean.to_csv(na_rep=gap, index=dated, header=dated)
    np.testing.assert_array_equal(
        read(text, calendar=None, tenors=[1, 2, 3, 4], dt=0.1).prices, clean
    )


@pytest.mark.parametrize("minus", ["-37.63", "−37.63", "(37.63)", "37.63-", "-$37.63"])
def test_negative_prices(clean, minus):
    assert read(clean.to_csv().replace("57.84", minus)).prices.iloc[1, 0] == -37.63


def test_each_ambiguity_names_the_option_that_settles_it(clean):
    march = clean["2019-03-01":"2019-03-12"]
    dotted = (100 * clean).round().map(lambda x: f"{x:,.0f}".replace(",", "."))
    repeated = pd.concat([clean, clean[:1] + 1])
    for text, fault, option, first in (
        (
            march.to_csv(date_format="%d/%m/%Y"),
            ("ambiguous", "line 2", "date_order"),
            {"date_order": "dmy"},
            58.81,
        ),
        (dotted.to_csv(sep=";"), ("ambiguous", "line 2", "decimal"), {"decimal": "comma"}, 5727),
        (
            repeated.to_csv(),
            ("duplicates", "CL1 on 2019-02-25", "duplicates"),
            {"duplicates": "last"},
            58.27,
        ),
        (
            clean.replace(57.27, 0).to_csv(),
            ("ambiguous", "CL1 on 2019-02-25", "zeros"),
            {"zeros": "gaps"},
            np.nan,
        ),
        (np.log(clean).to_csv(), ("ambiguous", "", "log_prices"), {"log_prices": True}, 57.27),
        (
            np.log(clean).round(4).to_csv(),
            ("ambiguous", "", "log_prices"),
            {"log_prices": False},
            4.0478,
        ),
    ):
        with refused(*fault):
            read(text)
        assert read(text, **option).prices.iloc[0, 0] == pytest.approx(first, nan_ok=True)


def test_small_prices_are_not_taken_for_logs_or_thousands(clean):
    gas = (clean / 20).round(3)
    np.testing.assert_array_equal(read(gas.to_csv(float_format="%.3f")).prices, gas)


def test_undated_rows(clean, layouts, assert_clean):
    backwards, options = (
        clean[::-1].to_csv(index=False),
        {"calendar": None, "tenors": "1y,2y,3y,4y"},
    )
    with refused("no-step", option="dt"):
        read(backwards, **options)
    assert "--row-order" in read(backwards, dt=1, **options).describe()
    assert_clean(read(backwards, dt="1/261", row_order="newest-first", **options), [1, 2, 3, 4])
    lines = (layouts / "paired_columns.csv").read_text().splitlines()
    assert_clean(read("\n".join(lines[:2] + lines[:1:-1]), calendar=None, dt=1 / 261))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("57.52", "57.5x", ("bad-cell", "line 3, CL2")),
        ("57.52", "57,52", ("bad-cell", "line 3")),
        ("57.52", '"57.52', ("bad-cell", "line 3")),
        ("2019-02-25", "2019-02-30", ("bad-cell", "line 2, the dates")),
        ("2019-03-04", "2019-03-0x", ("bad-cell", "line 7, date")),
        ("2019-04-18", "2019-14-18", ("bad-cell", "line 40, the dates")),
        ("2019-03-04", "", ("bad-cell", "line 7")),
        ("CL2", "CL1", ("duplicates", "column 3")),
        ("CL", "NG", ("wrong-calendar", "calendar")),
    ],
)
def test_mistakes_are_located(clean, old, new, fault):
    with refused(*fault):
        read(clean.to_csv().replace(old, new))


def test_quotes_after_expiry(layouts, assert_clean):
    codes = pd.read_csv(layouts / "contract_codes.csv", index_col=0)
    assert_clean(read(codes.ffill().to_csv()))
    with refused("wrong-calendar", "CLJ19 on 2019-03-06"):
        read(codes.to_csv(), calendar="day-1-before")


def test_one_date_is_told_that_a_fit_needs_a_history(clean, layouts):
    snapshot = "contract,settle\nCLJ19,57.27\nCLK19,56.88\nCLM19,56.66\n"
    first_day = "\n".join((layouts / "long.csv").read_text().splitlines()[:5])
    for text, calendar in (
        (clean[:1].to_csv(), "CL"),
        (snapshot, "CL"),
        (snapshot, None),
        ("maturity,price\n0.1,57.2\n0.2,56.8\n0.3,56.1", None),
        (first_day, None),
    ):
        with refused("too-short"):
            pdsim.fit(read(text, calendar=calendar))


def test_limits():
    packed, sparse, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sheet.xml", bytes(grid.MAX_UNPACKED + 1))
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(sparse)
    for data, kind, limit in (
        (bytes(grid.MAX_BYTES + 1), "too-large", "25 MB"),
        (b"1,2,3,4\n" * 1_100_000, "too-large", "3,000,000 cells"),
        (b"1," * 6000, "too-large", "5,000 columns"),
        (packed.getvalue(), "too-large", "150 MB"),
        (sparse.getvalue(), "unreadable", "3,000,000 cells"),
        (sparse.getvalue()[:500], "unreadable", None),
    ):
        with refused(kind, naming=limit):
            read(data)


def test_downloads_hold_no_formulas_and_negative_prices_stay_numbers():
    names = ["=SUM(A1)", "+x", "-y", "@z", "'=q"]
    panel = pdsim.Panel(
        pd.DataFrame(-np.arange(1.5, 16).reshape(3, 5), columns=names),
        [0.1, 0.2, 0.3, 0.4, 0.5],
        0.1,
    )
    header, first, *_ = to_csv(panel.prices).splitlines()
    assert header == "row,'=SUM(A1),'+x,'-y,'@z,''=q"
    assert first == "0,-1.5,-2.5,-3.5,-4.5,-5.5"
    back = pdsim.read_panel(to_csv(panel.prices).encode(), maturities_csv(panel).encode())
    assert list(back.prices.columns) == names


@st.composite
def panels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, m = draw(st.integers(2, 30)), draw(st.integers(1, 5))
    prices = rng.normal(draw(st.sampled_from([0, 3, 50, 20_000])), 1, (n, m)).round(
        draw(st.integers(0, 15))
    )
    prices[1:][rng.random((n - 1, m)) < draw(st.sampled_from([0, 0.3]))] = np.nan
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(1, 9, n).cumsum(), "D")
    index = draw(st.sampled_from([None, dates, range(5, 5 + n)]))
    word = st.text('abcXYZ019=+-@,;"<>*_éß', min_size=1, max_size=6).map(lambda text: f"{text} k")
    names = draw(st.one_of(st.none(), st.lists(word, min_size=m, max_size=m, unique=True)))
    years = np.arange(1, m + 1) * draw(st.sampled_from([1, 1 / 12])) + 0.5
    years = years - draw(st.sampled_from([0, 1 / 360])) * np.arange(n)[:, None]
    dt = draw(st.sampled_from([5 / 265, 0.0123456789, *([None] if index is dates else [])]))
    return pdsim.Panel(pd.DataFrame(prices, index, names), years, dt)


@settings(max_examples=150)
@given(panels())
def test_a_written_panel_reads_back_the_same(panel):
    back = pdsim.read_panel(to_csv(panel.prices).encode(), maturities_csv(panel).encode())
    pd.testing.assert_frame_equal(back.prices, panel.prices, check_exact=True)
    pd.testing.assert_frame_equal(back.maturities, panel.maturities, check_exact=True)
    np.testing.assert_allclose(back.steps, panel.steps)


CELLS = [
    "",
    "NA",
    "0",
    "1",
    "2",
    "57.5",
    "-3",
    "1,5",
    "1e400",
    "43521",
    "2019-02-25",
    "2019-02-26",
    "1/2/2019",
    "date",
    "expiry",
    "ttm",
    "contract",
    "settle",
    "CL1",
    "CL2",
    "CLJ19",
    "Mar-19",
    "1m",
    '"',
    "Total",
]
tables = st.lists(st.lists(st.sampled_from(CELLS), max_size=5).map(",".join), max_size=7)
files = st.one_of(st.binary(max_size=200), tables.map(lambda rows: "\n".join(rows).encode()))


@settings(max_examples=500)
@given(files, files, st.sampled_from(["", "calendar", "tenors", "maturities", "expiries"]))
def test_any_bytes_give_a_panel_or_an_input_error(data, second, source):
    options = {source: {"calendar": "CL", "tenors": "1m,2m"}.get(source, second)} if source else {}
    with suppress(pdsim.InputError):
        panel = pdsim.read_panel(data, dt=0.01, **options)
        assert (panel.maturities.to_numpy()[panel.prices.notna()] >= 0).all()


def test_damage_that_would_read_as_a_wrong_panel(clean, years):
    swapped = [day.strftime("%Y-%d-%m" if day.day <= 12 else "%Y-%m-%d") for day in clean.index]
    thousands = (100 * clean).map(lambda x: f"{x / 1000:.3f}")
    undated = {"calendar": None, "maturities": years.to_csv(index=False).encode()}
    for text, options, fault in (
        (clean.set_axis(swapped).to_csv(), {}, ("out-of-order", "2019-01-03")),
        (clean.replace(57.52, -999).to_csv(), {}, ("ambiguous", "CL2 on 2019-02-26", "zeros")),
        (
            thousands.to_csv(sep="\t", date_format="%d.%m.%Y"),
            {},
            ("ambiguous", "line 2", "decimal"),
        ),
        (clean[::-1].to_csv(), undated, ("implausible",)),
    ):
        with refused(*fault):
            read(text, **options)
