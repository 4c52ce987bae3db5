"""Delivery periods against real Nordic power quotes.

python -m benchmarks.periods [--polynomial]

It follows contracts, and weighs them by their hours, without the library's help.
"""

import argparse
import resource
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import pdsim
from benchmarks import markets
from benchmarks.pricing import seconds
from pdsim.data.period_board import board_of
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.estimates import estimate
from pdsim.forward.period_curve import curve_on
from pdsim.risk.hedging import covariance_of

NORDIC, LAST_FITTED = "nordic_power_2011_2016.csv", "2013-12-31"
LENGTHS = {"M": 1, "Q": 3, "Y": 12}
PARTS = {12: 3, 3: 1}  # The length of what a year and a quarter are cut into.


def panel_of_all() -> pdsim.Panel:
    """Every quote before its delivery."""
    return pdsim.read_panel(markets.file(NORDIC), periods="all")


def quotes_of(panel: pdsim.Panel) -> pd.DataFrame:
    """A row for each quote: date, contract, price, its `first` month, `months`, `rank`, `hours`."""
    cells = {"price": panel.prices.stack(), "years": panel.maturities.stack()}
    rows = pd.DataFrame(cells).dropna().rename_axis(["date", "contract"]).reset_index()
    lengths = dict(zip(panel.prices.columns, panel.delivery_months or (), strict=True))
    begin = rows["date"] + pd.to_timedelta((365 * rows.pop("years")).round() + 1, "D")
    first, months = pd.PeriodIndex(begin, freq="M"), rows["contract"].map(lengths).to_numpy()
    ends = (own.start_time.tz_localize("Europe/Oslo") for own in (first, first + months))
    today = pd.PeriodIndex(rows["date"], freq="M").asi8
    return rows.assign(
        first=first.asi8,
        months=months,
        rank=first.asi8 // months - today // months,
        hours=-np.subtract(*ends) / pd.Timedelta(hours=1),
    )


def volatilities(filtered: FilterResult) -> pd.DataFrame:
    """The first three months, quarters and years: the data's volatility, and the model's.

    The model's is that of the law by which hedges and risk take one row's moves, on every tenth.
    """
    panel, in_logs = filtered.panel, filtered.model.in_logs
    rows = quotes_of(panel).query("rank <= 3")
    values = np.log(panel.prices) if in_logs else panel.prices
    squares = (values.diff() ** 2).div(panel.steps, axis=0).stack()
    rows = rows.join(squares.rename("data"), on=["date", "contract"]).assign(model=np.nan)
    places = panel.prices.index.get_indexer(rows["date"].unique()[::10])
    for curve, law in curves_of(filtered, places.tolist()):
        own = rows[rows["date"] == curve.date]
        baskets = curve.baskets([*own["contract"]])
        moves = covariance_of(baskets, curve.forwards(baskets.legs), law, panel.dt)
        variances = moves.diagonal() / panel.dt
        rows.loc[own.index, "model"] = variances / (own["price"] ** 2 if in_logs else 1)
    table = np.sqrt(rows.groupby(["months", "rank"])[["data", "model"]].mean())
    letters = {length: letter for letter, length in LENGTHS.items()}
    table.index = [f"{letters[months]}+{rank}" for months, rank in table.index]
    return table.assign(ratio=table["model"] / table["data"])


def curves_of(filtered: FilterResult, rows: Any) -> Iterator[tuple[Any, Any]]:
    """The curve and the law that a `Market` would have on each of those rows."""
    estimates = estimate(filtered, filtered, len(filtered.panel.prices) - 1)
    for row in rows:
        law = estimates.dynamics(row, "history")
        yield curve_on(filtered, row, law.schedule, board_of(filtered.panel, row)), law


def repricing(filtered: FilterResult, every: int = 1) -> float:
    """The largest miss of a quote that overlaps no other, in price units."""
    rows, worst = quotes_of(filtered.panel).groupby("date"), 0.0
    for curve, _ in curves_of(filtered, range(0, len(filtered.panel.prices), every)):
        own = rows.get_group(curve.date)
        first, stop = own["first"].to_numpy(), (own["first"] + own["months"]).to_numpy()
        alone = own[((first[:, None] < stop) & (stop[:, None] > first)).sum(axis=1) == 1]
        prices = curve.prices(curve.baskets([*alone["contract"]]))
        worst = max(worst, np.abs(prices - alone["price"].to_numpy()).max(initial=0))
    return worst


def approximation(filtered: FilterResult) -> pd.Series:
    """How far the filter's prices are from the exact mean over each period's days, as a share."""
    gaps = []
    for own in quotes_of(filtered.panel).iloc[::20].itertuples():
        first = pd.Period(ordinal=own.first, freq="M")
        days = pd.date_range(first.start_time, (first + own.months - 1).end_time)
        ends = (days - own.date).days.to_numpy()
        years = np.array([ends - 1, ends]) / 365
        exact = filtered.model.futures_price(filtered.states.loc[own.date], years, own.date).mean()
        gaps.append(abs(filtered.fitted.at[own.date, own.contract] / exact - 1))
    return pd.Series(gaps).agg(["mean", "max"])


def hidden(fit: pdsim.Fit, panel: pdsim.Panel, length: int, every: int = 1) -> pd.Series:
    """The mean miss, as a share, of the quarters of a year (12) or the months of a quarter (3).

    One period at a time, all that is shorter within it is hidden from the filter and the curve on
    every date after the fit. The rivals are the period's own price, and that times the mean ratio.
    """
    rows = quotes_of(panel)
    rows["block"] = rows["first"] // length
    wholes = rows[rows["months"] == length].set_index(["date", "block"])[["price", "rank"]]
    inner = rows[rows["months"] < length].join(wholes.add_prefix("whole_"), on=["date", "block"])
    parts = inner[inner["months"] == PARTS[length]].dropna()
    parts = parts[
        parts.groupby(["date", "block"])["price"].transform("size") == length // PARTS[length]
    ]
    is_later, place = parts["date"] > LAST_FITTED, parts["first"] % 12
    ratios = (parts["price"] / parts["whole_price"])[~is_later].groupby(place).mean()
    parts = parts.assign(flat=parts["whole_price"], ratio=parts["whole_price"] * place.map(ratios))
    parts = parts[is_later & parts["date"].isin(panel.prices.index[::every])].assign(curve=np.nan)
    for rank, own in parts.groupby("whole_rank"):
        gone = inner[(inner["whole_rank"] == rank) & (inner["date"] > LAST_FITTED)]
        cells = np.zeros(panel.prices.shape, bool)
        index, columns = panel.prices.axes
        cells[index.get_indexer(gone["date"]), columns.get_indexer(gone["contract"])] = True
        dates = index.get_indexer(own["date"].unique())
        for curve, _ in curves_of(fit.filter(panel.without(cells)), dates.tolist()):
            today = own[own["date"] == curve.date]
            parts.loc[today.index, "curve"] = curve.prices(curve.baskets([*today["contract"]]))
    misses = parts[["curve", "flat", "ratio"]].div(parts["price"], axis=0) - 1
    return misses.abs().mean(skipna=False)


def by_rank(panel: pdsim.Panel) -> pdsim.Panel:
    """The same quotes in rolling columns, so that a position can keep its rank."""
    rows = quotes_of(panel).sort_values(["months", "rank"])
    letters = {length: letter for letter, length in LENGTHS.items()}
    names = rows["months"].map(letters) + "+" + rows["rank"].astype(str)
    table = rows.assign(name=names).pivot(index="date", columns="name", values="price")
    return pdsim.read_panel(table[names.unique()], periods="all")


def later_record(panel: pdsim.Panel, **options: Any) -> None:
    """Value at risk, hedges and volatility forecasts on the years after the fit."""
    test = pdsim.backtest(by_rank(panel), split=LAST_FITTED, **options)
    for held, using in (
        ("M+2", "Q+1"),
        ("Q+2", "Q+3"),
        ("Q+5", "Y+2"),
        ("Y+1", "Y+2"),
        ("Y+3", "Y+2"),
    ):
        record = test.risk({held: 1}, [using], volatility="current")
        print(f"{held} with {using}: {record.summary()}")
    print(test.volatility.summary())


def option_record(fit: pdsim.Fit, panel: pdsim.Panel) -> pd.DataFrame:
    """Options that expire with the second quarter and the first year, priced each month from 2014,
    against the volatility that their contracts then had."""
    rows, cases = quotes_of(panel), []
    moves = np.log(panel.prices).diff()
    for date in panel.prices[LAST_FITTED:].iloc[5:-130:21].index:
        market = pdsim.Market(fit.filter(panel.select(end=date)), "current")
        for months, rank in ((3, 2), (12, 1)):
            own = rows[(rows["date"] == date) & (rows["months"] == months) & (rows["rank"] == rank)]
            for name in own["contract"]:
                later = moves.loc[date:, name].iloc[1:].dropna()
                if len(later) >= 40:
                    implied = market.option(name).implied_volatility
                    cases.append((months, implied, np.sqrt((later**2).mean() / panel.dt)))
    table = pd.DataFrame(cases, columns=["months", "implied", "realised"])
    table["miss"] = np.log(table["implied"] / table["realised"]).abs()
    return table.groupby("months").mean()


def main() -> None:
    """Print every figure of the manual's section."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--polynomial", action="store_true")
    options: dict[str, Any] = {
        "model": "auto",
        "degree": 1 if parser.parse_args().polynomial else None,
    }
    warnings.simplefilter("ignore", pdsim.FitWarning)
    panel = panel_of_all()
    began, fit = time.perf_counter(), pdsim.fit(panel, **options)
    took, megabytes = (
        time.perf_counter() - began,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )
    print(f"{panel.describe()}\n{fit.title}: {took:.1f} s, {megabytes:.0f} MB in all")
    filtered = fit.filter(panel)
    market = pdsim.Market(filtered)
    moved = {"Cal-20": 23.0}
    print(f"A Market: {seconds(lambda: pdsim.Market(filtered)):.2f} s")
    print(
        f"A day's curve: {1e3 * seconds(lambda: market.with_quotes(moved).monthly_curve()):.0f} ms"
    )
    print(volatilities(filtered).T.round(3).to_string())
    print(f"Largest miss of a quote that overlaps no other: {repricing(filtered):.1g}")
    print(f"The filter against the exact mean: {approximation(filtered).round(5).to_dict()}")
    early = pdsim.fit(panel.select(end=LAST_FITTED), **options)
    misses = {"quarters": hidden(early, panel, 12), "months": hidden(early, panel, 3)}
    print(f"{early.title}, up to {LAST_FITTED}. Hidden:\n{(100 * pd.DataFrame(misses)).round(2)}")
    later_record(panel, **options)
    if early.model.in_logs:
        print(option_record(early, panel).round(3))


if __name__ == "__main__":
    main()
