"""What a fit holds, and what follows from that. `summary`, `storage` and `remedies` read this."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels.row_labels import first_cell
from pdsim.data.panel import Panel, check_panel
from pdsim.errors import FitWarning
from pdsim.estimation import ticks
from pdsim.estimation.maximum import filter_at
from pdsim.estimation.sample import Sample, sample_of
from pdsim.estimation.settings import DROP, Settings
from pdsim.filters.filter_result import OLD_COLUMN, FilterResult
from pdsim.filters.initial_state import best_x0, without_leading_time
from pdsim.filters.run import prepare
from pdsim.models.curves import Model
from pdsim.models.factors import parameter_names
from pdsim.models.gaussian import stationary_covariance


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    """A `Fit` without its text and its file. The fields are described there."""

    settings: Settings
    sample: Sample
    estimates: pd.DataFrame
    contracts: pd.DataFrame
    largest_innovations: pd.DataFrame
    checks: pd.DataFrame
    choices: tuple[str, ...]
    observables: pd.Series
    bad_ticks: pd.DataFrame
    loglik: float
    price_loglik: float
    clean_price_loglik: float
    n_parameters: int
    converged: bool
    n_starts: int
    n_best: int
    seconds: float

    @cached_property
    def model(self) -> Model:
        """The fitted `SchwartzSmith` or `PolynomialDiffusion`, ready to price or simulate."""
        return self.settings.model_of(self.estimates["estimate"])

    @property
    def title(self) -> str:
        """The model on one line, with whatever is unusual in how it was fitted."""
        return self.settings.title

    @property
    def method(self) -> str:
        """The filter whose likelihood was maximised: "kf", "ekf", "ukf" or "iekf"."""
        return self.settings.filter_method

    @property
    def parameters(self) -> dict[str, float]:
        """The factors' parameters by name, as in `Factors.parameters`."""
        return self.estimates["estimate"][list(parameter_names(self.settings.factors))].to_dict()

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """Each parameter's standard error from the Hessian, or None if `estimates` has a note."""
        return {name: None if np.isnan(se) else se for name, se in self.estimates["se"].items()}

    @property
    def x0(self) -> Array:
        """The estimated factors one step before the first row, of shape (factors,)."""
        return self.settings.x0_of(self.estimates["estimate"])

    @property
    def p0(self) -> Array:
        """The covariance of `x0`, which is the stationary one, of shape (factors, factors)."""
        return stationary_covariance(self.model.factors)

    @property
    def noise(self) -> pd.Series:
        """The standard deviation of each contract's pricing error.

        It is of log prices for Schwartz-Smith, and in price units for the polynomial. With noise
        by maturity band, it is the root mean square over the contract's quotes.
        """
        return self.contracts["noise"]

    @property
    def noise_half_life(self) -> float:
        """The years in which a pricing error fades by half, or 0 for independent errors."""
        return self.settings.half_life_of(self.estimates["estimate"])

    @property
    def rmse(self) -> pd.Series:
        """Each contract's root mean square error, in price units."""
        return self.contracts["rmse"]

    @property
    def log_mae(self) -> pd.Series:
        """Each contract's mean absolute error of the log price."""
        return self.contracts["log_mae"]

    @property
    def surprises(self) -> pd.DataFrame:
        """The `largest_innovations`, with their first column named `surprise`."""
        return self.largest_innovations.rename(columns=OLD_COLUMN)

    @property
    def n_set_aside(self) -> int:
        """The number of quotes that were left out as bad ticks."""
        return len(self.bad_ticks) if self.settings.bad_ticks == DROP else 0

    @property
    def aic(self) -> float:
        """Akaike's information criterion, from `price_loglik`. Lower is better."""
        return aic_of(self.price_loglik, self.n_parameters)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, from `price_loglik`. Lower is better.

        Each fitted quote counts as an observation.
        """
        return bic_of(self.price_loglik, self.n_parameters, self.sample.n_quotes - self.n_set_aside)

    def was_made_on(self, panel: Panel) -> bool:
        """Say whether a panel has the very quotes that were fitted.

        Parameters
        ----------
        panel : Panel
            Any panel. The order and the names of its columns do not matter.

        Returns
        -------
        bool
            True if its prices are those of the fit, to about seven digits.
        """
        check_panel(panel)
        return sample_of(panel).digest == self.sample.digest

    def noise_of(self, panel: Panel) -> Array:
        """Return the fitted standard deviation of the pricing error of each quote of a panel.

        Parameters
        ----------
        panel : Panel
            Any panel. If each contract has its own noise, it may hold only fitted contracts.

        Returns
        -------
        ndarray of shape (dates, contracts)
            In the units of `noise`, as `run_filter` takes it.
        """
        check_panel(panel)
        return self.settings.noise_of(self.estimates["estimate"], panel)

    def filter(self, panel: Panel) -> FilterResult:
        """Estimate the factors on each date of a panel, with the fitted parameters.

        Parameters
        ----------
        panel : Panel
            The fitted panel, or other prices of the same market, such as newer ones. If it begins
            on another row, the factors start from its own first quotes. If each contract has its
            own noise, it may hold only fitted contracts.

        Returns
        -------
        FilterResult
            The factors, the fitted and predicted prices, and their bands. `Market` and `forecast`
            start from this. Its own `panel` lacks the quotes that the fit set aside.

        Warns
        -----
        FitWarning
            If a Schwartz-Smith fit that drops bad ticks meets prices of 0 or below. They are
            left out.

        Examples
        --------
        >>> recent = fit.filter(panel.select(start="2025-01-02"))
        >>> list(recent.states.columns)
        ['chi', 'xi']
        """
        check_panel(panel)
        used, values = self._usable(panel), self.estimates["estimate"]
        given = None if used is panel else panel.select()
        if self.sample.starts(panel):  # x0 belongs to the first row that was fitted.
            return replace(filter_at(self.settings, values, used), _given=given)
        prompt = without_leading_time(used)
        inputs = self.model, prompt, self.noise_of(used), self.method
        x0 = best_x0(*prepare(*inputs, self.x0, None, self.noise_half_life))
        return replace(filter_at(self.settings, values, prompt, x0), panel=used, _given=given)

    def _usable(self, panel: Panel) -> Panel:
        # New rows are not searched for ticks: that looks a day ahead, which a backtest must not.
        if self.settings.bad_ticks != DROP:
            return panel
        panel = ticks.set_aside(panel, self.bad_ticks)
        low = panel.prices.to_numpy() <= 0
        if self.model.convention.allows_negative or low.sum() in (0, panel.prices.count().sum()):
            return panel
        note = (
            f"Left out {low.sum()} price{'s' * int(low.sum() > 1)} at or below zero, which "
            f"Schwartz-Smith cannot give; the first is that {first_cell(low, *panel.prices.axes)}. "
            'Fit these data with "auto" to allow for such prices.'
        )
        warnings.warn(note, FitWarning, stacklevel=3)
        return panel.without(low, note)


def aic_of(loglik: float, n_parameters: int) -> float:
    """Akaike's information criterion."""
    return 2 * n_parameters - 2 * loglik


def bic_of(loglik: float, n_parameters: int, n_quotes: int) -> float:
    """The Bayesian information criterion."""
    return float(n_parameters * np.log(n_quotes) - 2 * loglik)
