"""`Fit`, as users hold it: show, summarise, save, load and compare."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import expect
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.estimation import storage
from pdsim.estimation.advice import advice
from pdsim.estimation.checks import FAIL, PASS
from pdsim.estimation.fit_record import FitRecord, aic_of, bic_of
from pdsim.estimation.summary import remarks, summarise
from pdsim.saving import FilePath, check_path, save


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitRecord, Shown):
    """A fitted model with its standard errors and checks, from `fit` or `load_fit`.

    Read `checks` first, or print `summary()`. Then `filter` gives what a `Market` prices with. A
    fit holds no prices, except those in `largest_innovations` and `bad_ticks`.

    Attributes
    ----------
    checks : DataFrame
        The `verdict` ("pass", "fail" or "not checked"), `finding` and `remedy` of six checks:
        `volatility` (the model moves as much as the data), `persistence` (the innovations have no
        autocorrelation), `seasonality` (no season is left in the errors), `factors` (they have
        not merged), `quotes` (no bad tick was fitted) and `convergence`. Do not price with a fit
        that fails the first. `Review.remedy` gives a remedy as arguments of `fit`.
    choices : tuple of str
        What "auto" chose and why, a sentence each. It is empty for a named model.
    observables : Series
        What the fit says of the market: `front_maturity`, `back_maturity` and `shock_half_life`
        in years; `front_volatility`, `one_year_volatility` and `back_volatility` in the units of
        `volatility_curve`; `front_back_correlation`; and `long_run_price`. One that the model does
        not have is NaN.
    estimates : DataFrame
        A row for each parameter, with its `estimate`; its standard error `se` and 95% interval
        from `lower` to `upper`, by the Hessian; `robust_se`, `robust_lower` and `robust_upper`,
        which allow for fat tails; and a `note` that says why, if it has no standard error. The
        rows are those of `Factors.parameters`, then any polynomial (`alpha_...`) and seasonal
        (`season_...`) coefficients, the noise (`noise...`) and the first state (`x0_...`).
    contracts : DataFrame
        A row for each contract, with its `noise` and the columns of
        `FilterResult.errors_by_contract` and `FilterResult.diagnostics`.
    largest_innovations : DataFrame
        The five dates that the model predicted worst, as in `FilterResult.largest_innovations`.
    bad_ticks : DataFrame
        The `date`, `contract`, `price` and `expected` price of each quote that stands far off the
        curve for a day. `settings.bad_ticks` says whether they were dropped or kept.
    settings : Settings
        The arguments of `fit` that decided the result, with whatever "auto" chose: `model`,
        `method`, `factors`, `degree`, `seasonality`, `noise`, `errors`, `bad_ticks`,
        `max_correlation`, `fix`, `bounds`, `start`, `effort` and `seed`. To fit the same model
        again, call ``pdsim.fit(panel, **fit.settings.arguments())``.
    sample : Sample
        The data that were fitted: the labels of the `first` and `last` rows, `n_dates`,
        `n_quotes`, and the step `dt` in years. `digest` and `opening` are hashes by which the fit
        knows those prices again.
    loglik : float
        The maximum log-likelihood: of log prices for Schwartz-Smith, and else of prices.
    price_loglik : float
        The log-likelihood of the prices themselves, which can compare the two models.
    clean_price_loglik : float
        `price_loglik` without the bad ticks, even if they were fitted.
    n_parameters : int
        The number of free parameters.
    converged : bool
        Whether the search reached a maximum.
    n_starts, n_best : int
        The number of starting points, and how many of them led to `loglik`.
    seconds : float
        How long the fit took.

    Examples
    --------
    >>> fit.checks.at["volatility", "verdict"]
    'pass'
    >>> round(fit.parameters["sigma_chi"], 1)
    0.3
    >>> fit.settings.factors, fit.sample.n_dates
    (2, 300)
    """

    @property
    def remarks(self) -> list[str]:
        """What to bear in mind when reading the `estimates`, as a list of sentences."""
        return remarks(self)

    def summary(self) -> str:
        """Return everything about the fit as text, with its checks first.

        Returns
        -------
        str
            Lines of about 100 characters, to be printed.
        """
        return summarise(self)

    def to_json(self) -> str:
        """Return the fit as JSON, which `load_fit` reads in this release and later ones.

        Returns
        -------
        str
            Strict JSON with a `format_version`. NaN is written as null.
        """
        return storage.encode(self)

    def save(self, path: FilePath) -> None:
        """Write `to_json()` to a file, for `load_fit`.

        Parameters
        ----------
        path : str or Path
            The file, such as "fit.json". An old one is replaced, and stays whole if writing fails.
        """
        save({check_path(path): self.to_json()})

    def _card(self) -> Card:
        passes, failed = (self.checks["verdict"] == PASS).sum(), _failed(self)
        figures = {
            "sample": self.sample._card().headline,
            "loglik": f"{self.loglik:.2f}",
            "checks": f"{passes} of {len(self.checks)} pass",
        }
        warning = " ".join(
            f"The {name} check failed. {finding} {remedy}"
            for name, _, finding, remedy in failed.itertuples()
        )
        table = self.estimates.loc[list(self.parameters), ["estimate", "se", "robust_se", "note"]]
        return Card(self.title, figures, table, warning)


def load_fit(source: FilePath | bytes) -> Fit:
    """Open a fit that was saved by this release or an earlier one.

    Parameters
    ----------
    source : str, Path or bytes
        The path of a file from `Fit.save`, the command line or the dashboard; that file's bytes;
        or the text of `Fit.to_json`.

    Returns
    -------
    Fit
        The whole fit, with its checks. It holds no panel, so read the prices again to `filter`.

    Raises
    ------
    InputError
        Of kind "saved-fit", if the file is not a fit, is damaged, or is of a later format.

    Examples
    --------
    >>> fit.save("fit.json")
    >>> again = pdsim.load_fit("fit.json")
    >>> again.was_made_on(panel), again.parameters == fit.parameters
    (True, True)
    """
    if isinstance(source, str) and re.match(r'\s*\{\s*"', source):
        source = source.encode(errors="replace")
    if not isinstance(source, bytes):
        with Path(check_path(source)).open("rb") as stream:
            source = stream.read(storage.MAX_BYTES + 1)
    return storage.decode(source, Fit)


def compare(fits: Iterable[Fit] | Mapping[str, Fit]) -> pd.DataFrame:
    """Set fits of the same prices side by side, and say which to prefer.

    Parameters
    ----------
    fits : list or dict of Fit
        Fits of one panel, by either model. A dict names them, and a list numbers them from "1".

    Returns
    -------
    DataFrame
        A row for each fit, with its `model`, its number of `parameters`, `price_loglik`, `aic`
        and `bic` (lower is better), `bic_above_best`, the contracts' `mean_rmse` in price units,
        whether it `converged`, and its `failed_checks`. If any fit set bad ticks aside, all are
        scored without them. ``attrs["advice"]`` says which to prefer: the checks count first, and
        BIC last.

    Raises
    ------
    InputError
        Of kind "mismatch", if the fits were not all made on the same quotes.

    Examples
    --------
    >>> simple = pdsim.fit(panel, factors=1, errors="persistent", noise="shared", effort="quick")
    >>> table = pdsim.compare({"automatic": fit, "one factor": simple})
    >>> table["bic"].idxmin()
    'automatic'
    >>> print(table.attrs["advice"])
    Prefer automatic: ...
    """
    listed = fits if isinstance(fits, Iterable) else [fits]
    numbered = {str(n): fit for n, fit in enumerate(listed, 1)}
    named: dict[str, Any] = dict(fits) if isinstance(fits, Mapping) else numbered
    for fit in named.values():
        expect(fit, Fit, "a list or a dict of what pdsim.fit or load_fit returns")
    if len({fit.sample.digest for fit in named.values()}) > 1:
        raise InputError(
            "Likelihoods compare only on the same quotes. Refit all to one panel.",
            kind="mismatch",
            place="fits",
        )
    dropped, rows = max((fit.n_set_aside for fit in named.values()), default=0), {}
    for name, fit in named.items():
        loglik = fit.clean_price_loglik if dropped else fit.price_loglik
        rows[name] = {
            "model": fit.title,
            "parameters": fit.n_parameters,
            "price_loglik": loglik,
            "aic": aic_of(loglik, fit.n_parameters),
            "bic": bic_of(loglik, fit.n_parameters, fit.sample.n_quotes - dropped),
            "bic_above_best": np.nan,
            "mean_rmse": fit.rmse.mean(),
            "converged": fit.converged,
            "failed_checks": ", ".join(_failed(fit).index),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")
    if rows:
        table["bic_above_best"] = table["bic"] - table["bic"].min()
        table.attrs["advice"] = advice(
            {name: fit.checks for name, fit in named.items()}, table["bic"]
        )
    return table


def _failed(fit: Fit) -> pd.DataFrame:
    return fit.checks[fit.checks["verdict"] == FAIL]
