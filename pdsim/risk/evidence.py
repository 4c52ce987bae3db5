"""`RiskBacktest` under the names that release 0.2.0 gave it."""

from dataclasses import dataclass, replace

import pandas as pd

from pdsim.display import Card, Shown
from pdsim.risk.risk_backtest import RiskBacktest

_COLUMNS = {"pnl": "result", "exceedance": "passed", "hedged_pnl": "hedged"}
_COLUMNS |= {"hedged_var": "hedged var", "hedged_exceedance": "hedged passed"}


@dataclass(frozen=True, eq=False, repr=False)
class Evidence(Shown):
    """A `RiskBacktest` under its older names, from `Backtest.evidence`.

    Attributes
    ----------
    level, hedges : float and DataFrame
        As in `RiskBacktest`.
    days : DataFrame
        As there, but `pnl` is called `result`, `exceedance` is `passed`, and the hedged columns are
        `hedged`, `hedged var` and `hedged passed`.
    expected_left : float
        The older name of `RiskBacktest.expected_residual_variance`.
    """

    level: float
    days: pd.DataFrame
    hedges: pd.DataFrame
    expected_left: float

    @property
    def share_passed(self) -> float:
        """The older name of `RiskBacktest.exceedance_rate`."""
        return self._backtest.exceedance_rate

    @property
    def kupiec_p(self) -> float:
        """The same as `RiskBacktest.kupiec_p`."""
        return self._backtest.kupiec_p

    @property
    def variance_left(self) -> pd.Series:
        """The older name of `RiskBacktest.residual_variance`."""
        return self._backtest.residual_variance.rename("variance left")

    def summary(self) -> str:
        """Say in words how the value at risk and the hedge did.

        Returns
        -------
        str
            The same as `RiskBacktest.summary`.
        """
        return self._backtest.summary()

    @property
    def _backtest(self) -> RiskBacktest:
        days = self.days.rename(columns={old: new for new, old in _COLUMNS.items()})
        return RiskBacktest(self.level, days, self.hedges, self.expected_left)

    def _card(self) -> Card:
        return replace(self._backtest._card(), table=self.days)


def as_evidence(test: RiskBacktest) -> Evidence:
    """Return the same figures under the older names."""
    days = test.days.rename(columns=_COLUMNS)
    return Evidence(test.level, days, test.hedges, test.expected_residual_variance)
