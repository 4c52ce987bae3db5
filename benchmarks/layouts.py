"""Made-up quotes of a random market, written in any layout, for the reader's tests and fuzzing."""

import gzip
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.calendars import last_trade_dates
from pdsim.data.markets import MARKETS, MONTH_LETTERS, Listing
from pdsim.data.panel import Panel

Tables = dict[str, pd.DataFrame]  # By file name, with no index and no extension.
Quote = tuple[str, float, int]  # Date, price, and calendar days to expiry.
_CODES = ("{r}{c}{y:02}", "{r}{c}{Y}", "{r}{c}{d}", "{c}{y:02}", "{r}{Y}{c}", "{r}{c}{d}^{e}")
_MONTHS = ("{m}-{y:02}", "{r} {m} {Y}", "{Y}-{n:02}", "{Y}{n:02}", "{r}{c}{y:02} Comdty")
_RANKS = ("{r}{k}", "{r}{k:02}", "{r}c{k}", "M{k}", "F{k}", "Contract {k}", "{r}{k} Comdty")
_DATES = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%Y-%m-%dT18:00:00")


@dataclass(frozen=True)
class Case:
    """What to give `read_panel`, and the quotes that must come back."""

    layout: str
    files: dict[str, Any]
    options: dict[str, Any]
    quotes: list[Quote]
    answers: dict[str, str]  # The true value of each option that the reader may have to ask for.


def quotes_of(panel: Panel) -> list[Quote]:
    """In the order of `Case.quotes`."""
    rows, columns = np.nonzero(panel.prices.notna().to_numpy())
    dates = panel.prices.index[rows].astype(str)
    prices, years = (
        panel.prices.to_numpy()[rows, columns],
        panel.maturities.to_numpy()[rows, columns],
    )
    return sorted(zip(dates, prices.round(6), np.round(365 * years).astype(int), strict=True))


def random_case(seed: int, layout: str | None = None) -> Case:
    """Half of the cases give the calendar; the others leave it to the names, or to be asked for."""
    rng = np.random.default_rng(seed)
    market = pick(rng, [m for m in MARKETS.values() if m.roots and not m.months_from])
    rows, layout = _market_rows(market, rng), layout or pick(rng, list(LAYOUTS))
    tables = LAYOUTS[layout](rows, rng)
    options = {"calendar": market.code} if rng.random() < 0.5 else {}
    dates = rows["date"].astype(str)
    truth = sorted(zip(dates, rows["price"].round(6), rows["days"], strict=True))
    files, decimal = _saved(tables, rng)
    answers = {"calendar": market.code, "decimal": "comma" if decimal == "," else "point"}
    return Case(layout, files, options, truth, answers)


def pick(rng: np.random.Generator, choices: Any) -> Any:
    """One of them, as it is."""
    return choices[rng.integers(len(choices))]


def _market_rows(market: Listing, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each quote: date, rank, name, contract, number, expiry, days and price."""
    start = pd.Timestamp("1995-01-02") + pd.Timedelta(days=int(rng.integers(11_000)))
    dates = pd.bdate_range(start, periods=rng.integers(12, 45), freq=pick(rng, ["B", "B", "W-FRI"]))
    months = np.datetime64(start, "M") + np.arange(60).astype("m8[M]")
    months = months[[MONTH_LETTERS[n] in market.months for n in months.astype(int) % 12]]
    expiries, depth = last_trade_dates(market, months), int(rng.integers(1, 6))
    front = np.searchsorted(expiries, dates.to_numpy().astype("datetime64[D]"))
    places = (front[:, None] + np.arange(depth)).ravel()
    rows = pd.DataFrame({"date": dates.repeat(depth), "expiry": expiries[places]})
    rows["rank"] = np.tile(np.arange(1, depth + 1), len(dates))
    rows["days"] = (rows["expiry"] - rows["date"]).dt.days
    level, digits = pick(rng, [(3, 3), (70, 2), (450, 2), (1900, 1), (18_000, 0)])
    walk = np.repeat(rng.normal(0, 0.015, len(dates)).cumsum(), depth)
    slope = rng.normal(0, 0.05) * rows["days"] / 365 + rng.normal(0, 0.003, len(rows))
    rows["price"] = (level * np.exp(walk + slope)).round(digits)
    root = market.roots[0].lower() if market.writes_yymm else pick(rng, market.roots)
    code = "{r}{y:02}{n:02}" if market.writes_yymm else pick(rng, _CODES + _MONTHS)
    delivery = pd.DatetimeIndex(months[places])
    rows["contract"] = [_contract_name(code, root, month) for month in delivery]
    rank = pick(rng, _RANKS[3:6] if market.writes_yymm else _RANKS)
    rows["name"] = [rank.format(r=root, k=k) for k in rows["rank"]]
    rows["number"] = 10_000 * delivery.year + 100 * delivery.month
    gaps = (rng.random(len(rows)) < pick(rng, [0, 0, 0.1])) & (rows["date"] > dates[1])
    return rows[~gaps]


def _contract_name(form: str, root: str, month: pd.Timestamp) -> str:
    year, letter = month.year, MONTH_LETTERS[month.month - 1]
    short = {"y": year % 100, "d": year % 10, "e": year // 10 % 10}
    return form.format(r=root, c=letter, m=f"{month:%b}", n=month.month, Y=year, **short)


def _figures(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The price, alone or among the day's other figures."""
    price = rows["price"]
    if rng.random() < 0.3:
        return pd.DataFrame({pick(rng, ["Price", "PX_LAST", "close", "settlement"]): price})
    others = {"Open": price + 1, "High": price + 3, "Low": price - 1, "Last": price + 2}
    counts = {"Volume": rng.integers(1, 9_000, len(rows)), "Prev. Settle": price + 1}
    return pd.DataFrame(others | {"Settle": price} | counts).round(6)


def _wide(rows: pd.DataFrame, by: str, values: str = "price") -> pd.DataFrame:
    return rows.pivot(index="date", columns=by, values=values)[rows[by].unique()]


def _long(rows: pd.DataFrame, rng: np.random.Generator) -> Tables:
    names = pick(
        rng,
        [["contract"], ["contract", "expiry"], ["expiry"], ["name"], ["name", "days"], ["days"]],
    )
    table = pd.concat([rows[["date", *names]], _figures(rows, rng)], axis=1)
    if rng.random() < 0.3:
        table[pick(rng, ["timestamp", "updated", "x"])] = rows["date"]
    table = table.rename(columns={"days": pick(rng, ["days to expiry", "ttm (days)", "DTE"])})
    return {"prices": table[rng.permutation(table.columns)] if rng.random() < 0.3 else table}


def _paired(rows: pd.DataFrame, rng: np.random.Generator) -> Tables:
    partner = pick(rng, ["days", "expiry", "number", "contract"])
    word = {"days": "ttm days", "number": "contract"}.get(partner, partner)
    table = _wide(rows, "name").join(_wide(rows, "name", partner).add_suffix(f" {word}"))
    return {"prices": (table.sort_index(axis=1) if rng.random() < 0.5 else table).reset_index()}


def _blocks(rows: pd.DataFrame, rng: np.random.Generator) -> Tables:
    blocks = {
        name: part[["date", "price"]].set_axis(["Date", "PX_LAST"], axis=1).reset_index(drop=True)
        for name, part in rows.groupby(pick(rng, ["contract", "name"]), sort=False)
    }
    return {"prices": pd.concat(blocks, axis=1)}


def _file_for_each(by: str) -> Callable[[pd.DataFrame, np.random.Generator], Tables]:
    def split(rows: pd.DataFrame, rng: np.random.Generator) -> Tables:
        inside = [by] if rng.random() < 0.3 else []
        table = pd.concat([rows[["date", *inside]], _figures(rows, rng)], axis=1)
        form = pick(rng, ["{}", "CME_{}", "{}_daily", "data/{}"])
        return {form.format(name): part for name, part in table.groupby(rows[by])}

    return split


def _file_for_each_day(rows: pd.DataFrame, rng: np.random.Generator) -> Tables:
    columns = ["date", "contract"] if rng.random() < 0.5 else ["contract"]
    table = pd.concat([rows[columns], _figures(rows, rng)], axis=1)
    return {f"settlements_{day:%Y%m%d}": part for day, part in table.groupby(rows["date"])}


LAYOUTS: dict[str, Callable[[pd.DataFrame, np.random.Generator], Tables]] = {
    "ranks": lambda rows, _: {"prices": _wide(rows, "name").reset_index()},
    "contracts": lambda rows, _: {"prices": _wide(rows, "contract").reset_index()},
    "long": _long,
    "paired": _paired,
    "blocks": _blocks,
    "file for each contract": _file_for_each("contract"),
    "file for each rank": _file_for_each("name"),
    "file for each day": _file_for_each_day,
}


def _saved(tables: Tables, rng: np.random.Generator) -> tuple[dict[str, Any], str]:
    """As text in some dialect, packed or not; or as frames, or Parquet. And the decimal mark."""
    if rng.random() < 0.5:
        tables = {name: table[::-1] for name, table in tables.items()}
    form = pick(rng, ["text", "text", "text", "zip", "gzip", "frame", "parquet"])
    if form == "parquet" and next(iter(tables.values())).columns.nlevels == 1:
        return {f"{name}.parquet": own.to_parquet(index=False) for name, own in tables.items()}, "."
    if form == "frame":
        return dict(tables), "."
    sep, decimal = pick(rng, [(",", "."), (",", "."), (";", ","), ("\t", "."), ("|", ".")])
    dialect = {"sep": sep, "decimal": decimal, "date_format": pick(rng, _DATES), "index": False}
    files = {f"{name}.csv": table.to_csv(**dialect).encode() for name, table in tables.items()}
    if form == "gzip":
        return {f"{name}.gz": gzip.compress(data, mtime=0) for name, data in files.items()}, decimal
    if form == "zip":
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, data in files.items():
                archive.writestr(zipfile.ZipInfo(name), data)
        return {"download.zip": packed.getvalue()}, decimal
    return files, decimal
