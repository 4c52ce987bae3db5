"""A fit held against the data in hand: what the overview, the report and the workbook all show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.delivery import mean_maturities
from pdsim.data.inputs.arguments import expect, one_of
from pdsim.data.panel import Panel
from pdsim.data.quality.faults import find_fault
from pdsim.data.rolls import own_history
from pdsim.estimation import checks, ticks
from pdsim.estimation.fit_result import Fit
from pdsim.estimation.observables import observe
from pdsim.estimation.remedies import Remedy, remedy
from pdsim.estimation.settings import DROP, KEEP
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import variance_by_maturity
from pdsim.forward.misgivings import without_shape, without_ticks
from pdsim.forward.quoted_curve import last_quoted_row
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.market import Market
from pdsim.reporting.findings import findings, is_constant

_USUAL_HORIZON = 0.5  # Years. Far enough for a fan to open, and still within most curves.
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class Review:
    """The result of `review`.

    own_data: whether `panel` is what was fitted. If not, `checks` and `observables`, which are
    laid out as a `Fit`'s, are of the new data.
    volatility: columns model and data by maturity, per √year; it may be empty.
    """

    fit: Fit
    panel: Panel
    filtered: FilterResult
    market: Market
    own_data: bool
    checks: pd.DataFrame
    observables: pd.Series
    volatility: pd.DataFrame

    @property
    def failed(self) -> list[str]:
        """The names of the checks that fail."""
        return list(self.checks.index[self.checks["verdict"] == checks.FAIL])

    @property
    def findings(self) -> list[str]:
        """The market in a few plain sentences."""
        return findings(self)

    def priced_on(self, market: Market) -> "Review":
        """Return the review whose ranges are that `market`'s, if it is calibrated to options.

        Delivery periods take its terms in any case, as those weigh the months of their curve.
        """
        if self.has_periods and not market.calibration:
            return replace(self, market=market.scaled(1 / market.volatility_scale))
        return replace(self, market=market) if market.calibration else self

    def remedy(self, check: str, asked: Mapping[str, Any] | None = None) -> Remedy:
        """The refit that should mend a failed check; `asked`: the arguments that gave the fit."""
        options = self.fit.settings.arguments() if asked is None else asked
        return remedy(one_of("check", check, self.failed), self.fit, self.filtered, options)

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """`Market.curve` at the last date's contracts, each with its own quote as its price."""
        quotes = self.market.quotes
        return self.market.curve(list(quotes.index)).assign(price=quotes.to_numpy())

    @property
    def has_periods(self) -> bool:
        """Whether the contracts deliver over periods."""
        return self.panel.delivery_months is not None

    @property
    def shape_warning(self) -> str:
        """What a monthly curve's warning adds to the market's own, or ""."""
        return without_shape(self.market._curve)

    @property
    def season_by(self) -> str:
        """Which month of a contract the season goes by."""
        return "delivery" if self.has_periods else "expiry"

    @property
    def smooth_curve(self) -> pd.DataFrame:
        """`Market.curve` from the first of those contracts to the last, closely spaced."""
        years = self.quotes.index
        return self.market.curve(np.linspace(years[0], years[-1], _CURVE_POINTS))

    @property
    def usual_contract(self) -> str:
        """The one to show first: that which is nearest to half a year from its expiry."""
        quotes = self.quotes
        return str(quotes["contract"].iloc[np.abs(quotes.index - _USUAL_HORIZON).argmin()])

    def code(self, name: str) -> str:
        """Return a quoted contract by its market and month, such as NGZ20, from its `name`."""
        return str(self.market.contracts.at[name, "code"])

    @property
    def curve_error(self) -> float:
        """The root mean square of quote less curve, in price units, without any bad ticks."""
        clean = ticks.set_aside(self.filtered.panel, self.fit.bad_ticks).prices
        return float(np.sqrt(np.nanmean((clean - self.filtered.fitted).to_numpy() ** 2)))

    @cached_property
    def volatility_by_expiry(self) -> pd.DataFrame:
        """`Market.volatility_by_expiry`, without a contract that expires today.

        Delivery periods also have their number of `months`.
        """
        table = self.market.volatility_by_expiry()
        if self.has_periods:
            table["months"] = self.market.contracts["months"].to_numpy()
        return table.dropna()

    @property
    def recent_activity(self) -> float:
        """Today's volatility of the `usual_contract`, over the history's; NaN if unknown."""
        table = self.volatility_by_expiry.set_index("contract")
        ratio = (table[CURRENT] / table[HISTORY]).get(self.usual_contract, np.nan)
        return np.nan if is_constant(table) else float(ratio)

    def history(self, contract: str | None, years: float) -> pd.DataFrame:
        """The `front` contract's quotes, and a quoted contract's `own` across rolls, over the last
        `years`. They are by date, or else by years from the last quotes."""
        panel = self.filtered.panel
        row = last_quoted_row(panel)
        nearest = np.where(panel.prices.notna(), mean_maturities(panel), np.inf).argmin(1)
        columns = {"front": panel.prices.to_numpy()[np.arange(len(nearest)), nearest]}
        if contract is not None:
            columns["own"] = own_history(panel, row, panel.prices.columns.get_loc(contract))
        ago = panel.steps.cumsum() - panel.steps[: row + 1].sum()
        table = pd.DataFrame(columns, ago if panel.dates is None else panel.dates)
        return table.iloc[: row + 1][ago[: row + 1] >= -years]


def review(fit: Fit, panel: Panel, *, volatility: str = HISTORY) -> Review:
    """Filter a panel with a fit, which may have been made on other data.

    `volatility` is that of the result's `Market`: "history" or "current".
    """
    expect(fit, Fit, "pdsim.fit or load_fit")
    filtered = fit.filter(panel)
    found = {name: checks.Check(*row) for name, *row in fit.checks.itertuples()}
    own_data = fit.was_made_on(panel)
    unchecked = not own_data or fit.observables.isna().all()  # Files of format 1 hold no checks.
    left_in = ticks.find_bad_ticks(filtered.panel) if unchecked else fit.bad_ticks
    clean = without_ticks(filtered, left_in)
    if unchecked:
        found |= {
            "volatility": checks.volatility(clean, automatic=bool(fit.choices)),
            "persistence": checks.persistence(filtered.diagnostics(), filtered.noise_half_life),
            "seasonality": checks.seasonality(clean),
            "quotes": checks.quotes(filtered.panel, left_in, KEEP),
        }
        if left_in.empty and filtered._given is not None:  # The fit has set its own ticks aside.
            found["quotes"] = checks.quotes(filtered.panel, fit.bad_ticks, DROP)
        observables = observe(clean)
    else:
        observables = fit.observables
        if find_fault(clean.panel):  # A fit saved by 0.2.0 was not checked for that.
            found["volatility"] = checks.volatility(clean)
    return Review(
        fit,
        panel,
        filtered,
        Market(filtered, volatility),
        own_data,
        checks.table(*found.values()),
        observables,
        np.sqrt(variance_by_maturity(clean)[["model", "data"]]),
    )
