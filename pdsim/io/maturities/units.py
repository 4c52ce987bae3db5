"""From maturities as a file gives them to years."""

import re
from collections.abc import Sequence

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import listed, number
from pdsim.data.labels import headers
from pdsim.data.labels.names import readings
from pdsim.data.steps import DAYS_A_YEAR, UNITS
from pdsim.errors import InputError
from pdsim.io.choices import Options, asking
from pdsim.io.maturities.by_contract import Times

_TELLING_ROWS = 250
_LEAST_STEPS = 5  # Before a regular fall is taken for a countdown.
_ROUNDING = 0.04  # Of a day's fall, in years written with four decimals.
_REGULAR_SHARE = 0.7  # Of the steps. The rest are rolls, and weekends on a clock of weekdays.
_CLOCK_SPEEDS = 0.9, 1.5  # Of a unit's own speed. Weekdays fall 7/5 as fast on the days they count.
_WANDERING = 0.2  # Of the steps go each way in prices. Maturities rise only at rolls.
_UNIT_SLACK = 0.4  # In logs. It takes in weekdays against days, and no other two units.
_MOST_YEARS = 50  # No contract is longer, so larger figures are in a smaller unit.
_WIDEST_YEARS_APART = (
    0.45  # Contracts in years lie closer than this, and in months 1 or more apart.
)
_LEAST_DAYS_APART = 15  # Contracts in months or weeks lie closer than this.
_DAYS_A_MONTH = 28, 33  # Between monthly expiries, which weekends move.


def to_years(
    times: Times, days: Array | None, dt: float | None, options: Options, notes: list[str]
) -> Array:
    """Years for numbers in any unit. `days` are the rows' dates; failing them, `dt` the step."""
    values, stated = times.values, headers.unit(times.heads)
    unit, reason = options.maturity_unit, "as given"
    if unit is None:
        unit, reason = _by_countdown(values, days, dt), "by how fast they count down"
        # Without dates the countdown rests on dt, which says less than a header does.
        if stated and (unit is None or days is None or unit == stated):
            unit, reason = stated, "by the header"
        elif stated and {stated, unit} != {"days", "weekdays"}:
            raise InputError(
                f"The maturities are headed {stated}, but count down like {unit}.",
                kind="ambiguous",
                **asking("maturity_unit", likely=[str(unit), stated]),
            )
    if unit is None:
        unit, reason = _by_size(values), "by their size; else set --maturity-unit"
    notes.append(f"Maturity unit: {unit} ({reason})")
    return values / UNITS[unit]


def parse_tenors(tenors: str | Sequence[str | float], bare_unit: str | None) -> list[float]:
    """Years, from text such as "1m,5m,1y" or from a list. Numbers in a list are years."""
    years = []
    for item in (
        re.split(r"[,;]", tenors.strip(",; ")) if isinstance(tenors, str) else listed(tenors)
    ):
        if not isinstance(item, str):
            years.append(number("A tenor", item) / UNITS[bare_unit or "years"])
            continue
        found = {} if "-" in item else readings(item.strip())
        if "tenor" in found:
            years.append(found["tenor"].value)
        elif "number" in found and (bare_unit or not found["number"].value):
            years.append(found["number"].value / UNITS[bare_unit or "years"])
        else:
            raise InputError(
                f"The tenor {item.strip()!r:.40} is not a length of time. Write each with its unit "
                "(d, w, m or y), like 1m,5m,1.5y.",
                kind="argument",
                place="tenors",
            )
    return years


def counts_down(values: Array, days: Array | None) -> bool:
    """Whether (dates, contracts) figures fall like a clock: the same for all, and day after day."""
    order = np.arange(len(values)) if days is None else np.argsort(days)
    order = order[:_TELLING_ROWS]
    falls = -np.diff(values[order], axis=0)
    elapsed = np.ones(len(falls)) if days is None else np.diff(days[order])
    known = np.isfinite(falls)
    if known.any(axis=1).sum() < _LEAST_STEPS:
        return False
    falls *= -1 if days is None and (falls < 0).sum() > (falls > 0).sum() else 1
    slowest, fastest = _CLOCK_SPEEDS
    # Per calendar day, or else per row, as weekdays and simulated days count.
    for speed in ((falls / elapsed[:, None])[known], falls[known]):
        usual = np.median(speed)
        steady = usual > 0 and np.mean(np.abs(speed - usual) < _ROUNDING * usual) > _REGULAR_SHARE
        a_year = usual * DAYS_A_YEAR
        if steady and (
            days is None or any(slowest < a_year / unit < fastest for unit in UNITS.values())
        ):
            return True
    return False


def are_swapped(prices: Array, maturities: Array, days: Array | None) -> bool:
    """Whether the prices behave like maturities, constant or counting down, and not the reverse."""

    def like_maturities(values: Array) -> bool:
        changes = np.diff(values, axis=0)
        return not (np.abs(changes) > 0).any() or counts_down(values, days)

    changes = np.diff(maturities, axis=0)
    wander = min((changes > 0).sum(), (changes < 0).sum()) > _WANDERING * np.isfinite(changes).sum()
    return (
        len(prices) > _LEAST_STEPS
        and wander
        and like_maturities(prices) > like_maturities(maturities)
    )


def is_plainly_years(values: Array) -> bool:
    """Fractions that lie closer together, or closer to 0, than months or days would."""
    known = values[~np.isnan(values)]
    return bool(
        (known % 1).any() and known.max() < _MOST_YEARS and _spacing(values) < _WIDEST_YEARS_APART
    )


def _by_countdown(values: Array, days: Array | None, dt: float | None) -> str | None:
    if days is not None:
        order = np.argsort(days, kind="stable")
        falls, elapsed = -np.diff(values[order], axis=0), np.diff(days[order]) / DAYS_A_YEAR
    elif dt is not None:
        falls, elapsed = -np.diff(values, axis=0), np.full(len(values) - 1, dt)
        falls *= 1 if (falls > 0).sum() >= (falls < 0).sum() else -1
    else:
        return None
    falling = falls > 0
    time = (falling * elapsed[:, None]).sum()
    if not time or falling.sum() < 0.5 * np.isfinite(falls).sum():
        return None
    speed = falls[falling].sum() / time
    unit = min(UNITS, key=lambda name: abs(np.log(speed / UNITS[name])))
    whole = not (values[~np.isnan(values)] % 1).any()
    if days is None:  # A step that the user chose may be loose, so take only what is plain.
        if is_plainly_years(values):
            return "years"
        # Calendar days skip at weekends, and put monthly contracts 30 apart, not 22.
        calendar_days = (
            np.ptp(falls[falling]) > 0 or _DAYS_A_MONTH[0] <= _spacing(values) <= _DAYS_A_MONTH[1]
        )
        unit = "days" if unit == "weekdays" and whole and calendar_days else unit
    return unit if abs(np.log(speed / UNITS[unit])) < _UNIT_SLACK else None


def _by_size(values: Array) -> str:
    known = values[~np.isnan(values)]
    if is_plainly_years(values):
        return "years"
    if (
        len(known)
        and not (known % 1).any()
        and known.max() > _MOST_YEARS
        and _spacing(values) > _LEAST_DAYS_APART
    ):
        return "days"
    raise InputError(
        f"The maturities run from {known.min(initial=np.inf):g} to {known.max(initial=0):g}, which "
        "may be years, months or days.",
        kind="ambiguous",
        **asking("maturity_unit"),
    )


def _spacing(values: Array) -> float:
    """The usual gap between the nearest two contracts; for one contract, its maturity."""
    ordered = np.sort(values, axis=1)
    gaps = ordered[:, 1] - ordered[:, 0] if values.shape[1] > 1 else np.array([np.nan])
    gaps = ordered[:, 0] if np.isnan(gaps).all() else gaps
    return float(np.median(gaps[~np.isnan(gaps)])) if not np.isnan(gaps).all() else np.inf
