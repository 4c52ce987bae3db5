"""Labelled input is matched by name or refused, and masks are gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pdsim
from tests.refusals import refused

DAYS = pd.bdate_range("2024-01-15", periods=3)
PRICES = pd.DataFrame(50 + np.arange(9.0).reshape(3, 3), DAYS, ["C1", "C2", "C3"])
YEARS = pd.DataFrame([1, 2, 3] - np.arange(3)[:, None] / 100, DAYS, PRICES.columns)
PANEL = pdsim.Panel(PRICES, YEARS)
BACKWARDS = {
    "frame": lambda table: table.iloc[::-1, ::-1].rename(columns=lambda name: f" {name.lower()}"),
    "text dates": lambda table: table.set_axis(DAYS.strftime("%m/%d/%Y")).iloc[::-1],
    "dict": lambda table: table.iloc[:, ::-1].to_dict("list"),
    "records": lambda table: table.iloc[:, ::-1].to_dict("records"),
    "structured": lambda table: table.iloc[:, ::-1].to_records(index=False),
    "arrow": lambda table: pa.table(table.iloc[::-1, ::-1].reset_index().to_dict("list")),
    "spare": lambda table: table.assign(C0=9).sort_index(axis=1),
}


@pytest.mark.parametrize("turn", BACKWARDS.values(), ids=BACKWARDS)
def test_tables_are_matched_by_name_and_date(oil, turn):
    pd.testing.assert_frame_equal(pdsim.Panel(PRICES, turn(YEARS)).maturities, PANEL.maturities)
    noise = YEARS / 100
    assert pdsim.loglik(oil, PANEL, turn(noise)) == pdsim.loglik(oil, PANEL, noise.to_numpy())


@pytest.fixture(scope="module")
def uses(oil):
    own = pdsim.CustomModel(lambda x, t: x, lambda x, t: x * [1, 2, 3], [[1]], 1)
    return [
        lambda values: pdsim.Panel(PRICES.to_dict("list"), values, 1).maturities.iloc[0].tolist(),
        lambda values: pdsim.loglik(oil, PANEL, values),
        lambda values: pdsim.simulate(oil, 1, 3, noise=values).noise.tolist(),
        lambda values: replace(own, noise=values).filter(PRICES, [0], [[1]]).loglik,
    ]


@pytest.mark.parametrize(
    "values",
    [
        {"C3": 0.3, "C1": 0.1, "C2": 0.2},
        pd.Series({"c3": 0.3, "c1 ": 0.1, "C2": 0.2}),
        pd.Series({"T1": 0.1, "T2": 0.2, "T3": 0.3}),
        pd.Series({"6m": 0.1, "1y": 0.2, "2y": 0.3}),
        pd.Series([0.1, 0.2, 0.3]),
    ],
)
def test_values_by_contract_go_by_name_or_else_by_position(uses, values):
    assert [use(values) for use in uses] == [use([0.1, 0.2, 0.3]) for use in uses]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["C3", "C2", "Cl"], "no single contract C1 .* 'Cl'"),
        (["c1", " C1", "C2"], "no single contract C1"),
        (["T3", "T2", "T1"], "'T3' .* contract C1, .* 'T1'"),
        (["T0", "T10", "T2"], "'T10' .* contract C2"),
    ],
)
def test_labels_that_partly_agree_are_refused(uses, labels, message):
    for use in uses:
        with refused("mismatch", naming=message):
            use(pd.Series([0.1, 0.2, 0.3], labels))


def test_series_by_date_are_matched_by_date():
    steps = pd.Series([0.3, 0.2, 0.1], DAYS[::-1])
    panel = pdsim.Panel(PRICES["C1"], YEARS["C1"][::-1], steps)
    assert panel.steps.tolist() == [0.1, 0.2, 0.3]
    assert panel.maturities["C1"].tolist() == YEARS["C1"].tolist()
    assert pdsim.Panel(pd.Series([50, 51]), pd.Series([1, 0.5])).steps.tolist() == [0.5, 0.5]
    with refused("mismatch", "dt"):
        pdsim.Panel(PRICES, YEARS, steps.shift(1, freq="D"))


def test_states_and_covariances_are_matched_by_factor(oil):
    p0 = pd.DataFrame([[2, 0.1], [0.1, 1]], ["xi", "chi"], ["xi", "chi"])
    expected = pdsim.loglik(oil, PANEL, 0.1, x0=[0, 4], p0=[[1, 0.1], [0.1, 2]])
    assert pdsim.loglik(oil, PANEL, 0.1, x0={"XI": 4, "chi": 0}, p0=p0) == expected
    for labels in (["xi", "khi"], ["x0_xi", "x0_chi"]):
        with refused("mismatch", "state"):
            oil.futures_price(pd.Series([4, 0], labels), 1)
    states = pd.DataFrame({"chi": 0.0, "xi": [3, 4, 5]}, DAYS)
    assert (oil.futures_price(states, YEARS[::-1]) == oil.futures_price(states, YEARS)).all()


def test_masks_and_nullable_floats_are_gaps():
    gap = np.eye(3, dtype=bool)
    plain, masked = PRICES.mask(gap), np.ma.array(PRICES.to_numpy(), mask=gap)
    own = pdsim.CustomModel(lambda x, t: x, lambda x, t: x * [1, 2, 3], [[1]], 1)
    expected = own.filter(plain.to_numpy(), [0], [[1]]).loglik
    for form in (masked, list(masked), plain.astype("Float64"), pa.table(plain)):
        assert own.filter(form, [0], [[1]]).loglik == expected
        np.testing.assert_array_equal(pdsim.Panel(form, [1, 2, 3], 1).prices, plain)
    with refused("bad-cell", "C1 on 2024-01-15"):
        pdsim.Panel(PRICES, np.ma.array([1, 2, 3], mask=gap[0]))
    with refused("out-of-order", "2024-01-16"):
        own.filter(PRICES[::-1], [0], [[1]])
