"""From a position on today's curve to the lots that hedge it, with what a trader should know."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.phrases import duration_text, share_text
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.quoted_curve import Name, QuotedCurve
from pdsim.pricing.holdings import Holdings
from pdsim.risk.hedges import best_contracts, best_hedge, in_whole_lots

_ABOUT_TO_EXPIRE = 7 / DAYS_A_YEAR  # Such a contract is not chosen, unless the position is in it.
_LARGE_HEDGE = 3.0  # Times the position's lots. Costs and margin then outweigh a small gain.


class _WithoutPandasHelp(type):
    """`help` lists what `dir` gives of a class, and pandas' part would run to 16,000 lines."""

    def __dir__(cls) -> list[str]:
        return list(vars(cls))


class Hedge(Shown, pd.Series, metaclass=_WithoutPandasHelp):
    """The lots of each contract to add to a position, negative to sell. It is from `Market.hedge`.

    It is a pandas Series, by contract, with three more attributes. They hold for these very lots,
    so arithmetic, slices and `copy()` give a plain Series.
    """

    @property
    def residual_variance(self) -> float:
        """The share of the position's variance that the fit expects to remain once it is hedged.

        Its square root is the share of the P&L's standard deviation: 0.04 leaves a fifth.
        """
        return float(self.attrs.get("variance_left", np.nan))

    @property
    def contracts(self) -> list[str]:
        """The code of each hedging contract, such as "NGZ20", by whichever name it was given."""
        return list(self.attrs.get("contracts", ()))

    @property
    def warning(self) -> str:
        """Why the hedge is in doubt, or "" if it is not."""
        return str(self.attrs.get("warning", ""))

    def _card(self) -> Card:
        figures = {"residual_variance": share_text(self.residual_variance)}
        if self.contracts != list(self.index):
            figures["contracts"] = ", ".join(self.contracts)
        return Card("in lots to add", figures, self.to_frame(), self.warning)

    def __repr__(self) -> str:
        card = self._card()
        lines = [f"{name}: {figure}" for name, figure in card.figures.items()]
        lines += [f"Warning: {card.warning}"] * bool(card.warning)
        return "\n".join([pd.Series.__repr__(self), *lines])


def hedge_of(
    curve: QuotedCurve,
    dynamics: Dynamics,
    step: float,
    legs: Legs,
    amounts: Array,
    using: Sequence[Name] | None,
    in_money: bool,
    whole_lots: bool,
) -> tuple[Hedge, Array]:
    """Return the lots to add by contract, and the maturities that they and the position rest on.

    `amounts` are what the position gains if each of its `legs` rises by 1. A lot of a hedge gains
    the value of a point if they are `in_money`, and else 1.
    """
    if using is not None and not using:
        raise InputError(
            f"Give contracts to hedge with, like using=[{curve.names[0]!r}].",
            kind="argument",
            place="using",
        )
    names = _candidates(curve, legs) if using is None else list(using)
    both = Baskets.joined([Baskets.singles(legs), curve.baskets(names)])
    contracts, n, terms = curve.traded(both), len(amounts), curve.board.terms
    sizes = np.array(
        [terms.point_value(c.delivery, c.n_months) if in_money else 1 for c in contracts]
    )
    covariance = covariance_of(both, curve.forwards(both.legs), dynamics, step)
    covariance, held = covariance * np.outer(sizes, sizes), amounts / sizes[:n]
    used = np.arange(len(contracts))
    if using is None:
        used = np.append(used[:n], n + np.array(best_contracts(covariance, held), np.intp))
        covariance, names = covariance[np.ix_(used, used)], [contracts[k].code for k in used[n:]]
    added, before, after = best_hedge(covariance, held, names) if names else (np.empty(0), 0.0, 0.0)
    if whole_lots and names:
        added, after = in_whole_lots(covariance, held, added)
    hedge = Hedge(added + 0.0, pd.Index(names, name="contract"), name="hedge")
    hedge.attrs["variance_left"] = after / before if before > 0 else 0.0
    hedge.attrs["contracts"] = [contracts[k].code for k in used[n:]]
    return hedge, both.means(both.legs.maturities)[used]


def covariance_of(baskets: Baskets, prices: Array, dynamics: Dynamics, step: float) -> Array:
    """Return that of the contracts' price changes over a row. `prices` are those of their legs."""
    shares = baskets.shares
    return shares @ dynamics.change_covariance(baskets.legs.maturities, prices, step) @ shares.T


def cautions_about(hedge: pd.Series, held: Holdings) -> list[str]:
    """Return why the hedge of a book may disappoint."""
    cautions, lots = [], np.abs(held.delta() / held.point_values).sum()
    if (beyond := held.legs.maturities.max(initial=0) - held.day.curve.maturities[-1]) > 0:
        cautions.append(
            f"The position reaches {duration_text(beyond)} beyond the last quote, where no price "
            "confirms the model. The residual risk can be twice the figure given, and in a "
            "seasonal market the hedge may not help at all."
        )
    if lots and (times := hedge.abs().sum() / lots) > _LARGE_HEDGE:
        cautions.append(
            f"This hedge has {times:.1f} times as many lots as the position. It is dear to trade, "
            "and leans hard on the model; fewer contracts, or ones further apart, give a smaller "
            "one."
        )
    return cautions


def shape_caution(curve: QuotedCurve, legs: Legs, amounts: Array) -> str:
    """Return why no quoted periods can hedge those `amounts` in full, or "" if they can."""
    if curve.is_spanned(legs, amounts):
        return ""
    return (
        "Part of the position is in months that are quoted only within a quarter or a year. How "
        "they move against the rest of that period cannot be hedged yet, and is not counted in the "
        "residual variance."
    )


def _candidates(curve: QuotedCurve, legs: Legs) -> list[str]:
    names = curve.listed.index
    firsts = curve.baskets([*names]).firsts
    is_held = np.isin(firsts.columns, legs.columns) & (firsts.maturities > 0)
    usable = is_held | (firsts.maturities >= _ABOUT_TO_EXPIRE)
    return list(names[usable] if usable.any() else names)
