"""What a user sees of a calibration: each quote, each expiry, and what is in doubt."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pdsim.calibration.chain_doubts import doubts_about, traded
from pdsim.calibration.implied import USUAL_REASONS
from pdsim.calibration.placing import EXPIRY, Remarks, in_use
from pdsim.calibration.quote_units import OWN_UNITS
from pdsim.data.board import Board
from pdsim.data.labels.spelling import as_dates
from pdsim.data.steps import to_timestamp
from pdsim.display import Card, Shown
from pdsim.io.export import to_csv
from pdsim.models.conventions import CONVENTIONS, Convention

_VOLATILITIES = ("calibrated", "forecast", "miss")  # Columns of the expiries.


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Shown):
    """How well a calibrated market reprices its quoted options.

    It is the `calibration` of what `Market.calibrated` returns. Volatilities are yearly: Black's as
    fractions, or Bachelier's in price units for the polynomial model. An `expiry` is a date, or
    years if the prices have no dates.

    Attributes
    ----------
    quotes : DataFrame
        A row for each quote of the day, with its `line` in the file, its `contract`, `expiry`,
        `strike`, `kind`, `style` and `price`, and the `future` that it was struck against. `quoted`
        is its volatility, without early exercise; `fitted` is the market's; `miss` is the second
        less the first. `delta` is a call's. It is `used`, or else has the `reason` why not.
    expiries : DataFrame
        A row for each quoted expiry, with its `contract`, `expiry` and `future`, and how many
        `quotes` are used. `calibrated` is its volatility at the money, and `forecast` that from the
        futures alone. `miss` is the mean size of the misses between 10 and 90 delta.
    doubts, notes : tuple of str
        What may make the figures wrong; and how the table was understood.
    volatility_kind : str
        "Black" or "Bachelier".
    has_smile : bool
        Whether some expiry has two strikes. If none has, prices keep the model's distribution.
    date : Timestamp or None
        The options' own, if they give one; or else the futures'.
    own_rate : float or None
        The interest rate that put-call parity gives, if that is far from the one in use.

    Examples
    --------
    >>> quotes = [{"contract": "Sep-25", "iv": 0.35}, {"contract": "Dec-25", "iv": 0.3}]
    >>> calibration = market.calibrated(quotes).calibration
    >>> calibration.expiries["calibrated"].round(3).tolist()
    [0.35, 0.3]
    >>> calibration.quotes["used"].tolist(), calibration.has_smile
    ([True, True], False)
    """

    quotes: pd.DataFrame
    expiries: pd.DataFrame
    doubts: tuple[str, ...]
    notes: tuple[str, ...]
    volatility_kind: str
    has_smile: bool
    date: pd.Timestamp | None
    own_rate: float | None

    @property
    def miss(self) -> float:
        """The mean absolute miss in volatility of the used quotes from 10 to 90 delta, or NaN."""
        return float(traded(self.quotes)["miss"].abs().mean())

    @property
    def warning(self) -> str:
        """All the `doubts` as one text, or "" if there are none."""
        return " ".join(self.doubts)

    def to_csv(self) -> str:
        """Return the quotes that could be read, as a table that means the same on any later day.

        Returns
        -------
        str
            CSV text that `Market.calibrated` takes back. Its columns are date, contract, expiry,
            strike, kind, style, future, price, and the volatility where there is no price.

        Examples
        --------
        >>> text = market.calibrated({"contract": "Dec-25", "iv": 0.3}).calibration.to_csv()
        >>> text.splitlines()[0]
        'date,contract,expiry,strike,kind,style,future,price,iv (fraction)'
        """
        quotes = self.quotes[self.quotes["reason"].isin(["", *USUAL_REASONS])]
        terms = ["contract", "expiry", "strike", "kind", "style", "future", "price"]
        name = f"iv ({OWN_UNITS[self.volatility_kind]})"
        table = quotes[terms].assign(date=self.date)
        table[name] = quotes["quoted"].where(quotes["price"].isna())
        return to_csv(table.set_index("date"))

    def _card(self) -> Card:
        convention, count = CONVENTIONS[self.volatility_kind], len(self.expiries)
        used = f"{self.quotes['used'].sum():,} of {len(self.quotes):,} quotes"
        figures = {"volatility_kind": self.volatility_kind, "has_smile": str(self.has_smile)}
        if np.isfinite(self.miss):
            figures["miss"] = f"{convention.percent * self.miss:.2f} {convention.volatility_point}s"
        headline = f"{used}, {count:,} {'expiry' if count == 1 else 'expiries'}"
        return Card(
            headline, figures, self.expiries.round(dict.fromkeys(_VOLATILITIES, 4)), self.warning
        )


def outcome_of(
    rows: pd.DataFrame, board: Board, convention: Convention, has_smile: bool, remarks: Remarks
) -> Calibration:
    """Gather the tables, from rows that have been through every step."""
    root = np.sqrt(rows["years"].where(rows["years"] > 0))
    rows = rows.assign(
        quoted=rows["sd"] / root,
        fitted=rows["fitted"] / root,
        miss=(rows["fitted"] - rows["sd"]) / root,
        delta=ndtr(convention.d1(rows["future"], rows["sd"], rows["strike"])),
        used=rows["reason"] == "",
        calibrated=rows["at_the_money"] / root,
        forecast=rows["forecast"] / root,
    )
    rows["expiry"] = _dates(rows["expiry"]) if board.is_dated else rows["years"]
    groups = in_use(rows).groupby(EXPIRY)
    expiries = groups[["contract", "expiry", "forward", "calibrated", "forecast"]].first()
    expiries.insert(3, "quotes", groups.size())
    expiries["miss"] = traded(rows).assign(miss=rows["miss"].abs()).groupby(EXPIRY)["miss"].mean()
    expiries = expiries.rename(columns={"forward": "future"}).reset_index(drop=True)
    terms = ["line", "contract", "expiry", "strike", "kind", "style", "price", "future"]
    quotes = rows[[*terms, "quoted", "fitted", "miss", "delta", "used", "reason"]]
    return Calibration(
        quotes.reset_index(drop=True),
        expiries,
        (*remarks.doubts, *doubts_about(rows, expiries)),
        tuple(remarks.notes),
        convention.volatility_kind,
        has_smile,
        to_timestamp(rows["date"].fillna(board.today).iloc[0]) if board.is_dated else None,
        remarks.rate,
    )


def _dates(days: pd.Series) -> pd.Series:
    known = days.dropna().round()
    return pd.Series(as_dates(known.to_numpy()), known.index).reindex(days.index)
