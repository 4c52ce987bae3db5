"""`Fit`, as users hold it: filter with it, summarise, save, load and compare."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect
from pdsim.data.labels.row_labels import first_cell
from pdsim.data.panel import Panel, check_panel
from pdsim.errors import FitWarning, InputError
from pdsim.estimation import storage, ticks
from pdsim.estimation.advice import advice
from pdsim.estimation.checks import FAIL
from pdsim.estimation.maximum import filter_at
from pdsim.estimation.sample import Sample, sample_of
from pdsim.estimation.settings import DROP, Settings
from pdsim.estimation.summary import remarks, summarise, title
from pdsim.filters.filter_result import OLD_COLUMN, FilterResult
from pdsim.filters.initial_state import best_x0, without_leading_time
from pdsim.filters.run import prepare
from pdsim.models.curves import Model
from pdsim.models.factors import parameter_names
from pdsim.models.gaussian import stationary_covariance
from pdsim.saving import FilePath, check_path, save


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. It holds none of the panel but a few surprises and any bad ticks.

    checks: for each, a verdict (pass, fail or not checked), a finding and a remedy.
    choices: what "auto" chose and why, a sentence each. `settings` has the result.
    observables: volatilities, the front's correlation with the back, and the like.
    bad_ticks: date, contract, price and expected price of each; `settings.bad_ticks` says whether
        they were dropped or kept.
    estimates: for each parameter, its estimate; se, lower, upper (95%) from the Hessian; the same
        with robust_ from the sandwich; and a note where there is no error.
    contracts: each one's errors and diagnostics. surprises: the least expected dates.
    clean_price_loglik: `price_loglik` without the bad ticks, even if they were fitted.
    `n_best` of `n_starts` reached `loglik`.
    """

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
        """The fitted model, ready to price or simulate."""
        return self.settings.model_of(self.estimates["estimate"])

    @property
    def title(self) -> str:
        """The model, on one line."""
        return title(self.settings)

    @property
    def remarks(self) -> list[str]:
        """What to bear in mind when reading the `estimates`."""
        return remarks(self)

    @property
    def method(self) -> str:
        """The filter whose likelihood was maximised."""
        return self.settings.filter_method

    @property
    def parameters(self) -> dict[str, float]:
        """The factors' parameters by name."""
        return self.estimates["estimate"][list(parameter_names(self.settings.factors))].to_dict()

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """From the Hessian, by name; None where `estimates` has a note instead."""
        return {name: None if np.isnan(se) else se for name, se in self.estimates["se"].items()}

    @property
    def x0(self) -> Array:
        """(d,) the estimated state one step before the first row."""
        return self.settings.x0_of(self.estimates["estimate"])

    @property
    def p0(self) -> Array:
        """(d, d) the covariance of `x0`: the stationary one."""
        return stationary_covariance(self.model.factors)

    @property
    def noise(self) -> pd.Series:
        """Each contract's noise: with maturity bands, the root mean square over its quotes."""
        return self.contracts["noise"]

    @property
    def noise_half_life(self) -> float:
        """Years in which a pricing error fades by half; 0 for independent errors."""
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
        """How many quotes were left out as bad ticks."""
        return len(self.bad_ticks) if self.settings.bad_ticks == DROP else 0

    @property
    def aic(self) -> float:
        """Akaike's criterion on the price scale; lower is better."""
        return _aic(self.price_loglik, self.n_parameters)

    @property
    def bic(self) -> float:
        """Schwarz's criterion on the price scale, counting quotes; lower is better."""
        return _bic(self.price_loglik, self.n_parameters, self.sample.n_quotes - self.n_set_aside)

    def was_made_on(self, panel: Panel) -> bool:
        """Whether a panel has the very quotes that were fitted."""
        check_panel(panel)
        return sample_of(panel).digest == self.sample.digest

    def noise_of(self, panel: Panel) -> Array:
        """(dates, contracts) the fitted noise of each quote of any panel."""
        check_panel(panel)
        return self.settings.noise_of(self.estimates["estimate"], panel)

    def filter(self, panel: Panel) -> FilterResult:
        """Filter the fitted panel, or new data, with these parameters.

        The result's own `panel` lacks the quotes that the fit set aside.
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

    def summary(self) -> str:
        """Everything about the fit, as text, with its checks first."""
        return summarise(self)

    def to_json(self) -> str:
        """The fit as versioned JSON."""
        return storage.encode(self)

    def save(self, path: FilePath) -> None:
        """Write `to_json()` to a file, for `load_fit`. If that fails, any old file stays whole."""
        save({check_path(path): self.to_json()})

    def _usable(self, panel: Panel) -> Panel:
        # New rows are not searched for ticks: that looks a day ahead, which a backtest must not.
        if self.settings.bad_ticks != DROP:
            return panel
        panel = ticks.set_aside(panel, self.bad_ticks)
        low = panel.prices.to_numpy() <= 0
        if not self.model.in_logs or low.sum() in (0, panel.prices.count().sum()):
            return panel
        note = (
            f"Left out {low.sum()} price{'s' * int(low.sum() > 1)} at or below zero, which "
            f"Schwartz-Smith cannot give; the first is that {first_cell(low, *panel.prices.axes)}. "
            'Fit these data with "auto" to allow for such prices.'
        )
        warnings.warn(note, FitWarning, stacklevel=3)
        return panel.without(low, note)

    def __repr__(self) -> str:
        return f"<Fit {self.title}, loglik {self.loglik:.2f}>"


def load_fit(source: FilePath | bytes) -> Fit:
    """Open a saved fit, from a path, from the file's bytes, or from the text of `Fit.to_json`."""
    if isinstance(source, str) and re.match(r'\s*\{\s*"', source):
        source = source.encode(errors="replace")
    if not isinstance(source, bytes):
        with Path(check_path(source)).open("rb") as stream:
            source = stream.read(storage.MAX_BYTES + 1)
    return storage.decode(source, Fit)


def compare(fits: Iterable[Fit] | Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each fit of the same data, with the checks that it fails, and with AIC and BIC on
    the price scale; lower is better. If any fit set bad ticks aside, all are scored without them.

    `attrs["advice"]` of the result says which to prefer, and why.
    """
    listed = fits if isinstance(fits, Iterable) else [fits]
    numbered = {str(n): fit for n, fit in enumerate(listed, 1)}
    named: dict[str, Any] = dict(fits) if isinstance(fits, Mapping) else numbered
    for fit in named.values():
        expect(fit, Fit, "a list or a dict of what pdsim.fit or load_fit returns")
    if len({fit.sample.digest for fit in named.values()}) > 1:
        raise InputError("Likelihoods compare only on the same quotes. Refit all to one panel.")
    dropped, rows = max((fit.n_set_aside for fit in named.values()), default=0), {}
    for name, fit in named.items():
        loglik = fit.clean_price_loglik if dropped else fit.price_loglik
        rows[name] = {
            "model": fit.title,
            "parameters": fit.n_parameters,
            "price_loglik": loglik,
            "aic": _aic(loglik, fit.n_parameters),
            "bic": _bic(loglik, fit.n_parameters, fit.sample.n_quotes - dropped),
            "bic_above_best": np.nan,
            "mean_rmse": fit.rmse.mean(),
            "converged": fit.converged,
            "failed_checks": ", ".join(fit.checks.index[fit.checks["verdict"] == FAIL]),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")
    if rows:
        table["bic_above_best"] = table["bic"] - table["bic"].min()
        table.attrs["advice"] = advice(
            {name: fit.checks for name, fit in named.items()}, table["bic"]
        )
    return table


def _aic(loglik: float, n_parameters: int) -> float:
    return 2 * n_parameters - 2 * loglik


def _bic(loglik: float, n_parameters: int, n_quotes: int) -> float:
    return float(n_parameters * np.log(n_quotes) - 2 * loglik)
