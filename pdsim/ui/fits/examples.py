"""Made-up markets to try the dashboard on. As in real ones, their pricing errors persist."""

import numpy as np
import pandas as pd

import pdsim
from pdsim.data.calendars import last_trade_dates
from pdsim.data.markets import MARKETS, Listing
from pdsim.data.origin import Origin
from pdsim.data.panel import like, with_origin
from pdsim.data.steps import DAYS_A_YEAR, dates_after
from pdsim.models.simulation import draw, generator, schedule
from pdsim.ui.shared.cached import bounded

SIMULATED = "My simulation"  # The panel on the Simulate page.
NAMES = ("Oil", "Seasonal gas", "Negative prices", "Power")
_ROWS, _START = 780, "2021-10-04"  # Three years of weekdays, which a season needs to show.
_HALF_LIFE = 0.15  # Years, of a pricing error.
# On these markets' calendars, so that a book is in dollars. The others are of no market.
_CALENDARS = {"Oil": MARKETS["CL"], "Seasonal gas": MARKETS["NG"]}
_PERIODS = {"Power": (6, 7, 4)}  # How many months, quarters and years are quoted.


@bounded(len(NAMES), 2)
def example(name: str) -> pdsim.Panel:
    """One of `NAMES`, rounded as quotes are."""
    model, noise, seed, places = _market(name)
    empty = schedule(_ROWS, len(noise), start=_START, periods=_PERIODS.get(name))
    if market := _CALENDARS.get(name):
        empty = _on_the_calendar(empty, market)
    quotes = draw(model, empty, np.array(noise), _HALF_LIFE, None, 1, generator(seed))[1][0]
    stem = "example_" + name.lower().replace(" ", "_")
    origin = Origin(f"Example: {name.lower()} (simulated, not real prices)", stem)
    return with_origin(like(empty, model.convention.price(quotes).round(places)), origin)


def template() -> str:
    """A small file that needs no options, with made-up prices."""
    panel = example("Oil").select(end="2021-11-30", contracts=["CL01", "CL02", "CL03", "CL04"])
    rows = pd.DataFrame({"settle": panel.prices.stack(), "years": panel.maturities.stack()})
    rows = rows.droplevel(1)
    rows["expiry"] = dates_after(rows.index, rows["years"].to_numpy())
    rows["contract"] = (rows["expiry"] + pd.offsets.MonthBegin()).dt.strftime("%b-%Y")
    return rows[["contract", "expiry", "settle"]].to_csv(lineterminator="\n")


def _on_the_calendar(empty: pdsim.Panel, market: Listing) -> pdsim.Panel:
    """The same rows and ranks, with the market's names and expiries."""
    days = empty.prices.index.to_numpy().astype("datetime64[D]")[:, None]
    ranks = np.arange(empty.prices.shape[1])
    first, last = days[[0, -1], 0].astype("datetime64[M]")
    month = np.timedelta64(1, "M")
    expiries = last_trade_dates(market, np.arange(first, last + (len(ranks) + 2) * month, month))
    years = (expiries[expiries.searchsorted(days) + ranks] - days).astype(float) / DAYS_A_YEAR
    names = [f"{market.code}{rank + 1:02}" for rank in ranks]
    return pdsim.Panel(empty.prices.set_axis(names, axis=1), years)


def _market(
    name: str,
) -> tuple[pdsim.SchwartzSmith | pdsim.PolynomialDiffusion, list[float], int, int]:
    """The model, each contract's noise, a seed, and the decimals of a quote."""
    two_factor = pdsim.Factors.two_factor
    shape = [8, 4, 2.5, 2, 1.5, 1.5, 1.5, 1.5, 1.5, 2, 2.5, 3]  # The ends of a curve stray most.
    if name == "Oil":
        oil = pdsim.SchwartzSmith(two_factor(1.5, 0.15, 0.64, 0.28, 0.2, 0.3, 0.1, 0.01))
        return oil, [0.001 * size for size in (*shape, 3, 3, 3, 3)], 11, 2
    if name == "Seasonal gas":
        factors = two_factor(2.5, 0.2, 0.25, 0.45, 0.18, 0.3, 0.05, 0.0)
        gas = pdsim.SchwartzSmith(factors, seasonality=[[0.09, 0.0], [0.035, -0.01]])
        return gas, [0.002 * size for size in (*shape, 3, 3, 3)], 3, 3
    if name == "Power":
        factors = two_factor(2.5, 0.2, 0.85, 0.55, 0.22, 0.3, 0.05, 0.0)
        power = pdsim.SchwartzSmith(factors, seasonality=[[0.18, 0.02], [-0.03, 0.01]])
        return power, [0.002 * size for size in (8, 6, 5, 5, 5, 5, *[4] * 7, *[3] * 4)], 2, 2
    hub = pdsim.PolynomialDiffusion(two_factor(3, 0.3, 0, 1, 1, 0.2, -0.3, 0), [7, 18, 5])
    return hub, [0.05 * size for size in shape], 4, 2
