"""What every page shares: its frame, safe messages, and the way to show charts and tables."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import altair as alt
import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.phrases import decimals
from pdsim.estimation import warm_up
from pdsim.filters.engine import is_compiled, kernel_method
from pdsim.io.export import defused, maturities_csv, to_csv
from pdsim.ui.shared import memory, server, state

PAGES = {
    "Home": ("streamlit_app.py", ":material/home:"),
    "Simulate": ("pages/1_Simulate.py", ":material/show_chart:"),
    "Filter": ("pages/2_Filter.py", ":material/filter_alt:"),
    "Coverage Test": ("pages/3_Coverage_Test.py", ":material/rule:"),
    "Fit Uploaded Data": ("pages/4_Fit_Uploaded_Data.py", ":material/upload_file:"),
    "Price and Hedge": ("pages/5_Price_and_Hedge.py", ":material/balance:"),
}
_WITH_SETTINGS = ("Simulate", "Filter", "Coverage Test")
# Streamlit keeps the width of a session's first page, and pages with no settings need the room.
_WIDE_SIDEBAR = 335
_NARROW_SIDEBAR = """<style>
[data-testid=stSidebar][data-collapsed=false] {width: 220px !important; min-width: 220px !important}
</style>"""
_MOST_ROWS = 15  # Of a table of figures that is shown whole.
_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
COMPILING = "Preparing the filter. This happens once on a new server, and takes up to 20 seconds."
# The pages show these warnings, so the log need not.
warnings.filterwarnings("ignore", category=pdsim.FitWarning)
alt.utils.schemapi.disable_debug_mode()  # As `marks.unchecked` does, for the whole server.


@contextmanager
def frame(name: str, heading: str | None = None) -> Iterator[None]:
    """Set a page up, and word its errors. Any page may be the first that a session opens."""
    st.set_page_config(f"{name} · pdsim", "📈", "wide", initial_sidebar_state=_WIDE_SIDEBAR)
    if name not in _WITH_SETTINGS:
        st.html(_NARROW_SIDEBAR)
    warm_up.start()
    state.arrive(name)
    ignored = state.load_url()
    with st.sidebar.container(gap="xsmall"):
        for label, (path, icon) in PAGES.items():
            st.page_link(path, label=label, icon=icon, query_params=state.query())
    st.title(heading or name, anchor=False)
    # One slot whatever it holds, so that the elements below keep their places between runs.
    with st.container():
        if ignored:
            st.warning(
                plain(f"The link has unusable values for {', '.join(ignored)}; defaults stand in.")
            )
    with guard():
        yield
    st.sidebar.caption(
        "Charts: pinch or Ctrl + scroll to zoom, drag to move, double-click to reset. "
        "Each one's toolbar saves it as a picture."
    )
    state.save_url()
    state.leave()


@contextmanager
def guard() -> Iterator[None]:
    """Show a failure as a message, and carry on with the rest of the page."""
    try:
        yield
    except Exception as error:
        st.error(plain(str(explain(error))))


def explain(error: Exception) -> pdsim.InputError:
    """Any failure, as one to show. Hosts hide tracebacks, and users should not need one."""
    if isinstance(error, pdsim.InputError):
        return error
    logging.getLogger("pdsim").error("Unexpected failure", exc_info=error)
    return pdsim.InputError(
        f"Something failed inside pdsim ({type(error).__name__}). Your data and settings are kept. "
        "Try other settings; the server's log has the details."
    )


def plain(text: str) -> str:
    """Text that Markdown shows as it is, for messages that quote a user's file."""
    text = re.sub(r"[\\`*\[\]<>$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    # An invisible joiner keeps links, emoji and colours from forming.
    return re.sub(r"(:(?=\S)|@|www(?=\.))", "\\1\u2060", text, flags=re.I)


def compiling(
    method: str, factors: int, degree: int, half_life: float
) -> AbstractContextManager[Any]:
    """A notice for as long as that filter is being compiled."""
    ready = is_compiled(kernel_method(method, factors, degree, half_life > 0))
    return nullcontext() if ready else st.spinner(COMPILING)


def kept(key: str, text: str | None = None) -> dict[str, Any]:
    """Arguments for a widget that keeps its value while its tab or page is closed."""
    return {"key": key, "persist_state": "session", "help": text}


def tabs(key: str, *labels: str) -> Sequence[Any]:
    """Tabs that know whether they are `open`, so that only one is computed. It stays open."""
    remembered, name = st.session_state.setdefault("tabs", {}), f"{key}_tab"
    if name not in st.session_state and name in remembered:
        st.session_state[name] = remembered[name]
    if st.session_state.get(name) not in (None, *labels):  # Another market had that tab.
        st.session_state[name] = labels[0]
    drawn = st.tabs(labels, key=name, on_change="rerun")
    remembered[name] = st.session_state[name]
    return drawn


def open_tab(key: str, label: str) -> None:
    """Choose the tab that those `tabs` next show."""
    st.session_state[f"{key}_tab"] = st.session_state.setdefault("tabs", {})[f"{key}_tab"] = label


@contextmanager
def step(number: str, name: str, summary: str, store: dict[str, Any], key: str) -> Iterator[bool]:
    """One of a page's steps, which folds to its `summary`. Yields whether it is open."""
    icon, tie = f":material/counter_{number}:", state.tied(store, key, True)
    label = f"**{name}**" + f": {plain(summary)}" * bool(summary)
    label += "" if store[key] else " &ensp; :primary[Open]"
    with st.expander(label, store[key], icon=icon, type="step", **tie):
        if not store[key]:
            st.space(1)  # A step with nothing in it cannot be opened.
        yield store[key]


@contextmanager
def fold(label: str, key: str) -> Iterator[bool]:
    """Details that are drawn only while they are unfolded. Yields whether they are."""
    with (box := st.expander(label, key=f"{key}_open", type="compact", on_change="rerun")):
        yield bool(box.open)


def metrics(figures: Mapping[str, str], notes: Mapping[str, str] = {}) -> None:
    """A row of headline figures, each as wide as it needs to be."""
    with st.container(horizontal=True, gap="medium"):
        for label, value in figures.items():
            st.metric(label, value, help=notes.get(label), width="content")


def explained_metrics(figures: Mapping[str, tuple[str, str]]) -> None:
    """Draw `metrics` from each one's text and meaning."""
    metrics(*({name: pair[n] for name, pair in figures.items()} for n in (0, 1)))


def chart(drawn: Any, description: str) -> None:
    """An Altair chart at the full width."""
    st.altair_chart(drawn, width="stretch", alt=description)


def titled_chart(drawn: Any, title: str) -> None:
    """The same under a title, which must not hold a user's text."""
    st.markdown(f"**{title}**")
    chart(drawn, title)


def table(
    data: pd.DataFrame,
    height: Any = "auto",
    form: str = "%.4f",
    forms: Mapping[str, str] = {},
) -> None:
    """A table whose own download is safe too. `forms` are for columns that `form` does not suit."""
    config: dict[str, Any] = {
        str(name): st.column_config.NumberColumn(format=forms.get(name, form))
        for name in data.select_dtypes("float")
    }
    if isinstance(data.index, pd.DatetimeIndex):
        config["_index"] = st.column_config.DateColumn(format="YYYY-MM-DD")
    st.dataframe(defused(data), height=height, column_config=config, placeholder="")


def text_table(data: pd.DataFrame) -> None:
    """A short table of text, which wraps and is never clipped."""
    shown = data.map(plain).rename(index=plain, columns=plain)
    st.table(shown, border="horizontal")


def figures_table(data: pd.DataFrame) -> None:
    """A table of figures as text, which scrolls if it is long. Words are set to the left."""
    words = ("Type", "Contract", "Style", "Status", "Volatility", "Label")
    config: dict[str, Any] = {
        name: st.column_config.TextColumn(alignment="right") for name in data if name not in words
    }
    height: Any = "content" if len(data) <= _MOST_ROWS else "auto"
    st.dataframe(defused(data), height=height, column_config=config)


def download(
    label: str,
    name: str,
    content: Callable[[], str | bytes],
    primary: bool = False,
    text: str | None = None,
) -> None:
    """A download that is made when it is asked for. `text` is its help."""

    def make() -> str | bytes:
        server.keep_downloads()
        memory.release()  # A report's renderer needs the room.
        return content()

    st.download_button(
        label,
        make,
        name,
        _TYPES[name.rpartition(".")[2]],
        type="primary" if primary else "secondary",
        on_click="ignore",
        help=text,
        icon=":material/download:",
    )


def panel_downloads(panel: pdsim.Panel, prefix: str = "") -> None:
    """Both files of a panel, whole."""
    download("Download prices", f"{prefix}prices.csv", lambda: to_csv(panel.prices))
    download("Download maturities", f"{prefix}maturities.csv", lambda: maturities_csv(panel))


def panel_tables(panel: pdsim.Panel) -> None:
    """Both tables of a panel."""
    for title, data, places in (
        ("Prices", panel.prices, decimals(panel.prices)),
        ("Maturities (years)", panel.maturities, 4),
    ):
        st.markdown(f"**{title}**")
        table(data, height=220, form=f"%.{places}f")
