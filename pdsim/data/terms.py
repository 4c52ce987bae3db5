"""What a market's contracts are worth in money, and how its options and swaps end."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect, number, one_of, whole
from pdsim.errors import InputError

EUROPEAN, AMERICAN, MARGINED = LISTED_STYLES = ("european", "american", "margined")
LAST_DAY, MEAN, MEAN_ROLLED = SETTLEMENTS = ("last-day", "mean", "mean-rolled")
HUNDREDTHS = ("cents", "pence")
_DAILY, _HOURLY, _AT_PEAK = " a day", " an hour", " a peak hour"
MEGAWATTS, THERMS_A_DAY = "MW", "therms a day"
# The units of a lot that measure each of those, in lower case.
_FLOWS = {MEGAWATTS: (f"mwh{_HOURLY}", f"mwh{_AT_PEAK}"), THERMS_A_DAY: (f"therm{_DAILY}",)}
_PEAK_HOURS = 12  # From 8 to 20 o'clock on each weekday, holidays included, as on EEX and Nasdaq.
_EXTRA_HOURS = {3: -1, 10: 1}  # By month: Europe's clocks change in March and in October.
_MOST_LAG = 3  # Months. Brent, the furthest of the known markets, has 2.


@dataclass(frozen=True)
class Terms:
    """The terms of a market's contracts. One that is None or "" is not known.

    `Market.terms` has them, and `Market.with_terms` sets them.

    Attributes
    ----------
    lot : float or None
        The units in one contract, such as 1,000. While it is None, all figures are per unit.
    unit : str
        Such as "bbl". If it ends in "a day", "an hour" or "a peak hour", a lot is that much
        throughout its month.
    currency : str
        Such as "USD".
    quoted_in : str
        "cents" or "pence" if the quotes are in hundredths of the currency.
    option_expiry, spread_expiry : str
        The rules for the last day of listed options, and of those on calendar spreads.
        The manual's page on books gives the grammar.
    option_style : str
        "european", "american", or "margined" if the premium is settled daily like a future. A
        margined option is not discounted, and gains nothing from early exercise.
    swaps : str
        What a month's swap settles on. "last-day" is that month's contract when it expires. "mean"
        is the front future's mean over the month's trading days, and "mean-rolled" is the same
        with the next contract on the day of an expiry.
    delivery_lag : int
        The months from a contract's expiry to its delivery. It is used only where neither a
        calendar nor the contracts' names tell.
    market : str
        The market's code, such as "NG".
    """

    lot: float | None = None
    unit: str = ""
    currency: str = ""
    quoted_in: str = ""
    option_expiry: str = ""
    option_style: str = ""
    spread_expiry: str = ""
    swaps: str = ""
    delivery_lag: int = 1
    market: str = ""

    def __post_init__(self) -> None:
        if self.lot is not None and number("lot", self.lot) <= 0:
            raise InputError(
                f"lot must be above 0, like 1000, but is {self.lot}.", kind="argument", place="lot"
            )
        for name in ("unit", "currency"):
            expect(getattr(self, name), str, f"a word for {name}")
        choices = {"quoted_in": HUNDREDTHS, "option_style": LISTED_STYLES, "swaps": SETTLEMENTS}
        for name, words in choices.items():
            if getattr(self, name) != "":
                one_of(name, getattr(self, name), words)
        whole("delivery_lag", self.delivery_lag, 0, _MOST_LAG)

    @property
    def money(self) -> str:
        """The name of what figures are counted in: the currency, or "per unit" with no lot."""
        return "per unit" if self.lot is None else self.currency or "money"

    @property
    def is_flow(self) -> bool:
        """Whether a lot is delivered hour by hour or day by day, throughout its period."""
        return self.unit.endswith((_DAILY, _HOURLY, _AT_PEAK))

    def point_value(self, month: pd.Period, n_months: int = 1) -> float:
        """Return the money that one lot gains if its quote rises by 1.

        Parameters
        ----------
        month : Period
            The month of delivery, which matters only if the lot `is_flow`.
        n_months : int, default 1
            How many months it is delivered over, from that one on.

        Returns
        -------
        float
            In the `currency`. It is 1 if the lot is not known.

        Examples
        --------
        >>> import pandas as pd
        >>> market.terms.point_value(pd.Period("2025-12"))
        1000.0
        """
        if self.lot is None:
            return 1.0
        size = self.lot / 100 if self.quoted_in else self.lot
        return size * sum(self.volume(month.ordinal + n) for n in range(n_months))

    def lots_of(self, amount: float, unit: str) -> float:
        """Return how many lots deliver a steady flow of power or gas.

        Parameters
        ----------
        amount : float
            The size of the flow.
        unit : {"MW", "therms a day"}
            What that counts. It must suit the lot's own `unit`.

        Returns
        -------
        float
            The lots in each month.
        """
        own = re.sub(r"therms", "therm", self.unit, flags=re.I).lower()
        if self.lot is None or own not in _FLOWS[unit]:
            lot = (
                f"one lot here is {self.lot:g} {self.unit}" if self.lot else "the lot is not known"
            )
            raise InputError(
                f"It is in {unit}, but {lot}. Give lots, or set the market's terms: the market NBP "
                'for therms a day, or a lot of 1 "MWh an hour" for MW.',
                kind="mismatch",
                place="lots",
            )
        return amount / self.lot

    def volumes(self, first: int, stop: int) -> Array:
        """Return the weight of each month in a period's price: its hours, its days, or else 1.

        Parameters
        ----------
        first, stop : int
            The first month and the one after the last, counted as `Period.ordinal` does.

        Returns
        -------
        array of shape (stop − first,)
            The `volume` of each.
        """
        return np.array([self.volume(month) for month in range(first, stop)])

    def volume(self, month: int) -> float:
        """Return how many times a lot is delivered in a month.

        Parameters
        ----------
        month : int
            Counted from January 1970, as `Period.ordinal` does.

        Returns
        -------
        float
            Its hours, peak hours or days if the lot `is_flow`, and else 1.
        """
        if not self.is_flow:
            return 1.0
        days, weekdays = _days_in(month)
        if self.unit.endswith(_HOURLY):
            return 24.0 * days + _EXTRA_HOURS.get(month % 12 + 1, 0)
        return float(days if self.unit.endswith(_DAILY) else _PEAK_HOURS * weekdays)


@cache
def _days_in(month: int) -> tuple[int, int]:
    """All the days of a month from January 1970, and its weekdays."""
    first, stop = np.array([month, month + 1], "datetime64[M]").astype("datetime64[D]")
    return int((stop - first).astype(int)), int(np.busday_count(first, stop))


# For contracts with delivery periods whose market is not known. One lot is a megawatt.
BASE_LOAD = Terms(1.0, f"MWh{_HOURLY}", option_style=EUROPEAN)
PEAK_LOAD = Terms(1.0, f"MWh{_AT_PEAK}", option_style=EUROPEAN)
