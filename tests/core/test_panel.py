import pickle

import numpy as np
import pandas as pd
import pytest

import pdsim
from tests.refusals import refused

ONES = np.ones((3, 2))


def dated(*dates):
    return pd.DataFrame(np.ones((len(dates), 2)), pd.to_datetime(dates), ["a", "b"])


def test_steps_follow_weekdays_or_calendar_days():
    weekdays = pdsim.Panel(dated("2024-01-04", "2024-01-05", "2024-01-08", "2024-01-11"), [1, 2])
    np.testing.assert_allclose(weekdays.steps * 261, [1, 1, 1, 3])
    daily = pdsim.Panel(dated("2024-01-05", "2024-01-06", "2024-01-07", "2024-01-09"), [1, 2])
    np.testing.assert_allclose(daily.steps * 365, [1, 1, 1, 2])
    assert "calendar days" in daily.describe()


def test_steps_follow_the_countdown_across_a_roll(oil):
    panel = pdsim.simulate(oil, 70, 3).panel
    np.testing.assert_allclose(pdsim.Panel(panel.prices, panel.maturities).steps, 1 / 360)


def test_labelled_maturities_are_matched_by_label():
    prices = dated("2024-01-04", "2024-01-05")
    years = pd.DataFrame([[4, 3], [2, 1]], prices.index[::-1], ["b", "a"])
    assert pdsim.Panel(prices, years).maturities.to_numpy().tolist() == [[1, 2], [3, 4]]


def test_select_keeps_both_ends_and_the_steps():
    panel = pdsim.Panel(dated("2024-01-04", "2024-01-05", "2024-01-10"), [1, 2])
    part = pickle.loads(pickle.dumps(panel.select("2024-01-05", "2024-01-10", ["b"])))
    assert part.prices.shape == (2, 1)
    np.testing.assert_array_equal(part.steps, panel.steps[1:])
    with refused("no-quotes"):
        panel.select("2025")
    with refused("argument", "The first date"):
        panel.select("soon")


@pytest.mark.parametrize(
    ("prices", "years", "dt", "fault"),
    [
        (ONES, np.ones((3, 3)), 1, ("mismatch", "maturities")),
        (ONES, [[1, 1], [1, -1], [1, 1]], 1, ("bad-cell", "C2 on row 1")),
        (ONES, [[1, 1], [1, 1], [np.nan, 1]], 1, ("bad-cell", "C1 on row 2")),
        ([[1, 2], ["oops", 3]], [1, 2], 1, ("bad-cell", "C1 on row 1")),
        ([[1, np.inf]], [1, 2], 1, ("bad-cell", "C2 on row 0")),
        (ONES, [30, 400], 1, ("bad-cell", "C2 on row 0")),
        (ONES, [1, 2], None, ("no-step", "", "dt")),
        (ONES, [1, 2], 0, ("argument", "dt")),
        (dated("2024-01-05", "2024-01-04"), [1, 2], None, ("out-of-order", "2024-01-04")),
    ],
)
def test_bad_input_names_cause_and_place(prices, years, dt, fault):
    with refused(*fault):
        pdsim.Panel(prices, years, dt)


def test_labelled_series_are_matched_by_label(oil):
    panel = pdsim.Panel(dated("2024-01-04"), pd.Series({"b": 2, "a": 1}))
    assert panel.maturities.to_numpy().tolist() == [[1, 2]]
    assert oil.futures_price(pd.Series({"xi": 4, "chi": 0}), 1) == oil.futures_price([0, 4], 1)


def test_the_wrong_kind_of_argument_is_explained(oil_fit, oil_panel):
    for call, message in (
        (lambda: pdsim.forecast(oil_fit), "fit.filter"),
        (lambda: pdsim.option_price(oil_fit, [0, 4], 50, 1), "fit.model"),
        (lambda: pdsim.fit(oil_panel.prices), "read_panel"),
        (lambda: pdsim.fit(oil_panel, start="fit.json"), "load_fit"),
    ):
        with refused("argument", naming=message):
            call()
