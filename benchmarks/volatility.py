"""Implied volatilities against what real markets then did, and against traded options.

python -m benchmarks.volatility [--polynomial] [--every ROWS]

It uses the public calls alone, and follows contracts by itself. `--every 5` gives pdsim weekly
rows, and still judges it on the daily ones.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pdsim
from benchmarks import markets
from benchmarks.pricing import seconds

FITTED, USED, APART, HORIZONS = 756, 504, 21, (21, 63, 126)  # In rows.
CONTRACTS, WEEK = 18, 7 / 365
VOLATILITIES = ("current", "history")
PANELS = ("wti_2007_2024", "natgas_2007_2024")
GAS_DAY = "2020-05-11"
GAS_OPTIONS, OIL_OPTIONS = f"natgas_options_{GAS_DAY}.csv", "wti_options_2020.csv"


def near_contracts(name: str) -> pdsim.Panel:
    """The first 18 contracts, without the negative price."""
    panel = markets.load(name)
    panel = panel.select(contracts=list(panel.prices.columns[:CONTRACTS]))
    return panel.without(panel.prices.to_numpy() <= 0)


def trials(panel: pdsim.Panel, every: int = 1, **options: Any) -> Iterator[dict[str, Any]]:
    """Each fit serves the next 504 rows. On every 21st, it prices an option for each horizon."""
    days, prices, years = panel.prices.index, panel.prices.to_numpy(), panel.maturities.to_numpy()
    clock = (days - days[0]).days.to_numpy() / 365

    def part(first: int, last: int) -> pdsim.Panel:
        rows = np.arange(last, first - 1, -every)[::-1]
        return pdsim.Panel(panel.prices.iloc[rows], panel.maturities.iloc[rows], every / 252)

    def quotes(expiry: float, rows: np.ndarray) -> pd.Series:
        """Of the contract that expires nearest to that time."""
        columns = np.abs(years[rows] + clock[rows, None] - expiry).argmin(axis=1)
        return pd.Series(prices[rows, columns]).dropna()

    for start in range(0, len(days) - FITTED - APART, USED):
        first = start + FITTED - 1
        fit = pdsim.fit(part(start, first), "auto", **options)
        scale = np.log if fit.model.in_logs else np.positive
        for row in range(first, min(first + USED, len(days) - APART), APART):
            today = pdsim.Market(fit.filter(part(start, row)))
            for steps in (steps for steps in HORIZONS if row + steps < len(days)):
                ahead = clock[row + steps] - clock[row]
                column = int(np.argmax(years[row] >= ahead + WEEK))
                name, expiry = panel.prices.columns[column], years[row, column] + clock[row]
                if name not in today.quotes:
                    continue
                later = quotes(expiry, np.arange(row, row + steps + 1))
                before = scale(quotes(expiry, np.arange(row - 100, row + 1))).diff()
                case = {
                    "date": days[row],
                    "steps": steps,
                    "realised": np.sqrt(np.sum(scale(later).diff() ** 2) / ahead),
                    "running mean": np.sqrt(252 * (before**2).ewm(alpha=0.06).mean().iloc[-1]),
                }
                for volatility in VOLATILITIES:
                    market = today.with_volatility(volatility)
                    case[volatility] = market.option(name, expiry=ahead).implied_volatility
                    low, high = market.fan(name, ahead, [0.05, 0.95])[["5%", "95%"]].iloc[0]
                    case[f"{volatility} held"] = low <= later.iloc[-1] <= high
                yield case


def misses(table: pd.DataFrame) -> pd.Series:
    """The mean of |log(implied ÷ realised)|, for each forecast."""
    return (
        np.log(table[[*VOLATILITIES, "running mean"]].div(table["realised"], axis=0)).abs().mean()
    )


def ranges_held(table: pd.DataFrame) -> pd.DataFrame:
    """By the fifth of dates, in the order of the running mean over the history's volatility."""
    month = table[table["steps"] == HORIZONS[0]].set_index("date")
    fifths = table["date"].map(pd.qcut(month["running mean"] / month["history"], 5, labels=False))
    held = table.filter(like=" held")
    parts = {"all": held, "calmest": held[fifths == 0], "wildest": held[fifths == 4]}
    return pd.DataFrame({name: part.mean() for name, part in parts.items()})


def from_ovx(table: pd.DataFrame) -> pd.Series:
    """The mean distance of WTI's volatility at 21 rows from the OVX index, in points."""
    ovx = pd.read_csv(markets.file("ovx.csv"), index_col=0, parse_dates=True)["ovx"]
    month = table[table["steps"] == HORIZONS[0]].set_index("date")[list(VOLATILITIES)]
    return (100 * month).sub(ovx.reindex(month.index), axis=0).abs().mean()


def at_the_money(market: pdsim.Market, file: str) -> pd.DataFrame:
    """By delivery month, out to 1.3 years: that day's settled volatility, and the market's two."""
    chain = pd.read_csv(markets.file(file), parse_dates=["date", "expiry"]).dropna()
    out_of_the_money = (chain["kind"] == "call") == (chain["strike"] >= chain["future"])
    is_near = (chain["expiry"] - chain["date"]).dt.days < 1.3 * 365
    chain, rows = chain[out_of_the_money & is_near & (chain["date"] == market.date)], {}
    for month, quotes in chain.sort_values("strike").groupby("delivery_month"):
        name, expiry, future = quotes.iloc[0][["contract", "expiry", "future"]]
        rows[month] = {"settled": np.interp(future, quotes["strike"], quotes["iv"])} | {
            kind: market.with_volatility(kind).option(name, expiry=expiry).implied_volatility
            for kind in VOLATILITIES
        }
    return 100 * pd.DataFrame(rows).T


def settlements() -> None:
    """Gas from several lengths of history, and WTI on each of its dates; with no later futures."""

    def compared(panel: pdsim.Panel, file: str) -> pd.DataFrame:
        table = at_the_money(pdsim.Market(pdsim.fit(panel, "auto").filter(panel)), file)
        off = table[list(VOLATILITIES)].sub(table["settled"], axis=0).abs().mean()
        day, shape = panel.prices.index[-1], panel.prices.shape
        print(f"{file}, {day:%Y-%m-%d}, from {shape}: points off: {_text(off, '.1f')}")
        print(f"  {table.index[0]}, the first of {len(table)}: {_text(table.iloc[0], '.0f')}")
        return table

    whole = markets.load("natgas_2007_2024").select(end=GAS_DAY)
    oil, gas = map(near_contracts, PANELS)
    gas = gas.select(end=GAS_DAY)
    for panel in (_last(gas, FITTED), _last(gas, FITTED + USED), gas, whole):
        table = compared(panel, GAS_OPTIONS)
        winter = table.loc["2021-02"] - table.loc["2021-04"]
        print(f"  February 2021 over April: {_text(winter, '.1f')}", flush=True)
    for day in pd.read_csv(markets.file(OIL_OPTIONS))["date"].unique():
        compared(_last(oil.select(end=day), FITTED), OIL_OPTIONS)


def _last(panel: pdsim.Panel, rows: int) -> pdsim.Panel:
    return panel.select(panel.prices.index[-rows])


def building() -> None:
    """The time to build a market, also as a multiple of the filter's pass."""
    for name in ("wti_2015_2018", "natgas_2015_2019", "wti_2007_2024"):
        panel = markets.load(name)
        filtered = (fit := pdsim.fit(panel, "auto")).filter(panel)
        took = seconds(partial(pdsim.Market, filtered, "current"))
        unit = seconds(partial(fit.filter, panel))
        print(f"{name}: built in {took:.2f} s, {took / unit:.1f} times fit.filter")


def _text(figures: pd.Series, form: str) -> str:
    return ", ".join(f"{name} {figure:{form}}" for name, figure in figures.items())


def main() -> None:
    """Both long panels; then, for the default options, the settlements and the speed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--polynomial", action="store_true")
    parser.add_argument("--every", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", pdsim.FitWarning)
    options = {"degree": 2} if args.polynomial else {}
    for name in PANELS:
        table = pd.DataFrame(trials(near_contracts(name), args.every, **options))
        print(f"{name}, {len(table)} options, miss: {_text(misses(table), '.1%')}")
        for label, row in ranges_held(table).iterrows():
            print(f"  90% ranges, {label}: {_text(row, '.1%')}", flush=True)
        if name.startswith("wti") and not args.polynomial:
            print(f"  points from OVX: {_text(from_ovx(table), '.1f')}")
    if not args.polynomial and args.every == 1:
        settlements()
        building()


if __name__ == "__main__":
    main()
