"""The reader's calendars against published dates, and its speed on many files."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pdsim
from pdsim.data.calendars import last_trade_dates
from pdsim.data.markets import MONTH_LETTERS, find_calendar


def calendar_misses(folder: Path) -> pd.DataFrame:
    """For each published last trading day: its market, and the days by which the rule is off."""
    tables = [pd.read_csv(path) for path in sorted(folder.glob("last_trade_dates*.csv"))]
    rows = pd.concat([table.rename(columns={"root": "market"}) for table in tables])
    rows = rows.reset_index(drop=True)
    for code, own in rows.groupby("market"):
        months = own["delivery_month"].to_numpy().astype("datetime64[M]")
        off = last_trade_dates(find_calendar(code), months) - own["last_trade"].to_numpy("M8[D]")
        rows.loc[own.index, "off"] = off.astype(int)
    return rows


def many_files(folder: Path, n_files: int = 300, n_rows: int = 2000, **dialect: str) -> None:
    """A file for each monthly oil contract, with the day's seven usual figures."""
    rng = np.random.default_rng(0)
    months = np.datetime64("2000-01") + np.arange(n_files).astype("m8[M]")
    for month, expiry in zip(months, last_trade_dates(find_calendar("CL"), months), strict=True):
        settle = 60 * np.exp(rng.normal(0, 0.01, n_rows).cumsum())
        prices = {
            name: settle + rng.normal(0, 0.3, n_rows) for name in ("Open", "High", "Low", "Last")
        }
        counts = {name: rng.integers(0, 500_000, n_rows) for name in ("Volume", "Open Interest")}
        dates = pd.bdate_range(end=expiry, periods=n_rows, name="Date")
        name = f"CL{MONTH_LETTERS[month.astype(int) % 12]}{month.item().year}.csv"
        table = pd.DataFrame(prices | {"Settle": settle} | counts, dates)
        table.round(2).to_csv(folder / name, **dialect)


def main() -> None:
    """Print both."""
    if folder := os.environ.get("PDSIM_DATA_DIR"):
        for code, own in calendar_misses(Path(folder)).groupby("market"):
            exact, worst = (own["off"] == 0).sum(), own["off"].abs().max()
            print(f"{code}: {exact} of {len(own)} exact; largest miss {worst:.0f} days")
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    for title, dialect in (("plain", {}), ("European", european)):
        with tempfile.TemporaryDirectory() as name:
            many_files(Path(name), 300, 2000, **dialect)
            began = time.perf_counter()
            quotes = pdsim.read_panel(name).prices.count().sum()
            ours = time.perf_counter() - began
            for path in Path(name).iterdir():
                pd.read_csv(path, index_col=0, parse_dates=True, **dialect)
            theirs = time.perf_counter() - began - ours
        print(
            f"300 {title} files, {quotes:,} quotes: {ours:.1f} s, "
            f"{ours / theirs:.1f} times pandas.read_csv told their format"
        )


if __name__ == "__main__":
    main()
