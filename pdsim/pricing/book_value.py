"""A book's value and Greeks in money: by line, by month and by contract."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.board import Board
from pdsim.data.phrases import fixed
from pdsim.data.steps import DAYS_A_YEAR, to_timestamp
from pdsim.display import Card, Shown
from pdsim.forward.surface import SOURCES
from pdsim.instruments.book import AVERAGE, PHYSICAL, STRIP, SWAP, SWAPTION
from pdsim.pricing.book_doubts import doubts_about
from pdsim.pricing.greeks import Priced
from pdsim.pricing.holdings import Holding, Holdings

LIVE, BEGUN, EXPIRED, PARTLY_EXPIRED, REFUSED = (
    "live",
    "fixing",
    "expired",
    "partly expired",
    "not valued",
)
SUMS = ["value", "settled", "profit", "delta", "gamma", "vega", "theta"]


@dataclass(frozen=True, eq=False, repr=False)
class BookValuation(Shown):
    """A book's value and Greeks, as `Market.value` returns them, in the market's currency.

    The columns under Notes are shared by `trades`, `months` and `details`.

    Attributes
    ----------
    trades : DataFrame
        A row for each line of the book, with its `line` number, `type`, `contract`, `lots`,
        `strike`, `price` paid, `style` and `label`. `expiry` is that of its last month. `status` is
        "live", "fixing", "expired", "partly expired" or "not valued", and `note` says how the line
        was understood. `volatility_source` is as in `Valuation`, for the least sure of its months.
    months : DataFrame
        A row for each delivery month.
    details : DataFrame
        A row for each month of each line, with its `forward`, and its `price` for one unit. A
        swaption has one row, under its first month.
    contracts : DataFrame
        A row for each contract that is still to fix: its `expiry`, `price`, `delta` and `unquoted`.
    money : str
        The currency, or "per unit" if the market's lot is not known.
    volatility_kind : str
        "Black" or "Bachelier", which says what vega is for.
    left_out : tuple of str
        For each line that could not be read or valued, its cause and its remedy.
    book_doubts : tuple of str
        Why figures are in doubt for the book's own reasons, such as a strike in another unit.
    market_doubt : str
        The part of `Market.warning` that bears on this book, or "".

    Notes
    -----
    value
        What is still to come, discounted to today.
    settled
        What the months that have expired paid.
    profit
        The P&L to date: both of those, less the price paid. It is NaN for a line with no price.
        A swap's is its fixed price.
    delta, gamma
        The lots of futures that move as it does; and the lots that this gains if the underlying
        rises by 1.
    vega
        The gain for one percentage point of Black's volatility, or one price unit of Bachelier's.
    theta
        The gain over one row's time, with the quotes unchanged.
    unquoted
        Whether the figures rest on a month that has no quote.

    Examples
    --------
    >>> valued = market.value(book, rate=0.04)
    >>> valued.money, valued.trades["status"].tolist()
    ('USD', ['live', 'live'])
    >>> valued.delta.index.tolist()
    ['CLV25', 'CLX25', 'CLZ25', 'CLF26', 'CLG26']
    """

    trades: pd.DataFrame
    months: pd.DataFrame
    details: pd.DataFrame
    contracts: pd.DataFrame
    money: str
    volatility_kind: str
    left_out: tuple[str, ...]
    book_doubts: tuple[str, ...]
    market_doubt: str

    @property
    def doubts(self) -> tuple[str, ...]:
        """The `book_doubts` and then any `market_doubt`, as a tuple of texts."""
        return tuple(filter(None, (*self.book_doubts, self.market_doubt)))

    @property
    def total(self) -> float:
        """The value of the whole book, in `money`."""
        return float(self.trades["value"].sum())

    @property
    def profit(self) -> float:
        """The P&L to date of the lines that have a price paid, in `money`; NaN if none has."""
        return float(self.trades["profit"].sum(min_count=1))

    @property
    def delta(self) -> pd.Series:
        """The delta in lots, as a Series by contract. Selling these hedges small moves."""
        return self.contracts["delta"].copy()

    @property
    def gamma(self) -> float:
        """The lots that the total delta gains if every underlying rises by 1."""
        return float(self.trades["gamma"].sum())

    @property
    def vega(self) -> float:
        """The gain for one percentage point of Black's volatility, or one unit of Bachelier's."""
        return float(self.trades["vega"].sum())

    @property
    def theta(self) -> float:
        """The gain over one row's time with the quotes unchanged, in `money`."""
        return float(self.trades["theta"].sum())

    @property
    def warning(self) -> str:
        """All the `doubts` as one text, or "" if there are none."""
        return " ".join(self.doubts)

    def _card(self) -> Card:
        places = 4 if self.money == "per unit" else 0
        trades, money = self.trades, {"vega": self.vega, "theta": self.theta}
        figures = {
            "delta": f"{fixed(self.delta.sum(), 2)} lots in all",
            "gamma": f"{self.gamma:.4g}",
        }
        figures |= {name: fixed(own, places) for name, own in money.items()}
        if settled := trades["settled"].sum():
            figures["settled"] = f"{fixed(settled, places)} by expired months, beside the total"
        if known := int(trades["profit"].count()):
            of_some = f", of the {known} of {len(trades)} lines that have a price"
            figures["profit"] = fixed(self.profit, places) + of_some * (known < len(trades))
        names = ["line", "type", "contract", "lots", "strike", "status", "value", "delta", "vega"]
        table = trades[names].round({"value": places, "delta": 2, "vega": places})
        return Card(f"{fixed(self.total, places)} {self.money}", figures, table, self.warning)


def value_book(held: Holdings, step: float, market_doubt: str) -> BookValuation:
    """Gather the tables. `step` is one row's time in years, which theta is for."""
    board = held.day.board
    details = pd.DataFrame([_figures(holding, board, step) for holding in held.all])
    details["expiry"] = _expiries(details["expiry"], board)
    if not board.is_dated:
        details["month"] = months_ahead(details["month"], board)
    trades = pd.DataFrame([_terms(held, place) for place in range(len(held.book))])
    by_line = details.groupby(details.pop("place"))
    trades["expiry"] = by_line["expiry"].max()
    trades["status"] = by_line["status"].agg(_status).reindex(trades.index, fill_value=REFUSED)
    sources = by_line["volatility_source"].agg(_least_sure)
    trades["volatility_source"] = sources.reindex(trades.index, fill_value="")
    trades[SUMS] = by_line[SUMS].sum(min_count=1)
    trades["unquoted"] = by_line["unquoted"].any().reindex(trades.index, fill_value=False)
    trades["label"], trades["note"] = trades.pop("label"), trades.pop("note")
    by_month = details.groupby("month")
    months = by_month[SUMS].sum(min_count=1).assign(unquoted=by_month["unquoted"].any())
    kind = held.day.curve.model.convention.volatility_kind
    doubts = tuple(held.left_out), tuple(doubts_about(held)), market_doubt
    return BookValuation(
        trades, months, details, _contracts(held), board.terms.money, kind, *doubts
    )


def months_ahead(months: Any, board: Board) -> list[int]:
    """Return nominal delivery months as counts from 1 for the front, for prices with no dates."""
    front = next(iter(board.by_name.values())).delivery
    return [(month - front).n + 1 for month in months]


def _terms(held: Holdings, place: int) -> dict[str, Any]:
    line, strip = held.book.lines[place], held.strips.get(place)
    strike, price = line.strike, line.price
    if line.type == SWAP:  # Its fixed price may have been given as either.
        strike, price = price if strike is None else strike, None
    is_listed = strip is not None and line.kind and line.style not in (AVERAGE, SWAPTION)
    style = strip.trades[0].style if strip and is_listed else line.style
    if strip and is_listed and held.day.board.has_periods and len(strip.trades) > 1:
        style = STRIP  # There "european" would be taken for one option on the whole period.
    return {
        "line": line.number,
        "type": line.type,
        "contract": strip.name if strip else line.contract,
        "lots": line.lots,
        "strike": np.nan if strike is None else strike,
        "price": np.nan if price is None else price,
        "style": style,
        "label": line.label,
        "note": " ".join(strip.notes) if strip else held.refused[place],
    }


def _figures(holding: Holding, board: Board, step: float) -> dict[str, Any]:
    line, trade, priced = holding.line, holding.trade, holding.priced
    point_value = board.terms.point_value
    figures = {
        "place": holding.place,
        "line": line.number,
        "type": line.type,
        "lots": line.lots,
        "month": trade.month,
        "expiry": trade.days[-1],
        "status": LIVE if holding.live.all() else BEGUN if priced else EXPIRED,
        "volatility_source": priced.source if priced else "",
        "forward": holding.forward,
        "price": holding.value / holding.units if holding.units else np.nan,
        "value": holding.value,
        "settled": holding.settled,
        "profit": holding.value + holding.settled - _paid(holding),
        "delta": sum(money / point_value(c.delivery) for c, money in holding.deltas.items()) + 0.0,
    }
    if priced is None:
        return figures | {"gamma": 0.0, "vega": 0.0, "theta": 0.0, "unquoted": False}
    units, lot = holding.live_units, point_value(trade.month, trade.n_months) / trade.n_months
    return figures | {
        "gamma": units * priced.gamma / lot + 0.0,
        "vega": units * _vega(priced) + 0.0 if line.kind else 0.0,
        "theta": units * (priced.price(elapsed=step) - priced.estimate.value) + 0.0,
        "unquoted": bool((priced.underlying.legs.columns < 0).any()),
    }


def _paid(holding: Holding) -> float:
    """The money that was paid for it, or NaN if the book does not say."""
    line, priced = holding.line, holding.priced
    if not line.kind and line.type != PHYSICAL:  # Its price is its strike, so it began at 0.
        return np.nan if line.strike is None and line.price is None else 0.0
    if line.price is None:
        return np.nan
    # A premium is paid at once, and the cost of output when it is sold.
    later = priced.rate * priced.underlying.expiry if priced and not line.kind else 0.0
    return float(holding.units * line.price * np.exp(-later))


def _vega(priced: Priced) -> float:
    """Per point. A lognormal spread's is for a point on its first contract, so that vegas add."""
    underlying, convention = priced.underlying, priced.dynamics.model.convention
    if priced.convention == convention or underlying.expiry == 0:
        return priced.vega / convention.percent
    variance = priced.dynamics.fixings(underlying.times, underlying.legs.maturities).variance[0]
    volatility = priced.scale * np.sqrt(variance / underlying.expiry)
    return float(priced.scale_slope / volatility / convention.percent) if volatility else 0.0


def _least_sure(sources: pd.Series) -> str:
    return max(sources, key=("", *SOURCES).index)


def _status(months: pd.Series) -> str:
    if (months == EXPIRED).any():
        return EXPIRED if (months == EXPIRED).all() else PARTLY_EXPIRED
    return BEGUN if (months == BEGUN).any() else LIVE


def _contracts(held: Holdings) -> pd.DataFrame:
    board, contracts = held.day.board, list(held.contracts)
    columns = {
        "expiry": _expiries([contract.last_day for contract in contracts], board),
        "price": held.prices,
        "delta": held.delta() / held.point_values,
        "unquoted": held.legs.columns < 0,
    }
    return pd.DataFrame(columns, pd.Index([c.code for c in contracts], name="contract", dtype=str))


def _expiries(days: Any, board: Board) -> Any:
    """As dates, or as years from the last row if the prices have none."""
    if board.is_dated:
        return pd.DatetimeIndex([*map(to_timestamp, days)])
    return (np.array(days, float) - board.today) / DAYS_A_YEAR
