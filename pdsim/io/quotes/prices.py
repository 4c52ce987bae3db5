"""Figures that may not be the prices they seem: placeholders for gaps, and logs."""

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels import headers
from pdsim.data.labels.row_labels import cell_name, first_cell
from pdsim.errors import InputError, offer
from pdsim.io.choices import asking

_MOST_ZEROS = 0.1  # Of the quotes. A market that moves around 0 seldom lands on it.
_FAR = 5  # Times the usual move, or the largest other price: no market jumps that far for a day.
_USUAL_LOGS, _MOST_PRICE_DECIMALS = 10, 6  # Logs of prices up to 22,000; no exchange quotes finer.
_LEAST_VALUES = 8  # Fewer could all lie on ticks by chance.
_MOST_TESTABLE_LOG = 13  # Beyond it, the rounding of a log is wider than a tick.
_LOG_OF_NO_CHANCE = -15  # Three in ten million.
_LEAST_ROUNDING = 1e-7  # Relative, as the logs may have been held in single precision.
_MOST_LOG = 30  # A price of ten million million.


def without_placeholders(prices: pd.DataFrame, zeros: str | None, notes: list[str]) -> pd.DataFrame:
    """Zeros are prices only where the market moves around 0, or where the user says so."""
    prices = _without_sentinels(prices, zeros, notes)
    values = prices.to_numpy()
    if not (zero := values == 0).any():
        return prices
    if zeros is None:
        others = prices.mask(zero)
        beside = np.fmin(others.shift(1).abs(), others.shift(-1).abs()).to_numpy()[zero]
        move = others.diff().abs().stack().mean()
        passes_through_zero = (values < 0).any() and (beside < _FAR * move).mean() > 0.5
        if not passes_through_zero or zero.mean() > _MOST_ZEROS:
            raise InputError(
                f"The price {first_cell(zero, *prices.axes)} is 0 ({zero.sum():,} in all), which "
                "may stand for a missing quote.",
                kind="ambiguous",
                place=cell_name(zero, *prices.axes),
                **asking("zeros"),
            )
    notes.append(
        f"Zeros: {zero.sum():,} taken as {zeros or 'prices, as their neighbours are near 0'}"
    )
    return prices.mask(zero) if zeros == "gaps" else prices


def _without_sentinels(prices: pd.DataFrame, zeros: str | None, notes: list[str]) -> pd.DataFrame:
    nines = prices.abs().isin([999, 9999, 99999, 999999]).to_numpy()
    if zeros == "prices" or not nines.any():
        return prices
    odd = nines & (prices.abs() > _FAR * prices.mask(nines).abs().max(axis=None)).to_numpy()
    if odd.any() and zeros is None:
        raise InputError(
            f"The price {first_cell(odd, *prices.axes)} is {prices.to_numpy()[odd][0]:g}, which "
            "may stand for a missing quote.",
            kind="ambiguous",
            place=cell_name(odd, *prices.axes),
            **asking("zeros", "Leave it empty, or set"),
        )
    if odd.any():
        notes.append(
            f"Placeholders: {odd.sum():,} such as {prices.to_numpy()[odd][0]:g} taken as gaps"
        )
    return prices.mask(odd)


def check_not_logs(prices: Array, heads: str, alone: bool) -> None:
    """Refuse to guess where the figures look like logs. `alone`: no maturities file came along."""
    values = prices[~np.isnan(prices)]
    reason = None
    if {"log", "logs", "ln"} & set(headers.words(heads).split()):
        reason = "the header says so"
    elif are_logs_of_ticks(values):
        reason = "their exponentials are round numbers"
    elif (
        alone
        and len(values)
        and 0 < values.min() <= values.max() < _USUAL_LOGS
        and _decimals(values) > _MOST_PRICE_DECIMALS
    ):
        reason = "they are small and have many decimals"
    if reason:
        remedy = "Set the log prices option: --log-prices if they are, --no-log-prices if not."
        raise InputError(
            f"The figures, such as {values[0]:g}, look like log prices: {reason}.",
            kind="ambiguous",
            offers=[offer(remedy, "log_prices")],
        )


def are_logs_of_ticks(values: Array) -> bool:
    """Whether the exponentials are whole ticks, to within the rounding of the logs."""
    values = np.unique(values[~np.isnan(values)])
    if len(values) < _LEAST_VALUES or np.abs(values).max() > _MOST_TESTABLE_LOG:
        return False
    error = np.exp(values) * max(0.51 * 10.0 ** -_decimals(values), _LEAST_ROUNDING)
    for tick in (1e-2, 1e-3, 1e-4):
        chance = np.log(np.minimum(2 * error / tick, 1)).sum()
        off = np.abs(np.exp(values) - tick * np.round(np.exp(values) / tick))
        if chance < _LOG_OF_NO_CHANCE and (off <= error).all():
            return True
    return False


def from_logs(logs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Prices from natural logs."""
    if (large := logs.abs().to_numpy() > _MOST_LOG).any():
        raise InputError(
            f"The figure {first_cell(large, *logs.axes)} is too large for a log price. "
            "The figures seem to be prices already, so leave the log prices option out.",
            kind="bad-cell",
            place=cell_name(large, *logs.axes),
        )
    notes.append("Prices: the exponentials of the logs in the file")
    return np.exp(logs)


def _decimals(values: Array) -> int:
    return next((n for n in range(12) if np.abs(values - values.round(n)).max() < 1e-13), 12)
