"""A fit held against the data in hand: what the overview, the report and the workbook all show."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import expect, one_of
from pdsim.data.panel import Panel
from pdsim.data.phrases import decimals, fixed
from pdsim.data.quality.faults import find_fault
from pdsim.display import Card, Shown
from pdsim.errors import FitWarning
from pdsim.estimation import checks, ticks
from pdsim.estimation.fit_result import Fit
from pdsim.estimation.observables import observe
from pdsim.estimation.remedies import Remedy, remedy
from pdsim.estimation.settings import DROP, KEEP
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import variance_by_maturity
from pdsim.forward.misgivings import joined, without_ticks
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.market import Market
from pdsim.reporting import findings, market_tables

_USUAL_HORIZON = 0.5  # Years. Far enough for a fan to open, and still within most curves.
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Review(Shown):
    """A fit held against a panel: its checks, and what it says of the market. See `review`.

    Attributes
    ----------
    fit : Fit
        The fit that was reviewed.
    panel : Panel
        The prices that it was held against.
    filtered : FilterResult
        ``fit.filter(panel)``.
    market : Market
        The market of the panel's last quotes, for prices, hedges and risk.
    own_data : bool
        Whether the fit was made on this panel. If not, the checks and figures are of the new data.
    checks : DataFrame
        By check, as in `Fit.checks`: the `verdict`, the `finding` and the `remedy`.
    observables : Series
        The model's volatilities, correlation, half-life and long-run price, as in
        `Fit.observables`.
    volatility : DataFrame
        By maturity in years: the volatility of the `model` and of the `data`, per √year. It is
        empty if no contract is quoted on two rows running.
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
        """The names of the checks that fail, each of which `remedy` takes."""
        return list(self.checks.index[self.checks["verdict"] == checks.FAIL])

    @property
    def findings(self) -> list[str]:
        """A few sentences on the curve, its volatility, its season, the fit and the outlook."""
        market, fit, places = self.market, self.fit, decimals(self.market.quotes)
        is_fit = "volatility" not in self.failed
        half_life = self.observables["shock_half_life"] if is_fit else np.nan
        left_out = fit.bad_ticks if fit.n_set_aside and self.own_data else None
        sentences = [
            findings.curve(market, places),
            findings.moves(self.volatility["data"], half_life, fit.model.convention),
            findings.lately(market, self.volatility_by_expiry),
            findings.season(fit.model, self.has_periods, places),
            findings.closeness(self.curve_error, left_out, places),
            findings.outlook(market, self.usual_contract, places) if is_fit else findings.UNFIT,
        ]
        return list(filter(None, sentences))

    def priced_on(self, market: Market) -> "Review":
        """Return the review whose ranges are those of a market that is calibrated to options.

        Parameters
        ----------
        market : Market
            Such as ``reviewed.market.calibrated(options)``. One that is not calibrated changes
            nothing, except that delivery periods take its terms, which weigh their months.

        Returns
        -------
        Review
            With the same fit and checks.
        """
        if self.has_periods and not market.calibration:
            return replace(self, market=market.scaled(1 / market.volatility_scale))
        return replace(self, market=market) if market.calibration else self

    def remedy(self, check: str, asked: Mapping[str, Any] | None = None) -> Remedy:
        """Return the refit that should mend a failed check, with as few changes as may do.

        Parameters
        ----------
        check : str
            One of `failed`.
        asked : dict, optional
            The arguments of `fit` that were given. By default they are the fit's own settings.

        Returns
        -------
        Remedy
            Its `options` are the arguments for `fit`, and its `label` says what they change.

        Examples
        --------
        >>> sticky = pdsim.simulate(model, 150, 6, seed=1, noise=0.01, noise_half_life=0.2).panel
        >>> reviewed = pdsim.review(pdsim.fit(sticky, effort="quick"), sticky)
        >>> reviewed.remedy("persistence").options["errors"]
        'persistent'
        """
        options = self.fit.settings.arguments() if asked is None else asked
        return remedy(one_of("check", check, self.failed), self.fit, self.filtered, options)

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """The last quotes by maturity in years, with the columns of `Market.curve`."""
        quotes = self.market.quotes
        return self.market.curve(list(quotes.index)).assign(price=quotes.to_numpy())

    @property
    def has_periods(self) -> bool:
        """Whether the contracts deliver over periods, such as months, quarters and years."""
        return self.panel.delivery_months is not None

    @property
    def shape_warning(self) -> str:
        """Why the months within a quoted quarter or year are in doubt, or "" if they are not."""
        if not self.has_periods:
            return ""
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            tables = self.market.monthly_curve(), self.market.curve()
        of_months, of_quotes = (table.attrs["warning"] for table in tables)
        return of_months.removeprefix(of_quotes).strip()

    @property
    def season_by(self) -> str:
        """Which month of a contract its season goes by: that of "delivery" or of "expiry"."""
        return "delivery" if self.has_periods else "expiry"

    @property
    def smooth_curve(self) -> pd.DataFrame:
        """The table of `Market.curve` at 60 maturities, from the first quote to the last."""
        years = self.quotes.index
        return self.market.curve(np.linspace(years[0], years[-1], _CURVE_POINTS))

    @property
    def usual_contract(self) -> str:
        """The panel's name for the contract that is nearest to half a year from its expiry."""
        quotes = self.quotes
        return str(quotes["contract"].iloc[np.abs(quotes.index - _USUAL_HORIZON).argmin()])

    def code(self, name: str) -> str:
        """Return a quoted contract's code, which keeps its meaning after a roll.

        Parameters
        ----------
        name : str
            Its column in the panel, such as "NG02".

        Returns
        -------
        str
            Such as "NGZ20"; or "Dec-20", if the market is not known.
        """
        return str(self.market.contracts.at[name, "code"])

    @property
    def curve_error(self) -> float:
        """The root mean square of quote less fitted price, in price units, without bad ticks."""
        clean = ticks.set_aside(self.filtered.panel, self.fit.bad_ticks).prices
        return float(np.sqrt(np.nanmean((clean - self.filtered.fitted).to_numpy() ** 2)))

    @cached_property
    def volatility_by_expiry(self) -> pd.DataFrame:
        """The table of `Market.volatility_by_expiry`, without a contract that expires today.

        Delivery periods also have their number of `months`.
        """
        return market_tables.volatility_by_expiry(self.market)

    @property
    def recent_activity(self) -> float:
        """Today's volatility of the `usual_contract` over the history's, or NaN if unknown."""
        table = self.volatility_by_expiry.set_index("contract")
        ratio = (table[CURRENT] / table[HISTORY]).get(self.usual_contract, np.nan)
        return np.nan if findings.is_constant(table) else float(ratio)

    def history(self, contract: str | None, years: float) -> pd.DataFrame:
        """Return the latest quotes of the front contract, and of one contract across its rolls.

        Parameters
        ----------
        contract : str or None
            Its column in the panel on the last date. None gives the front contract alone.
        years : float
            How far back from the last quotes to go.

        Returns
        -------
        DataFrame
            The columns `front` and `own`, by date; or by years from the last quotes, if the panel
            has no dates.
        """
        return market_tables.history(self.market, contract, years)

    def _card(self) -> Card:
        verdicts = self.checks["verdict"]
        passed = f"{(verdicts == checks.PASS).sum()} of {len(verdicts)} checks passed"
        figures = {
            "fit": self.fit.title,
            "panel": findings.size(self.panel) + ", which it was not made on" * (not self.own_data),
            "curve_error": fixed(self.curve_error, decimals(self.market.quotes) + 1),
        }
        figures |= {"failed": ", ".join(self.failed)} if self.failed else {}
        doubts = [*self.checks.loc[self.failed, ["finding", "remedy"]].stack()]
        market = self.market
        doubts.append(market.quote_warning if "volatility" in self.failed else market.warning)

        def sentences() -> list[str]:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                return self.findings

        # pandas would cut the findings short, so the table has the verdicts alone.
        return Card(passed, figures, self.checks[["verdict"]].T, joined(*doubts), sentences)


def other_data(reviewed: Review) -> list[str]:
    """Return what a reader must know if the fit was made on other data; else nothing."""
    if reviewed.own_data:
        return []
    sample, notes = reviewed.fit.sample, reviewed.filtered.panel.notes[len(reviewed.panel.notes) :]
    return [
        f"The parameters were fitted to other data ({sample.first} to {sample.last}), and were not "
        "refitted. All else here is of the data in hand.",
        *(f"{note.rstrip('.')}." for note in notes),
    ]


def review(fit: Fit, panel: Panel, *, volatility: str = HISTORY) -> Review:
    """Check a fit against a panel, and say in a few sentences what it shows of the market.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`.
    panel : Panel
        The prices that were fitted, or newer ones. On newer ones the parameters stay as they are,
        and the checks of volatility, persistence, season and bad ticks are made again.
    volatility : {"history", "current"}
        That of the result's `market`, and so of the range in its `findings`. See `Market`.

    Returns
    -------
    Review
        With the `checks`, the names of those that `failed`, a `remedy` for each, the `findings`,
        and the `filtered` panel and its `market`.

    See Also
    --------
    write_report : The same with charts, as a file to send on.

    Examples
    --------
    >>> reviewed = pdsim.review(fit, panel)
    >>> reviewed.failed
    []
    >>> reviewed.findings[0]
    'On 2025-02-24 the curve ran from ...'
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
