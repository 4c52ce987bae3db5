"""The Fit page takes all periods, asks for the load, and keeps the reading of earlier work."""

import pandas as pd
import pytest

import pdsim
from pdsim.work import Choices, Work


@pytest.fixture
def quotes(fixtures):
    """The fixture's periods as a long table with columns of begin and end."""
    panel = pdsim.read_panel(fixtures / "periods")
    table = panel.prices.stack().rename("price").reset_index()
    days = (365 * panel.maturities.stack()).round().to_numpy() + 1
    begin = table["date"] + pd.to_timedelta(days, unit="D")
    months = table["contract"].map(dict(zip(panel.prices, panel.delivery_months, strict=True)))
    end = [day + pd.offsets.MonthEnd(count) for day, count in zip(begin, months, strict=True)]
    return table[["date", "price"]].assign(begin=begin, end=end).set_index(months)


def test_three_files_of_two_loads_take_one_question(user, quotes, tmp_path):
    both = pd.concat([quotes.assign(load="Base"), quotes.assign(load="Peak")])
    files = [tmp_path / f"de_{length}.csv" for length in ("months", "quarters", "years")]
    for file, (_, rows) in zip(files, both.groupby(level=0), strict=True):
        rows.to_csv(file, index=False)
    user.upload(*files[:2]).press("Peak load").upload(files[2])
    assert "3 months, 2 quarters, 2 years, of peak load" in user.text


def test_work_saved_with_no_periods_opens_with_its_months(user, quotes, tmp_path):
    quotes.to_csv(prices := tmp_path / "power.csv", index=False)
    assert "2 quarters" in user.upload(prices).text
    fit = pdsim.fit(pdsim.read_panel(prices), "schwartz-smith", factors=1, effort="quick")
    (work := tmp_path / "work.json").write_text(Work(pd.DataFrame(), fit, Choices()).to_json())
    data = user.upload(work).space.shown.data
    assert (data.panel.delivery_months, data.panel.prices.shape[1], data.reading) == (None, 3, {})
