"""What a book would gain or lose at once, under set moves and under the worst weeks of the past."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import listed, number
from pdsim.data.labels.row_labels import row_name
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError
from pdsim.pricing.holdings import Holdings
from pdsim.risk.exposures import exposure_of
from pdsim.risk.past_moves import History, past_moves

SHIFTS, TWISTS, VOLATILITY_CHANGES, WEEKS = (-0.3, -0.1, 0.1, 0.3), (-0.1, 0.1), (-0.25, 0.5), 3
_WEEK = 7 / DAYS_A_YEAR
_MOST_CHANGE = 10.0  # A larger share was surely meant in percent.


def stress_table(
    held: Holdings,
    history: History,
    shifts: Sequence[float],
    twists: Sequence[float],
    volatility_changes: Sequence[float],
    n_weeks: int,
) -> pd.DataFrame:
    """Return the `kind` and the `profit` of each scenario. `Market.stress` explains them."""
    curve, still = held.day.curve, np.zeros(len(held.contracts))
    # A share of a price near zero is no stress, so there all contracts move by the same amount.
    sizes = (
        still + np.abs(curve.quotes).mean()
        if curve.model.convention.allows_negative
        else held.prices
    )
    # Not today's first and last quotes, or the twist would jump at each roll.
    longest = curve.board.panel.maturities.max(axis=None)
    tilt = np.interp(held.legs.maturities, [0, longest], [1, -1])
    scenarios: dict[str, tuple[str, Array, float]] = {}
    for share in _shares("shifts", shifts):
        scenarios[f"All prices {_signed(share)}"] = "shift", share * sizes, 1.0
    for share in _shares("twists", twists):
        name = f"Front {_signed(share)}, back {_signed(-share)}"
        scenarios[name] = "twist", share * tilt * sizes, 1.0
    for share in _shares("volatility", volatility_changes):
        scenarios[f"Volatility × {1 + share:g}"] = "volatility", still, 1 + share
    for name, moves in _worst_weeks(held, history, n_weeks).items():
        scenarios[name] = "history", moves, 1.0
    live = [(holding, priced, held.places(holding)) for holding, priced in held.live()]

    def profit(moves: Array, volatility: float) -> float:
        return sum(
            holding.live_units * priced.price(moves[places], volatility) - holding.value
            for holding, priced, places in live
        )

    rows = [(kind, profit(moves, scale) + 0.0) for kind, moves, scale in scenarios.values()]
    return pd.DataFrame(rows, pd.Index(scenarios, name="scenario"), ["kind", "profit"])


def _worst_weeks(held: Holdings, history: History, count: int) -> dict[str, Array]:
    """The price changes of the weeks, apart from each other, that would cost this book most."""
    length = max(round(_WEEK / history.step), 1)
    if not count or not held.contracts or len(history.rows) < length:
        return {}
    exposure, curve = exposure_of(held, history.step), held.day.curve
    moves = past_moves(history, slice(None), held.day.dynamics, held.legs, exposure.is_held)
    # Each move is as it happened, and not scaled to the usual step.
    total = np.vstack([0 * moves[0], (moves / history.to_usual).cumsum(axis=0)])
    weeks = total[length:] - total[:-length]
    changes = curve.model.convention.moved(held.prices, weeks) - held.prices
    underlyings = exposure.weights @ changes[:, exposure.places].T
    profits = exposure.revalue(underlyings, 0.0, None).sum(axis=1)
    labels = curve.board.panel.prices.index
    found: dict[str, Array] = {}
    while len(found) < count and profits.min() < 0:
        worst = int(profits.argmin())
        last = labels[history.rows[worst + length - 1]]
        span = "Week" if history.step < 1.5 * _WEEK else "Step"
        found[f"{span} to {row_name(last)}"] = changes[worst]
        profits[max(worst - length + 1, 0) : worst + length] = 0
    return found


def _shares(name: str, values: Sequence[float]) -> list[float]:
    shares = [number(name, value) for value in listed(values)]
    if any(not -1 < share < _MOST_CHANGE for share in shares):
        raise InputError(
            f"{name} must be shares above -1, like -0.1 for a fall of 10%, but are {shares}.",
            kind="argument",
            place=name,
        )
    return shares


def _signed(share: float) -> str:
    return f"{100 * share:+.4g}%".replace("-", "−")
