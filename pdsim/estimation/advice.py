"""Which of several fits to prefer. A right volatility comes first, and the likelihood last."""

from collections.abc import Mapping

import pandas as pd

from pdsim.estimation.checks import FAIL

_CLEAR_GAP = 10.0  # In BIC: "very strong" evidence, on the scale of Kass and Raftery (1995).
# Failed checks, gravest first. The last two cast doubt on the parameters more than on the prices.
_GRAVITY = (("volatility",), ("persistence", "seasonality", "quotes"), ("factors", "convergence"))


def advice(checks: Mapping[str, pd.DataFrame], bic: pd.Series) -> str:
    """A few sentences, from each fit's `checks` and its BIC on the same quotes."""
    failures = {
        name: tuple(table["verdict"].filter(names).eq(FAIL).sum() for names in _GRAVITY)
        for name, table in checks.items()
    }
    best, *others = sorted(failures, key=lambda name: (failures[name], bic[name]))
    if failures[best][0]:
        return (
            "Do not price with any of these: none has the data's volatility. "
            f"{best} is the least wrong, by its checks and its BIC."
        )
    if not others:
        return f"{best} has no rival."
    rival = others[0]
    if failures[rival] != failures[best]:
        text = f"Prefer {best}: {_lead(failures[best], failures[rival])}."
    elif (gap := bic[rival] - bic[best]) < _CLEAR_GAP:
        text = f"{best} and {rival} do equally well, on the checks and on BIC. Use either."
    else:
        text = (
            f"Prefer {best}: no other does better on the checks, and its BIC is {gap:,.0f} below "
            f"that of {rival}, so it predicts each day's quotes better, even allowing for its "
            "parameters."
        )
    if bic.min() < bic[best]:
        text += f" {bic.idxmin()} has a lower BIC, which does not make up for a failed check."
    return text + " No fit here passes every check, so try a remedy." * any(failures[best])


def _lead(best: tuple[int, ...], rival: tuple[int, ...]) -> str:
    """Why one count of failures, by `_GRAVITY`, is better than the next best."""
    if rival[0]:
        return "only its volatility matches the data's"
    if not any(best):
        return "only it passes every check"
    if best[1] < rival[1]:
        return "it fails the fewest of the checks that bear on prices"
    return "it does as well on the checks that bear on prices, and better on the others"
