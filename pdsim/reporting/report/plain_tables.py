"""A fit's tables, with plain headings. The page, the report and the workbook share them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pdsim.data.labels.periods import period_text
from pdsim.estimation.fit_result import Fit, compare
from pdsim.estimation.observables import in_words
from pdsim.filters.filter_result import FilterResult
from pdsim.models import polynomials
from pdsim.models.conventions import Convention
from pdsim.models.factors import factor_names, symbol
from pdsim.models.persistence import HALF_LIFE
from pdsim.reporting.charts.volatility_figures import HEADINGS as VOLATILITY_HEADINGS
from pdsim.reporting.findings import CHECK_TITLES
from pdsim.reporting.review import Review
from pdsim.reporting.wording import units

# Times a quote. A long-run price so far from the quotes says only that ξ hardly reverts.
_FAR_LONG_RUN = 3.0
NEGATIVE = "Chance below zero"
FAN_HEADINGS = {
    "date": "Date",
    "5%": "Low (5%)",
    "25%": "25%",
    "50%": "Median",
    "75%": "75%",
    "95%": "High (95%)",
    "mean": "Expected",
    "p_negative": NEGATIVE,
}
ERROR_HEADINGS = {
    "rmse": "Root mean square",
    "mae": "Mean size",
    "mre": "Mean size ÷ price",
    "log_mae": "Mean size in logs",
}
TEST_HEADINGS = {
    "sd": "St. deviation (ideally 1)",
    "autocorrelation": "Autocorrelation (0)",
    "ljung_box_p": "Ljung-Box p",
    "skew": "Skew (0)",
    "kurtosis": "Kurtosis (3)",
    "jarque_bera_p": "Jarque-Bera p",
}
P_VALUES = (TEST_HEADINGS["ljung_box_p"], TEST_HEADINGS["jarque_bera_p"])
# By a parameter's name. Each group is a factor's name, or a number.
_MEANINGS = {
    r"kappa(\d?)": "Speed at which χ{0} fades, per year",
    "gamma": "Speed at which ξ reverts, per year",
    "mu_xi": "Drift of ξ, per year",
    r"sigma_(\w+)": "Volatility of {0}",
    "rho": "Correlation of χ and ξ",
    r"rho_(\w+)_(\w+)": "Correlation of {0} and {1}",
    r"lambda_(\w+)": "Risk premium of {0}",
    r"season_(cos|sin)\d": "Season: {0} of a harmonic",
    HALF_LIFE: "Years in which a pricing error halves",
    r"x0_(\w+)": "{0} before the first date",
}


def parameters(fit: Fit, robust: bool = False) -> pd.DataFrame:
    """Each estimate with its meaning, and its standard error and 95% interval."""
    estimates, prefix = fit.estimates, "robust_" * robust
    columns = {
        "Meaning": [_meaning(fit, name) for name in estimates.index],
        "Estimate": estimates["estimate"],
        "St. error": estimates[f"{prefix}se"],
        "95% from": estimates[f"{prefix}lower"],
        "95% to": estimates[f"{prefix}upper"],
        "Note": estimates["note"],
    }
    return pd.DataFrame(columns).rename_axis("Parameter")


def is_minor(fit: Fit) -> np.ndarray:
    """For each parameter, whether it is only a level of noise or a starting value."""
    names = fit.estimates.index
    return names.isin(fit.settings.noise.names) | names.str.startswith("x0_")


def market_figures(review: Review) -> pd.DataFrame:
    """Volatilities, the front's correlation with the back, and the like, as text."""
    observables, usual = review.observables.copy(), review.market.quotes.abs().median()
    if abs(observables["long_run_price"] - usual) > _FAR_LONG_RUN * usual:
        observables["long_run_price"] = np.nan
    figures = in_words(observables, review.fit.model.convention)
    return pd.DataFrame({"In the model": figures}).rename_axis("Figure")


def checks(review: Review) -> pd.DataFrame:
    """Each check's verdict, finding and remedy."""
    return review.checks.rename(index=CHECK_TITLES, columns=str.capitalize).rename_axis("Check")


def outlook(review: Review) -> pd.DataFrame:
    """By contract: its last quote, the model's curve, and where it may stand at its expiry."""
    quotes = review.quotes
    ends = pd.concat(
        review.market.fan(name, years) for years, name in quotes["contract"].items()
    ).filter(["5%", "50%", "95%", "p_negative"][: 3 + review.fit.model.convention.allows_negative])
    today = quotes.reset_index().rename(columns={"price": "Quote", "model": "Model"})
    today = today.rename(columns={"expiry": "Expiry", "maturity": "Years left"})
    today = today[["Expiry" if "Expiry" in today else "Years left", "Quote", "Model"]]
    if "delivery" in (contracts := review.market.contracts):
        months = contracts.get("months", [1] * len(contracts))
        periods = [*map(period_text, contracts["delivery"], months)]
        if not review.has_periods or periods != contracts.index.tolist():
            today.insert(0, "Delivery", periods)
    table = today.join(ends.rename(columns=FAN_HEADINGS).reset_index(drop=True))
    return table.set_axis(pd.Index(quotes["contract"], name="Contract"))


def fan(table: pd.DataFrame, convention: Convention) -> pd.DataFrame:
    """`Market.fan`, by date if it has dates."""
    table = table.filter(list(FAN_HEADINGS)).rename(columns=FAN_HEADINGS)
    table = table.drop(columns=[] if convention.allows_negative else [NEGATIVE])
    return table.set_index("Date") if "Date" in table else table.rename_axis("Years ahead")


def volatilities(table: pd.DataFrame) -> pd.DataFrame:
    """`Market.volatility_by_expiry` by contract, or `Market.volatility_history` by date."""
    table = table.set_index("contract") if "contract" in table else table
    table = table.rename(columns={"expiry": "Expiry", "months": "Months"} | VOLATILITY_HEADINGS)
    return table.rename_axis(str(table.index.name).capitalize())


def errors(filtered: FilterResult) -> pd.DataFrame:
    """By contract: how far its quotes lie from the model's curve."""
    return filtered.errors_by_contract.rename(columns=ERROR_HEADINGS).rename_axis("Contract")


def diagnostics(filtered: FilterResult) -> pd.DataFrame:
    """By contract: tests of its standardised innovations."""
    return filtered.diagnostics().rename(columns=TEST_HEADINGS).rename_axis("Contract")


def scores(review: Review) -> pd.Series:
    """What any two models of the same prices can be compared on, beside `compare`."""
    ratios = review.volatility["model"] / review.volatility["data"]
    return pd.Series({"lowest": ratios.min(), "highest": ratios.max(), "error": review.curve_error})


def comparison(fits: Mapping[str, Fit], scored: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Fits of the same quotes with their `scores`. `attrs["advice"]` says which to prefer."""
    compared, own = compare(fits), pd.DataFrame(scored).T
    table = pd.DataFrame(
        {
            "Model": compared["model"],
            "Failed checks": [
                ", ".join(CHECK_TITLES[name] for name in failed.split(", ")) if failed else "none"
                for failed in compared["failed_checks"]
            ],
            "Volatility ÷ data's": [
                f"{row.lowest:.2f} to {row.highest:.2f}" for row in own.itertuples()
            ],
            "Curve error": own["error"],
            "BIC above best": compared["bic_above_best"].round().astype(int),
        }
    ).rename_axis("Fit")
    table.attrs = compared.attrs
    return table


def _meaning(fit: Fit, name: str) -> str:
    settings = fit.settings
    if name in settings.noise.names:
        return f"Standard deviation of a pricing error, in {units(fit.model.convention).error}"
    if name.startswith("alpha_"):
        symbols = [symbol(factor) for factor in factor_names(settings.factors)]
        term = polynomials.term_names(symbols, settings.degree)[int(name[6:]) - 1]
        return (
            "Constant in the spot price"
            if name == "alpha_1"
            else f"Weight of {term} in the spot price"
        )
    for pattern, text in _MEANINGS.items():
        if found := re.fullmatch(pattern, name):
            return text.format(*map(symbol, found.groups()))
    return ""
