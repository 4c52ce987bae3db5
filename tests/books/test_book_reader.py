"""What is typed, pasted or uploaded is read rightly, or refused by its row."""

import datetime
import io
import pickle
import warnings
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.instruments.book import Line
from pdsim.instruments.book_reader import book_in, is_book
from pdsim.io.export import to_csv

TEXT = """type,contract,lots,strike,style
future,NGZ20,-25,,
physical,Cal-21,12,,
put,Cal-21,10,2.50,european
swap,Nov20-Mar21,5,2.95,
"""
LINES = [
    Line("future", "NGZ20", -25),
    Line("physical", "Cal-21", 12),
    Line("put", "Cal-21", 10, 2.5, "european"),
    Line("swap", "Nov20-Mar21", 5, 2.95),
]
TABLE = pd.read_csv(io.StringIO(TEXT))


def terms(book):
    return [replace(line, number=0) for line in book.lines]


def workbook():
    with pd.ExcelWriter(stream := io.BytesIO()) as writer:
        pd.DataFrame({"Notes": ["Hedges of 2021"]}).to_excel(writer, sheet_name="Cover")
        TABLE.to_excel(writer, sheet_name="Trades", index=False, startrow=2, startcol=1)
    return stream.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        TEXT,
        TEXT.encode("utf-16"),
        b"\xef\xbb\xbf" + TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace(",", "\t").replace("-25", "−25"),
        TEXT.replace(",", " , ").upper().replace("CAL", "Cal").replace("NOV20-MAR", "Nov20-Mar"),
        TEXT.partition("\n")[2],
        "Hedge book\n\n" + TEXT + ",,,,\n",
        TABLE,
        TABLE.iloc[:, ::-1].rename(columns={"lots": "Quantity (lots)", "contract": "Period"}),
        TABLE.assign(side=["Sell", "", "Buy", "B"], lots=TABLE["lots"].abs()),
        TABLE.assign(
            type=["Future", "Physical", "Option", "Swap"], **{"Put/Call": ["", "", "P", ""]}
        ),
        TABLE.rename(columns={"type": "kind"}).fillna({"strike": 0}),
        TEXT + ",,,,\n" * 5000,
        TABLE.to_parquet(),
        workbook(),
    ],
    ids=range(16),
)
def test_every_form_gives_the_same_book(source):
    book = pdsim.read_book(source)
    assert (terms(book), book.problems) == (LINES, [])


def test_a_list_of_dicts_is_a_book():
    rows = [
        {"contract": "NGZ20", "lots": -25},
        {"type": "physical", "contract": "Cal-21", "lots": 12},
    ]
    assert terms(pdsim.read_book(rows)) == LINES[:2]


def test_a_path_and_an_open_file(tmp_path):
    (path := tmp_path / "my, book.csv").write_text(TEXT)
    with path.open() as stream:
        assert [terms(pdsim.read_book(s)) for s in (path, str(path), stream)] == [LINES] * 3
    with pytest.raises(pdsim.InputError) as raised:
        pdsim.read_book(str(tmp_path / "missing.csv"))
    assert raised.value.kind == "unreadable"


def test_a_pasted_position():
    text = "NG02\t-30\nNG03\t-20\nNGH25\t4\nng04\t−7\nNG05\t2,5\n29/10/2025\t1\n\t29/10/2025\t(3)"
    assert [(line.type, line.contract, line.lots) for line in pdsim.read_book(text).lines] == [
        ("future", *pair)
        for pair in [
            *[("NG02", -30), ("NG03", -20), ("NGH25", 4), ("ng04", -7), ("NG05", 2.5)],
            *[("2025-10-29", 1), ("2025-10-29", -3)],
        ]
    ]


@pytest.mark.parametrize(
    ("row", "line"),
    [
        ("Short Asian put;Q1-21;3;50", Line("put", "Q1-21", -3, 50, "average")),
        ("need;Q1-21;3", Line("physical", "Q1-21", -3)),
        ("calendar spread call;H21/J21;1;0", Line("spread call", "H21/J21", 1, 0)),
        ("swap;Q1-21;1;;;$2.95", Line("swap", "Q1-21", 1, price=2.95)),
        ("call;ZCH23;1;461'6", Line("call", "ZCH23", 1, 461.75)),
        (
            "put;Z25;1;2.750;;;29/10/2025",
            Line("put", "Z25", 1, 2.75, expiry=datetime.date(2025, 10, 29)),
        ),
        ("put;Z25;1;3;;;25-Nov-20", Line("put", "Z25", 1, 3, expiry=datetime.date(2020, 11, 25))),
    ],
)
def test_traders_words(row, line):
    assert terms(pdsim.read_book(row)) == [line]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("put;Cal-21;ten;2", "lots 'ten' is no number"),
        ("put;Cal-21;;2", "no lots"),
        ("put;;1;2", "no contract"),
        ("put;Cal-21;1", "needs a strike"),
        ("swap;Cal-21;1", "needs its fixed price"),
        ("collar;Cal-21;1;2", "two lines"),
        ("straddle;Cal-21;1;2", "is no type"),
        (";Cal-21;1;2", "no type"),
        ("put;Cal-21;1;2;bermudan", "is no style"),
        ("put call;Cal-21;1;2", "both call and put"),
        ("buy put;Cal-21;-1;2", "say long"),
        ("physical;Cal-21;1;2", "add a swap"),
        ("future;Z20;1,000", "may be 1 or 1000"),
        ("future;Z20;1e400", "no number"),
        ("future;Z20;1;2;;3", "one price"),
        ("put;Z20;1;2;;-1", "never negative"),
        ("put;Z25;1;2;;;01/02/2025", "may be 2025-01-02 or 2025-02-01"),
        ("put;Z25;1;2;;;soon", "is no date"),
        ("put;Z25;1;2;;;;a;b", "more cells"),
    ],
)
def test_a_bad_line_is_named_and_the_others_are_kept(row, cause):
    with pytest.warns(pdsim.FitWarning, match=f"Line 2.*{cause}"):
        book = pdsim.read_book(f"future;NGZ20;-25\n{row}\nphysical;Cal-21;12")
    assert terms(book) == LINES[:2]
    assert len(book.to_frame()) == 3


def test_other_lines_or_an_option_settle_what_is_ambiguous():
    lines = pdsim.read_book("put;Z25;1,000;2.5;;;01/02/2025\nput;Z25;1;2;;;29/10/2025").lines
    assert (lines[0].lots, lines[0].expiry) == (1000, datetime.date(2025, 2, 1))
    assert pdsim.read_book("put;Z25;1;2,750", decimal="comma").lines[0].strike == 2.75
    assert "may be 2.75 or 2750" in book_in("put;Z25;2,5;2.750").problems[0]


@pytest.mark.parametrize(
    "text", ["type,contract,lots\nfuture,Z20,2,5", "put;Z20;2,5;3\nput;Z20;1;2.750"]
)
def test_a_line_in_doubt_stays_refused_when_the_book_is_written_again(text):
    again = book_in(book_in(text).to_frame())
    assert "delete the word unsure" in again.problems[0]


def test_cells_that_were_pasted_over_are_not_taken_for_terms():
    table = pd.DataFrame([["NG02", "-30", "5"]], columns=["type", "contract", "lots"])
    assert "'NG02' is no type" in book_in(table).problems[0]


def test_headers_that_are_pasted_below_give_their_own_order():
    book = pdsim.read_book(TEXT + "strike,lots,contract,type\n3,-10,Cal-21,call\n")
    assert terms(book)[-1] == Line("call", "Cal-21", -10, 3)


def test_a_column_that_is_not_used_is_named():
    assert "Trader" in pdsim.read_book(TABLE.assign(Trader="A")).notes[0]


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("", "bad-line"),
        ("type,contract,lots\n", "bad-line"),
        ("type,contract,strike\nput,Z20,2\n", "which-column"),
        ("future,Z20,1\n" * 2001, "too-large"),
        ("future,Z20,1\n" * 200_000, "too-large"),
    ],
    ids=range(5),
)
def test_no_book(source, kind):
    with pytest.raises(pdsim.InputError) as error:
        pdsim.read_book(source)
    assert error.value.kind == kind


def test_a_download_comes_back_whole_and_holds_no_formula():
    book = book_in(TABLE.assign(label=["=1+1", "@a", "a, b", ""], lots=[-25, 12, "-ten", 5]))
    text = to_csv(book.to_frame().set_index("type"))
    assert "'=1+1" in text
    again = book_in(text)
    assert terms(again) == terms(book)
    assert again.unread[0].cells == book.unread[0].cells
    assert pickle.loads(pickle.dumps(book)) == book


def test_no_file_of_prices_is_taken_for_a_book(fixtures):
    files = [path for path in (fixtures / "layouts").rglob("*") if path.is_file()]
    assert [path.name for path in files if is_book(path.read_bytes())] == []
    assert is_book(TEXT.encode())


WORDS = "put|swap|spread|spread call|future|physical|Cal-21|NGZ20|NG02|Z20/F21|average|-1|2,5|0|1e9"
CELLS = st.sampled_from([*WORDS.split("|"), "", "2020-11-24", "Mar21-Nov20", "0y"]) | st.text(
    max_size=8
)


@given(st.lists(st.lists(CELLS, min_size=1, max_size=8), min_size=1, max_size=4))
def test_any_cells_give_figures_or_a_message(on, rows):
    try:
        with warnings.catch_warnings(action="ignore", category=pdsim.FitWarning):
            valued = on().value(pdsim.read_book(pd.DataFrame([*map(pd.Series, rows)])))
    except pdsim.InputError as error:
        assert error.kind in ("bad-line", "which-column")
    else:
        assert abs(valued.total) < float("inf")
