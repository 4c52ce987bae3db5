"""A European option on the model's own curve, from a known state. `Market` starts from quotes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdsim.data.inputs.arguments import expect, number, numbers
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.instruments.trades import sign_of
from pdsim.models.curves import Model, check_states
from pdsim.pricing.european import european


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
    """Price a European option on a future, on the model's own curve and from known factors.

    It needs no prices. To start from a market's quotes and today's volatility, use `Market.option`.

    Parameters
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        Such as `fit.model`.
    state : (d,) array
        Today's factors, such as `filtered.states.iloc[-1]`.
    strike : float or array
        In price units. It may be negative.
    expiry : float
        The years to exercise.
    maturity : float, optional
        The years to the future's own expiry, which must not be earlier. By default it expires with
        the option.
    kind : str
        "call" or "put".
    rate : float
        The continuously compounded interest rate, per year, such as 0.04.
    date : date or str, optional
        Today's date, which a seasonal model needs.

    Returns
    -------
    float or array
        The premium for one unit, in price units, with the shape of `strike`.

    Examples
    --------
    >>> premiums = pdsim.option_price(model, [0, 4], [50, 55, 60], expiry=0.5, rate=0.04)
    >>> premiums.round(2).tolist()
    [1.06, 0.49, 0.22]
    """
    expect(model, Model, "fit.model")
    sign = sign_of(kind)
    state, strikes = check_states(model, "state", state, single=True), numbers("strike", strike)
    first = np.array([number("expiry", expiry)])
    last = first if maturity is None else np.array([number("maturity", maturity)])
    if not 0 <= first[0] <= last[0]:
        raise InputError(
            f"The option's expiry ({first[0]:g} years) must lie from 0 to the future's maturity "
            f"({last[0]:g} years). Shorten the expiry, or choose a later future.",
            kind="argument",
            place="expiry",
        )
    forward = model.futures_price(state, last, date)
    pricer = european(
        Dynamics(model, state).fixings(first, last), np.ones(1), forward, sign, fine=True
    )
    values = np.reshape([pricer(forward, k, 1.0).value for k in strikes.flat], strikes.shape)
    values = np.exp(-number("rate", rate) * first[0]) * np.maximum(values, 0)
    return values if strikes.ndim else float(values)
