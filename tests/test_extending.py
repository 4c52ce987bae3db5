"""The architecture page's recipes: one entry in a table reaches every figure."""

from dataclasses import dataclass

import numpy as np
import pytest

import pdsim
from pdsim.forward.volatility import multiplier
from pdsim.instruments import trades

EXPIRY = "2020-11-24"


class Gap(trades.Payoff):
    """A plain option that pays 1 more if it ends in the money."""

    is_plain = False

    def pays(self, gains):
        return super().pays(gains) + (self.sign * gains > 0)

    def replica(self, strike, sd):
        step = self.sign * 0.005 * sd
        size = 0.5 / abs(step)
        return [(1.0, strike), (size, strike - step), (-size, strike + step)]


@dataclass(frozen=True)
class Flat:
    """The same multiplier for every contract at every time."""

    level: float

    def breaks(self, until):
        return np.empty(0)

    def multiplier(self, times, maturities):
        return np.full((1, len(times)), self.level)


@pytest.fixture
def with_gap(monkeypatch):
    monkeypatch.setitem(trades.PAYOFFS, "gap put", Gap(-1.0))


@pytest.mark.parametrize("name", ["logs", "negative"])
def test_a_new_payoff_is_read_and_priced_as_its_scenarios_pay(with_gap, on, book, name):
    market = on(name=name)
    strike = market.quotes["NG07"]
    held = book(f"gap put,Dec-20,1,{strike}", "spread gap put,Sep-20/Dec-20,2,1")
    assert [line.type for line in held.lines] == ["gap put", "spread gap put"]
    ends = market.scenarios(EXPIRY, 100_000, seed=1)["NG07"]
    paid = (strike - ends).clip(0) + (ends < strike)
    price = market.value(held).details.at[0, "price"]
    assert price == pytest.approx(paid.mean(), abs=4 * paid.sem())
    assert market.risk(held).var > 0


def test_a_payoff_that_jumps_is_worth_its_cash_on_its_last_day(with_gap, on):
    option = on().option("Dec-20", expiry=0.0, kind="gap put")
    assert (option.price, option.delta.sum()) == (0, 0)


@pytest.mark.slow
def test_a_new_volatility_has_a_name_in_markets_and_reports(
    monkeypatch, oil_fit, oil_panel, tmp_path
):
    monkeypatch.setitem(multiplier.VOLATILITIES, "double", lambda past, row: Flat(2.0))
    usual, wild = (pdsim.Market(oil_fit.filter(oil_panel), name) for name in ("history", "double"))
    assert wild.option("C4").price == pytest.approx(usual.scaled(2).option("C4").price)
    pdsim.write_workbook(oil_fit, oil_panel, tmp_path / "tables.xlsx", volatility="double")


def test_the_risk_of_options_follows_a_swapped_volatility(monkeypatch, history_on, book):
    straddle = book("call,Dec-20,1,50", "put,Dec-20,1,50")

    def risk(level_on):
        monkeypatch.setitem(multiplier.VOLATILITIES, "current", lambda _, row: Flat(level_on(row)))
        market = pdsim.Market(history_on(), "current")
        return market.risk(straddle), market.value(straddle), market.option("Dec-20", 50)

    still, *_ = risk(lambda row: 1.0)
    halving, valued, option = risk(lambda row: 2.0 ** -(row % 2))
    # Half of all rows halve the volatility, which costs about half of the time value.
    assert halving.var > 0.3 * valued.vega * 100 * option.implied_volatility > 3 * still.var
