"""Options on quarters, seasons and years, where the dynamics are those of months.

Each month takes the smile of the shortest contract that holds it and has options, and that
contract's ratio to the forecast. A period with options on some of its months then misses its own
quotes, as the fit's correlations need not be the market's. So it also keeps a ratio of its own.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.calibration.expiry_fits import Fitted, surface_of
from pdsim.calibration.placing import in_use
from pdsim.calibration.term_structure import dynamics_through, sd_at
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.fixings import Fixings
from pdsim.forward.legs import Baskets
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.surface import PeriodOptions

Periods = dict[float, Baskets]  # By the `maturity` of their rows.


def periods_in(rows: pd.DataFrame, curve: QuotedCurve) -> Periods:
    """Return the months of each period that the rows in use are on."""
    codes = in_use(rows).query("n_months > 1").groupby("maturity")["contract"].first()
    return {float(maturity): curve.baskets([code]) for maturity, code in codes.to_dict().items()}


def fixings_of_period(
    dynamics: Dynamics, curve: QuotedCurve, period: Baskets, years: Array
) -> Fixings:
    """Return the distribution of a period's price at each of the rising `years`."""
    legs = period.legs
    return dynamics.period_fixings(years, legs.maturities, period.weights, curve.forwards(legs))


def dynamics_with_periods(
    forecast: Dynamics, fitted: list[Fitted], periods: Periods, curve: QuotedCurve
) -> tuple[Dynamics, Array]:
    """Do as `dynamics_through` does, for `fitted` expiries of which any may be on `periods`."""
    months = _by_month(forecast, fitted, periods)
    has_smile = any(np.ptp(expiry.strikes) > 0 for expiry in fitted)
    of_months = surface_of(months, curve, has_smile)
    dynamics, sds = dynamics_through(
        forecast, of_months, np.array([expiry.sd for expiry in months])
    )
    reached = {(own.maturity, own.years): sd for own, sd in zip(months, sds, strict=True)}
    options = []
    for maturity, period in periods.items():
        if not (own := [expiry for expiry in fitted if expiry.maturity == maturity]):
            continue
        first = float(period.legs.maturities[0])
        surface = surface_of([replace(expiry, maturity=first) for expiry in own], curve, has_smile)
        each = (
            fixings_of_period(dynamics, curve, period, np.array([expiry.years])) for expiry in own
        )
        ratios = [
            expiry.sd / sd_at(fixed, expiry.strikes[0] * expiry.sd)
            for expiry, fixed in zip(own, each, strict=True)
        ]
        options.append(PeriodOptions(first, len(period.weights), surface, np.array(ratios)))
        reached |= {(maturity, expiry.years): expiry.sd for expiry in own}
    dynamics = replace(dynamics, surface=replace(of_months, periods=tuple(options)))
    return dynamics, np.array([reached[expiry.maturity, expiry.years] for expiry in fitted])


def _by_month(forecast: Dynamics, fitted: list[Fitted], periods: Periods) -> list[Fitted]:
    """The expiries of single months, with those that each other month takes from its period."""
    months = [expiry for expiry in fitted if expiry.maturity not in periods]
    for maturity, period in sorted(periods.items(), key=lambda item: len(item[1].weights)):
        free = np.setdiff1d(period.legs.maturities, [expiry.maturity for expiry in months])
        for expiry in (own for own in fitted if own.maturity == maturity and len(free)):
            sds = np.sqrt(forecast.fixings(np.full(len(free), expiry.years), free).variance)
            for month, sd in zip(free.tolist(), sds * expiry.sd / expiry.forecast, strict=True):
                smile = replace(expiry.smile, slopes=expiry.smile.slopes * sd / expiry.sd)
                months.append(replace(expiry, maturity=month, sd=sd, smile=smile))
    return sorted(months, key=lambda expiry: (expiry.maturity, expiry.years))
