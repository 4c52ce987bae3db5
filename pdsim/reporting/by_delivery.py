"""What the pages and the reports give of a market whose contracts deliver over periods."""

import pandas as pd

from pdsim.data.labels import periods
from pdsim.data.labels.periods import month_name, period_text
from pdsim.data.phrases import decimals, fixed
from pdsim.errors import InputError
from pdsim.forward.period_curve import SLIGHT
from pdsim.instruments.book import Book, Line
from pdsim.market import Market
from pdsim.pricing.book_value import BookValuation
from pdsim.reporting.market_tables import has_periods

MONTHLY_CURVE = "Monthly curve"


def code_of(market: Market, period: str) -> str:
    """Return the lasting name of a period that a user wrote, such as Cal-27 for Y+2."""
    return market._curve.traded(market._curve.baskets([period]))[0].code


def months_in(market: Market, code: str) -> int:
    """Return over how many months the contract of that code delivers, quoted or not."""
    found = has_periods(market) and periods.months_in(code, pd.Period(market.date, "M"), True)
    return len(found.each()) if found else 1


def months_table(months: pd.DataFrame) -> pd.DataFrame:
    """Return `Market.monthly_curve` with plain headings, and its months written like 2025-01."""
    headings = {
        "price": "Price",
        "model": "Model",
        "quote": "From quote",
        "volume": "Volume of a lot",
    }
    return months.rename(index=str, columns=headings).rename_axis("Month")


def quotes_table(contracts: pd.DataFrame) -> pd.DataFrame:
    """Return `Market.contracts` by period, with the monthly curve's mean beside each quote."""
    names = pd.Index([*map(period_text, contracts["delivery"], contracts["months"])], name="Period")
    quotes, misses = contracts["price"], contracts["miss"]
    columns = {"Quote": quotes, "Curve's mean": quotes + misses, "Miss": misses}
    return pd.DataFrame(columns).set_axis(names)


def agreement(contracts: pd.DataFrame) -> str:
    """Return how near the monthly curve comes to the quotes of `Market.contracts`."""
    misses, places = quotes_table(contracts)["Miss"].abs(), decimals(contracts["price"])
    if not round(misses.max(), places):
        return "The curve averages to each quote."
    return (
        "Quotes that overlap disagree, so the curve's mean misses them by up to "
        f"{fixed(misses.max(), places)} ({misses.idxmax()})."
    )


def in_quotes(market: Market, valued: BookValuation) -> tuple[dict[str, float], bool]:
    """Return the units of quoted periods that make up a book's delta, and whether they all do.

    The longest take what their months share, and shorter ones what is left. A month with no quote
    counts as the next one that has one, or else as the last.
    """
    held, holders = valued.contracts, market.monthly_curve().query("quote != ''")["quote"]
    months = pd.PeriodIndex(held["expiry"] + pd.Timedelta(days=1), freq="M")
    nearest = holders.index[holders.index.searchsorted(months).clip(max=len(holders) - 1)]
    left = held["delta"].groupby(nearest).sum().reindex(holders.index, fill_value=0.0)
    least, units = SLIGHT * left.abs().max(), {}
    for quote in market.contracts.sort_values("months", ascending=False).itertuples():
        span = slice(quote.delivery, quote.delivery + quote.months - 1)
        is_alone = (own := holders == quote.Index).any()
        lots = left[own].mean() if is_alone else left.loc[span].median()
        if abs(lots) > least:
            left.loc[span] -= lots
            units[quote.Index] = lots * market.terms.point_value(quote.delivery, quote.months)
    if not units:
        raise InputError(
            "This book cannot be tested: no quoted period stands for its months.", kind="not-found"
        )
    return units, bool(left.abs().max() <= least and not held["unquoted"].any())


def one_unit(market: Market, line: Line, rate: float) -> tuple[pd.Series, pd.DataFrame, str]:
    """Return what a strip of options is worth for one unit of its whole volume.

    Returns
    -------
    figures : Series
        Its `price`, `forward`, `delta`, and `vega` for one point.
    months : DataFrame
        By month: the `expiry`, `forward`, `price` and `delta` of one unit of that month's option.
    warning : str
        Why they are in doubt, or "".
    """
    valued = market.value(Book((line,)), rate)
    details = valued.details.set_index("month")
    units = line.lots * details.index.to_series().map(market.terms.point_value)
    months = details[["expiry", "forward", "price"]].assign(delta=details["delta"] / line.lots)
    figures = dict(units @ months.drop(columns="expiry") / units.sum())
    figures["vega"] = valued.vega / units.sum()
    warning = valued.warning.replace(f"line {line.number}", "the strip")
    return pd.Series(figures), months.rename(index=month_name), warning
