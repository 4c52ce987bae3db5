"""The session's quoted options: where they come from, and the market that agrees with them."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from pdsim.calibration.quote_units import UNIT_WORDS
from pdsim.io.chain_reader import VOLATILITY_UNITS
from pdsim.reporting import quoted_options
from pdsim.ui.fits import examples, read_form
from pdsim.ui.fits.inbox import digest
from pdsim.ui.fits.session import workspace
from pdsim.ui.pricing.desk import CALIBRATED, CURRENT_NAME, Desk
from pdsim.ui.pricing.example_chain import simulated_chain
from pdsim.ui.shared import cached, page, state

# What the page may have to ask: each argument of `Market.calibrated`, with its label.
_QUESTIONS = {
    "volatility_unit": "The volatilities are",
    "date_order": "The dates are",
    "decimal": "The decimal mark is a",
    "contract": "The options are all on",
}
_ANSWERS = UNIT_WORDS | {"dmy": "day, month, year", "mdy": "month, day, year"}


@dataclass(frozen=True)
class Upload:
    """A file of options. `answers` has the user's, and `asked` the choices, by argument."""

    name: str
    content: bytes
    answers: dict[str, Any] = field(default_factory=dict)
    asked: dict[str, tuple[str, ...]] = field(default_factory=dict)


def take(name: str, content: bytes) -> None:
    """Put a file of options in use, in place of any other."""
    workspace().inputs.update(chain=Upload(name, content), volatility=CALIBRATED)


def remove() -> None:
    """Go back to the volatility from the futures alone."""
    workspace().inputs.update(chain=None, volatility=CURRENT_NAME)


def upload_of(desk: Desk) -> Upload | None:
    """Return the user's options; or else, for an example's prices, simulated ones."""
    if (upload := desk.inputs.get("chain")) or desk.result.data.source not in examples.NAMES:
        return upload
    terms, rate = desk.choices.terms, desk.choices.rate
    content = desk.computed(lambda: simulated_chain(desk.market, rate), "chain", terms, rate)
    return Upload("the example's simulated options", content)


def calibrated(desk: Desk) -> Desk:
    """Return the desk with its market calibrated. If that cannot be, say why, and ask."""
    if (upload := upload_of(desk)) is None:
        st.info(
            "Drop in a file of options on the Quoted options tab. Until then the current "
            "volatility is used."
        )
        return desk
    answers = {name: answer for name, answer in upload.answers.items() if answer}
    choices = desk.choices
    key = digest(desk.result.key, upload.content, answers, choices.rate, choices.terms)
    try:
        market = cached.calibrated(
            key, lambda: desk.market.calibrated(upload.content, choices.rate, **answers)
        )
    except Exception as failure:
        error = page.explain(failure)
        if error.option in _QUESTIONS:
            upload.asked[error.option] = error.answers
        text = error.cause if error.option in _QUESTIONS else read_form.reworded(str(error))
        text = f"In {upload.name}: {text} Until then the current volatility is used."
        st.error(page.plain(text), title="The options are not in use")
        _questions(upload)
        return desk
    found = market.calibration
    assert found is not None
    # Where prices may be negative, a volatility may be Bachelier's, and can look like Black's.
    if desk.convention.allows_negative and found.quotes["price"].isna().all():
        upload.asked["volatility_unit"] = VOLATILITY_UNITS
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(page.plain(f"From {upload.name}. {quoted_options.summary(market)}"))
        if found.own_rate is not None:
            percent = round(100 * found.own_rate, 2)
            label, rate = f"Use the options' rate of {percent:g}%", {"rate": percent}
            st.button(label, type="primary", on_click=desk.inputs.update, args=(rate,))
    _questions(upload)
    return replace(desk, calibrated=market, calibrated_key=key)


def _questions(upload: Upload) -> None:
    with st.container(horizontal=True):
        for name, answers in upload.asked.items():
            st.selectbox(
                _QUESTIONS[name],
                answers,
                index=None,
                format_func=lambda answer: _ANSWERS.get(answer, answer),
                width=260,
                **state.tied(upload.answers, name, None, "chain_"),
            )
