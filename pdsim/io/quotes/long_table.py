"""What every layout becomes: a long table of date, contract, price and maturity."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.io.choices import Options
from pdsim.io.tables.cells import Texts


@dataclass(frozen=True)
class Quotes:
    """Five arrays with an entry for each quote, in any order, and what the headers said of them.

    date: days since 1970 if `dated`, else row numbers. price: NaN for a gap.
    contract, product: names; the product is "" unless a column gave it.
    maturity: NaN unless the table gave it. It is as `maturity_is` says: "" (not given), "time" (in
        any unit), "expiry" or "eve of delivery" (days since 1970), or "delivery" (months since).
    heads, maturity_heads: the text of the headers, which may tell of logs or of a unit.
    titles: the names of the files, sheets and products, which may hint at the market.
    named: the contracts' names are the file's own. timed: the dates had times of day.
    lines: for one wide table, the `date` of each of its rows in the file's order.
    stated: what the table says of delivery, beyond names: "span", "begin", "length" or "".
    load: of power, if the table names it.
    """

    date: Array
    contract: Texts
    price: Array
    maturity: Array
    product: Texts
    dated: bool = True
    maturity_is: str = ""
    heads: str = ""
    maturity_heads: str = ""
    titles: str = ""
    named: bool = True
    timed: bool = False
    lines: Array | None = None
    stated: str = ""
    load: str = ""

    def where(self, kept: Mask) -> "Quotes":
        """The entries that `kept` marks."""
        return replace(self, **{name: getattr(self, name)[kept] for name in _ENTRIES})


@dataclass(frozen=True)
class Request:
    """What a layout needs to know besides its table.

    of_maturities: the figures wanted are maturities. keep: names known to be contracts.
    by_column: tenors or a second table will give each price column its maturities.
    titles: the names of the sheet and the file. several: other tables come with this one.
    """

    options: Options
    of_maturities: bool = False
    keep: Collection[str] = ()
    by_column: bool = False
    titles: Sequence[str] = ()
    several: bool = False


_ENTRIES = ("date", "contract", "price", "maturity", "product")


def repeated(text: str, count: int) -> Texts:
    """One name for `count` entries."""
    return np.array([text], dtype=object).repeat(count)


def join(parts: Sequence[Quotes]) -> Quotes:
    """The entries of all. Their maturities count only if every part gives the same kind."""
    if len(parts) == 1:
        return parts[0]
    kinds = {part.maturity_is for part in parts}
    return Quotes(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _ENTRIES},
        dated=parts[0].dated,
        maturity_is=kinds.pop() if len(kinds) == 1 else "",
        heads=" ".join(dict.fromkeys(part.heads for part in parts)),
        maturity_heads=" ".join(dict.fromkeys(part.maturity_heads for part in parts)),
        titles=parts[0].titles,
        named=all(part.named for part in parts),
        timed=any(part.timed for part in parts),
        stated=max(part.stated for part in parts),
        load=parts[0].load,
    )
