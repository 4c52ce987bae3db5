"""A European option on the model's own curve, from a known state. `Market` starts from quotes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdsim.data.inputs.arguments import expect, number, numbers
from pdsim.errors import InputError
from pdsim.models.curves import Model, check_states, pricing_law, season
from pdsim.models.gaussian import advance
from pdsim.pricing import formulas

_NODES_A_SIDE = {1: 1201, 2: 101, 3: 31}  # By the number of axes across the lines; else 15.


def option_price(
    model: Model,
    state: ArrayLike,
    strike: ArrayLike,
    expiry: float,
    maturity: float | None = None,
    *,
    kind: str = "call",
    rate: float = 0.0,
    date: Any = None,
) -> Any:
    """The value of a European "call" or "put": a float, or an array shaped like `strike`.

    state: (d,) today's factors. expiry: years to exercise. maturity: years to the future's own
    expiry, by default the same. rate: continuously compounded, per year. A seasonal model needs
    today's `date`.
    """
    expect(model, Model, "fit.model")
    sign = formulas.sign_of(kind)
    state, strikes = check_states(model, "state", state, single=True), numbers("strike", strike)
    first = np.array([number("expiry", expiry)])
    last = first if maturity is None else np.array([number("maturity", maturity)])
    if not 0 <= first[0] <= last[0]:
        raise InputError(
            f"The option's expiry ({first[0]:g} years) must lie from 0 to the future's maturity "
            f"({last[0]:g} years). Shorten the expiry, or choose a later future."
        )
    loadings = model.loadings(last - first)[0]
    loadings[0] += season(model, date, last)[0]
    (mean,), (cov,) = advance(pricing_law(model, first), state, np.zeros((1, 1)))
    if model.in_logs:
        variance = loadings[1:] @ cov @ loadings[1:]
        forward = np.exp(loadings[0] + loadings[1:] @ mean + variance / 2)
        values = formulas.black(forward, variance, strikes, sign)
    else:
        axes, _ = formulas.principal_axes(loadings, model.degree, mean, cov)
        across, weights = formulas.normal_grid(len(mean) - 1, _NODES_A_SIDE.get(len(mean) - 1, 15))
        lines = formulas.lines(loadings, model.degree, mean + across @ axes[:, 1:].T, axes[:, 0])
        constant = np.eye(1, model.degree + 1)
        payoffs = [formulas.positive_part(sign * (lines - k * constant)) for k in strikes.ravel()]
        values = (np.reshape(payoffs, (-1, len(weights))) @ weights).reshape(strikes.shape)
    values = np.exp(-number("rate", rate) * first[0]) * np.maximum(values, 0)
    return values if strikes.ndim else float(values)
