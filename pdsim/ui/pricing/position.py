"""The small table that a position is typed into."""

import datetime
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pdsim.ui.pricing.desk import LONGEST, Desk

_CONTRACT, _EXPIRY, _LOTS = "Contract", "Or expiry", "Lots"


@dataclass(frozen=True)
class Book:
    """The `lots` held; the contracts to hedge `using`; the risk's `level`; the `size` of a lot."""

    lots: dict[Any, float]
    using: list[str]
    level: float
    size: float


def editor(desk: Desk) -> dict[Any, float]:
    """Draw the table. Returns the lots by contract, or by expiry where there is no quote."""
    inputs, names, dated = desk.inputs, list(desk.maturities), desk.market.date is not None
    key = f"position_{desk.inputs_key}"
    # The editor holds only the edits to the table that it was given, and loses them when it is
    # not drawn. So it is given the edited table each time that it comes back.
    if key not in st.session_state or "given" not in inputs:
        inputs["given"] = inputs.get("edited", _first(names[-1], dated)).reset_index(drop=True)
    text = (
        "For a contract with no quote, such as one beyond the curve. Most energy contracts expire "
        "late in the month before their delivery."
    )
    limits: dict[str, Any] = {"min_value": desk.time(0.0), "max_value": desk.time(LONGEST)}
    columns = st.column_config
    inputs["edited"] = st.data_editor(
        inputs["given"],
        key=key,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config={
            _CONTRACT: columns.SelectboxColumn(options=names),
            _EXPIRY: columns.DateColumn(help=text, format="YYYY-MM-DD", **limits)
            if dated
            else columns.NumberColumn("Or years to expiry", help=text, **limits),
            _LOTS: columns.NumberColumn(help="Negative if you are short.", default=1.0),
        },
    )
    st.caption("Double-click a cell. If a contract is not listed, give its expiry.")
    return _lots(inputs["edited"])


def _first(contract: str, dated: bool) -> pd.DataFrame:
    expiry = pd.Series([None], dtype="datetime64[s]" if dated else float)
    return pd.DataFrame({_CONTRACT: [contract], _EXPIRY: expiry, _LOTS: [1.0]})


def _lots(table: pd.DataFrame) -> dict[Any, float]:
    position: dict[Any, float] = {}
    for number, (contract, expiry, lots) in enumerate(table.itertuples(index=False), 1):
        named, timed = pd.notna(contract) and contract != "", pd.notna(expiry)
        if named and timed:
            st.caption(f"Row {number} has both a contract and an expiry. Its expiry is used.")
        if (named or timed) and pd.notna(lots):
            when = expiry.date() if timed and isinstance(expiry, datetime.datetime) else expiry
            leg = when if timed else contract
            position[leg] = position.get(leg, 0.0) + float(lots)
    return {leg: lots for leg, lots in position.items() if lots}
