"""Today's curve of a market of delivery periods, and which kind of curve a panel has."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.board import Board, Contract, month_of
from pdsim.data.delivery import nearest_month, periods_of, years_of
from pdsim.data.labels.periods import Months
from pdsim.data.labels.row_labels import row_name
from pdsim.data.lookup import find
from pdsim.data.overlaps import Span, implications
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.monthly_shape import monthly_prices, reconciled
from pdsim.forward.quoted_curve import Name, QuotedCurve, plain_curve
from pdsim.forward.schedule import Schedule, monthly_columns
from pdsim.models import polynomials
from pdsim.models.curves import period_loadings
from pdsim.models.seasonality import delivery_days

# Both are shares of an exposure's largest month. Deltas are found by bumps, to within the first.
# Discounting alone tilts a year by up to the second, which leaves next to no risk.
_ROUNDING, SLIGHT = 1e-3, 0.05
_DIGITS = 9  # Of a delta. Beyond these, one in a quote that does not matter is rounding error.


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodCurve(QuotedCurve):
    """Its `names` and `quotes` are of the m months that the n quoted periods hold.

    So whatever prices or hedges single futures works on those months, and a period is a mean.

    Attributes
    ----------
    months : (m,) array
        Counted from January 1970.
    holder_columns : (m,) array
        The panel's column of the shortest quote that holds each.
    periods : Series
        The quotes, by the panel's names for them, in the order of their starts.
    spans : tuple
        Each one's months.
    slopes : (m, n) array
        Of each month's price in each quote that the others do not imply.
    """

    months: Places
    holder_columns: Places
    periods: pd.Series
    spans: tuple[Span, ...]
    slopes: Array = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def listed(self) -> pd.Series:
        """The prices that the market quotes, by the panel's names for them."""
        return self.periods.copy()

    @cached_property
    def volumes(self) -> Array:
        """The (n, m) hours or days that each quote delivers in each month."""
        first, stop = np.array(self.spans).T[..., None]
        volumes = self.board.terms.volumes(first.min(), stop.max())[self.months - first.min()]
        return ((self.months >= first) & (self.months < stop)) * volumes

    @property
    def shares(self) -> Array:
        """The (n, m) weight of each month in each quote."""
        return self.volumes / self.volumes.sum(axis=1, keepdims=True)

    @property
    def holders(self) -> pd.Index:
        """For each month, the name of the shortest quote that holds it."""
        return self.board.panel.prices.columns[self.holder_columns]

    def usual_points(self) -> list[Name]:
        """Return each month, from the next one to a year beyond the quotes."""
        first = min(month_of(self.board.today).ordinal + 1, self.months[0])
        return [pd.Period(ordinal=n, freq="M") for n in range(first, self.months[-1] + 13)]

    def places(self, baskets: Baskets) -> Places:
        """Return the place of each of the `baskets` among the `listed` quotes, or else −1."""
        columns = baskets.firsts.columns
        firsts = np.where(columns < 0, -1, self.months[columns])
        known = {span: n for n, span in enumerate(self.spans)}
        spans = zip(firsts.tolist(), (firsts + baskets.counts).tolist(), strict=True)
        return np.array([known.get(span, -1) for span in spans], np.intp)

    def is_spanned(self, legs: Legs, amounts: Array) -> bool:
        """Return whether quotes can make up those amounts of `legs`, so that no shape matters."""
        held = legs.columns >= 0
        wanted = np.bincount(legs.columns[held], amounts[held], len(self.months))
        rest = wanted - wanted @ self._projection
        return bool(np.abs(rest).max() <= SLIGHT * np.abs(wanted).max())

    def baskets(self, contracts: Sequence[Name | Contract]) -> Baskets:
        """Do as `legs` does, for contracts that may be delivery periods."""
        parts = [self._basket(contract) for contract in contracts]
        return Baskets.joined(parts) if parts else super().baskets(contracts)

    def by_quote(self, deltas: Array) -> pd.Series:
        """Return by `listed` quote the slopes of a figure, from its `deltas` in the months.

        They are in the quotes that no others imply, with the rest moving to match. But a figure
        that rests on one quoted period as a whole has its slope there.
        """
        total, tolerance = deltas.sum(), _ROUNDING * np.abs(deltas).max()
        is_whole = np.abs(deltas - total * self.shares).max(axis=1) <= tolerance
        slopes = total * np.eye(len(is_whole))[is_whole.argmax()]
        if not is_whole.any():
            slopes = (deltas @ self.slopes).round(_DIGITS) + 0.0
        return pd.Series(slopes, self.periods.index)

    def requoted(self, names: Sequence[Name], prices: Array) -> "PeriodCurve":
        """Return the curve on which those quoted periods have other prices."""
        return replace(self, periods=self._with_prices(names, prices)).shaped()

    def on_board(self, board: Board) -> "PeriodCurve":
        """Return the curve of the same quotes, with the weights and the codes of another board."""
        return replace(self, board=board).shaped()

    def shaped(self) -> "PeriodCurve":
        """Return it with the months' names and prices that its `periods` call for."""
        mixes = implications(self.spans, self.board.terms)
        quotes = reconciled(self.periods.to_numpy(), mixes, self.volumes.sum(axis=1))
        model, years = self.model_quotes(self.maturities), self.maturities
        is_own, convention = mixes.diagonal() != 0, self.model.convention
        try:
            found = monthly_prices(model, years, self.shares, quotes, is_own, convention)
        except FloatingPointError:
            raise self._impossible(model) from None
        prices, slopes = found
        names = pd.Index([own.code for own in self._contracts], name="contract")
        return replace(self, names=names, quotes=prices, slopes=slopes)

    def model_quotes(self, maturities: Array) -> Array:
        """The model's own price, as the filter sees it, of the month that begins at each time."""
        today = self.board.days[self.row]
        months = nearest_month(today + DAYS_A_YEAR * maturities)
        lengths, days = years_of(months, months + 1, today)[1], delivery_days(self.date, maturities)
        terms = polynomials.basis(self.state, self.model.degree)
        return period_loadings(self.model, days, maturities, lengths) @ terms

    def contracts(self, legs: Legs) -> list[Contract]:
        """Return each leg's month."""
        own = zip(legs.columns, self.board.today + DAYS_A_YEAR * legs.maturities, strict=True)
        return [self._contracts[n] if n >= 0 else self.board.expiring_on(day) for n, day in own]

    @cached_property
    def _contracts(self) -> list[Contract]:
        return [self.board.contract(pd.Period(ordinal=n, freq="M")) for n in self.months.tolist()]

    @cached_property
    def _projection(self) -> Array:
        return np.linalg.pinv(self.shares, rcond=1e-9) @ self.shares

    def _basket(self, contract: Name | Contract) -> Baskets:
        found = contract
        if isinstance(contract, str | pd.Period):
            found = find(self.board, str(contract))
        elif isinstance(contract, Contract) and contract.n_months > 1:
            found = Months(contract.delivery, contract.delivery + contract.n_months - 1)
        return self.strip(found) if isinstance(found, Months) else super().baskets([contract])

    def _impossible(self, model: Array) -> InputError:
        misses = np.log(self.periods / (self.shares @ np.exp(model)))
        name = (misses - misses.median()).abs().idxmax()
        return InputError(
            f"The quotes of {row_name(self.label)} leave some month a price of 0 or below, which "
            f"Schwartz-Smith cannot give. Correct or blank {name}, at {self.periods[name]:g}, or "
            "those that overlap it; or use the polynomial model.",
            kind="not-positive",
            place=f"{name} on {row_name(self.label)}",
        )

    def _name_of(self, contract: Contract) -> str:
        return contract.code


def curve_on(filtered: FilterResult, row: int, schedule: Schedule, board: Board) -> QuotedCurve:
    """Return the curve of a `row` that has quotes, whose `schedule` is given."""
    plain, panel = plain_curve(filtered, row, schedule, board), filtered.panel
    if (periods := periods_of(panel)) is None:
        return plain
    columns = panel.prices.columns.get_indexer(plain.names)
    spans = np.column_stack([periods.first[row, columns], periods.stop[row, columns]]).astype(int)
    order = np.lexsort(spans.T[::-1])
    months, _, holders = monthly_columns(panel, row)
    return PeriodCurve(
        **vars(replace(plain, unquoted={})),  # A period with no quote is priced like any other.
        months=months[holders >= 0],
        holder_columns=holders[holders >= 0],
        periods=plain.listed.iloc[order],
        spans=tuple(map(tuple, spans[order].tolist())),
    ).shaped()
