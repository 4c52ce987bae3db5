"""From each quoted expiry's volatility at the money to the dynamics that have them all."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from pdsim.arrays import Array
from pdsim.calibration.smile_fit import running_median
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.fixings import Fixings
from pdsim.forward.surface import Surface
from pdsim.forward.volatility.calibrated import Calibrated
from pdsim.models.conventions import NORMAL
from pdsim.pricing import formulas
from pdsim.pricing.european import european

# One round is exact, unless a curved polynomial makes variance grow faster than the ratio's square.
_MOST_ROUNDS, _TOLERANCE = 12, 1e-5
_MOST_STEP = 1.5  # In the log of a ratio, in any round but the first.
_BUMP_ERRORS = 2.0  # A bump is taken for noise up to so many times the forecast's error in shape.


def dynamics_through(forecast: Dynamics, surface: Surface, sds: Array) -> tuple[Dynamics, Array]:
    """Return dynamics in which the `surface`'s expiries have those σ·√t; and the ones reached.

    Variance adds up over time. So from one expiry of a contract to its next, the ratio's square is
    the variance that the quotes add over that which the forecast adds. The `sds` must rise there.
    """
    dynamics = replace(forecast, surface=surface)
    is_later = np.append(False, np.diff(surface.maturities) == 0)

    def added(totals: Array) -> Array:
        return (totals**2 - is_later * np.roll(totals, 1) ** 2).clip(1e-300)

    found = _sds(dynamics, surface, sds)
    overall, logs = np.log(sds / found), np.log(added(sds) / added(found)) / 2
    for _ in range(_MOST_ROUNDS):
        ratios = _ratios(forecast, surface, logs, overall)
        dynamics = replace(dynamics, volatility=ratios)
        found = _sds(dynamics, surface, sds)
        if np.abs(found / sds - 1).max() < _TOLERANCE:
            break
        logs = logs + (np.log(added(sds) / added(found)) / 2).clip(-_MOST_STEP, _MOST_STEP)
    return replace(dynamics, volatility=_filled_in(ratios, forecast)), found


def _ratios(forecast: Dynamics, surface: Surface, logs: Array, overall: Array) -> Calibrated:
    """Each of the `logs` holds up to its expiry. After a contract's last of several, the `overall`
    ratio up to that one holds, as the ratio between two close expiries may be far from usual."""
    contracts, starts, counts = np.unique(surface.maturities, return_index=True, return_counts=True)
    steps = np.unique(surface.expiries[np.repeat(counts > 1, counts)])
    table = []
    for start, end in zip(starts, starts + counts, strict=True):
        after = overall[end - 1] if end - start > 1 else logs[start]
        places = np.searchsorted(surface.expiries[start:end], np.append(steps, np.inf))
        table.append(np.append(logs[start:end], after)[places])
    return Calibrated(forecast.volatility, contracts, steps, np.array(table))


def _filled_in(ratios: Calibrated, forecast: Dynamics) -> Calibrated:
    """The same ratios, with more for the listed contracts between the quoted ones.

    They lie on a monotone cubic in the root of the maturity (Fritsch and Butland, 1984). That
    follows the sharp bend at the front after a shock, and never overshoots its two neighbours.

    A forecast's season rests on a few years. One squeeze in them makes one month stand out from
    both its neighbours, which quotes seldom do, and it would be spread to the months beside it. So
    such a bump is measured from a running median of three, which keeps steps such as the end of
    winter, and taken out. But no more is taken than the quotes show the forecast's shape to be
    wrong by, which is how far each ratio lies from the line between its neighbours.
    """
    quoted, nodes, last = ratios.maturities, np.sqrt(ratios.maturities), ratios.log_ratios[:, -1]
    if len(quoted) < 3:
        return ratios
    shares = (nodes[1:-1] - nodes[:-2]) / (nodes[2:] - nodes[:-2])
    error = np.std(last[1:-1] - (1 - shares) * last[:-2] - shares * last[2:])
    listed = forecast.schedule.expiries(quoted[-1])
    listed = listed[(listed >= quoted[0]) & (listed <= quoted[-1])]
    logs = np.log(forecast.fixings(listed, listed).variance / listed) / 2
    bumps = logs - running_median(logs, 3, "edge")
    bumps = bumps.clip(-_BUMP_ERRORS * error, _BUMP_ERRORS * error)
    smooth = ratios.log_ratios + np.interp(quoted, listed, bumps)[:, None]
    table = PchipInterpolator(nodes, smooth)(np.sqrt(listed)) - bumps[:, None]
    return replace(ratios, maturities=listed, log_ratios=table)


def sd_at(fixed: Fixings, strike: float) -> float:
    """Return the σ·√t of one fixing. A curved polynomial that keeps its own smile is priced at
    the one `strike` that it has, which is given as a distance from the future in price units."""
    if fixed.is_gaussian:
        return float(np.sqrt(fixed.variance[0]))
    pricer = european(fixed, np.ones(1), np.zeros(1), float(formulas.out_of_the_money(0.0, strike)))
    return float(formulas.nearest_sd(pricer(np.zeros(1), strike, 1.0).value, 0.0, strike, NORMAL))


def _sds(dynamics: Dynamics, surface: Surface, wanted: Array) -> Array:
    """The σ·√t at each quoted expiry. `wanted` turns their strikes into price units."""
    times, maturities = surface.expiries, surface.maturities
    if (fixed := dynamics.fixings(times, maturities)).is_gaussian:
        return np.sqrt(fixed.variance)
    each = zip(times[:, None], maturities[:, None], surface.strikes[:, 0] * wanted, strict=True)
    return np.array([sd_at(dynamics.fixings(time, own), strike) for time, own, strike in each])
