"""Pricing errors that persist: a contract that is dear today is still dear tomorrow.

    e(t) = φ·e(previous) + noise·√(1 − φ²)·ε,    φ = 2^(−Δt / half-life)

φ is the AR(1) coefficient. "Previous" is the same contract on the last earlier date that has any
quote, Δt years before. A quote with no previous one starts afresh, with φ = 0. A half-life of 0
makes errors independent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number
from pdsim.data.overlaps import overlaps_of
from pdsim.data.panel import Panel
from pdsim.data.rolls import Places, quoted_rows, same_contract
from pdsim.errors import InputError

HALF_LIFE = "noise_half_life"


class Links(NamedTuple):
    """Where each cell's previous quote is."""

    rows: Places  # (dates,) −1 up to the first date with quotes
    columns: Places  # (dates, contracts) −1 where there is no previous quote
    years: Array  # (dates, contracts) Δt; infinite where there is none, so that φ = 0


def find_links(panel: Panel) -> Links:
    """The links of every cell whose maturity is known, quoted or not."""
    rows, clock = quoted_rows(panel, -1), panel.steps.cumsum()
    columns = same_contract(panel, rows)
    if overlaps := overlaps_of(panel):  # The filter has seen no error of a quote that was implied.
        columns[overlaps.implied[rows[:, None], columns] & ~overlaps.implied] = -1
    return Links(rows, columns, np.where(columns < 0, np.inf, (clock - clock[rows])[:, None]))


def ar1_coefficient(years: ArrayLike, half_life: ArrayLike) -> Array:
    """φ: the share of an error that is expected to remain after `years` above 0. Both broadcast."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp2(-np.divide(years, half_life))


def error_change_variance(noise: Array, years: ArrayLike, half_life: float) -> Array:
    """2·noise²·(1 − φ): the variance of a pricing error's change over `years`."""
    return 2 * noise**2 * (1 - ar1_coefficient(years, half_life))


def check_half_life(value: float) -> float:
    """`value` as a half-life in years."""
    if (years := number(HALF_LIFE, value)) < 0:
        raise InputError(
            f"{HALF_LIFE} is in years and must be 0 or above, but is {years:g}. "
            "Use 0 for independent errors.",
            kind="argument",
            place=HALF_LIFE,
        )
    return abs(years)  # −0.0 would turn the division in φ around.


def persist(independent: Array, panel: Panel, half_life: float) -> Array:
    """Errors (..., dates, contracts) that persist, from draws of noise·ε of the same shape."""
    if not half_life:
        return independent
    links = find_links(panel)
    phi = ar1_coefficient(links.years, half_life)
    errors = independent * np.sqrt(1 - phi**2)
    for t, row in enumerate(links.rows):
        errors[..., t, :] += phi[t] * errors[..., row, links.columns[t]]
    return errors
