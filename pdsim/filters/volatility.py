"""The model's volatility by maturity, against the data's."""

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.delivery import mean_maturities
from pdsim.data.inputs.arguments import expect
from pdsim.data.overlaps import without_implied
from pdsim.data.rolls import earlier
from pdsim.errors import InputError
from pdsim.filters.engine import observed
from pdsim.filters.filter_result import FilterResult
from pdsim.models import polynomials
from pdsim.models.curves import panel_loadings
from pdsim.models.factors import factor_variance
from pdsim.models.persistence import error_change_variance

_MOST_BINS = 24


def volatility_curve(filtered: FilterResult) -> pd.DataFrame:
    """Set the model's volatility against the data's, by maturity.

    The data's is the root mean square change of one contract from row to row, so it leaves out
    rolls but includes noise. The model's is that of its factors, and of the pricing errors' own
    shocks where errors persist. Option prices are off by about as much as the two differ.

    Parameters
    ----------
    filtered : FilterResult
        From `Fit.filter` or `run_filter`.

    Returns
    -------
    DataFrame
        A row for each of up to 24 bins, by its mean maturity in years. A delivery period stands at
        the mean maturity of its months. `model` and `data` are annualised volatilities: of log
        prices for Schwartz-Smith, where 0.3 is 30%, and in price units for the polynomial.
        `changes` is the number of price changes in the bin.

    Raises
    ------
    InputError
        If no contract is quoted on two rows running.

    Examples
    --------
    >>> curve = pdsim.volatility_curve(filtered)
    >>> list(curve.columns)
    ['model', 'data', 'changes']
    >>> curve["model"].iloc[[0, -1]].round(1).tolist()
    [0.4, 0.2]
    """
    expect(filtered, FilterResult, "fit.filter(panel) or run_filter")
    table = variance_by_maturity(filtered)
    if table.empty:
        raise InputError(
            "No contract is quoted on two rows running, so the data have no volatility.",
            kind="too-short",
        )
    return np.sqrt(table[["model", "data"]]).assign(changes=table["changes"])


def variance_by_maturity(filtered: FilterResult) -> pd.DataFrame:
    """Variances of a contract's change from row to row, per year, for bins of maturity.

    factors: the model's, slopes'·Σ·slopes. errors: the pricing error's, 2·noise²·(1 − φ) / Δt.
    model: the factors', and the errors' too if they persist. data: the mean square change.
    changes: their number. activity: how much the whole curve moved on the dates of those changes,
    against all dates; it is 1 if a maturity is quoted throughout.
    """
    panel, steps = without_implied(filtered.panel), filtered.panel.steps[:, None]
    values = observed(panel, filtered.model.convention)
    change = values - earlier(panel, values, 1)
    slopes = quote_slopes(filtered, filtered.predicted_states)
    errors = error_change_variance(filtered.noise.to_numpy(), steps, filtered.noise_half_life)
    columns = {
        "maturity": mean_maturities(panel),
        "factors": factor_variance(filtered.model.factors, slopes),
        "errors": errors / steps,
        "data": change**2 / steps,
    }
    columns["model"] = columns["factors"] + columns["errors"] * (filtered.noise_half_life > 0)
    known = ~np.isnan(change)
    squares = pd.DataFrame({name: column[known] for name, column in columns.items()})
    dates, excess = known.nonzero()[0], squares["data"] / squares["model"].clip(1e-300)
    squares["activity"] = excess.groupby(dates).transform("mean") / excess.mean()
    count = min(int(panel.prices.count(axis=1).max()), _MOST_BINS)
    bins = np.ceil(squares["maturity"].rank(method="max", pct=True) * count - 1e-9)
    groups = squares.groupby(bins.to_numpy())
    return groups.mean().assign(changes=groups.size()).set_index("maturity")


def quote_slopes(filtered: FilterResult, states: pd.DataFrame) -> Array:
    """(dates, contracts, d): how each quote moves with each factor, at `states`."""
    gradient = polynomials.basis_gradient(states.to_numpy(), filtered.model.degree)
    return panel_loadings(filtered.model, filtered.panel) @ gradient
