"""Made-up options on any market's futures, to try a calibration on, or to copy the layout from.

Each price is a mix of a calm regime and of a wild one that lies lower, which gives a skew. They are
a little dearer than the forecast, they are rounded as quotes are, and one of them is stale.
"""

import numpy as np
import pandas as pd

import pdsim
from pdsim.data.phrases import decimals
from pdsim.data.steps import years_between
from pdsim.instruments.book import SWAPTION, Book, Line
from pdsim.instruments.trades import CALL, PUT
from pdsim.io.export import to_csv
from pdsim.models.conventions import CONVENTIONS
from pdsim.reporting.by_delivery import has_periods

# The strikes, and the two regimes' centres, in standard deviations; and their chances and sizes.
_STRIKES, _CENTRES = np.linspace(-2.5, 2.5, 21), np.array([0.15, -0.35])
_CHANCES, _SIZES = np.array([0.7, 0.3]), np.array([0.75, 1.5])
_DEARER = 1.1
_STALE_ROW, _STALE = 7, 1.3  # That row's prices are so many times too high.


def simulated_chain(market: pdsim.Market, rate: float) -> bytes:
    """Return a CSV file of European options on every other future, from the second on."""
    codes, places = market.contracts["code"].tolist(), decimals(market.quotes)
    style = SWAPTION * has_periods(market)  # One option on each period, as exchanges list them.
    listed = Book(tuple(Line(CALL, code, 1.0, 1.0, style) for code in codes[1::2] or codes))
    rows = []
    for code, expiry in market.value(listed).trades[["contract", "expiry"]].to_numpy():
        option = market.option(code, expiry=expiry)
        future, convention = option.forward, CONVENTIONS[option.volatility_kind]
        years = expiry if market.date is None else years_between(market.date, expiry)
        sd = _DEARER * option.implied_volatility * np.sqrt(years)
        strikes, centres = (convention.moved(future, sd * z) for z in (_STRIKES, _CENTRES))
        centres += future - _CHANCES @ centres
        for strike in np.unique(strikes.round(places - 1)):
            values = [convention.option(centres, sd * _SIZES, strike, sign) for sign in (1, -1)]
            rows.append([code, expiry, strike, *np.exp(-rate * years) * (values @ _CHANCES)])
    quotes = pd.DataFrame(rows, columns=["contract", "expiry", "strike", CALL, PUT])
    quotes.loc[quotes.index == _STALE_ROW, [CALL, PUT]] *= _STALE
    quotes = quotes.round({CALL: places, PUT: places}).assign(style="european")
    return to_csv(quotes.set_index("contract")).encode()
