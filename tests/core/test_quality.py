"""Changes of unit and columns out of step are named, and what markets really do is not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.data.quality.faults import find_fault, sound_part
from tests.refusals import refused

ALL = slice(None)
REAL = (
    *("wti_1990_1995", "wti_1990_1995_contracts", "wti_2015_2018", "wti_2019_2020"),
    *("wti_2007_2024", "natgas_2015_2019", "natgas_2007_2024"),
)


@pytest.fixture(scope="module")
def calm(oil):
    return pdsim.simulate(oil, 200, 6, 1, noise=0.002, start="2023-01-02").panel


def shifted(panel, names, rows, start=0):
    prices = panel.prices.copy()
    prices.loc[prices.index[start] :, names] = prices[names].shift(rows).iloc[start:]
    return pdsim.Panel(prices, panel.maturities, panel.steps)


def read_back(panel, folder, **options):
    pdsim.write_panel(panel, folder)
    return pdsim.read_panel(folder, **options)


@given(
    row=st.integers(10, 190),
    column=st.none() | st.integers(0, 5),
    factor=st.sampled_from([100, 0.01, 10, 0.1, 1000, 42, 7.45, 1 / 3.41]),
)
def test_a_change_of_unit_is_found_with_its_date(calm, edited, row, column, factor):
    found = find_fault(edited(calm, (slice(row, None), ALL if column is None else column), factor))
    assert (found.row, found.everywhere) == (calm.dates[row], column is None)
    assert column is None or found.contracts == (f"C{column + 1}",)
    assert found.factor == pytest.approx(factor, rel=0.1)


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        (np.s_[100:150, :], "2023-05-22"),
        (np.s_[100:101, :], "2023-05-22"),
        (np.s_[199:, :], "2023-10-06"),
        (np.s_[198:, 2], "C3 on 2023-10-05"),
        (np.s_[100:104, 2], "C3 on 2023-05-22"),
        (np.s_[:, 0], "C1"),
        (np.s_[:, 4:], "C5 and C6"),
    ],
)
def test_cents_stop_the_read_wherever_they_are(calm, edited, tmp_path, cells, place):
    with refused("unit-change", option="doubts") as stop:
        read_back(edited(calm, cells, 100), tmp_path)
    assert (stop.value.kind, stop.value.place, stop.value.option) == (
        "unit-change",
        place,
        "doubts",
    )
    assert "Doubt: " in pdsim.read_panel(tmp_path, doubts="note").notes[-1]


def test_the_remedy_covers_only_the_rows_in_cents(calm, edited):
    found = find_fault(panel := edited(calm, np.s_[40:60], 100))
    assert "until they change back on 2023-03-27" in found.remedy
    assert sound_part(panel, found) == {"start": calm.dates[60]}


@pytest.mark.parametrize(
    "spike",
    [
        [100],
        [3, 9, 80, 350, 350, 350, 30, 2],
        [8, 8, 8, 8],
        6 ** (0.85 ** np.arange(30)),
        [-2, 0.5, 0.6],
    ],
    ids=["a typo", "a freeze", "a long weekend", "a slow return", "below zero"],
)
def test_a_spike_in_the_front_is_no_change_of_unit(calm, edited, spike):
    assert find_fault(edited(calm, np.s_[100 : 100 + len(spike), 0], np.array(spike))) is None


@given(seed=st.integers(0, 10**6), every=st.sampled_from([1, 5, 21]))
def test_wild_noisy_seasonal_and_negative_markets_have_no_fault(seed, every):
    factors = pdsim.Factors.two_factor()
    for model in (
        pdsim.SchwartzSmith(factors, seasonality=[[0.8, 0.3], [0.3, 0]]),
        pdsim.PolynomialDiffusion(factors, [0, 1, 1, 0.1, 0, 0]),
    ):
        daily = pdsim.simulate(model, 100 * every, 8, seed, start="2010-01-04").panel
        assert find_fault(pdsim.Panel(daily.prices[::every], daily.maturities[::every])) is None


@given(
    names=st.sampled_from([["C1"], ["C3"], ["C6"], ["C5", "C6"]]),
    rows=st.sampled_from([1, -1, 2]),
    start=st.sampled_from([0, 100, 165]),
)
def test_a_column_out_of_step_is_named(calm, names, rows, start):
    found = find_fault(shifted(calm, names, rows, start))
    assert (list(found.contracts), found.rows) == (names, rows)
    assert (found.since is None) == (start == 0)


def test_a_fit_of_faulty_data_fails_and_its_remedy_mends_it(calm, edited):
    for panel, label, part in (
        (shifted(calm, ["C3"], 1), "Refit without C3", "contracts"),
        (edited(calm, np.s_[60:], 100), "Refit without those dates", "start"),
    ):
        with pytest.warns(pdsim.FitWarning, match="C3 are one row late|unit had changed"):
            fit = pdsim.fit(panel, effort="quick")
        remedy = pdsim.review(fit, panel).remedy("volatility")
        assert (remedy.label, list(remedy.select)) == (label, [part])
        refit = pdsim.fit(panel.select(**remedy.select), **remedy.options)
        assert refit.checks.at["volatility", "verdict"] == "pass"


@pytest.mark.parametrize("name", REAL)
def test_no_real_panel_has_a_fault_at_any_step(market, name):
    panel = market(name)
    assert not [note for note in panel.notes if note.startswith("Doubt")]
    for every in (1, 5, 21):
        assert find_fault(pdsim.Panel(panel.prices[::every], panel.maturities[::every])) is None


def test_real_power_has_no_fault(data_dir):
    assert find_fault(pdsim.read_panel(data_dir / "nordic_power_2011_2016.csv")) is None


def test_the_papers_oil_in_cents_from_half_way(market, edited, tmp_path):
    weekly = market("wti_1990_1995")
    with refused("unit-change", "1992-07-28", option="doubts"):
        read_back(edited(weekly, np.s_[134:], 100), tmp_path)


def test_the_papers_oil_with_a_late_column(market, tmp_path):
    panel = read_back(shifted(market("wti_1990_1995"), ["F9"], 1), tmp_path)
    assert panel.notes[-1].startswith("Doubt: The prices of F9 are one row late")
    fit = pdsim.fit(panel, "auto")
    assert fit.checks.at["volatility", "verdict"] == "fail"
    assert "F9 are one row late" in pdsim.Market(fit.filter(panel)).option("F5").warning


def test_a_rank_that_rolls_into_a_dearer_season_has_not_changed_its_unit():
    days = pd.bdate_range("2023-10-02", "2023-11-30")
    expiry = days + pd.offsets.MonthEnd(0)
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum())
    costs = {10: 2.0, 11: 2.1, 12: 7.0}
    prices = {n + 1: walk * (expiry.month + n).map(costs) for n in (0, 1)}
    years = {n + 1: (expiry + pd.offsets.MonthEnd(n) - days).days / 365 for n in (0, 1)}
    assert find_fault(pdsim.Panel(pd.DataFrame(prices, days), pd.DataFrame(years, days))) is None
