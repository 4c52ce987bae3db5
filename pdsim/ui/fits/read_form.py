"""The controls that answer the reader's questions, and correct each of its decisions."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import streamlit as st

import pdsim
from pdsim.data.markets import MARKETS
from pdsim.errors import offer
from pdsim.io.choices import ALL_PERIODS, CHOICES, COLUMNS, SOURCES, TEXTS
from pdsim.io.roles import MATURITIES, PRICES
from pdsim.io.tables.preview import Preview
from pdsim.ui.fits.inbox import by_name, digest
from pdsim.ui.fits.session import workspace
from pdsim.ui.shared import cached, page, state

_SOURCE, _SECOND, _AS_SAVED = "source", "second_file", "as_saved"
_CHOICES = {"log_prices": (("yes", "no"), "whether the figures are natural logs"), **CHOICES}
NAMES = (_SOURCE, _SECOND, *_CHOICES, *TEXTS, *COLUMNS)

_TENORS, _DAY, _DAY_BEFORE, _LAST_FRIDAY = (
    "Tenors that I type",
    "Day N of the delivery month",
    "Day N of the month before",
    "Last Friday of the delivery month",
)
_CALENDARS = {f"{market.name} ({code})": code for code, market in MARKETS.items()}
_USUAL_DAY = 20
_MOST_BUTTONS = 6  # Of likely answers. More would crowd out the controls.
_SOURCES = "Choose their market below, or upload a file of their maturities or expiry dates."
_LABELS = {
    _SOURCE: "Maturities from",
    "dt": "Years between rows",
    "doubts": "If it looks wrong",
    "months": "Listed months",
}
_WORDS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "stop": "stop and ask",
    "note": "read it anyway",
}
# By the kind of error, or else by the control that answers it.
_QUESTIONS = {
    "unit-change": "Has the unit of the prices changed?",
    "months": "Which months does this market list?",
    _SOURCE: "When do these contracts expire?",
    "date_order": "Which comes first in these dates?",
    "decimal": "Which is the decimal mark?",
    "maturity_unit": "In what unit are the maturities?",
    "duplicates": "Which of the repeated rows is right?",
    "zeros": "Are these prices, or gaps?",
    "log_prices": "Are these the logs of prices?",
    "dt": "How far apart are the rows?",
    "load": "Base load or peak load?",
    "sheet": "Which sheet has the prices?",
    "columns": "Which contracts should be read?",
    **dict.fromkeys(COLUMNS, "Which column is which?"),
}


def arguments() -> dict[str, Any]:
    """The answers, as arguments of `read_panel`."""
    answers = workspace().answers
    options = {name: answers.get(name) for name in (*CHOICES, *COLUMNS)}
    options |= {name: answers.get(name, "").strip() for name in TEXTS}
    options["contract_column"] = ",".join(answers.get("contract_column") or [])
    # Saved work that names no periods was read by the library's own default.
    options["periods"] = options["periods"] or (None if answers.get(_AS_SAVED) else "all")
    source = answers.get(_SOURCE)
    if source == _TENORS:
        options["tenors"] = answers.get("tenors", "").strip()
    elif source in (_DAY, _DAY_BEFORE):
        before = "-before" * (source == _DAY_BEFORE)
        options["calendar"] = f"day-{answers.get('day', _USUAL_DAY)}{before}"
    elif source == _LAST_FRIDAY:
        options["calendar"] = "last-friday"
    elif source:
        options["calendar"] = _CALENDARS[source]
    logs = {"log_prices": answers["log_prices"] == "yes"} if answers.get("log_prices") else {}
    return {name: value for name, value in options.items() if value} | logs


def show(options: Mapping[str, Any]) -> None:
    """Set the answers to those `arguments`."""
    answers = {name: value for name, value in options.items() if name in (*NAMES, "tenors")}
    if "log_prices" in options:
        answers["log_prices"] = "yes" if options["log_prices"] else "no"
    if "contract_column" in options:
        answers["contract_column"] = str(options["contract_column"]).split(",")
    calendar = str(options.get("calendar"))
    sources = {code: name for name, code in _CALENDARS.items()} | {"last-friday": _LAST_FRIDAY}
    if day := re.fullmatch(r"day-(\d+)(-before)?", calendar):
        answers |= {_SOURCE: _DAY_BEFORE if day[2] else _DAY, "day": int(day[1])}
    else:
        answers[_SOURCE] = _TENORS if "tenors" in options else sources.get(calendar)
    workspace().answers = answers | {_AS_SAVED: True}


def controls_for(error: pdsim.InputError) -> list[str]:
    """The controls that set the arguments of `read_panel` which an error offers."""
    names = (_SOURCE if name in SOURCES else name for name in error.options)
    return [name for name in dict.fromkeys(names) if name in NAMES]


def still_asked(names: list[str]) -> list[str]:
    """The controls that stay in view once the files are read: those that were answered, and the
    listed months, which a plain rule leaves open."""
    answers = workspace().answers
    by_rule = answers.get(_SOURCE) in (_DAY, _DAY_BEFORE, _LAST_FRIDAY)
    return [name for name in names if answers.get(name) or (name == "months" and by_rule)]


def ask(error: pdsim.InputError, name: str) -> None:
    """A reader's error as a question, whose first answer is the control `name`."""
    if error.kind == "no-maturities":
        message = error.reworded(offers=[offer(_SOURCES), *error.offers[1:]])
    else:
        message = error
    other_file = " Or, if these are not futures prices, upload another file."
    text = reworded(str(message)) + other_file * ("date_column" in error.options)
    title = _QUESTIONS.get(error.kind) or _QUESTIONS.get(name, "One more fact is needed")
    st.info(page.plain(text), title=title)
    with st.container(horizontal=True):
        for label, answer in _likely_answers(error).items():
            st.button(
                page.plain(label), on_click=workspace().answers.update, args=({name: answer},)
            )


def _likely_answers(error: pdsim.InputError) -> dict[str, str]:
    """By a button's label. Most options with a list of their own need no buttons."""
    answers = error.answers[:_MOST_BUTTONS]
    if error.option == "calendar":
        names = {code: name for name, code in _CALENDARS.items()}
        return {f"It is {names[code]}": names[code] for code in answers}
    if error.option == "load":
        return {f"{answer.capitalize()} load": answer for answer in answers}
    return {f"Use {answer}": answer for answer in answers} if error.option in TEXTS else {}


def controls(names: list[str]) -> None:
    """Those of `NAMES`, in a row. Columns are chosen above the file's first rows."""
    answers = workspace().answers
    raw = _raw_rows() if COLUMNS.keys() & names else None
    with st.container(horizontal=True):
        for name in names:
            if name == _SOURCE:
                _maturity_source()
            elif name == _SECOND:
                _second_file()
            elif name in TEXTS:
                st.text_input(**_described(name, TEXTS[name], ""))
            elif name in _CHOICES:
                words, text = _CHOICES[name]
                shown = {word: _WORDS.get(word, word) for word in words}
                st.selectbox(
                    options=words,
                    format_func=shown.__getitem__,
                    index=None,
                    **_described(name, text),
                )
            elif raw is not None:
                _column(name, raw, answers)
    if raw is not None:
        st.caption(page.plain(f"The first rows of {raw.title}, as they stand"))
        page.table(raw.rows, height=180)


def reworded(message: str) -> str:
    """A reader's message, with this page's controls in place of the command line's flags."""
    message = message.replace("--no-log-prices", "no").replace(": --log-prices if", ": yes if")
    message = re.sub(r" \(--(maturities|expiries)\)", " (upload it too)", message)
    message = re.sub(r"the [a-z ]+ option \((--[a-z-]+)[^)]*\)", r"\1", message)
    message = re.sub(r"(--columns) '([^']*)'", r"\1 \2", message)  # Only a shell needs the quotes.
    message = message.replace("(else --calendar)", "(if not, set --calendar)")
    message = message.replace(ALL_PERIODS, "--periods: all")
    message = message.replace("--doubts note", "--doubts: read it anyway")
    for name in sorted((*NAMES, *SOURCES), key=len, reverse=True):
        label = _label(_SOURCE if name in SOURCES else name)
        message = re.sub(rf"--{name.replace('_', '-')}\b", f"“{label}”", message)
    return message


def _maturity_source() -> None:
    text = "A market's calendar gives each contract's last day. Tenors are times that never change."
    options = [_TENORS, *_CALENDARS, _DAY, _DAY_BEFORE, _LAST_FRIDAY]
    source = st.selectbox(options=options, index=None, **_described(_SOURCE, text, width=270))
    if source == _TENORS:
        text = "one for each price column, in order"
        st.text_input(**_described("tenors", text, "", placeholder="1m,5m,9m,1.5y"))
    elif source in (_DAY, _DAY_BEFORE):
        described = _described("day", "of expiry", _USUAL_DAY, label="Day N")
        st.number_input(min_value=1, max_value=31, **described)


def _second_file() -> None:
    files = workspace().files
    seconds = [file.name for file in files.holding(MATURITIES)]
    held = {_SECOND: next(iter(seconds), None)}
    st.selectbox(
        "File of maturities",
        [*seconds, *(file.name for file in files.holding(PRICES))],
        index=None,
        placeholder="none",
        help="Change this if a file was taken for what it is not.",
        width=270,
        **state.tied(held, _SECOND, prefix="read_", on_change=files.set_maturities),
    )


def _raw_rows() -> Preview | None:
    prices, options = workspace().files.holding(PRICES), arguments()
    with suppress(pdsim.InputError):  # The reading itself says why the file does not open.
        key, asked = digest([f.digest for f in prices]), map(options.get, ("sheet", "encoding"))
        return cached.raw_rows(key, by_name(prices), *asked)
    return None


def _column(name: str, raw: Preview, answers: dict[str, Any]) -> None:
    # A header holds for files whose columns come in another order; a number is never in doubt.
    names = [
        head
        if head and "," not in head and not head.isdecimal() and head not in raw.headers[:n]
        else str(n + 1)
        for n, head in enumerate(raw.headers)
    ]
    shown = {own: f"{n + 1}: {raw.headers[n]:.40}".strip(": ") for n, own in enumerate(names)}
    several, chosen = name == "contract_column", answers.get(name) or []
    # One that was chosen on another sheet stays on the list, so that it can be cleared.
    shown = {own: own for own in (chosen if isinstance(chosen, list) else [chosen])} | shown
    control = _described(name, COLUMNS[name], [] if several else None)
    control |= {"options": list(dict.fromkeys([*names, *shown])), "format_func": shown.get}
    if several:
        st.multiselect(**control, select_all=False)
    else:
        st.selectbox(**control, index=None)


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def _described(name: str, text: str, default: Any = None, **others: Any) -> dict[str, Any]:
    return state.tied(workspace().answers, name, default, "read_") | {
        "label": _label(name),
        "help": f"{text[0].upper()}{text[1:].rstrip('.')}.",
        "placeholder": "choose" if name in workspace().asked else "automatic",
        "width": 165,
        **others,
    }
