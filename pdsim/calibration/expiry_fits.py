"""Every quoted expiry's smile: the best quoted first, so that each can lean on those before it."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.calibration import smile_fit
from pdsim.calibration.implied import STALE
from pdsim.calibration.matching import SCALES
from pdsim.calibration.placing import EXPIRY, each_expiry, in_use
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.smiles import Smile
from pdsim.forward.surface import Surface, shares_of
from pdsim.models.conventions import Convention
from pdsim.pricing import formulas

OUT_OF_ORDER = (
    "With it, its contract's variance would fall from one expiry to the next, which cannot be."
)
CONTRADICTORY = (
    "The quotes of its expiry contradict each other. Check their units, which are the calls, and "
    "that they are of the futures' day."
)
_HOPELESS = 0.1  # Of the volatility. A smile that misses half its quotes by more would be made up.
_CROSSED = 0.02  # Of σ·√t. Two smiles a day apart may cross by less through rounding alone.
# In standard deviations. A smile is the better known, the more bands its strikes fall in.
_BAND, _MOST_SDS = 0.5, 2.5


@dataclass(frozen=True, eq=False)
class Fitted:
    """One quoted expiry.

    Attributes
    ----------
    coefficients : array
        θ, as in `smile_fit`.
    sd, forecast : float
        The smile's σ·√t at the money, and that from the futures alone.
    strikes : (2,) array
        The lowest and the highest that it was fitted to, in those standard deviations.
    """

    maturity: float
    years: float
    coefficients: Array
    smile: Smile
    sd: float
    forecast: float
    strikes: Array


def fit_expiries(rows: pd.DataFrame, convention: Convention) -> tuple[list[Fitted], pd.DataFrame]:
    """Return the expiries in a `Surface`'s order, and the rows with each one's `fitted` σ·√t.

    A row that does not fit gets its reason, and one whose expiry still has a misfit `is_doubted`.
    """
    rows, fitted = rows.assign(is_doubted=False), list[Fitted]()
    for labels, numbers in _best_quoted_first(rows, convention):
        maturity, years, forward, forecast = numbers[:4, 0]
        strikes, sds, noise, _ = numbers[4:]
        quotes = smile_fit.Quotes(forward, strikes, sds, noise, convention)
        found = smile_fit.fit_smile(quotes, _prior(fitted, maturity, years))
        smile = smile_fit.smile_of(found.coefficients, convention)
        sd = smile.level
        if found.miss > _HOPELESS or not SCALES[0] < sd / forecast < SCALES[1]:
            rows.loc[labels, "reason"] = CONTRADICTORY
            continue
        if found.has_far or not found.used.all():
            rows.loc[labels[~found.used], "reason"] = STALE
            rows.loc[labels, "is_doubted"] = found.has_far
        ends = np.sort(strikes[found.used])[[0, -1]]
        span = convention.move(forward, ends) / sd
        fitted.append(Fitted(maturity, years, found.coefficients, smile, sd, forecast, span))
        fitted.sort(key=lambda expiry: (expiry.maturity, expiry.years))
    return _with_fits(fitted, rows, convention)


def _best_quoted_first(rows: pd.DataFrame, convention: Convention) -> list[tuple[pd.Index, Array]]:
    """As `each_expiry`, with four numbers of the expiry and then four of each quote."""
    apart = convention.move(rows["future"], rows["strike"]) / rows["sd"]
    rows = in_use(rows.assign(band=np.floor(apart.clip(-_MOST_SDS, _MOST_SDS) / _BAND)))
    names = [*EXPIRY, "forward", "forecast", "strike", "sd", "noise", "band"]
    return sorted(each_expiry(rows, names), key=lambda expiry: -len(set(expiry[1][-1])))


def _with_fits(
    fitted: list[Fitted], rows: pd.DataFrame, convention: Convention
) -> tuple[list[Fitted], pd.DataFrame]:
    """The expiries whose variance is in order, and the rows with their smile's σ·√t.

    A row `is_crossed` if its contract's next expiry is cheaper at its strike.
    """
    places, kept = rows.groupby(EXPIRY).indices, list[Fitted]()
    forwards, strikes, quoted = rows[["forward", "strike", "sd"]].to_numpy(float).T
    signs = formulas.out_of_the_money(forwards, strikes)
    values = np.full((2, len(rows)), np.nan)  # On its own smile, and on its contract's next.
    for _, of_one_contract in groupby(fitted, lambda expiry: expiry.maturity):
        rising = _longest_rising(expiries := list(of_one_contract))
        for expiry in expiries:
            own = places[expiry.maturity, expiry.years]
            if expiry not in rising:
                rows.loc[in_use(rows.iloc[own]).index, "reason"] = OUT_OF_ORDER
                continue
            own = own[quoted[own] > 0]
            for n, one in enumerate(rising[rising.index(expiry) :][:2]):
                values[n, own] = one.smile.options(forwards[own[0]], strikes[own], signs[own])
        kept += rising
    sds, (smile, row) = values.copy(), np.nonzero(~np.isnan(values))
    sds[smile, row] = formulas.nearest_sd(
        values[smile, row], forwards[row], strikes[row], convention
    )
    return kept, rows.assign(fitted=sds[0], is_crossed=sds[1] < (1 - _CROSSED) * sds[0])


def _longest_rising(expiries: list[Fitted]) -> list[Fitted]:
    """The most of one contract's expiries that can be kept with a variance that rises. Between
    choices of one size, it is the one that is nearest to the forecast."""

    def merit(run: list[Fitted]) -> tuple[int, float]:
        return len(run), -sum(abs(np.log(expiry.sd / expiry.forecast)) for expiry in run)

    runs: list[list[Fitted]] = []
    for expiry in expiries:
        lower = [run for run in runs if run[-1].sd < expiry.sd]
        runs.append([*max(lower, key=merit, default=[]), expiry])
    return max(runs, key=merit)


def surface_of(fitted: list[Fitted], curve: QuotedCurve, has_smile: bool) -> Surface:
    """Return those expiries as a `Surface`, with their shapes if the chain `has_smile`."""
    strikes = np.array([expiry.strikes for expiry in fitted])
    shapes = np.array([expiry.smile.slopes / expiry.sd for expiry in fitted])
    maturities, years = np.transpose([(expiry.maturity, expiry.years) for expiry in fitted])
    return Surface(maturities, years, strikes, shapes if has_smile else None, curve)


def _prior(fitted: list[Fitted], maturity: float, years: float) -> Array:
    if not fitted:
        return smile_fit.FLAT
    expiries, contracts = np.transpose([(expiry.years, expiry.maturity) for expiry in fitted])
    (shares,) = shares_of(expiries, contracts, np.array([years]), np.array([maturity]))
    return shares @ np.array([expiry.coefficients for expiry in fitted])
