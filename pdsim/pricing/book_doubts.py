"""What may make a book's figures wrong, apart from the model: each doubt names its lines."""

from collections.abc import Iterable

import numpy as np

from pdsim.arrays import Array
from pdsim.data.phrases import decimals, fixed, name_list
from pdsim.forward.misgivings import BY_THE_SEASON, without_shape
from pdsim.instruments.book import STRIP, SWAPTION
from pdsim.pricing.holdings import Holding, Holdings

_MOST_NAMED = 5
_MANY_LOTS = 10_000  # In one month. That is beyond the exchanges' limits on a position.
# A strike so many times the price, or so small a part of it, is likely in another unit.
_FAR_STRIKE = 8.0
# In dollars, euros or pounds. Listed lots have been worth from about 3,000 to 600,000, so one
# outside this range has its quotes in cents for dollars, or the reverse.
_USUAL_LOT = (2_000, 1_500_000)


def doubts_about(held: Holdings) -> list[str]:
    """Return the doubts, the gravest first. Each is a sentence or two."""
    found = [_left_out(held), _unit(held), _calendar(held), _lots(held), _strikes(held)]
    found += [_strips(held), _unquoted(held), _shaped(held), _past_fixings(held), _assumed(held)]
    return list(filter(None, found))


def _left_out(held: Holdings) -> str:
    if not (problems := held.left_out):
        return ""
    count, more = len(problems), len(problems) - _MOST_NAMED
    opening = f"The figures leave out {count:,} line{'s' * (count > 1)}."
    return " ".join([opening, *problems[:_MOST_NAMED], *[f"And {more:,} more."] * (more > 0)])


def _unit(held: Holdings) -> str:
    board = held.day.board
    if board.market is None or (terms := board.terms) != board.market.terms or not terms.lot:
        return ""
    front = next(iter(board.by_name.values())).delivery
    worth = terms.point_value(front) * float(np.median(np.abs(held.day.marks.quotes)))
    if _USUAL_LOT[0] <= worth <= _USUAL_LOT[1]:
        return ""
    return (
        f"{board.market.name} is quoted in {terms.quoted_in or terms.currency}, and then one lot "
        f"is worth {worth:,.0f} {terms.currency}, which is unlikely. If your prices are in another "
        "unit, say so in the market's terms."
    )


def _calendar(held: Holdings) -> str:
    board = held.day.board
    if not board.days_off_the_rule or board.listing is None:
        return ""
    return (
        f"The maturities in the prices are about {board.days_off_the_rule:.0f} days from the "
        f"expiries of {board.listing.code}, so a quote may be taken for the wrong month. Check the "
        "market, or read the prices with its calendar."
    )


def _lots(held: Holdings) -> str:
    terms = held.day.board.terms
    lines = _lines(holding for holding in held.all if abs(holding.line.lots) >= _MANY_LOTS)
    if not lines or (terms.lot or 0) <= 1:
        return ""
    unit = terms.unit or "units"
    return f"The lots of {lines} are so many that they may be {unit}. One lot is {terms.lot:,.10g}."


def _strikes(held: Holdings) -> str:
    curve = held.day.marks
    usual = float(np.median(curve.quotes))
    if not (curve.quotes > 0).all():  # Near zero, a ratio says nothing.
        return ""

    def is_far(holding: Holding) -> bool:
        line = holding.line
        level = line.strike if line.kind or line.price is None else line.price
        is_outright = min(holding.trade.weights) > 0
        if level is None or not is_outright or holding.priced is None:
            return False
        return level > _FAR_STRIKE * usual or 0 <= level < usual / _FAR_STRIKE

    if not (lines := _lines(filter(is_far, held.all))):
        return ""
    price = fixed(usual, decimals(curve.quotes))
    return f"The strike or price of {lines} is far from the quotes, near {price}. Check its unit."


def _strips(held: Holdings) -> str:
    if not (lines := _lines(own for own in held.all if held.strips[own.place].may_be_swaption)):
        return ""
    return (
        f"The options of {lines} are priced as a strip, with one on each month. One option on the "
        f"whole period, as exchanges list it, is worth less: for that, make the style {SWAPTION}. "
        f"If a strip is meant, make it {STRIP}."
    )


def _shaped(held: Holdings) -> str:
    """Names the lines whose value the quotes do not fix, as they cut into a quoted period."""
    curve = held.day.curve
    if not curve.board.has_periods:
        return ""
    amounts: dict[tuple[int, int], Array] = {}
    for n, (holding, priced) in enumerate(held.live()):
        # A line of futures counts as a whole, but each option by itself.
        own = amounts.setdefault((holding.place, n * bool(holding.line.kind)), 0 * held.prices)
        np.add.at(own, held.places(holding), holding.units * priced.underlying.weights)
    places = {place for (place, _), own in amounts.items() if not curve.is_spanned(held.legs, own)}
    if not (lines := _lines(holding for holding in held.all if holding.place in places)):
        return ""
    return without_shape(curve) or BY_THE_SEASON.format(lines)


def _unquoted(held: Holdings) -> str:
    codes = [c.code for c, n in held.contracts.items() if held.legs.columns[n] < 0]
    if not codes:
        return ""
    lines = _lines(h for h, priced in held.live() if (priced.underlying.legs.columns < 0).any())
    months = codes[0] if len(codes) == 1 else f"{len(codes)} months from {codes[0]} to {codes[-1]}"
    board = held.day.board
    # The file may have a quote that the curve lacks.
    aside = [
        f"{c.code} at {board.past_price(c, board.today)[0]:g}"
        for c, n in held.contracts.items()
        if held.legs.columns[n] < 0 and board.name_on(board.row, c)
    ]
    remedy = "Add those prices if you have them."
    if aside:
        remedy = (
            f"The fit set aside {name_list(aside)} as a bad tick. If that is the true settlement, "
            "fit again with bad ticks kept."
        )
    basis = "the model's curve"
    basis += ", through the futures that the options give" * (held.day.curve.offsets is not None)
    cause = f"There is no quote for {months}, so the figures of {lines} rest on {basis}."
    return f"{cause} {remedy}"


def _past_fixings(held: Holdings) -> str:
    if not (lines := _lines(holding for holding in held.all if holding.is_estimated)):
        return ""
    if held.day.board.has_periods:
        return (
            f"Delivery has begun for some months of {lines}. They settle on spot prices, which "
            "futures do not show, so they count as settled at their last quote, with no risk left."
        )
    return (
        f"The prices lack some past fixings of {lines}, so the nearest quotes stand in for them. "
        "Give daily prices that go back to the start of those periods."
    )


def _assumed(held: Holdings) -> str:
    assumed = [*dict.fromkeys(text for strip in held.strips.values() for text in strip.assumed)]
    if not assumed:
        return ""
    return f"Some of the market's terms are unknown, so {name_list(assumed)}. Give them if need be."


def _lines(holdings: Iterable[Holding]) -> str:
    numbers = [*dict.fromkeys(str(holding.line.number) for holding in holdings)]
    return f"line{'s' * (len(numbers) > 1)} {name_list(numbers, _MOST_NAMED)}" if numbers else ""
