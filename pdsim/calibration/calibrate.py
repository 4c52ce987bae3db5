"""The steps from a `Chain` to the curve and the dynamics that agree with it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.calibration import implied, parity, quote_units
from pdsim.calibration.chain_doubts import require_quotes
from pdsim.calibration.expiry_fits import fit_expiries
from pdsim.calibration.outcome import Calibration, outcome_of
from pdsim.calibration.period_options import (
    Periods,
    dynamics_with_periods,
    fixings_of_period,
    periods_in,
)
from pdsim.calibration.placing import EXPIRY, Remarks, in_use, of_one_day, placed, set_aside
from pdsim.data.terms import MARGINED
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.io.chain_reader import Chain


def calibrate(
    chain: Chain,
    curve: QuotedCurve,
    forecast: Dynamics,
    rate: float,
    contract: str | None = None,
    volatility_unit: str | None = None,
) -> tuple[QuotedCurve, Dynamics, Calibration]:
    """Return the curve and the dynamics that reprice a chain, and how well they do.

    The `forecast` is from the futures alone. The `curve` gains the chain's futures for any
    contracts that it has no quote of. The other arguments are those of `Market.calibrated`.
    """
    remarks, convention = Remarks([*chain.doubts], [*chain.notes]), curve.model.convention
    rows = placed(of_one_day(chain.rows, curve, remarks), curve, contract, remarks)
    set_aside(rows, rows["price"].isna() & rows["iv"].isna(), implied.NO_QUOTE)
    _require_strikes(rows)
    _require_kinds(rows)
    require_quotes(rows, remarks)
    if not curve.board.has_periods:  # With those, every month is listed already.
        unquoted = np.unique(in_use(rows).query("not is_quoted")["maturity"])
        forecast = replace(forecast, schedule=replace(forecast.schedule, optioned=unquoted))
    periods = periods_in(rows, curve)
    rows = _with_forecast(rows, forecast, periods, curve).assign(
        sign=np.where(rows["kind"] == "put", -1.0, 1.0),
        growth=_growth(rows, rate),
    )

    rows = quote_units.with_strikes_in_units(rows, convention, remarks)
    rough = parity.rough_futures(rows)
    rows = quote_units.with_prices_in_units(rows, rough, curve.board.terms, convention, remarks)
    rows["tick"] = implied.tick_of(in_use(rows)["price"])
    rows["own_growth"] = _growth(rows, parity.own_rate(rows, rate, remarks))
    rows = parity.with_futures(rows, convention, remarks)
    rows["strike"] = rows["strike"].fillna(rows["future"])  # With none, it is at the money.
    curve, rows = _with_their_futures(curve, rows, remarks)

    rows["sd"] = np.nan
    if (in_use(rows)["price"].isna() & (in_use(rows)["iv"] > 0)).any():
        unit = volatility_unit or chain.volatility_unit
        unit = unit or quote_units.volatility_unit_of(rows, convention, remarks)
        rows["sd"] = quote_units.volatility_sds(rows, unit, convention).where(rows["price"].isna())
    rows = implied.with_volatilities(rows, forecast, rate)
    require_quotes(rows, remarks)
    parity.check_step(rows, convention, remarks)

    fitted, rows = fit_expiries(rows, convention)
    require_quotes(rows, remarks)
    dynamics, reached = dynamics_with_periods(forecast, fitted, periods, curve)
    *keys, wanted = np.transpose([(expiry.maturity, expiry.years, expiry.sd) for expiry in fitted])
    index = pd.MultiIndex.from_arrays(keys, names=EXPIRY)
    levels = pd.DataFrame({"at_the_money": reached, "share": reached / wanted}, index)
    rows = rows.join(levels, on=EXPIRY)
    rows["fitted"] *= rows["share"]
    has_smile = dynamics.surface is not None and dynamics.surface.shapes is not None
    return curve, dynamics, outcome_of(rows, curve.board, convention, has_smile, remarks)


def _growth(rows: pd.DataFrame, rate: float) -> pd.Series:
    """One over each row's discount factor."""
    return np.exp(rate * rows["life"] * (rows["style"] != MARGINED))


def _require_strikes(rows: pd.DataFrame) -> None:
    """With no strike, a quote is at the money, where an expiry has only a call and a put."""
    if rows["strike"].isna().all() and (in_use(rows).groupby(EXPIRY).size() > 2).any():
        raise InputError(
            "The options have many quotes for one expiry, but no column named strike. Add one.",
            kind="which-column",
            place="strike",
        )
    others = rows["strike"].groupby([rows[name] for name in EXPIRY]).transform("count")
    is_gap = rows["strike"].isna() & ~rows["says_at_the_money"].astype(bool) & (others > 0)
    set_aside(rows, is_gap, "It has no strike. For one at the money, write ATM.")
    rows.loc[rows["strike"].isna() & (rows["kind"] == ""), "kind"] = "call"  # Both cost the same.


def _require_kinds(rows: pd.DataFrame) -> None:
    """A price means nothing without its kind. A volatility needs none."""
    is_unsure = (rows["kind"] == "") & rows["price"].notna()
    rows.loc[is_unsure & rows["iv"].notna(), "price"] = np.nan
    if (is_unsure & rows["iv"].isna()).all():
        raise InputError(
            "The options have prices, but do not say which are calls and which are puts. Add a "
            "column of kinds, or name the prices' columns call and put.",
            kind="which-column",
            place="kind",
        )
    set_aside(rows, is_unsure & rows["iv"].isna(), "It is neither a call nor a put.")


def _with_forecast(
    rows: pd.DataFrame, forecast: Dynamics, periods: Periods, curve: QuotedCurve
) -> pd.DataFrame:
    """With the `forecast` σ·√t of each row's expiry."""
    expiries = in_use(rows)[EXPIRY].drop_duplicates().sort_values("years")
    maturities, years = expiries.to_numpy(float).T
    variances = forecast.fixings(years, maturities).variance
    for maturity, period in periods.items():
        own = maturities == maturity
        variances[own] = fixings_of_period(forecast, curve, period, years[own]).variance
    if not (variances > 0).all():
        raise InputError(
            "In this fit the futures do not move, so options cannot scale their moves. Fit again "
            'with the model "auto".',
            kind="implausible",
        )
    sds = pd.Series(np.sqrt(variances), pd.MultiIndex.from_frame(expiries), name="forecast")
    return rows.join(sds, on=EXPIRY)


def _with_their_futures(
    curve: QuotedCurve, rows: pd.DataFrame, remarks: Remarks
) -> tuple[QuotedCurve, pd.DataFrame]:
    """Where the curve has only the model's guess, today's options know the future better."""
    is_today = not rows["is_off"].any() and (in_use(rows).eval("life == years")).all()
    futures = in_use(rows).query("is_own and not is_quoted").groupby("maturity")["future"].first()
    if futures.empty or not is_today or curve.board.has_periods:
        return curve, rows
    remarks.notes.append(
        f"The options give the price of {len(futures):,} contract{'s' * (len(futures) > 1)} with "
        "no quote, and the curve goes through those."
    )
    curve = curve.through(futures.index.to_numpy(), futures.to_numpy())
    maturities = np.unique(in_use(rows)["maturity"])
    forwards = pd.Series(curve.forwards(curve.legs([*maturities])), maturities)
    rows = rows.assign(forward=rows["maturity"].map(forwards))
    return curve, rows.assign(future=rows["future"].where(rows["is_own"], rows["forward"]))
