"""`Market` on the real panels: its speed, its prices against simulation, and its record.

python -m benchmarks.pricing [PANEL...]
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import sem

import pdsim
from benchmarks import markets
from pdsim.data.rolls import follow, quoted_rows, same_contract
from pdsim.filters.engine import observed

PANELS = ("wti_2015_2018", "natgas_2015_2019", "wti_2019_2020", "wti_2007_2024")


def least_squares_premium(
    market: pdsim.Market, contract: str, strike: float, expiry: float, rate: float, count: int
) -> float:
    """What early exercise adds to a put, on the scenarios (Longstaff and Schwartz, 2001).

    By parity, holding is worth the discounted payoff now plus the call's payoff, which has far
    less noise. The rule sees the contract's price and the spot.
    """
    times = np.linspace(0, expiry, 26)[1:]
    table = market.scenarios(times, count, seed=3)
    prices, spots = (table[name].to_numpy().reshape(count, -1) for name in (contract, "spot"))
    # From each time on, the value of the best rule less that of a forward sale at the strike.
    extra = np.maximum(prices[:, -1] - strike, 0) * np.exp(-rate * expiry)
    call = extra.mean()
    for k in range(len(times) - 2, -1, -1):
        now = (strike - prices[:, k]) * (np.exp(-rate * times[k]) - np.exp(-rate * expiry))
        live = prices[:, k] < strike
        x, y = ((v[live, k] - v[:, k].mean()) / v[:, k].std() for v in (prices, spots))
        x = np.tanh(x / 2)
        terms = np.column_stack([np.vander(x, 6), y, x * y])
        held = terms @ np.linalg.lstsq(terms, extra[live])[0] if live.sum() > 50 else np.inf
        extra[live] = np.where(now[live] > held, now[live], extra[live])
    return float(extra.mean() - call)


def seconds(work: Callable[[], Any]) -> float:
    """The least of three runs."""
    took = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        took.append(time.perf_counter() - began)
    return min(took)


def prices(filtered: Any) -> None:
    """Times, also as multiples of one filter pass; and each price less that of the scenarios."""
    market, names = pdsim.Market(filtered), list(filtered.panel.prices.columns)
    far, panel = names[7], filtered.panel
    trades = {
        "European": lambda: market.option(far, None, 0.5, "put", rate=0.05),
        "American": lambda: market.option(far, None, 0.5, "put", "american", 0.05),
        "spread": lambda: market.spread_option(far, names[8], None, 0.5, "put", 0.05),
        "average": lambda: market.average_option(0.25, 0.5, None, "put", 0.05, fixings=20),
    }
    work = {
        "European": trades["European"],
        "American, Greeks": lambda: trades["American"]().summary(),
        "spread, Greeks": lambda: trades["spread"]().summary(),
        "a year's average, Greeks": lambda: market.average_option(0.1, 1.1).summary(),
        "hedge": lambda: market.hedge({names[-1]: 1}, [names[1], names[6]]),
        "first risk": lambda: market.scaled(1).risk({names[1]: 1, names[-1]: -1}),
    }
    noise, half_life = filtered.noise.to_numpy(), filtered.noise_half_life
    unit = seconds(
        lambda: pdsim.run_filter(filtered.model, panel, noise, "ekf", noise_half_life=half_life)
    )
    for name, job in work.items():
        print(f"  {name}: {1000 * (took := seconds(job)):.1f} ms, {took / unit:.2f} filter passes")
    times = np.linspace(0.25, 0.5, 20)
    table = pd.concat([market.scenarios(times, 20_000, seed)[names[:9]] for seed in range(10)])
    last = table.xs(0.5, level="time")
    front = table.bfill(axis=1).iloc[:, 0].to_numpy().reshape(-1, len(times)).mean(axis=1)
    underlyings = (last[far], last[far], last[far] - last[names[8]], front)
    for (name, trade), underlying in zip(trades.items(), underlyings, strict=True):
        put = trade()
        # Half of a straddle has the mean of an at-the-money put, and less noise.
        payoffs = np.abs(put.strike - underlying) / 2 * np.exp(-0.025)
        premium = (
            least_squares_premium(market, far, put.strike, 0.5, 0.05, 20_000)
            if name == "American"
            else 0
        )
        miss, error = put.price / (payoffs.mean() + premium) - 1, sem(payoffs) / put.price
        print(f"  {name} put {put.price:.4f}: {miss:+.2%} ± {error:.2%} from simulation")


def horizons(fit: pdsim.Fit, panel: pdsim.Panel) -> None:
    """The size of the scenarios' moves over that of the market's own: contracts 4 to 12."""
    panel, in_logs = fit.filter(panel).panel, fit.model.in_logs
    quotes, rows = observed(panel, fit.model.convention), np.arange(len(panel.prices))
    whole = pdsim.Market(fit.filter(panel))
    print(f"  own shocks' correlation a month apart: {whole.error_correlation:.2f}")
    for lag in (5, 21, 63):
        later = np.where(rows + lag < len(rows), rows + lag, -1)
        seen, drawn = (follow(quotes, later, same_contract(panel, later)) - quotes)[:, 3:12], []
        for row in rows[len(rows) // 4 :: len(rows) // 20]:
            market = pdsim.Market(fit.filter(panel.select(end=panel.prices.index[row])))
            # Like the fit, the correlation is that of the whole history.
            market = market._with(_dynamics=whole._estimates.dynamics(row, "history"))
            paths = market.scenarios(lag * panel.dt, 2000, int(row))[panel.prices.columns[3:12]]
            drawn.append((np.log(paths) if in_logs else paths).to_numpy() - quotes[row, 3:12])
        found = []
        for name, apart in (("contracts", 0), ("neighbours' spreads", 1), ("half-year spreads", 6)):
            mixes = (np.eye(9) - bool(apart) * np.eye(9, k=-apart))[:, : 9 - apart]
            ours, theirs = (
                np.nanmean((x @ mixes) ** 2, axis=0) for x in (np.concatenate(drawn), seen)
            )
            low, middle, high = np.quantile(np.sqrt(ours / theirs), [0, 0.5, 1])
            found.append(f"{name} {middle:.2f} ({low:.2f} to {high:.2f})")
        print(f"  over {lag} rows: {', '.join(found)}")


def record(panel: pdsim.Panel) -> None:
    """With the first 60% fitted automatically."""
    names = list(panel.prices.columns)
    check = pdsim.backtest(
        panel, "auto", split=panel.prices.index[int(0.6 * len(panel.prices)) - 1], steps=[1]
    )
    singles = [{name: size} for name in names[:13] for size in (1, -1)]
    pairs = [(a, b) for a in range(0, 6) for b in (a + 1, a + 5, min(12, len(names) - 1))]
    spreads = [{names[a]: size, names[b]: -size} for a, b in pairs for size in (1, -1)]
    for title, positions in (("contracts", singles), ("spreads", spreads)):
        for level in (0.95, 0.99):
            shares = [check.risk(position, level=level).exceedance_rate for position in positions]
            low, middle, high = np.quantile(shares, [0, 0.5, 1])
            rates = f"exceeded on {low:.1%} to {high:.1%}, median {middle:.1%}"
            print(f"  {len(shares)} {title} at {level:.0%}: {rates}")
    position, using = {names[min(12, len(names) - 1)]: 1}, [names[1], names[6]]
    took = seconds(lambda: check.risk(position, using))
    found = check.risk(position, using)
    residuals = ", ".join(f"{k} {v:.1%}" for k, v in found.residual_variance.items())
    print(f"  {position} with {using}, residual variance: {residuals}; {took:.2f} s")
    expected, rate = found.expected_residual_variance, found.days["hedged_exceedance"].mean()
    print(f"  expected {expected:.1%}; hedged value at risk exceeded on {rate:.1%}")


def beyond_the_curve(panel: pdsim.Panel) -> None:
    """The far half of the curve is hidden from the fit, and its last contract but one is held."""
    names, days = list(panel.prices.columns), panel.prices.index
    near, held = panel.select(contracts=names[: len(names) // 2]), names[-2]
    first, quoted = int(0.6 * len(days)), list(near.prices.columns)
    fit = pdsim.fit(near.select(end=days[first - 1]), "auto")
    following = quoted_rows(panel, 1)
    changes = follow(panel.prices.to_numpy(), following, same_contract(panel, following))
    changes = (changes - panel.prices).iloc[first :: max((len(days) - first) // 400, 1)]
    middle, found = quoted[len(quoted) // 2], []
    for day, change in changes[[held, *quoted[1:]]].dropna().iterrows():
        market = pdsim.Market(fit.filter(near.select(end=day)))
        position = {panel.maturities.at[day, held]: 1}
        for using in ([quoted[1], middle], [middle, quoted[-1]]):
            hedge = market.hedge(position, using)
            var = market.risk(position | hedge.to_dict(), 0.95).var
            hedged = change[held] + hedge @ change[using]
            found.append((str(using), change[held], hedged, var, hedge.residual_variance))
    table = pd.DataFrame(found, columns=["using", "result", "hedged", "var", "expected"])
    for using, own in table.groupby("using"):
        left, expected = own["hedged"].var() / own["result"].var(), own["expected"].mean()
        # Gains count as the losses of the opposite position, which doubles the sample.
        needed = (own["hedged"].abs() / own["var"]).quantile(0.9)
        print(
            f"  {held}, unseen, with {using}: left {left:.1%}, expected {expected:.1%}; the right "
            f"95% value at risk was {needed:.2f} times that given"
        )


def main(names: list[str]) -> None:
    """For each panel."""
    warnings.simplefilter("ignore", pdsim.FitWarning)
    for name in names or PANELS:
        panel = markets.load(name)
        fit = pdsim.fit(panel, "auto")
        print(name, fit, flush=True)
        prices(fit.filter(panel))
        horizons(fit, panel)
        record(panel)
        beyond_the_curve(panel)


if __name__ == "__main__":
    main(sys.argv[1:])
