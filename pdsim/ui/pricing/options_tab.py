"""The Options and swaps tab: the terms, the price and its Greeks, then a chart."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pdsim.data.labels.periods import month_text
from pdsim.data.phrases import fixed
from pdsim.data.terms import MARGINED
from pdsim.forward.surface import EXTRAPOLATED, FORECAST, INTERPOLATED, QUOTED
from pdsim.instruments.book import AVERAGE, SPREAD, STRIP, SWAP, SWAPTION, Book, Line
from pdsim.instruments.trades import CALL, KINDS, PAYOFFS, STYLES
from pdsim.models.conventions import CONVENTIONS, Convention
from pdsim.reporting.charts import market_figures
from pdsim.reporting.report.sections import Section
from pdsim.reporting.wording import as_text
from pdsim.ui.pricing import book_table, one_or_strip
from pdsim.ui.pricing.desk import Desk, Time
from pdsim.ui.shared import page, state

# By the method of `Market`: the product's name, what it is on, and what it pays.
_PRODUCTS = {
    "option": ("Option on a future", "Future", "one future's price against the strike"),
    "spread_option": ("Calendar-spread option", "Spread", "the first future less the second"),
    "average_option": (
        "Average-price option",
        "Average",
        "the mean of the front future over the period's weekdays, at its end",
    ),
    "swap": ("Swap", "Fair fixed price", "the mean of the front future, less the fixed price"),
}
# The first month, and how many there are. None is the month after the last quotes.
_PERIODS = {
    "Next month": (None, 1),
    "Next three months": (None, 3),
    "Winter (Nov to Mar)": (11, 5),
    "Oct to Feb (Nov–Mar delivery)": (10, 5),
    "Summer (Apr to Oct)": (4, 7),
    "Next calendar year": (1, 12),
}
_DELIVERY = (
    "Most energy contracts deliver in the month after they expire, so November to March averages "
    "the deliveries of December to April."
)
_LEAST_DELTA = 0.00005  # A smaller one shows as 0.
_BOX_MARGINS, _LETTER = 53, 9  # In pixels, so that a box shows its longest word whole.
_OTHER = "Other dates"
_SOURCES = {
    QUOTED: "This expiry has quoted options, at strikes around this one.",
    INTERPOLATED: "It lies between quoted options, with the shape of the forecast.",
    EXTRAPOLATED: "No quoted options surround it, or it rests on the fit's correlations.",
    FORECAST: "It is from the futures alone, and traded options may imply another.",
}


@dataclass(frozen=True)
class _Priced:
    """What the tab shows of a `Valuation`, worked out once for the cache."""

    figures: pd.Series
    delta: pd.Series
    convention: Convention
    profile: pd.DataFrame
    warning: str
    source: str

    @property
    def point(self) -> str:
        """The rise in volatility that traders quote vega for."""
        return f"1 {self.convention.volatility_point}"

    @property
    def vega(self) -> float:
        """For that rise."""
        return float(self.figures["vega"]) / self.convention.percent


def section(desk: Desk) -> None:
    """Draw the tab."""
    products = list(_PRODUCTS)
    if desk.review.has_periods:
        products = ["option", *["spread_option"] * (len(_single_months(desk)) > 1)]
    with st.container(horizontal=True, vertical_alignment="center"):
        product = st.segmented_control(
            "Product",
            products,
            format_func=lambda name: _PRODUCTS[name][0],
            required=True,
            label_visibility="collapsed",
            wrap=True,
            **desk.offered("product", "option", products.__contains__),
        )
        buttons = st.container(horizontal=True, horizontal_alignment="right")
    title, underlying, pays = _PRODUCTS[str(product)]
    with st.container(horizontal=True, gap="xsmall"):
        terms = _terms(desk, str(product))
    form = terms.pop("form", "")

    def compute() -> _Priced:
        value = getattr(desk.market, str(product))(**terms)
        deltas = value.delta.set_axis(desk.names.index)[value.delta.to_numpy() != 0]
        if desk.review.has_periods:  # A month within a longer quote has some in many others.
            deltas = deltas[deltas.abs() > _LEAST_DELTA]
            deltas = deltas.sort_values(key=abs, ascending=False) if len(deltas) > 2 else deltas
        return _Priced(
            value.summary(),
            deltas,
            CONVENTIONS[value.volatility_kind],
            value.profile(),
            value.warning,
            value.volatility_source,
        )

    priced = desk.computed(compute, product, terms)
    line = _line_for_the_book(desk, str(product), terms | {"strike": priced.figures["strike"]})
    if line and form == STRIP:
        part = one_or_strip.strip_section(desk, line, priced.figures["price"])
        _offer_to_the_book(desk, replace(line, style=STRIP, expiry=None))
        with buttons:
            desk.downloads("price", [part])
        return
    cautions = desk.caution(priced.warning)
    figures = _figures(priced, underlying, desk.places, is_swap=product == "swap")
    page.explained_metrics(figures)
    if line and product == "option" and desk.review.has_periods:
        cautions += one_or_strip.notes(desk, line, cautions)
    if line and "start" in terms:
        cautions.append(_strip_text(desk, line))
        st.warning(cautions[-1])
    names = priced.delta.index
    expiries = [desk.time_text(desk.maturities[name]) for name in names]
    columns = {"Expires": expiries, "Quote": desk.quotes[names], "Delta": priced.delta}
    deltas = pd.DataFrame(columns, names).rename_axis("Contract")
    axis = f"{underlying.replace('Fair fixed price', 'Average')} (price units)"
    chart = market_figures.value_profile(priced.profile, axis, 230)
    sentences = [
        f"It pays on {pays}.",
        "To hedge one that you own, sell its delta in each contract.",
    ]
    sentences += [one_or_strip.BY_VOLUME] * desk.review.has_periods
    if "start" in terms and desk.market.date is not None:
        sentences.insert(1, _DELIVERY)
    left, right = st.columns([3, 2], gap="medium")
    with left:
        page.chart(chart, "Value by price")
    with right:
        page.table(deltas, "auto" if len(deltas) < 7 else 230, forms={"Quote": f"%.{desk.places}f"})
    st.caption(" ".join([*sentences, *[one_or_strip.NO_OTHERS] * desk.review.has_periods]))
    if line:
        _offer_to_the_book(desk, line)
    entered = terms | {
        "strike": fixed(priced.figures["strike"], desk.places),
        "rate": f"{terms['rate']:.2%}",
    }
    sentences.insert(0, f"Terms: {', '.join(f'{name} {term}' for name, term in entered.items())}.")
    shown = pd.DataFrame(figures, ["Figure", "Meaning"]).T.rename_axis("One unit")
    sheets = {"Price": _numbers(priced), "Deltas": deltas, "Value by price": priced.profile}
    with buttons:
        tables = [shown, as_text(deltas, max(desk.places, 3))]
        desk.downloads(
            "price",
            [Section(title, [*cautions, *sentences], tables, {"Value by price": chart}, sheets)],
        )


def _terms(desk: Desk, product: str) -> dict[str, Any]:
    """The arguments of that method of `Market`; and for a longer period, the `form` chosen."""
    terms: dict[str, Any]
    form = ""
    if product == "option" and desk.review.has_periods:
        terms = {"contract": one_or_strip.choice(desk)}
        form = one_or_strip.form(desk) if desk.months(terms["contract"]) > 1 else ""
    elif product == "option":
        terms = {"contract": desk.contract("Future", "future", desk.usual_contract)}
    elif product == "spread_option":
        names, usual = list(months := _single_months(desk)), desk.usual_contract
        place = names.index(usual) if usual in names else len(names)
        first = names[max(min(place, len(names) - 2), 0)]
        terms = {
            "first": desk.contract("First future", "first", first, months),
            "second": desk.contract("Less this one", "second", names[-1], months),
        }
    else:
        terms = dict(zip(("start", "end"), _period(desk), strict=True))
    if "start" not in terms:
        nearest = min(terms.values(), key=desk.years)
        years = desk.years(nearest)
        listed = _listed_expiry(desk, product, terms) or desk.time(years)
        terms["expiry"], name = listed, f"expiry_{product}_{nearest}"
        if form != STRIP:
            terms["expiry"] = desk.time_input("Expiry", name, listed, years)
    if product != "swap":
        terms["kind"] = _word(desk, "kind", KINDS if "start" in terms else tuple(PAYOFFS))
    if product == "option" and not form and PAYOFFS[terms["kind"]].is_plain:
        terms["style"] = _word(desk, "style", STYLES)
    terms["strike"] = st.number_input(
        "Fixed price" if product == "swap" else "Strike",
        value=None,
        placeholder="fair" if product == "swap" else "at the money",
        format="%g",
        width=110,
        **desk.tied(f"strike_{product}"),
    )
    # A book does not discount margined options, and its strip stands beside this price.
    is_margined = form and desk.market.terms.option_style == MARGINED
    return terms | {"rate": 0.0 if is_margined else desk.choices.rate, "form": form}


def _single_months(desk: Desk) -> dict[str, str]:
    """The labels of the quoted contracts that are not longer periods."""
    return {code: label for code, label in desk.labels.items() if desk.months(code) == 1}


def _line_for_the_book(desk: Desk, product: str, terms: dict[str, Any]) -> Line | None:
    """One lot of it. A period becomes the exchange's strip of its months, if there are dates."""
    kind, strike = terms.get("kind", SWAP), round(float(terms["strike"]), desk.places + 1)
    if "start" in terms:
        if desk.market.date is None:
            return None
        months = (month_text(pd.Period(terms[end], "M")) for end in ("start", "end"))
        return Line(kind, " to ".join(dict.fromkeys(months)), 1.0, strike, AVERAGE * (kind != SWAP))
    expiry = terms.get("expiry") if desk.market.date else None  # A book takes none in years.
    if product == "option":
        style = SWAPTION if desk.months(terms["contract"]) > 1 else terms.get("style", "")
        return Line(kind, terms["contract"], 1.0, strike, style, expiry=expiry)
    pair = f"{terms['first']}/{terms['second']}"
    return Line(f"{SPREAD} {kind}", pair, 1.0, strike, expiry=expiry)


def _listed_expiry(desk: Desk, product: str, contracts: dict[str, str]) -> Time | None:
    """Of the listed option on those contracts, unless that has passed or there are no dates."""
    line = _line_for_the_book(desk, product, contracts | {"kind": CALL, "strike": 0})
    today, codes = desk.market.date, set(contracts.values())
    if today is None or line is None or len(codes) < len(contracts):
        return None
    expiry = desk.computed(lambda: desk.market.value(Book((line,))).trades.at[0, "expiry"], line)
    last = desk.time(min(map(desk.years, codes)))
    return min(expiry.date(), last) if expiry > today else None


def _strip_text(desk: Desk, line: Line) -> str:
    rate = desk.choices.rate
    prices = desk.computed(
        lambda: desk.market.value(Book((line,)), rate).details["price"], line, rate
    )
    return (
        "This is one mean of the front future over the whole period. What is traded, and what the "
        f"book holds, is a strip in which each month settles by itself. For {line.contract} that "
        f"is worth {fixed(prices.mean(), desk.places + 1)} a unit."
    )


def _offer_to_the_book(desk: Desk, line: Line) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text, tie = "Negative to sell.", desk.tied("lots", 1.0)
        lots = st.number_input(
            "Lots", -1e9, 1e9, step=1.0, format="%g", help=text, width=120, **tie
        )
        lines = [replace(line, lots=lots)]
        if st.button("Add to the book", on_click=book_table.add, args=(lines,), disabled=not lots):
            st.toast("It is on the Book tab.")


def _word(desk: Desk, name: str, words: tuple[str, ...]) -> str:
    tie = desk.offered(name, words[0], words.__contains__)
    width = _BOX_MARGINS + _LETTER * max(map(len, words))
    return st.selectbox(name.capitalize(), words, format_func=str.capitalize, width=width, **tie)


def _period(desk: Desk) -> tuple[Time, Time]:
    """A named period fills in both dates, and other dates take its name away."""
    ends: tuple[Time, Time] = 0.25, 0.5
    if (today := desk.market.date) is not None:
        periods = {name: _dates(today, *months) for name, months in _PERIODS.items()}
        ends = periods["Next three months"]
        chosen = desk.inputs.get("start", ends[0]), desk.inputs.get("end", ends[1])
        name = next((name for name, dates in periods.items() if dates == chosen), _OTHER)

        def fill(name: str) -> None:
            desk.inputs["start"], desk.inputs["end"] = periods.get(name, chosen)

        st.selectbox(
            "Period",
            [*periods, *[_OTHER] * (name == _OTHER)],
            help=f"The days on which the front future is averaged. {_DELIVERY}",
            width=245,
            **state.tied({"period": name}, "period", on_change=fill),
        )
    return desk.time_input("From", "start", ends[0]), desk.time_input("To", "end", ends[1])


def _dates(
    today: pd.Timestamp, month: int | None, count: int
) -> tuple[datetime.date, datetime.date]:
    first = today.to_period("M") + 1
    first += 0 if month is None else (month - first.month) % 12
    return first.start_time.date(), (first + count - 1).end_time.date()


def _figures(
    priced: _Priced, underlying: str, places: int, is_swap: bool
) -> dict[str, tuple[str, str]]:
    """Each headline figure as text, with what it means."""
    figures, error = priced.figures, priced.figures["standard_error"]
    price = fixed(figures["price"], places + 1) + f" ± {fixed(error, places + 2)}" * bool(error)
    meaning = "Today, for one unit" + ", to the side that pays the fixed price" * is_swap
    meaning += ". It is simulated, and ± is its standard error" * bool(error)
    is_by_side = underlying == "Spread" and 0 < len(priced.delta) <= 2
    deltas = priced.delta if is_by_side else [priced.delta.sum()]
    shown = {
        "Value" if is_swap else "Price": (price, f"{meaning}."),
        underlying: (fixed(figures["forward"], places), "On today's curve."),
        "Delta": (" / ".join(fixed(d, 3) for d in deltas), "The gain if the quotes rise by 1."),
    }
    if not np.isfinite(volatility := figures["implied_volatility"]):
        return shown
    convention = priced.convention
    meaning = f"{convention.volatility_kind}'s, in {convention.volatility_unit.lower()}."
    return shown | {
        "Gamma": (fixed(figures["gamma"], 4), "The change in delta if the underlying rises by 1."),
        "Vega": (
            fixed(priced.vega, places + 2),
            f"The gain if volatility rises by {priced.point}.",
        ),
        "Implied volatility": (convention.volatility_figure(volatility, places), meaning),
        "Volatility is": (priced.source, _SOURCES[priced.source]),
    }


def _numbers(priced: _Priced) -> pd.DataFrame:
    names = ["price", "standard_error", "forward", "strike", "implied_volatility", "gamma"]
    table = priced.figures[names].rename(lambda name: name.replace("_", " ").capitalize())
    table[f"Vega, per {priced.point}"] = priced.vega
    return table.rename_axis("One unit").to_frame("Figure")
