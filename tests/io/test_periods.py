"""Months, quarters, seasons and years: by dates, by names and by ranks, and written back."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import pdsim
from pdsim.cli import main
from pdsim.data.labels.period_names import SHORT, period_in
from pdsim.data.markets import find_calendar
from pdsim.data.panel import calendar_of, with_calendar
from pdsim.io.roles import PRICES, role_of

DATES = pd.bdate_range("2024-11-11", periods=12, name="date")
NAMES = ["Dec-24", "Jan-25", "Feb-25", "Q1-25", "Q2-25", "Cal-25", "Cal-26"]
MONTHS = (1, 1, 1, 3, 3, 12, 12)
BEGINS = pd.to_datetime(
    ["2024-12", "2025-01", "2025-02", "2025-01", "2025-04", "2025-01", "2026-01"]
)
MOVES = np.random.default_rng(0).normal(0, 1, (12, 7))
WIDE = pd.DataFrame(np.array([90, 99, 96, 93, 70, 85, 80]) + MOVES, DATES, NAMES).round(2)
TYPES = {1: "Month", 3: "Quarter", 12: "Year"}
LONG = pd.DataFrame(
    {
        "date": date,
        "name": name,
        "type": TYPES[months],
        "begin": begin,
        "end": begin + pd.offsets.MonthEnd(months),
        "price": WIDE.loc[date, name],
    }
    for date in DATES
    for name, months, begin in zip(NAMES, MONTHS, BEGINS, strict=True)
)
SPANS = LONG[["date", "begin", "end", "price"]]


def csv(table, **options):
    return table.to_csv(index=isinstance(table.index, pd.DatetimeIndex), **options).encode()


def german(table):
    return csv(table, sep=";", decimal=",", date_format="%d.%m.%Y")


def by_type(columns, name="{}s.csv"):
    return {name.format(kind): csv(rows[columns]) for kind, rows in LONG.groupby("type")}


def wide_by_type(headers=NAMES, name="{}s.csv"):
    table = WIDE.set_axis(headers, axis=1)
    return {name.format(TYPES[n]): table.loc[:, np.equal(MONTHS, n)] for n in TYPES}


def workbook(tables):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, table in tables.items():
            table.to_excel(writer, sheet_name=name)
    return file.getvalue()


def assert_curve(panel, load="base", scale=1):
    assert (list(panel.prices), panel.delivery_months, panel.load) == (NAMES, MONTHS, load)
    np.testing.assert_allclose(panel.prices, scale * WIDE)
    days = (BEGINS.to_numpy() - DATES.to_numpy()[:, None]) / np.timedelta64(1, "D") - 1
    np.testing.assert_allclose(365 * panel.maturities, days)
    assert f"Periods: 3 months, 2 quarters, 2 years, of {load} load" in panel.notes
    assert not [note for note in panel.notes if note.startswith("Doubt")]


def refusal(*files, **options):
    with pytest.raises(pdsim.InputError) as caught:
        pdsim.read_panel(*files, **options)
    return caught.value


@pytest.mark.parametrize(
    ("first", "months", "names"),
    [
        ("2025-01", 1, "Jan-25|DE Base Jan 2025|ENOMJAN-25|M01-25|2025-01-01|DEBM F25|TTFF25"),
        ("2025-01", 3, "Q1-25|Q1 2025|Q1/25|1Q25|2025-Q1|TTF Q1-25|ENOQ1-25|1. Quartal 2025"),
        ("2025-04", 3, "DEBQ 2025-04|Peak Q2 25 (EUR/MWh)|Quarter Apr-25|ENOFUTBLQ2-25"),
        ("2025-04", 6, "Sum-25|Summer 2025|Sommer 25|NBP Sum25"),
        ("2025-10", 6, "Win-25|Winter 25/26|Win 2025-26"),
        ("2025-01", 12, "Cal-25|Cal 2025|YR-25|DE Base Cal-25|ENOYR-25|2025|Y25|DEBYF25|Jahr 2025"),
    ],
)
def test_names_of_periods(first, months, names):
    found = {name: period_in(name, 650) for name in names.split("|")}
    found = {name: period and (period.first, period.months) for name, period in found.items()}
    assert found == dict.fromkeys(found, (pd.Period(first).ordinal, months))


@pytest.mark.parametrize(
    "name",
    [
        *(
            "Q1-25/Q2-25",
            "Jan25-Feb25",
            "Cal-25/Cal-26",
            "Cal-25 put",
            "AB_2025_H",
            "06 Jan 2025",
            "Spot",
        ),
        *("Week 3 2025", "Wk03-25", "BOM Jan-25", "Balance of month", "Day ahead", "W+1"),
    ],
)
def test_names_of_no_whole_period(name):
    period = period_in(name, 650)
    assert period is None or period.months == SHORT


DAY = pd.Timedelta(days=1)
FIRSTS = BEGINS.strftime("%Y-%m-%d")
CODES = "DEB" + LONG["type"].str[0]
FORMS = {
    "wide": csv(WIDE),
    "shuffled": csv(WIDE.iloc[::-1, ::-1].add_prefix("DE Base ")),
    "long": csv(LONG[["date", "name", "price"]]),
    "begin and end": csv(SPANS),
    "all columns": csv(LONG.assign(expiry=LONG["begin"] - 3 * DAY, volume=5)),
    "the day after": csv(SPANS.assign(end=SPANS["end"] + DAY)),
    "the last month": csv(SPANS.assign(end=SPANS["end"] - pd.offsets.MonthBegin())),
    "Greenwich time": csv(
        SPANS.assign(begin=SPANS["begin"] - DAY / 24, end=SPANS["end"] + 23 * DAY / 24)
    ),
    "run together": csv(SPANS, date_format="%Y%m%d"),
    "German": german(SPANS.set_axis(["Handelstag", "Lieferung von", "bis", "Preis"], axis=1)),
    "types": german(LONG[["date", "type", "begin", "price"]]),
    "codes": csv(
        LONG[["date", "price"]].assign(product=CODES, maturity=LONG["begin"].dt.strftime("%Y%m"))
    ),
    "products": csv(SPANS.assign(identifier="POWER_BASE_" + LONG["type"].str[0])),
    "period and year": csv(
        LONG[["date", "price"]].assign(period=LONG["name"].str[:-3], year=LONG["begin"].dt.year)
    ),
    "three wide": {name: csv(table) for name, table in wide_by_type().items()},
    "three long": by_type(["date", "name", "price"]),
    "three spans": by_type(["date", "begin", "end", "price"]),
    "three begins": by_type(["date", "begin", "price"]),
    "unnamed begins": dict(zip("abc", by_type(["date", "begin", "price"]).values(), strict=True)),
    "first days": {name: csv(table) for name, table in wide_by_type(FIRSTS).items()},
    "first months": {n: csv(t) for n, t in wide_by_type(BEGINS.strftime("%b-%y")).items()},
    "bare years": {n: csv(t) for n, t in wide_by_type([*NAMES[:5], "2025", "2026"]).items()},
    "sheets": workbook(wide_by_type(name="{}s")),
    "one year apart": {
        "a.csv": csv(WIDE.iloc[:, :5]),
        "b.csv": csv(WIDE[["Cal-25"]]),
        "c.csv": csv(LONG.loc[LONG["name"] == "Cal-26", ["date", "name", "price"]]),
    },
    "a file each": {f"{name}.csv": csv(WIDE[name].rename("Settle").to_frame()) for name in NAMES},
    "a sheet each": workbook({name: WIDE[name].rename("Settle") for name in NAMES}),
    "a file a day": {f"{d:%Y%m%d}.csv": csv(t[["name", "price"]]) for d, t in LONG.groupby("date")},
    "blocks": csv(
        pd.concat({n: WIDE[n].rename("Last").reset_index() for n in NAMES}, axis=1),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_periods(form):
    assert_curve(pdsim.read_panel(FORMS[form], periods="all"))


@pytest.mark.parametrize("form", ["wide", "types", "three spans", "three begins", "sheets"])
def test_files_that_were_refused_take_all_periods(form):
    assert_curve(pdsim.read_panel(FORMS[form]))
    assert pdsim.read_panel(FORMS[form], periods="months").delivery_months == (1, 1, 1)


def test_an_answer_about_duplicates_does_not_merge_a_year_with_its_january():
    assert_curve(pdsim.read_panel(FORMS["three spans"], duplicates="first"))


@pytest.mark.parametrize(
    ("form", "options"), [("begin and end", {}), ("wide", {"calendar": "TTF"})]
)
def test_files_that_were_read_as_months_stay_so(form, options):
    panel = pdsim.read_panel(FORMS[form], **options)
    assert panel.delivery_months is None
    np.testing.assert_allclose(panel.prices, WIDE.iloc[:, :3])
    (hint,) = [note for note in panel.notes if "--periods all" in note]
    assert hint.startswith("Left out")
    assert_curve(whole := pdsim.read_panel(FORMS[form], **options, periods="all"))
    assert calendar_of(whole) == calendar_of(panel)


def test_other_markets_and_lone_months_have_no_periods():
    oil = csv(WIDE.iloc[:, [1, 2, 5]].set_axis(["CLF25", "CLG25", "Cal-25"], axis=1))
    panel = pdsim.read_panel({"oil_base.csv": oil}, periods="all")
    assert panel.delivery_months is None
    assert panel.notes == pdsim.read_panel({"oil_base.csv": oil}).notes
    assert "periods" not in panel.origin.code + panel.describe()
    assert refusal(csv(WIDE.iloc[:, :3]), periods="all").kind == "no-maturities"
    assert refusal(csv(WIDE.iloc[:, 3:]), periods="months").answers == ()


PEAK = LONG.assign(price=2 * LONG["price"])
BOTH = {
    "column": german(
        pd.concat(
            [LONG.assign(load="Base"), PEAK.assign(load="Peak"), PEAK.assign(load="Off-Peak")]
        )
    ),
    "codes": csv(
        pd.concat([LONG.assign(code=CODES), PEAK.assign(code=CODES.str.replace("B", "P"))])[
            ["date", "code", "begin", "price"]
        ]
    ),
    "letters": csv(pd.concat([LONG.assign(load="B"), PEAK.assign(load="P")])),
    "two prices": csv(SPANS.rename(columns={"price": "Base"}).assign(Peak=PEAK["price"])),
    "names": csv(WIDE.add_suffix(" Base").join(2 * WIDE.add_suffix(" Peak"))),
    "peak names": csv(WIDE.join(2 * WIDE.add_prefix("Peakload "))),
    "two headers": csv(pd.concat({"Base": WIDE, "Peak": 2 * WIDE}, axis=1)),
    "files": {"de_base.csv": csv(WIDE), "de_peak.csv": csv(2 * WIDE)},
    "sheets": workbook({"Grundlast": WIDE, "Spitzenlast": 2 * WIDE}),
}


@pytest.mark.parametrize("form", BOTH)
def test_base_or_peak_is_asked(form):
    error = refusal(BOTH[form])
    assert (error.kind, error.option, error.answers) == (
        "several-markets",
        "load",
        ("base", "peak"),
    )
    assert_curve(pdsim.read_panel(BOTH[form], load="base"))
    assert_curve(pdsim.read_panel(BOTH[form], load="peak"), "peak", 2)


def test_one_load_is_taken_without_a_question():
    weekdays = SPANS.assign(
        begin=SPANS["begin"] + 0 * pd.offsets.BDay(), end=SPANS["end"] + DAY - pd.offsets.BDay()
    )
    files = {"peak.csv": csv(weekdays), "offpeak.csv": csv(SPANS)}
    assert_curve(panel := pdsim.read_panel(files, periods="all"), "peak")
    assert "Left out: offpeak.csv (not peak load)" in panel.notes
    assert refusal(files, load="base").place == "load"


def test_two_areas_are_two_markets():
    both = csv(pd.concat([SPANS.assign(area="DE"), SPANS.assign(area="FR", price=PEAK["price"])]))
    assert set(refusal(both, periods="all").answers) == {"DE", "FR"}
    assert_curve(pdsim.read_panel(both, periods="all", columns="FR"), scale=2)
    named = csv(WIDE.add_prefix("PL Base ").join(2 * WIDE.add_prefix("HU Base ")))
    assert set(refusal(named).answers) == {"PL", "HU"}
    assert_curve(pdsim.read_panel(named, periods="all", columns="PL"))


def test_other_periods_and_those_in_delivery_are_counted():
    others = [
        ("2024-11-01", "2024-11-30"),  # In delivery.
        ("2024-12-01", "2024-12-01"),
        ("2024-12-02", "2024-12-08"),
        ("2024-12-02", "2024-12-31"),
        ("2025-01-01", "2026-12-31"),
    ]
    rows = pd.DataFrame(np.array(others, "datetime64[ns]"), columns=["begin", "end"])
    table = pd.concat([SPANS, rows.assign(date=DATES[0], price=50.5)])
    assert_curve(panel := pdsim.read_panel(csv(table), periods="all"))
    assert "4 quotes (periods that are not whole months" in panel.describe()
    assert "1 quotes of contracts in delivery" in panel.describe()


def test_files_of_periods_are_prices_on_the_page():
    files = FORMS["three spans"] | FORMS["three begins"] | {"both.csv": BOTH["column"]}
    assert {role_of(*file) for file in files.items()} == {PRICES}


def ranks(early, names="{}+{}"):
    """Two years of M+1 to Y+2 on a seasonal curve, and each quote's first month."""
    dates = pd.bdate_range("2023-01-02", "2024-12-31", name="date")
    months = (dates + early * pd.offsets.BDay()).to_period("M").asi8
    level = np.random.default_rng(1).normal(0, 0.3, len(dates)).cumsum()
    prices, firsts = {}, {}
    for letter, length, count in (("M", 1, 3), ("Q", 3, 3), ("Y", 12, 2)):
        for rank in range(1, count + 1):
            first = firsts[names.format(letter, rank)] = (months // length + rank) * length
            each = first[:, None] + np.arange(length)
            shape = 15 * np.cos(each * np.pi / 6) - (each - 640) / 2
            prices[names.format(letter, rank)] = 80 + level + shape.mean(axis=1)
    return pd.DataFrame(prices, dates).round(2), pd.DataFrame(firsts).to_numpy()


@pytest.mark.parametrize(
    ("early", "names", "options"),
    [(0, "{}+{}", {}), (0, "{}{}", {}), (3, "Base {}+{}", {}), (2, "{}+{}", {"roll_days": 2})],
)
def test_ranks_roll_when_their_prices_do(early, names, options):
    prices, firsts = ranks(early, names)
    panel = pdsim.read_panel(csv(prices), **options)
    assert (list(panel.prices), panel.delivery_months) == (
        list(prices),
        (1,) * 3 + (3,) * 3 + (12,) * 2,
    )
    begins = firsts.astype("datetime64[M]").astype("datetime64[D]")
    days = (begins - prices.index.to_numpy()[:, None]) / np.timedelta64(1, "D") - 1
    np.testing.assert_allclose(365 * panel.maturities, days)
    assert "Doubt" not in panel.describe()


def test_seasons_roll_in_april_and_october():
    prices = WIDE.iloc[:, :3].set_axis(["S+1", "S+2", "Cal+1"], axis=1)
    panel = pdsim.read_panel(csv(prices))
    assert panel.delivery_months == (6, 6, 12)
    assert list(365 * panel.maturities.iloc[0]) == pytest.approx([140, 323, 50])


@pytest.mark.parametrize("kind", TYPES.values())
def test_a_file_in_other_units_is_refused(kind):
    tables = wide_by_type(name="{}")
    error = refusal(
        {name: csv(table / (10 if name == kind else 1)) for name, table in tables.items()}
    )
    assert error.kind == "unit-change"
    assert error.place.startswith(tables[kind].columns[0])


def test_convert_writes_periods_as_the_fixture_has_them(fixtures, tmp_path):
    (tmp_path / "in.csv").write_bytes(csv(WIDE.add_prefix("Peak ")))
    assert main(["convert", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out")]) == 0
    for name in ("prices.csv", "maturities.csv"):
        assert (tmp_path / "out" / name).read_text() == (fixtures / "periods" / name).read_text()
    assert_curve(pdsim.read_panel(fixtures / "periods"), "peak")
    assert pdsim.read_panel(fixtures / "periods", periods="months").delivery_months == (1, 1, 1)


@seed(22)
@settings(max_examples=40)
@given(
    names=st.lists(
        st.sampled_from([*NAMES, "M+1", "Q+1", "Base", "Peak 2", "2025", "front", "=a", "C1"]),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    load=st.sampled_from(["base", "peak"]),
    market=st.sampled_from([None, find_calendar("NBP")]),
    periods=st.sampled_from([None, "all"]),
    data=st.data(),
)
def test_any_panel_of_periods_comes_back(tmp_path_factory, names, load, market, periods, data):
    random = np.random.default_rng(data.draw(st.integers(0, 1000)))
    prices = pd.DataFrame(random.normal(40, 1, (12, len(names))), DATES, names)
    years = random.uniform(0.1, 3, len(names)) - (DATES - DATES[0]).days.to_numpy()[:, None] / 365
    months = random.integers(1, 13, len(names))
    panel = pdsim.Panel(
        prices.mask(random.random(prices.shape) < 0.1), years, delivery_months=months, load=load
    )
    pdsim.write_panel(with_calendar(panel, market), folder := tmp_path_factory.mktemp("panel"))
    back = pdsim.read_panel(folder, periods=periods)
    assert (back.delivery_months, back.load, calendar_of(back)) == (tuple(months), load, market)
    assert list(back.prices) == names
    np.testing.assert_array_equal(back.prices, panel.prices)
    np.testing.assert_array_equal(back.maturities, panel.maturities)


def test_every_nordic_quote_before_delivery_is_read(data_dir):
    file = data_dir / "nordic_power_2011_2016.csv"
    panel = pdsim.read_panel(file, periods="all")
    assert panel.prices.count().sum() == 35_632 - 253
    assert "Doubt" not in panel.describe()
    assert pdsim.read_panel(file).prices.count().sum() == 9_091
