"""What charts and tables need of a `Market` beside its own figures: its model, and its past."""

import numpy as np
import pandas as pd

from pdsim.data.delivery import mean_maturities
from pdsim.data.rolls import own_history
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.quoted_curve import last_quoted_row
from pdsim.market import Market
from pdsim.models.conventions import Convention


def filtered_of(market: Market) -> FilterResult:
    """Return the filter that the market was made from."""
    return market._estimates.filtered


def convention_of(market: Market) -> Convention:
    """Return how its model measures a move of a price."""
    return filtered_of(market).model.convention


def has_periods(market: Market) -> bool:
    """Return whether its contracts deliver over periods, as those of power do."""
    return filtered_of(market).panel.delivery_months is not None


def volatility_by_expiry(market: Market) -> pd.DataFrame:
    """Return `Market.volatility_by_expiry`, without a contract that expires today.

    Delivery periods also have their number of `months`.
    """
    table = market.volatility_by_expiry()
    if has_periods(market):
        table["months"] = market.contracts["months"].to_numpy()
    return table.dropna()


def history(market: Market, contract: str | None, years: float) -> pd.DataFrame:
    """Return `Review.history`."""
    panel = filtered_of(market).panel
    row = last_quoted_row(panel)
    nearest = np.where(panel.prices.notna(), mean_maturities(panel), np.inf).argmin(1)
    columns = {"front": panel.prices.to_numpy()[np.arange(len(nearest)), nearest]}
    if contract is not None:
        columns["own"] = own_history(panel, row, panel.prices.columns.get_loc(contract))
    ago = panel.steps.cumsum() - panel.steps[: row + 1].sum()
    table = pd.DataFrame(columns, ago if panel.dates is None else panel.dates)
    return table.iloc[: row + 1][ago[: row + 1] >= -years]
