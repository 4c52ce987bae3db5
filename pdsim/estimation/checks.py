"""The checks that every fit makes of itself: a verdict, a plain sentence and the remedy."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pdsim.data.overlaps import DISAGREEMENT, disagreements, overlaps_of
from pdsim.data.panel import Panel
from pdsim.data.phrases import duration_text, name_list
from pdsim.data.quality.faults import find_fault
from pdsim.estimation import seasons, ticks
from pdsim.estimation.remedies import remedy_text
from pdsim.estimation.settings import DROP
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import variance_by_maturity
from pdsim.models.factors import Factors

PASS, FAIL, UNCHECKED = VERDICTS = ("pass", "fail", "not checked")
NAMES = ("volatility", "persistence", "seasonality", "factors", "quotes", "convergence")

VOLATILITY_TOLERANCE = 0.25  # An at-the-money option is off by as much as the volatility.
_LEAST_CHANGES = 20  # With fewer, the data's own volatility is not known to within a quarter.
_FEWEST_CHANGES = 5  # With fewer, not even a gross miss is sure.
# Errors that last can pass for noise until the persistence check has the power to see them. With so
# many moves it finds an autocorrelation of a half.
_CHANGES_TO_SHOW_NOISE = 80
MOST_AUTOCORRELATION = 0.15  # Above this, standard errors are a sixth too small or worse.
_SIGNIFICANT = 0.01  # The p-value below which one contract's autocorrelation is no accident.
_MANY_CONTRACTS = 0.25  # Not half: the first few contracts' innovations are mostly the factors'.
CHANCE = 3.0  # Standard errors; what a sample of this size can show by chance.
MERGED = 0.98  # The multiple correlation from which a factor has no life of its own.
_MOST_NAMED = 3


class Check(NamedTuple):
    """One row of `Fit.checks`."""

    verdict: str
    finding: str
    remedy: str = ""


def table(*checks: Check) -> pd.DataFrame:
    """The checks, given in the order of `NAMES`."""
    return pd.DataFrame(checks, pd.Index(NAMES, name="check")).astype(str)


def volatility(filtered: FilterResult, automatic: bool = False) -> Check:
    """Whether the model moves as much as the data, at every maturity, and the data as a market."""
    if fault := find_fault(filtered.panel):  # A match with such data would prove nothing.
        return Check(
            FAIL, f"{fault.finding} That makes volatilities, prices and hedges wrong.", fault.remedy
        )
    bins = _volatility_ratios(filtered)
    if (known := bins[bins["changes"] >= _LEAST_CHANGES]).empty:
        # Even a few moves can show a miss that is far beyond their own standard error.
        bins = bins[bins["changes"] >= _FEWEST_CHANGES]
        chance = CHANCE / np.sqrt(2 * bins["changes"])
        known = bins[
            np.abs(np.log(bins["fair_ratio"].clip(1e-300)))
            > np.log1p(VOLATILITY_TOLERANCE) + chance
        ]
    if known.empty:
        return Check(UNCHECKED, "Too few contracts are quoted twice running to show a volatility.")
    for column, allowing in (
        ("ratio", ""),
        ("sure_ratio", ", allowing for noise and for the dates on which each is quoted"),
    ):
        if (off := (known[column] - 1).abs().max()) <= VOLATILITY_TOLERANCE:
            return Check(
                PASS,
                f"The model's volatility is within {max(np.ceil(100 * off), 1):.0f}% of the data's "
                f"at every maturity{allowing}.",
            )
    may_be_noise = (known["fair_ratio"] - 1).abs().max() <= VOLATILITY_TOLERANCE
    worst = (known["sure_ratio" if may_be_noise else "fair_ratio"] - 1).abs().idxmax()
    ours, theirs = (
        filtered.model.convention.volatility_text(np.sqrt(known.at[worst, column]))
        for column in ("model", "data")
    )
    miss = (
        f"The model's volatility is {ours} where the data's is {theirs}, {duration_text(worst)} "
        "from expiry"
    )
    if may_be_noise:
        return Check(
            UNCHECKED,
            f"{miss}. The history is too short to tell whether noise in the quotes explains that, "
            "so option prices may be too low.",
            f"Fit at least {_CHANGES_TO_SHOW_NOISE + 10} rows.",
        )
    too = "high" if known.at[worst, "ratio"] > 1 else "low"
    return Check(
        FAIL,
        f"{miss}, so the option prices and the risk that it gives are too {too}.",
        remedy_text("volatility", automatic=automatic),
    )


def volatility_miss(filtered: FilterResult) -> float:
    """By what share the model's volatility misses the data's, at worst; 0 if that is unknown."""
    bins = _volatility_ratios(filtered)
    ratios = bins.loc[bins["changes"] >= _LEAST_CHANGES, "fair_ratio"].to_numpy()
    return float(np.abs(ratios - 1).max(initial=0.0))


def _volatility_ratios(filtered: FilterResult) -> pd.DataFrame:
    """`variance_by_maturity`, with the `ratio` of the model's volatility to the data's.

    `fair_ratio` is that ratio after two allowances for what may be no fault of the factors'.
    `sure_ratio` makes the allowance for noise only where the history is long enough to prove it.
    """
    bins = variance_by_maturity(filtered)
    bins = bins[bins["data"] > 0]
    # Distant contracts may be listed only in calm years, or only in wild ones.
    least, most = (bins["model"] * pick(bins["activity"], 1) for pick in (np.minimum, np.maximum))
    noise = 0 * most
    if not filtered.noise_half_life and persistence(filtered.diagnostics()).verdict != FAIL:
        # Noise that really is gone a row later swells the data's figure, by a random amount.
        noise = bins["errors"] * (1 + CHANCE / np.sqrt(bins["changes"]))
    is_proven = bins["changes"].max() >= _CHANGES_TO_SHOW_NOISE
    return bins.assign(
        ratio=np.sqrt(bins["model"] / bins["data"]),
        fair_ratio=np.sqrt(bins["data"].clip(least, most + noise) / bins["data"]),
        sure_ratio=np.sqrt(bins["data"].clip(least, most + noise * is_proven) / bins["data"]),
    )


def persistence(diagnostics: pd.DataFrame, half_life: float = 0.0) -> Check:
    """Whether the standardised innovations are autocorrelated; from the filter's `diagnostics`."""
    tested = diagnostics.dropna(subset="autocorrelation")
    if tested.empty:
        return Check(UNCHECKED, "No contract has enough quotes to tell whether its errors persist.")
    mean = tested["autocorrelation"].mean()
    widespread = (tested["ljung_box_p"] < _SIGNIFICANT).mean() > _MANY_CONTRACTS
    if mean > MOST_AUTOCORRELATION and widespread:
        return Check(
            FAIL,
            f"Pricing errors persist more than the model allows (autocorrelation {mean:.2f}), "
            "which bends its volatilities and makes its intervals too narrow.",
            remedy_text("persistence", persistent=bool(half_life)),
        )
    if half_life:
        return Check(
            PASS,
            f"Pricing errors fade with a half-life of {duration_text(half_life)}, and the model "
            "allows for that.",
        )
    return Check(PASS, "Pricing errors show no clear autocorrelation from date to date.")


def seasonality(filtered: FilterResult) -> Check:
    """Whether the errors follow the month of delivery."""
    if (pattern := seasons.pattern_left(filtered)) is None:
        return Check(UNCHECKED, f"{seasons.NEEDS.capitalize()}.")
    if not pattern.plain:
        return Check(PASS, "No clear seasonal pattern is left in the errors.")
    return Check(
        FAIL,
        f"The month of delivery explains {pattern.share:.0%} of the errors' variance.",
        remedy_text("seasonality", harmonics=pattern.harmonics),
    )


def factors(fitted: Factors) -> Check:
    """Whether each factor has shocks of its own."""
    if (closest := multiple_correlation(fitted)) <= MERGED:
        return Check(PASS, "Each factor has a role of its own.")
    return Check(
        FAIL,
        f"Factors move almost as one (correlation {closest:.3f}), so their separate volatilities "
        "and premia mean little.",
        remedy_text("factors"),
    )


def multiple_correlation(fitted: Factors) -> float:
    """The highest correlation of one factor's shocks with any mix of the others'."""
    regular = fitted.correlation + 1e-12 * np.eye(len(fitted))
    return float(np.sqrt(np.clip(1 - 1 / np.linalg.inv(regular).diagonal().max(), 0, 1)))


def quotes(panel: Panel, bad_ticks: pd.DataFrame, rule: str) -> Check:
    """Whether bad ticks were fitted; and which of a panel's delivery periods disagree."""
    named, overlaps = ticks.describe(bad_ticks), _overlaps(panel)
    if bad_ticks.empty:
        return Check(PASS, f"No quote stands far off the curve.{overlaps}")
    if rule == DROP:
        return Check(PASS, f"Set aside as far off the curve for a day: {named}.{overlaps}")
    return Check(
        FAIL,
        f"Far off the curve for a day, and able to bend the whole fit: {named}.{overlaps}",
        remedy_text("quotes"),
    )


def _overlaps(panel: Panel) -> str:
    """Those that disagree are not fitted, so they fail no check."""
    if (overlaps := overlaps_of(panel)) is None or not (count := overlaps.implied.sum()):
        return ""
    text = f" The fit leaves out {count:,} that shorter quotes imply"
    if (found := disagreements(panel)).empty:
        return f"{text}, all within {DISAGREEMENT:.1%}."
    named = [
        f"{own.contract} on {own.date} ({own.price:g} against {own.implied:.4g})"
        for own in found.head(_MOST_NAMED).itertuples()
    ]
    return (
        f"{text}. Of those, {len(found):,} disagree by over {DISAGREEMENT:.1%}, and most of all "
        f"{name_list(named)}."
    )


def convergence(converged: bool, stopped: bool) -> Check:
    """Whether the search reached a maximum."""
    if converged:
        return Check(PASS, "The search converged.")
    if stopped:
        return Check(
            FAIL,
            "The search was stopped early, so this is the best point so far and not an optimum.",
            remedy_text("convergence", stopped=True),
        )
    return Check(
        FAIL,
        "The search did not converge, so the standard errors are rough.",
        remedy_text("convergence"),
    )
