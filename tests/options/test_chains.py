"""Chains as people have them: in any layout, in the wrong unit, of the wrong day, or stale."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdsim
from pdsim.calibration import implied, parity
from pdsim.instruments.book_reader import is_book
from pdsim.io.chain_reader import is_chain, read_chain
from pdsim.io.choices import Options
from pdsim.models.conventions import LOGNORMAL
from pdsim.pricing import formulas


def side_by_side(chain):
    wide = chain.pivot(index=["contract", "expiry", "strike"], columns="kind", values="price")
    return wide.reset_index()


def around_the_strike(chain, above="", order=("call", "put")):
    table = side_by_side(chain)[["contract", order[0], "strike", order[1]]]
    return above + table.to_csv(index=False, header=["Month", "Last", "Strike", "Last"])


def workbook(chain):
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        pd.DataFrame({"About": ["Settlements"]}).to_excel(writer, sheet_name="Notes")
        chain.to_excel(writer, sheet_name="Options", index=False, startrow=2)
    return content.getvalue()


CODES = {"Sep-20": "U20", "Dec-20": "Z20", "Mar-21": "H21", "Jun-21": "M21"}
LAYOUTS = {
    "no expiry, and ranks": lambda c: c.drop(columns="expiry").replace(
        {"Sep-20": "NG04", "Dec-20": "NG07", "Mar-21": "NG10", "Jun-21": "NG13"}
    ),
    "options' codes": lambda c: c.assign(contract="LN" + c["contract"].map(CODES)),
    "no contract": lambda c: c.drop(columns="contract"),
    "a month as the expiry": lambda c: c.assign(expiry=c["contract"]).drop(columns="contract"),
    "side by side": side_by_side,
    "two rows of headers": lambda c: around_the_strike(c, ",Calls,,Puts\n"),
    "puts on the left, unnamed": lambda c: around_the_strike(c, order=("put", "call")),
    "bid and ask": lambda c: c.assign(bid=0.99 * c["price"], ask=1.01 * c["price"], last=1).drop(
        columns="price"
    ),
    "European text": lambda c: c.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode(),
    "an exchange's words": lambda c: pd.DataFrame(
        {
            "Underlying": "NG" + c["contract"].map(CODES),
            "Strike Price": c["strike"],
            "Put/Call": c["kind"].str[0].str.upper(),
            "Last": 1.0,
            "Settle": c["price"],
            "Vol": 250,
        }
    ),
    "CME's file": lambda c: pd.DataFrame(
        {
            "BizDt": "2020-05-11",
            "StrkPx": c["strike"],
            "MMY": pd.to_datetime(c["contract"], format="%b-%y").dt.strftime("%Y%m"),
            "MatDt": c["expiry"],
            "PutCall": c["kind"].str[0],
            "SettlePrice": c["price"],
        }
    ),
    "a broker's further columns": lambda c: c.rename(columns={"price": "Option Price"}).assign(
        Price=50, lastTradeDate="2020-05-08", **{"Last Trade": 0.2}
    ),
    "a workbook": workbook,
    "records": lambda c: c.to_dict(orient="records"),
}


@pytest.fixture(scope="session")
def small(chain):
    return chain[chain["contract"].isin(["Sep-20", "Mar-21"])]


def miss(truth, market):
    return truth.worst_miss(market, ["Sep-20", "Mar-21"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_smiles(truth, small, layout):
    market = truth.market.calibrated(LAYOUTS[layout](small), truth.rate)
    assert market.calibration.doubts == ()
    assert len(market.calibration.quotes) == len(small)
    assert miss(truth, market) < 0.002


@pytest.mark.parametrize("written", [lambda iv: iv, lambda iv: 100 * iv, "{:.3%}".format])
def test_volatilities_may_be_fractions_or_percent(truth, written):
    quotes = truth.chain(["Sep-20", "Mar-21"]).drop(columns="price")
    market = truth.market.calibrated(quotes.assign(iv=quotes["iv"].map(written)))
    assert (market.calibration.doubts, miss(truth, market) < 0.002) == ((), True)


def test_a_polynomial_takes_blacks_volatility_too_and_asks_if_it_cannot_tell(on):
    market = on(name="negative")
    future, normal = market.quotes["NG07"], market.option("NG07").implied_volatility
    black = market.calibrated({"contract": "NG07", "iv": normal / future})
    assert black.option("NG07").implied_volatility == pytest.approx(normal, rel=0.01)
    with pytest.warns(pdsim.FitWarning, match="may be Black's, in percent"):
        market.calibrated({"contract": "NG07", "iv": normal})
    quote = {"contract": "NG07", "iv": 2.2 * normal}
    with pytest.raises(pdsim.InputError) as raised:
        market.calibrated(quote)
    assert (raised.value.option, set(raised.value.answers)) == (
        "volatility_unit",
        {"percent", "normal"},
    )
    answered = market.calibrated(quote, volatility_unit="normal")
    assert answered.calibration.expiries.at[0, "calibrated"] == pytest.approx(
        2.2 * normal, rel=1e-4
    )


@pytest.mark.parametrize(
    ("column", "factor"), [("price", 100), ("price", 0.01), ("price", 1e4), ("strike", 1000)]
)
def test_a_wrong_unit_is_mended_and_said_beside_each_price(truth, small, column, factor):
    with pytest.warns(pdsim.FitWarning, match=f"{column}s are not in the unit"):
        market = truth.market.calibrated(
            small.assign(**{column: factor * small[column]}), truth.rate
        )
    assert miss(truth, market) < 0.002
    assert "not in the unit" in market.option("Dec-20").warning


def test_calls_taken_for_puts_are_refused(truth, small):
    with pytest.raises(pdsim.InputError) as raised:
        truth.market.calibrated(small.replace({"call": "put", "put": "call"}), truth.rate)
    assert raised.value.kind == "no-quotes"


def test_the_day_of_the_futures_is_chosen_and_another_is_a_warning(truth, small):
    days = [small.assign(date=day) for day in ("2020-05-08", "2020-05-11", "2020-05-12")]
    assert truth.market.calibrated(pd.concat(days), truth.rate).calibration.doubts == ()
    market = truth.market.calibrated(days[0], truth.rate)
    assert (
        "of 2020-05-08, but the futures are of 2020-05-11"
        in market.value(pdsim.read_book("put,Dec-20,1,45")).warning
    )
    assert miss(truth, market) < 0.02


def test_parity_finds_another_future_and_the_volatilities_stay_right(truth, small):
    moved = truth.market.with_quotes(1.03 * truth.market.quotes)
    market = moved.calibrated(small, truth.rate)
    assert f"NGU20 at {truth.terms('Sep-20')[0]:.2f} and not" in market.warning
    assert miss(truth, market) < 0.004


def test_with_no_pairs_the_step_at_the_money_shows_it(truth):
    quotes = truth.chain(["Sep-20"], np.linspace(-1.5, 1.5, 16)).drop(columns="iv")
    quotes = quotes[(quotes["kind"] == "call") == (quotes["strike"] > truth.terms("Sep-20")[0])]
    assert truth.market.calibrated(quotes, truth.rate).calibration.doubts == ()
    moved = truth.market.with_quotes(1.01 * truth.market.quotes)
    assert "do not meet at the money" in moved.calibrated(quotes, truth.rate).warning


def test_parity_finds_the_rate(truth, chain):
    found = truth.market.calibrated(chain, 0.0).calibration
    assert found.own_rate == pytest.approx(truth.rate, abs=3e-4)
    assert len(found.doubts) == 1


def test_bad_quotes_are_set_aside_with_their_reasons(truth, small):
    quotes = small.reset_index(drop=True).astype({"price": object})
    faults = {
        13: (1.2 * quotes.at[13, "price"], implied.STALE),
        20: (0.001, implied.TICK),
        2: (0.5 * quotes.at[2, "price"], implied.UNDER_INTRINSIC),
        19: ("-", implied.NO_QUOTE),
        4: (quotes.at[4, "price"], implied.TWIN),
    }
    for row, (price, _) in faults.items():
        quotes.at[row, "price"] = price
    market = truth.market.calibrated(quotes, truth.rate)
    reasons = market.calibration.quotes["reason"]
    assert reasons[list(faults)].tolist() == [reason for _, reason in faults.values()]
    assert (market.calibration.doubts, miss(truth, market) < 0.002) == ((), True)


def test_volatilities_of_prices_at_the_tick_or_at_intrinsic_value_are_set_aside(truth):
    future, _, years, _ = truth.terms("Sep-20")
    quotes = truth.chain(["Sep-20"], np.linspace(-9, 9, 91))
    signs, strikes = np.where(quotes["kind"] == "call", 1, -1), quotes["strike"].to_numpy()
    # As a vendor does it: Black's formula on American settlements, which have two floors.
    settled = np.maximum(quotes["price"].round(2), signs * (future - strikes)).clip(0.01)
    grown = settled.to_numpy() * np.exp(truth.rate * years)
    quotes["iv"] = formulas.implied_sd(grown, future, strikes, signs, LOGNORMAL) / np.sqrt(years)
    market = truth.market.calibrated(quotes.drop(columns="price").round({"iv": 4}))
    found = market.calibration
    assert {implied.TICK, implied.DEEP} <= set(found.quotes["reason"])
    assert (found.doubts, truth.worst_miss(market, ["Sep-20"]) < 0.005) == ((), True)


@pytest.mark.parametrize("typos", [{16: 3.0}, {10: 0.7, 17: 1.5, 20: 2.0}])
def test_gross_typos_cannot_hide_by_dragging_the_smile(truth, typos):
    quotes = truth.chain(["Dec-20"]).query("kind == 'call'").drop(columns="price")
    quotes.loc[list(typos), "iv"] *= list(typos.values())
    market = truth.market.calibrated(quotes)
    assert list(market.calibration.quotes.query("not used").index) == list(typos)
    assert truth.worst_miss(market, ["Dec-20"]) < 0.002


def test_one_bad_pair_is_not_taken_for_another_future(truth, small):
    sparse = truth.chain(["Jun-21"], [-0.8, -0.3, 0.3, 0.8]).drop(columns="iv").loc[[1, 2, 3, 4, 5]]
    sparse.loc[1, "price"] *= 3  # The call at the only strike that has a put too.
    market = truth.market.calibrated(pd.concat([small, sparse]), truth.rate)
    (doubt,) = market.calibration.doubts
    assert parity.BROKEN_PAIR in doubt
    assert truth.worst_miss(market, ["Jun-21"], [-0.8, 0, 0.8]) < 0.005


@pytest.mark.parametrize(
    ("count", "words"), [(7, "perhaps stale: the option on NGZ20"), (3, "no telling which")]
)
def test_a_stale_quote_among_few_is_a_warning(truth, count, words):
    quotes = truth.chain(["Dec-20"], np.linspace(-1, 1, count))[:count].drop(columns="price")
    quotes.loc[count // 2, "iv"] *= 1.2
    assert words in truth.market.calibrated(quotes).warning


@pytest.mark.parametrize(
    ("head", "cell"), [("Ausübung", 45), ("Ends", "2020-08-03"), ("Tenor", "3M")]
)
def test_a_column_that_may_be_the_missing_strike_or_expiry_is_a_warning(truth, head, cell):
    quote = {"contract": "Dec-20", "iv": 0.35, "Open interest": 7}
    assert truth.market.calibrated(quote).calibration.doubts == ()
    assert f"If {head} holds it" in truth.market.calibrated(quote | {head: cell}).warning


def test_puts_alone_show_another_future_by_their_intrinsic_value(truth):
    puts = truth.chain(["Sep-20"]).query("kind == 'put'").drop(columns="iv")
    moved = truth.market.with_quotes(0.99 * truth.market.quotes)
    assert "under their intrinsic value" in moved.calibrated(puts, truth.rate).warning


def test_a_stale_expiry_is_a_warning(truth):
    quotes = truth.chain(zs=[0]).query("kind == 'call'").drop(columns="price")
    quotes.loc[quotes["contract"] == "Dec-20", "iv"] *= 1.6
    assert "NGZ20 is far from that of the expiries" in truth.market.calibrated(quotes).warning


def test_a_row_that_cannot_be_read_is_named_and_the_rest_are_used(truth):
    text = "contract,strike,iv\nDec-20,50,0.4\nCLZ20,50,0.4\nMar-21,fifty,0.4\nJan-20,50,0.4\n"
    found = truth.market.calibrated(text).calibration
    assert found.quotes["used"].tolist() == [True, False, False, False]
    assert all(f"Line {n}: " in found.warning for n in (3, 4, 5))
    found = truth.market.calibrated(
        "contract,strike,iv\nZ20,40,.4\nZ20,,.9\nZ20,ATM,.38"
    ).calibration
    assert found.quotes["used"].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("text", "kind", "option", "answer"),
    [
        ("contract,expiry,iv\nDec-20,09/10/2020,0.4", "ambiguous", "date_order", "dmy"),
        ('contract,strike,iv\nDec-20,"47,250",40', "ambiguous", "decimal", "comma"),
        ("strike,type,settle\n50,call,3", "which-column", "contract", "NGZ20"),
        ("contract,iv\nDec-20,4", "ambiguous", "volatility_unit", "fraction"),
        ("contract,strike,price\nDec-20,50,3", "which-column", None, None),
        ("contract,strike,iv\nDec-20,90%,0.4", "no-quotes", None, None),
        ("contract,strike,iv\nDec-20,0.9,0.4\nDec-20,1.1,0.4", "implausible", None, None),
        ("contract,strike,iv\nDec-20,1.8,0.4\nDec-20,2.1,0.4", "implausible", None, None),
        ("contract,delta,iv\nDec-20,25,0.4", "which-column", None, None),
        ("date,NG01,NG02\n2020-05-11,1,2", "which-column", None, None),
        ("contract,strike,kind,price\n", "no-quotes", None, None),
        ("contract,strike,kind,price\nDec-20,10,call,3", "no-quotes", None, None),
    ],
)
def test_what_is_unclear_is_asked_or_refused(truth, text, kind, option, answer):
    with pytest.raises(pdsim.InputError) as raised:
        truth.market.calibrated(text)
    assert (raised.value.kind, raised.value.option) == (kind, option)
    if option:
        assert answer in raised.value.answers
        assert truth.market.calibrated(text, **{option: answer}).calibration.quotes["used"].all()


def test_uploads_of_options_are_told_from_books_and_prices(small, fixtures):
    settlements = b"Month,Type,Strike,Settle,Volume\nDec-20,Put,45,1.2,300\n"
    assert is_book(settlements)  # So the page asks about options first.
    assert all(map(is_chain, [settlements, workbook(small), b"contract,implied vol\nZ20,35%\n"]))
    others = [fixtures / "book.csv", *(fixtures / "layouts").glob("*.csv")]
    assert not any(is_chain(path.read_bytes()) for path in others)
    assert not is_chain(b"type,contract,qty,strike,price\nput,Dec-20,5,45,1.2\n")


def test_a_header_can_say_that_volatilities_are_normal():
    assert read_chain("contract,Normal vol\nDec-20,12", Options()).volatility_unit == "normal"


cells = st.sampled_from(
    ["", "Dec-20", "NG03", "2020-11-20", "50", "0.4", "-3", "0", "1e9", "P", "=1"]
)


@settings(max_examples=25)
@given(st.lists(st.dictionaries(st.integers(0, 7), cells, max_size=3), min_size=1, max_size=4))
def test_damaged_rows_give_a_market_or_an_input_error(truth, changes):
    good = ["Dec-20", "", "48", "call", "4.1", "0.3", "", ""]
    lines = [",".join(row.get(n, cell) for n, cell in enumerate(good)) for row in changes]
    text = "\n".join(["contract,expiry,strike,kind,price,iv,future,date", *lines])
    try:
        market = truth.market.calibrated(text, 0.03)
    except pdsim.InputError as error:
        assert error.place
    else:
        assert 0 < market.option("Jan-21").price < market.quotes["NG08"]


def test_an_option_of_a_month_with_no_future_is_on_the_next(oil):
    panel = pdsim.simulate(oil, 60, 1, seed=1, noise=0.01, start="2020-08-03").panel
    prices = pd.DataFrame(
        {"ZCZ20": panel.prices.iloc[:, 0], "ZCH21": 1.02 * panel.prices.iloc[:, 0]}
    )
    market = pdsim.Market(pdsim.run_filter(oil, pdsim.read_panel(prices, calendar="ZC"), 0.01))
    found = market.calibrated("contract,iv\nOZCF21,0.3\nMar-21,0.3").calibration.expiries
    assert found["contract"].tolist() == ["ZCH21", "ZCH21"]
    assert found["expiry"].astype(str).tolist() == ["2020-12-24", "2021-02-19"]
