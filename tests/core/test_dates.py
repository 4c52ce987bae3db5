"""Dates in any spelling are parsed or refused, never dropped or misread."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from tests.refusals import refused

DAYS = pd.bdate_range("2015-12-28", periods=8)
FORMATS = ["%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%d%b%Y"]
FORMATS += ["%m/%d/%Y %I:%M %p", " %Y/%m/%d "]
SPELLINGS = {
    **{form: DAYS.strftime(form) for form in (*FORMATS, "%m/%d/%y", "%d/%m/%y", "%y-%m-%d")},
    "whole": DAYS.strftime("%Y%m%d").astype(int),
    "float": DAYS.strftime("%Y%m%d").astype(float),
    "arrow time": pd.Index(DAYS, dtype=pd.ArrowDtype(pa.timestamp("ns"))),
    "arrow date": pd.Index(DAYS.date, dtype=pd.ArrowDtype(pa.date32())),
    "date": pd.Index(DAYS.date),
    "period": DAYS.to_period("D"),
    "zone": DAYS.tz_localize("Asia/Tokyo"),
    "offsets": pd.Index([f"{day:%Y-%m-%d}T00:00:00+0{n % 2}:00" for n, day in enumerate(DAYS)]),
    "category": pd.CategoricalIndex(DAYS.strftime("%m/%d/%Y")),
    "mixed": pd.Index([DAYS[0], *DAYS[1:].strftime("%Y-%m-%d")]),
    "levels": pd.MultiIndex.from_product([["CL"], DAYS]),
}


def panel_on(labels, maturities=(1, 2)):
    return pdsim.Panel(pd.DataFrame(np.ones((len(labels), 2)), labels), maturities, 1 / 261)


@pytest.mark.parametrize("labels", SPELLINGS.values(), ids=SPELLINGS)
def test_row_labels_are_read_and_newest_first_is_refused(labels):
    assert list(panel_on(labels).dates) == list(DAYS)
    with refused("out-of-order", "2016-01-05"):
        panel_on(labels[::-1])


@given(
    st.lists(
        st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)), min_size=1, max_size=4
    ),
    st.sampled_from(FORMATS),
)
def test_ordered_dates_are_never_misread(days, form):
    days = sorted(set(days))
    try:
        assert list(panel_on([day.strftime(form) for day in days]).dates.date) == days
    except pdsim.InputError as error:
        assert "no other date shows which" in str(error)


@pytest.mark.parametrize(
    "labels", [["Oct-23", "Jan-24"], ["10/2023", "1/2024"], ["2023Q4", "2024Q1"]], ids=str
)
def test_months_and_quarters(labels):
    assert list(panel_on(labels).dates.strftime("%Y-%m")) == ["2023-10", "2024-01"]


@pytest.mark.parametrize(
    ("labels", "fault"),
    [
        (["01/02/2024", "01/03/2024"], ("ambiguous", "row 0")),
        (["2024-01-04", "2024-01-O3", "2024-01-02"], ("bad-cell", "row 1")),
        ([20240102, 20240132, 20240202], ("bad-cell", "row 1")),
        (["01/13/2024", "01/14/2024", "15/01/2024"], ("bad-cell", "row 2")),
        (["12/30/2015", None, "12/31/2015"], ("bad-cell", "row 1")),
        (["3 stycznia 2024", "2 stycznia 2024"], ("bad-cell", "row 0")),
        (["Jan 03", "Jan 02"], ("bad-cell", "row 0")),
        ([2024, 2023], ("out-of-order",)),
        ([45293, 45292], ("out-of-order",)),
        (["2024-W02", "2024-W01"], ("out-of-order",)),
        ([0.5, 0.25], ("out-of-order",)),
    ],
)
def test_doubtful_labels_are_refused(labels, fault):
    with refused(*fault):
        panel_on(labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["c", "b", "a"],
        ["999", "1000", "1001"],
        ["09:30:00", "10:30:00", "11:30:00"],
        [0, 1, 0],
        [0.1, 0.2, 0.3],
    ],
    ids=str,
)
def test_other_labels_are_renumbered(labels):
    assert list(panel_on(labels).prices.index) == [0, 1, 2]


def test_the_maturities_show_which_way_falling_numbers_run():
    countdown = np.array([[1.0, 2.0], [0.9, 1.9], [0.8, 1.8]])
    assert panel_on([2, 1, 0], countdown).notes == ()
    with refused("out-of-order"):
        panel_on([2, 1, 0], countdown[::-1])
    with pytest.warns(UserWarning, match="taken as the oldest"):
        assert panel_on([2, 1, 0]).notes


@pytest.mark.parametrize("spelling", ["date", "whole", "zone", "%m/%d/%Y"])
def test_a_column_of_dates_is_used(spelling):
    table = pa.table({"a": np.ones(8), "Date": SPELLINGS[spelling].to_series()})
    assert list(pdsim.Panel(table, [1]).dates) == list(DAYS)
    with refused("out-of-order", "2016-01-05"):
        pdsim.Panel(table.take(np.arange(8)[::-1]), [1])


def test_the_dates_of_the_maturities_must_rise_if_the_prices_have_none():
    with refused("out-of-order", "2016-01-05"):
        pdsim.Panel(np.ones((8, 2)), pd.DataFrame(np.ones((8, 2)), DAYS[::-1]), 1 / 261)


@pytest.fixture(scope="module")
def uses(oil):
    model, panel = pdsim.SchwartzSmith(oil.factors, seasonality=[[0.2, 0.1]]), panel_on(DAYS)
    return [
        lambda date: pdsim.option_price(model, [0, 4], 50, 0.5, date=date),
        lambda date: model.futures_price([0, 4], 1, date),
        lambda date: model.futures_price([[0, 4], [0, 4]], [1], [date, date]).tolist(),
        lambda date: pdsim.simulate(oil, 1, 1, start=date).panel.dates[0],
        lambda date: len(panel.select(date).prices),
        lambda date: len(panel.select(end=date).prices),
    ]


@pytest.mark.parametrize(
    "date",
    [
        "20151231",
        20151231,
        "31 Dec 2015",
        "12/31/2015",
        datetime.date(2015, 12, 31),
        np.datetime64("2015-12-31", "ns"),
        pd.Timestamp("2015-12-31", tz="Asia/Tokyo"),
    ],
    ids=repr,
)
def test_every_argument_reads_a_date_alike(uses, date):
    assert [use(date) for use in uses] == [use("2015-12-31") for use in uses]


@pytest.mark.parametrize("date", ["01/03/2024", "soon", 19783, 20241301, pd.NaT], ids=repr)
def test_every_argument_refuses_a_doubtful_date(uses, date):
    for use in uses:
        with pytest.raises(pdsim.InputError, match=r"2024-03-31|to_datetime|has no date"):
            use(date)


def test_a_selection_runs_to_the_end_of_the_period_named():
    panel = panel_on(DAYS + pd.Timedelta(hours=17))
    for end in ("2015", "2015-12", "Dec 2015", "2015Q4", 20151231, pd.Period("2015-12")):
        assert len(panel.select(end=end).prices) == 4
