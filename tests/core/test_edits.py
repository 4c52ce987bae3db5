"""A filter uses the quotes that the user sees in the panel, or refuses."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import pdsim
from tests.refusals import refused

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

EDITS = [
    "prices['C1'] = prices['C1'] * 1.1",
    "prices.loc[prices.index[2], 'C2'] = 70.0",
    "prices.iloc[2, 1] = np.nan",
    "prices.iat[0, 0] = 70.0",
    "prices[prices > prices.mean()] = np.nan",
    "prices *= 1.1",
    "prices.clip(upper=prices.mean().mean(), inplace=True)",
    "prices.drop(index=prices.index[2], inplace=True)",
    "del prices['C2']",
    "prices['C4'], years['C4'] = 60.0, 2.0",
    "years['C3'] += 1",
    "years.iloc[1] = 2.0",
    "prices.index = years.index = pd.date_range('2020-01-03', periods=6, freq='7D')",
]


@pytest.fixture
def panel(oil):
    return pdsim.simulate(oil, 6, 3, seed=1, start="2024-01-02").panel


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_honoured(oil, panel, edit):
    before = pdsim.loglik(oil, panel, 0.01)
    exec(edit, {"prices": panel.prices, "years": panel.maturities, "np": np, "pd": pd})
    expected = pdsim.loglik(oil, pdsim.Panel(panel.prices, panel.maturities), 0.01)
    assert pdsim.loglik(oil, panel, 0.01) == expected != before


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        ("prices.sort_index(ascending=False, inplace=True)", ("out-of-order", "2024-01-08")),
        ("prices['spread'] = 1.0", ("mismatch", "maturities")),
        ("prices.index = prices.index.shift(1, freq='D')", ("mismatch", "maturities")),
        ("years.iloc[0, 0] = -1.0", ("bad-cell", "C1 on 2024-01-02")),
    ],
)
def test_a_bad_edit_is_refused_at_every_use(oil, panel, edit, fault):
    pdsim.loglik(oil, panel, 0.01)
    exec(edit, {"prices": panel.prices, "years": panel.maturities})
    for use in (pdsim.fit, pdsim.backtest, pdsim.Panel.select, lambda p: pdsim.loglik(oil, p, 1)):
        with refused(*fault, naming="edited"):
            use(panel)


def test_a_frame_stays_the_panels_own_and_the_steps_are_kept(oil, panel):
    panel = pdsim.Panel(panel.prices, panel.maturities, 0.1)
    prices, seen = panel.prices, set()
    for price in (50.0, 60.0, 70.0):
        prices.iloc[0, 0] = price
        seen.add(pdsim.loglik(oil, panel, 0.01))
    assert (len(seen), panel.dt) == (3, 0.1)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p)), pdsim.Panel.select]
)
def test_copies_hold_earlier_edits_and_not_later_ones(oil, panel, clone):
    panel.prices["C1"] = 60.0
    twin, expected = clone(panel), pdsim.loglik(oil, panel, 0.01)
    assert pdsim.loglik(oil, twin, 0.01) == expected
    twin.prices.iloc[0, 0] = 70.0
    assert pdsim.loglik(oil, twin, 0.01) != expected == pdsim.loglik(oil, panel, 0.01)
