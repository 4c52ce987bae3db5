"""Made-up markets to try the dashboard on. As in real ones, their pricing errors persist."""

import pandas as pd

import pdsim
from pdsim.data.origin import Origin
from pdsim.data.panel import with_origin
from pdsim.ui.shared.cached import bounded

SIMULATED = "My simulation"  # The panel on the Simulate page.
NAMES = ("Oil", "Seasonal gas", "Negative prices")
_ROWS, _START = 780, "2022-01-03"  # Three years of weekdays, which a season needs to show.


@bounded(len(NAMES), 2)
def example(name: str) -> pdsim.Panel:
    """One of `NAMES`, rounded as quotes are."""
    model, noise, seed, places = _market(name)
    panel = pdsim.simulate(
        model, _ROWS, len(noise), seed, noise=noise, start=_START, noise_half_life=0.15
    ).panel
    stem = "example_" + name.lower().replace(" ", "_")
    origin = Origin(f"Example: {name.lower()} (simulated, not real prices)", stem)
    return with_origin(pdsim.Panel(panel.prices.round(places), panel.maturities), origin)


def template() -> str:
    """A small file that needs no options, with made-up prices."""
    panel = example("Oil").select(end="2022-02-28", contracts=["C1", "C2", "C3", "C4"])
    rows = pd.DataFrame({"settle": panel.prices.stack(), "years": panel.maturities.stack()})
    rows = rows.droplevel(1)
    rows["expiry"] = rows.index + pd.to_timedelta((365 * rows["years"]).round(), "D")
    rows["contract"] = (rows["expiry"] + pd.offsets.MonthBegin()).dt.strftime("%b-%Y")
    return rows[["contract", "expiry", "settle"]].to_csv(lineterminator="\n")


def _market(
    name: str,
) -> tuple[pdsim.SchwartzSmith | pdsim.PolynomialDiffusion, list[float], int, int]:
    """The model, each contract's noise, a seed, and the decimals of a quote."""
    two_factor = pdsim.Factors.two_factor
    shape = [8, 4, 2.5, 2, 1.5, 1.5, 1.5, 1.5, 1.5, 2, 2.5, 3]  # The ends of a curve stray most.
    if name == "Oil":
        oil = pdsim.SchwartzSmith(two_factor(1.5, 0.15, 0.64, 0.28, 0.2, 0.3, 0.1, 0.01))
        return oil, [0.001 * size for size in shape], 11, 2
    if name == "Seasonal gas":
        factors = two_factor(2.5, 0.2, 0.25, 0.45, 0.18, 0.3, 0.05, 0.0)
        gas = pdsim.SchwartzSmith(factors, seasonality=[[0.09, 0.0], [0.035, -0.01]])
        return gas, [0.002 * size for size in (*shape, 3, 3, 3)], 3, 3
    hub = pdsim.PolynomialDiffusion(two_factor(3, 0.3, 0, 1, 1, 0.2, -0.3, 0), [7, 18, 5])
    return hub, [0.05 * size for size in shape], 4, 2
