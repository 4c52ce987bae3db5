"""What a book made since the row before, and why: time, then prices, then volatility."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from pdsim.data.phrases import name_list
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.volatility.calibrated import Calibrated
from pdsim.pricing.holdings import Day, Holdings

CAUSES = ["price", "volatility", "time"]


def gaps_text(change: pd.DataFrame) -> str:
    """Return the doubt about a result of `attribute` that starts from the model's prices, or ""."""
    if not (gaps := change.attrs["gaps"]):
        return ""
    return f"For {name_list(gaps)} the change starts from the model's price, for want of a quote."


def day_before(today: Day, curve: QuotedCurve, forecast: Dynamics) -> Day:
    """Return the `Day` of an earlier `curve`, whose futures alone give the `forecast`.

    It gets today's scale. There are no options of that day, so it also gets what today's add: each
    contract's ratio to the forecast, each strike's place on the smile, and any unquoted futures.
    """
    dynamics, surface = replace(forecast, scale=today.dynamics.scale), today.dynamics.surface
    elapsed = (today.today - curve.board.days[curve.row]) / DAYS_A_YEAR
    if surface is None or not isinstance(ratios := today.dynamics.volatility, Calibrated):
        return Day(curve, dynamics, today.marks, today.rate)
    if (offsets := today.curve.offsets) is not None:
        curve = replace(curve, offsets=offsets + np.array([[elapsed], [0]]))
    still_there = surface.curve.legs([*(curve.maturities - elapsed).clip(0)])
    centres = replace(curve, quotes=surface.curve.forwards(still_there))
    optioned = today.dynamics.schedule.optioned + elapsed
    dynamics = replace(
        dynamics,
        schedule=replace(dynamics.schedule, optioned=optioned),
        volatility=Calibrated(
            dynamics.volatility,
            ratios.maturities + elapsed,
            ratios.steps + elapsed,
            ratios.log_ratios,
        ),
        surface=replace(surface.earlier(elapsed), curve=centres),
    )
    return Day(curve, dynamics, today.marks, today.rate)


def attribute(held: Holdings, before: Day) -> pd.DataFrame:
    """Return each line's profit since `before` by its `CAUSES`, with their `total`, in money.

    Yesterday's holding is first aged with its quotes unchanged, and then given today's quotes. What
    still parts it from today's value is put down to volatility. So the three add up exactly to the
    change in value, plus anything that expired and paid. `move` is the mean change in the price
    of what the line is written on. `attrs["gaps"]` are the contracts that had no quote in use then.
    """
    elapsed = (held.day.today - before.today) / DAYS_A_YEAR
    profits = np.zeros((len(held.book), len(CAUSES)))
    moves_by_line: dict[int, list[float]] = {}
    for now in held.all:
        then = before.hold(now.place, now.line, now.trade)
        if then.priced is None:
            continue
        moves, end = (now.fixings - then.fixings)[then.live], now.value + now.settled
        aged = then.live_units * then.priced.price(elapsed=elapsed)
        moved = (
            then.live_units * then.priced.price(moves, elapsed=elapsed) if now.line.kind else end
        )
        profits[now.place] += moved - aged, end - moved, aged - then.value
        moves_by_line.setdefault(now.place, []).append(now.forward - then.forward)
    profits[list(held.refused)] = np.nan
    table = pd.DataFrame(profits + 0.0, columns=CAUSES)
    mean_moves = pd.Series(
        {place: np.mean(own) for place, own in moves_by_line.items()}, dtype=float
    )
    table = table.assign(total=table.sum(axis=1, min_count=1), move=mean_moves)
    was_unquoted = before.curve.legs(list(held.contracts)).columns < 0
    newly_quoted = compress(held.contracts, was_unquoted & (held.legs.columns >= 0))
    table.attrs = {"since": before.curve.label, "gaps": [own.code for own in newly_quoted]}
    return table
