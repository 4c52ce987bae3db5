"""The book on Price and Hedge, from one day's file to the next."""

import datetime
import json

import pandas as pd
import pytest

import pdsim
from pdsim.cli import main
from pdsim.data.phrases import fixed
from pdsim.instruments.book import COLUMNS
from pdsim.ui.fits import examples
from pdsim.ui.shared import page as shared
from pdsim.ui.shared.page import PAGES

BOOK, HEDGE = {"price_tab": "Book"}, {"price_tab": "Hedge and risk"}
CASH, OPTIONS = {"price_tab": "Cash and collar"}, {"price_tab": "Options and swaps"}
TERMS, NEWER = {"terms_open": True}, {"newer_open": True}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Gas with no market in its names. NGU24 expires on the first of the two days."""
    folder = tmp_path_factory.mktemp("days")
    prices = examples.example.__wrapped__("Seasonal gas").prices.iloc[-330:, :8]
    prices = prices.rename(columns=lambda name: f"M{name[2:]}")
    for day in ("2024-08-28", "2024-08-29"):
        prices.loc[:day].to_csv(folder / f"gas {day[-2:]} final.csv")
    return sorted(folder.iterdir())


@pytest.fixture
def producer(user, files):
    """With the first day's prices read as NG, from a chosen date on, and fitted."""
    user.upload(files[0]).space.answers["source"] = "Henry Hub natural gas (NG)"
    user.space.selection["from"] = datetime.date(2023, 9, 1)
    user.fit(model="schwartz-smith", errors="persistent", seasonality=2)
    return to_the_book(user)


@pytest.fixture
def downloads(monkeypatch):
    """By its label, what each button that was drawn would download."""
    found = {}
    monkeypatch.setattr(
        shared, "download", lambda label, _, make, **__: found.update({label: make})
    )
    return found


def to_the_book(user):
    user.test.switch_page(PAGES["Price and Hedge"][0]).run()
    return user


def type_in(user, *rows):
    cells = [(row.split("\t") + [""] * 8)[:8] for row in rows]
    user.space.inputs["book"] = pd.DataFrame(cells, columns=list(COLUMNS), dtype=object)
    user.space.inputs["book_version"] += 1
    return user.run(**BOOK)


def click(user, label, **tabs):
    button = user.run(**tabs).button(label)
    for key, value in tabs.items():
        user.test.session_state[key] = value
    button.click().run()
    return user.run(**tabs)


def drop(user, *paths):
    box = user.run(**NEWER).test.file_uploader[0]
    for path in paths:
        box.upload(path.name, path.read_bytes())
    user.test.session_state["newer_open"] = True
    assert not box.run().exception
    return user.run()


def cells(user, *columns):
    table = user.space.inputs["book"]
    return table.loc[table["contract"] != "", list(columns)].to_numpy().tolist()


def metrics(user):
    assert not user.test.error, user.text
    return {metric.label: metric.value for metric in user.test.metric}


def market_of(user):
    return pdsim.Market(user.space.shown.fit.filter(user.space.shown.data.panel), "current")


def test_what_is_pasted_is_read_rightly_or_refused_by_row(producer):
    rows = "NG02\t-30", "M03\t-20", "NGH25\t−7", "ng04\t2,5", "29/10/2025\t1", "put\tCal-25\tten\t3"
    type_in(producer, *rows)
    lots = {"NGV24": -30, "NGX24": -20, "NGH25": -7, "NGZ24": 2.5, "NGX25": 1}
    typed = [[code, f"{count:g}"] for code, count in lots.items()]
    assert cells(producer, "contract", "lots") == [*typed, ["Cal-25", "ten"]]
    assert "NG02 is NGV24" in producer.text
    assert "Line 6 (put Cal-25): Its lots 'ten' is no number" in producer.text
    var = 1e4 * market_of(producer).risk(lots, 0.95).var
    assert metrics(producer)["Value at risk, 1 day, 95%"] == f"{var:,.0f}†"
    assert metrics(producer)["Delta (lots)"] == "−53.5†"
    assert "you could buy" in producer.run(**HEDGE).text
    assert not producer.test.success


def test_a_book_is_uploaded_or_added_to_as_text_and_that_can_be_undone(producer):
    def run(widget=None):
        producer.test.session_state["import_open"] = True
        assert not (widget or producer.test).run().exception

    run()
    run(producer.test.file_uploader[0].upload("b.csv", b"Period;Qty;Desk\nQ1-25;2,5;A\nCLZ24;1;B"))
    assert cells(producer, "contract", "lots") == [["Q1-25", "2.5"], ["CLZ24", "1"]]
    assert "not used: Desk" in producer.text
    assert "CLZ24 is of WTI crude oil" in producer.text
    producer.test.text_area(key="book_text").set_value("put\tQ1-25\t1\t3")
    run(producer.button("Add these lines").click())
    assert len(cells(producer, "type")) == 3
    run(producer.test.file_uploader[0].upload("empty.csv", b""))
    assert "The book is unchanged" in producer.text
    assert len(cells(click(producer, "Undo", **BOOK), "type")) == 2


def test_newer_prices_clear_nothing_and_are_named_until_they_are_in_use(producer, files):
    type_in(producer, "future\tM03\t-5")
    producer.space.inputs.update(level=0.99, horizon=5, rate=2.0, future="NGZ24", strike_option=3.0)
    producer.space.inputs["terms"]["NG"]["lot"] = 2500.0
    before = metrics(producer.run(**BOOK))
    drop(producer, files[1])
    assert "has prices up to 2024-08-29, but these figures are of 2024-08-28" in producer.text
    assert metrics(producer) == before
    click(producer, "Use the newer prices", **BOOK)
    assert "but these figures are of" not in producer.text
    assert producer.space.shown.data.panel.dates[0] == pd.Timestamp("2023-09-01")
    assert producer.test.selectbox(key="shown").options[0].count("2023-09-01 to 2024-08-29") == 1
    assert cells(producer, "contract") == [["NGX24"]]
    market = market_of(producer)
    var = 2500 * market.risk({"M02": -5}, 0.99, 5).var
    assert metrics(producer)["Value at risk, 5 days, 99%"] == f"{var:,.0f}"
    option = market.option("NGZ24", 3, "2024-11-25", rate=0.02)
    assert metrics(producer.run(**OPTIONS))["Price"] == fixed(option.price, 4)


def test_saved_work_and_the_next_days_prices_restore_it_all(
    producer, downloads, files, app, tmp_path, capsys
):
    type_in(producer, "physical\tQ1-25\t12", "put\tQ1-25\tten")
    producer.space.inputs.update(level=0.99, rate=2.0, volatility="Matched to an option")
    producer.space.inputs.update(match_on="NGZ24", match_volatility_Black=50.0, using=["NGG25"])
    click(producer, "Add the collar to the book", **CASH).run(**BOOK)
    (work := tmp_path / "work.json").write_text(downloads["Save work"]())
    assert json.loads(work.read_text())["options"][0]["implied_volatility"] == 0.5
    expected = metrics(click(drop(producer, files[1]), "Use the newer prices", **BOOK))
    for batches in ([(work, files[1])], [(work,), (files[1],)], [(files[1],), (work,)]):
        other = type(producer)(app("Price and Hedge"))
        for batch in batches:
            drop(other, *batch)
        assert cells(other, *COLUMNS) == cells(producer, *COLUMNS)
        assert metrics(other.run(**BOOK)).keys() == expected.keys()
        assert other.space.shown.data.panel.prices.equals(producer.space.shown.data.panel.prices)
        assert (other.space.inputs["using"], other.space.inputs["match_on"]) == (["NGG25"], "NGZ24")
    assert main(["value", str(work), "--prices", str(files[1])]) == 2  # For the line with "ten".
    printed, report = capsys.readouterr().out, downloads["Report"]()
    for figure in metrics(other).values():
        assert figure in printed
        assert figure in report


def test_a_collar_is_offered_for_what_is_not_hedged_and_too_much_is_a_warning(producer):
    type_in(producer, "physical\tQ1-25\t15", "swap\tJan-25\t-3\t4")
    producer.space.inputs["collar_put_strike"] = 3.0
    cap = market_of(producer).costless_collar("Q1-25", put=3.0, rate=0.04)
    assert metrics(producer.run(**CASH))["Call strike"] == f"{cap:.3f}"
    assert producer.test.table[0].value.index.tolist() == ["The book now", "With this collar"]
    click(producer, "Add the collar to the book", **CASH)
    assert cells(producer, "type", "lots")[2:] == [["put", "12"], ["call", "-12"]]
    assert "hedge 80% to 100% of each month" in producer.text
    assert producer.button("Add the collar to the book").disabled
    producer.space.inputs["collar_lots"] = 2.0
    assert "exceed the physical volume in Jan-25, by up to 13%" in producer.run(**CASH).text
    assert len(cells(click(producer, "Undo", **BOOK), "type")) == 2


def test_the_calculator_adds_its_trade_at_its_own_price(producer):
    producer.space.inputs.update(future="NGF25", kind="put", strike_option=3.5, lots=-2.0)
    price = float(metrics(producer.run(**OPTIONS))["Price"])
    click(producer, "Add to the book", **OPTIONS)
    assert cells(producer, "type", "contract", "expiry") == [["put", "NGF25", "2024-12-26"]]
    value = metrics(producer.run(**BOOK))["Value (USD)"]
    assert float(value.strip("−").replace(",", "")) == pytest.approx(2e4 * price, abs=2)


def test_a_book_beyond_the_curve_is_hedged_and_tested(producer):
    type_in(producer, "future\tDec-27\t50")
    producer.space.inputs["using"] = ["NGV24", "NGH25"]
    assert "beyond the last quote" in producer.run(**HEDGE).text
    assert "quoted contracts stand in" in click(producer, "Backtest it", **HEDGE).text
    assert len(producer.test.get("vega_lite_chart")) == 2


def test_a_book_can_be_dropped_in_with_the_prices_and_bad_work_loses_nothing(
    user, tmp_path, fixtures
):
    (bad := tmp_path / "work.json").write_text('{"format": "pdsim work", "format_version": 1}')
    user.upload(fixtures / "layouts/long.csv", fixtures / "book.csv")
    assert user.space.files.used == ["long.csv"]
    assert "The saved work is damaged" in user.upload(bad).text
    to_the_book(user.fit())
    assert len(cells(user, "type")) == 3
    assert "Value (USD)" in metrics(user)


def test_an_unknown_market_is_plainly_per_unit_until_its_lot_is_given(user):
    user.space.example = "Negative prices"
    to_the_book(user.fit(model="polynomial", degree=1)).press("Try an example book")
    per_unit = float(
        metrics(user)["Value (per unit)"].strip("†").replace(",", "").replace("−", "-")
    )
    assert "Figures are per unit" in user.text
    box = user.run(**TERMS).test.number_input(key="terms__lot").set_value(100.0)
    user.test.session_state["terms_open"] = True
    box.run()
    assert metrics(user.run())["Value (money)"].strip("†") == fixed(100 * per_unit, 0)
