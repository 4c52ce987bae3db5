"""Each file of layouts/more and layouts/harder gives its expected row, and so do random ones."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdsim
from benchmarks import fuzz
from benchmarks.layouts import LAYOUTS, quotes_of, random_case
from pdsim.cli import main

FOLDER = Path(__file__).parents[1] / "fixtures/layouts"
EXPECTED = [
    row | {"file": f"{part}/{row['file']}"}
    for part in ("more", "harder")
    for row in pd.read_csv(FOLDER / part / "expected.csv").fillna("").to_dict("records")
]
# That row has September as the third coffee contract on 2023-03-20. But March traded until the
# 21st, by the rule that gives every published date, so the third was July, 121 days from its end.
# The row's own figure is that of a vendor who rolls two days early.
COFFEE = next(row for row in EXPECTED if row["file"] == "harder/market_column_ranks.csv")
EXPECTED.append(COFFEE | {"options": f"{COFFEE['options']} --roll-days 2"})
COFFEE["days_left"] = 121


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_convert_gives_the_expected_quote(row, tmp_path):
    options = shlex.split(row["options"])
    command = ["convert", str(FOLDER / row["file"]), *options, "--out", str(tmp_path)]
    assert main(command) == 0
    panel = pdsim.read_panel(tmp_path)
    label = int(row["date"]) if row["date"].isdigit() else row["date"]
    years = panel.maturities.loc[label][np.isclose(panel.prices.loc[label], row["price"])]
    assert panel.prices.count().sum() == row["quotes"]
    assert list(365 * years) == pytest.approx([row["days_left"]])


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_random_panels_come_back_the_same_once_their_questions_are_answered(layout, seed):
    case = random_case(seed, layout)
    options, answers = dict(case.options), dict(case.answers)
    while True:
        try:
            panel = pdsim.read_panel(case.files, **options)
            break
        except pdsim.InputError as error:
            # It may ask for the market, or whether 2,944 has decimals; and each only once.
            assert error.option in answers.keys() - options.keys(), error
            options[error.option] = answers[error.option]
    assert quotes_of(panel) == case.quotes


def test_damaged_files_give_a_panel_or_a_fitting_message():
    assert {fuzz.fault(seed) for seed in range(80)} == {"panel", "refused"}
