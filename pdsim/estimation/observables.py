"""What a fit says of its market, in figures that can be seen in prices.

Each is a property of the whole curve, so it keeps its meaning when factors merge and their own
parameters lose theirs. A polynomial's depend on the state, and are averaged over the panel's dates.
"""

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.phrases import duration_text
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import variance_by_maturity
from pdsim.models import polynomials
from pdsim.models.conventions import Convention
from pdsim.models.factors import factor_covariance

NAMES = (
    "front_maturity",
    "back_maturity",
    "front_volatility",
    "one_year_volatility",
    "back_volatility",
    "front_back_correlation",
    "shock_half_life",
    "long_run_price",
)
_LONGEST_HALF_LIFE = 10.0  # Years. What fades more slowly cannot be told from what never does.
_TIMES = np.geomspace(1e-4, _LONGEST_HALF_LIFE, 2000)  # 0.6% apart.
_FOREVER = 1000.0  # Years.


def observe(filtered: FilterResult) -> pd.Series:
    """The figures of `NAMES`; NaN for one that the model does not have. Times are in years.

    Volatilities are those of `volatility_curve`, and front and back are its first and last bins.
    """
    model, bins = filtered.model, variance_by_maturity(filtered)
    if bins.empty:
        return pd.Series(np.nan, NAMES)
    years = np.array([bins.index[0], 1.0, bins.index[-1]])
    gradient = polynomials.basis_gradient(filtered.predicted_states.to_numpy(), model.degree)
    slopes = model.loadings(years) @ gradient  # (dates, 3, d)
    covariance = factor_covariance(model.factors, slopes).mean(axis=0)
    errors = np.interp(years, bins.index, bins["model"] - bins["factors"])
    front, year, back = np.sqrt(covariance.diagonal() + errors)
    speeds, level = model.factors.rates, float(model.loadings(_FOREVER)[0])
    has_level, has_slope = speeds.min() > np.log(2) / _LONGEST_HALF_LIFE, len(bins) > 1
    tilt = slopes[:, 0] - has_slope * slopes[:, 2]
    values = [
        years[0],
        years[2],
        front,
        year,
        back,
        covariance[0, 2] / (front * back) if has_slope else np.nan,
        _half_life(speeds, (tilt * (tilt @ model.factors.covariance)).mean(axis=0)),
        float(model.convention.price(np.array(level))) if has_level else np.nan,
    ]
    return pd.Series(values, NAMES)


def in_words(observed: pd.Series, convention: Convention) -> dict[str, str]:
    """A label and a figure for each observable that the model has."""
    if observed.isna().all():
        return {}
    front, back = (duration_text(observed[f"{end}_maturity"]) for end in ("front", "back"))
    beyond = " (extrapolated)" * (not observed["front_maturity"] <= 1 <= observed["back_maturity"])
    volatility = convention.volatility_text
    shown = {
        "front_volatility": (f"Volatility at the front ({front})", volatility),
        "one_year_volatility": (f"Volatility at one year{beyond}", volatility),
        "back_volatility": (f"Volatility at the back ({back})", volatility),
        "front_back_correlation": ("Correlation of front and back", "{:.2f}".format),
        "shock_half_life": ("Half-life of a short-term shock", duration_text),
        "long_run_price": ("Long-run price (extrapolated)", "{:.4g}".format),
    }
    return {
        label: text(observed[name])
        for name, (label, text) in shown.items()
        if np.isfinite(observed[name])
    }


def _half_life(speeds: Array, weights: Array) -> float:
    """When half of a typical shock to the front's premium over the back is expected to be gone.

    What remains after t years is Σ weight·exp(−speed·t), where each factor's weight is its
    covariance with that shock. With one reverting factor the answer is log 2 / κ.
    """
    halved = np.exp(-_TIMES[:, None] * speeds) @ weights < weights.sum() / 2
    return float(_TIMES[halved.argmax()]) if halved.any() else np.nan
