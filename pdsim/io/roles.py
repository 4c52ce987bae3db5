"""What a lone file holds, for a user who gives all the files at once and does not say."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from pdsim.data.labels.names import readings
from pdsim.data.labels.period_names import market_in
from pdsim.data.labels.titles import contract_in, date_in, sheets_of_periods, stem
from pdsim.errors import InputError
from pdsim.io.choices import Options
from pdsim.io.maturities.by_contract import ByContract
from pdsim.io.maturities.second_table import read_second
from pdsim.io.maturities.units import counts_down
from pdsim.io.reader import read_panel
from pdsim.io.tables import sheets
from pdsim.io.tables.files import gather

PRICES, MATURITIES, SAVED_FIT = "prices", "maturities", "saved fit"
_LEAST_ROWS = 5  # Before figures that never change are taken for tenors, and not for stale prices.


def role_of(name: str, content: bytes, look_inside: bool = True) -> str:
    """PRICES, MATURITIES (or expiries) or SAVED_FIT. Whatever is in doubt is taken for prices."""
    if content.lstrip()[:1] == b"{" and b'"format_version"' in content:
        return SAVED_FIT
    named = sheets.holds_maturities(name)
    if not look_inside or (series_of(name) is not None and not named):
        return MATURITIES if named else PRICES
    kind = _figures(name, content)
    if kind == "times" or ((named or kind == "dates") and not _reads_alone(name, content)):
        return MATURITIES
    return PRICES


def series_of(name: str) -> str | None:
    """What the files of one set have in common, if each is named for its contract or its day."""
    if (contract := contract_in(name)) is not None:
        return min(label.root for label in readings(contract).values())
    return None if date_in(name) is None else "by day"


def are_one_curve(names: Collection[str]) -> bool:
    """Return whether files are named alike but for a length or load: de_months, de_years."""
    stems = [stem(name) for name in names]
    return sheets_of_periods(stems) == stems and len(set(map(market_in, stems))) == 1


def _figures(name: str, content: bytes) -> str:
    """Gives "times" if they count down or stand still, "dates" if they are expiries, or ""."""
    for order in (None, "dmy", "mdy"):  # Either may be wrong, but then nothing counts down.
        with suppress(InputError):
            file, *others = gather({name: content}, [])
            if others:
                return ""
            options = Options(date_order=order, decimal=order and "point")
            held = read_second(sheets.open_maturities(file, None, None), False, options, [])
            if not isinstance(held, ByContract) or (held.times and held.times.are_dates):
                return "dates"
            values = held.frame.to_numpy()
            still = len(values) >= _LEAST_ROWS and not (np.abs(np.diff(values, axis=0)) > 0).any()
            if still or counts_down(values, held.days):
                return "times"
            if order is None:
                return ""
    return ""


def _reads_alone(name: str, content: bytes) -> bool:
    try:
        read_panel({name: content})
    except InputError as error:
        # These are found only in prices that were read.
        return error.kind == "unit-change" or error.option in ("load", "zeros")
    return True
