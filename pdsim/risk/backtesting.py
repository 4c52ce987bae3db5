"""The backtest: one early fit, and its forecasts of later prices against the no-change forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import one_of, whole
from pdsim.data.panel import Panel, check_panel, row_name
from pdsim.data.rolls import earlier
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.estimation.fit_result import Fit
from pdsim.estimation.fitting import fit
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.estimates import Estimates, estimate
from pdsim.forward.fans import expected_price
from pdsim.forward.quoted_curve import Position
from pdsim.forward.volatility.multiplier import HISTORY, VOLATILITIES
from pdsim.models.curves import panel_loadings, real_law
from pdsim.models.gaussian import advance
from pdsim.models.persistence import ar1_coefficient
from pdsim.risk.evidence import Evidence, as_evidence
from pdsim.risk.risk_backtest import RiskBacktest, backtest_risk
from pdsim.risk.volatility_record import VolatilityRecord, volatility_record

FITTED_SHARE = 0.7  # Of the rows, by default. The rest are the test.


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """A fit of the early rows, tried on the later ones. It comes from `backtest`.

    `errors` scores its forecasts of prices, `volatility` those of volatility, and `risk` the value
    at risk and the hedge of a position. None of them uses a row after the one that it starts from.

    Attributes
    ----------
    fit : Fit
        The fit of the rows up to the split.
    forecasts : DataFrame
        A row for each later quote and each number of `steps` ahead. It has the `origin` of the
        forecast, the `date` and the `contract` that it is for, and three prices: the `observed`
        one, the forecast of the `model`, and `no_change`, which is that contract's at the origin.
    """

    fit: Fit
    forecasts: pd.DataFrame
    _filtered: FilterResult
    _panel: Panel  # With the quotes that the filter set aside.
    _last_fitted: int

    @property
    def errors(self) -> pd.DataFrame:
        """The root mean square errors of the forecasts of prices, by steps ahead.

        The columns `model` and `no_change` are in price units. Their `ratio` is below 1 if the
        model did better, and about 1 is usual. `forecasts` is how many there were.
        """
        return self._errors(["steps"])

    @property
    def errors_by_contract(self) -> pd.DataFrame:
        """The columns of `errors`, by steps ahead and contract."""
        return self._errors(["steps", "contract"])

    def risk(
        self,
        position: Position,
        using: Sequence[str] = (),
        level: float = 0.95,
        volatility: str = HISTORY,
    ) -> RiskBacktest:
        """Backtest `Market.risk` and `Market.hedge` over one row, from each row after the split.

        Parameters
        ----------
        position : dict or Series
            Quantities by contract, negative if short, such as ``{"CL06": 10}``. A contract is a
            column of the panel, or a code or month that stands for its column on the last row. The
            position stays in those columns, so it rolls if they are ranks. For a book, give
            ``market.value(book).delta``.
        using : list of str or Hedge, optional
            The contracts to hedge with, named in the same way. By default there is no hedge.
        level : float
            The confidence level of the value at risk, from 0.5 to below 1.
        volatility : str
            The model of volatility, as in `Market`, such as "history" or "current". It changes the
            hedge alone, as value at risk always follows recent moves.

        Returns
        -------
        RiskBacktest
            Each date's P&L, value at risk and exceedance, and the hedge's residual variance.

        Examples
        --------
        >>> test = pdsim.backtest(panel, effort="quick").risk({"C12": 10}, using=["C2", "C7"])
        >>> list(test.days.columns[:4])
        ['pnl', 'var', 'exceedance', 'hedged_pnl']
        >>> test.exceedance_rate < 0.15, bool(test.residual_variance["hedged"] < 0.5)
        (True, True)
        """
        name = one_of("volatility", volatility, VOLATILITIES)
        past = self._estimates, self._panel, self._last_fitted
        return backtest_risk(*past, position, using, level, name)

    def evidence(
        self,
        position: Position,
        using: Sequence[str] = (),
        level: float = 0.95,
        volatility: str = HISTORY,
    ) -> Evidence:
        """Return `risk` under the names that it had in release 0.2.0. New code needs only `risk`.

        Parameters
        ----------
        position, using, level, volatility
            As in `risk`.

        Returns
        -------
        Evidence
            The same figures as the `RiskBacktest`.
        """
        return as_evidence(self.risk(position, using, level, volatility))

    @cached_property
    def volatility(self) -> VolatilityRecord:
        """The backtest of the forecasts of volatility, and of the fans' ranges, on later rows."""
        return volatility_record(self._estimates, self._last_fitted)

    def _card(self) -> Card:
        errors, index = self.errors, self._panel.prices.index
        headline = (
            f"of {self.fit.model.name}, fitted up to {row_name(index[self._last_fitted])} and "
            f"tried on {len(index) - 1 - self._last_fitted:,} later rows"
        )
        ratios = ", ".join(f"{ratio:.2f} at {n}" for n, ratio in errors["ratio"].items())
        figures = {"errors": f"over those of no change, by rows ahead, {ratios}"}
        doubt = "The early fit did not converge." * (not self.fit.converged)
        return Card(headline, figures, errors, doubt)

    @cached_property
    def _estimates(self) -> Estimates:
        # Later rows are not searched for bad ticks, as that looks ahead.
        return estimate(self._filtered, self._filtered, self._last_fitted)

    def _errors(self, keys: list[str]) -> pd.DataFrame:
        table = self.forecasts
        squares = table[["model", "no_change"]].sub(table["observed"], axis=0) ** 2
        groups = squares.groupby([table[key] for key in keys], observed=True)
        rmse = np.sqrt(groups.mean())
        return rmse.assign(ratio=rmse["model"] / rmse["no_change"], forecasts=groups.size())


def backtest(
    panel: Panel,
    model: str = "schwartz-smith",
    *,
    split: Any = None,
    steps: Sequence[int] = (1, 5, 20),
    **options: Any,
) -> Backtest:
    """Fit the early rows of a panel once, and forecast from each later row with that fit.

    A forecast is the mean price under the real-world measure, with whatever part of a persistent
    pricing error is expected to remain. Its rival is the same contract's last price.

    Parameters
    ----------
    panel : Panel
        The whole history, from `read_panel` or `simulate`.
    model : str
        "schwartz-smith", "polynomial" or "auto", as in `fit`. With "auto" the early rows alone
        choose the model.
    split : date or int, optional
        The last date to fit, or the last row's label if the panel has no dates. By default the
        first 70% of the rows are fitted.
    steps : list of int
        How many rows ahead to forecast.
    **options
        Further arguments of `fit`, such as ``errors="persistent"``.

    Returns
    -------
    Backtest
        Its `errors` score the forecasts of prices, its `volatility` those of volatility, and its
        `risk` method a position's value at risk and hedge.

    Examples
    --------
    >>> test = pdsim.backtest(panel, split="2024-10-31", steps=[1, 5], effort="quick")
    >>> list(test.errors.index), list(test.errors.columns)
    ([1, 5], ['model', 'no_change', 'ratio', 'forecasts'])
    >>> round(float(test.errors.loc[5, "ratio"]))
    1
    """
    check_panel(panel)
    index = panel.prices.index
    lags = sorted({whole("steps", lag, 1) for lag in np.atleast_1d(steps)})
    if split is None:
        split = index[max(int(FITTED_SHARE * len(index)) - 1, 0)]
    early = panel.select(end=split)
    last = len(early.prices) - 1
    if not lags or last + lags[0] >= len(index):
        raise InputError(
            f"Too few rows follow {row_name(index[last])} to forecast. Choose an earlier split.",
            kind="argument",
            place="split",
        )
    fitted = fit(early, model, **options)
    if fitted.settings.noise.kind == "per-contract":  # One that was never quoted has no level.
        panel = panel.select(contracts=list(early.prices.columns[early.prices.notna().any()]))
    filtered, clock = fitted.filter(panel), panel.steps.cumsum()
    states = filtered.states.to_numpy()
    covariances = filtered.covariances.to_numpy().reshape(*states.shape, -1)
    loadings, contracts = panel_loadings(fitted.model, panel), panel.prices.columns
    curve = expected_price(fitted.model, loadings.swapaxes(0, 1), states, covariances).T
    convention = fitted.model.convention
    errors = convention.move(curve, filtered.panel.prices.to_numpy())
    tables = []
    for lag in lags:
        origins = np.arange(last, len(index) - lag)
        years = clock[origins + lag] - clock[origins]
        ahead = advance(real_law(fitted.model, years), states[origins], covariances[origins])
        expected = expected_price(fitted.model, loadings[origins + lag].swapaxes(0, 1), *ahead).T
        phi = ar1_coefficient(years, fitted.noise_half_life)[:, None]
        lasting = phi * np.nan_to_num(earlier(panel, errors, lag)[origins + lag])
        expected = convention.moved(expected, lasting)
        columns = {
            "steps": lag,
            "origin": index[origins].repeat(len(contracts)),
            "date": index[origins + lag].repeat(len(contracts)),
            "contract": pd.Categorical(np.tile(contracts, len(origins)), contracts),
            "observed": panel.prices.to_numpy()[origins + lag].ravel(),
            "model": expected.ravel(),
            "no_change": earlier(panel, panel.prices.to_numpy(), lag)[origins + lag].ravel(),
        }
        tables.append(pd.DataFrame(columns).dropna())
    forecasts = pd.concat(tables, ignore_index=True)
    if forecasts.empty:
        raise InputError(
            "No contract is quoted twice after the split. Choose an earlier split.",
            kind="argument",
            place="split",
        )
    return Backtest(fitted, forecasts, filtered, panel, last)
