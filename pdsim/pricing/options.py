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
    """The value of a European "call" or "put": a float, or an array shaped like `strike`.

    state: (d,) today's factors. expiry: years to exercise. maturity: years to the future's own
    expiry, by default the same. rate: continuously compounded, per year. A seasonal model needs
    today's `date`.
    """
    expect(model, Model, "fit.model")
    sign = sign_of(kind)
    state, strikes = check_states(model, "state", state, single=True), numbers("strike", strike)
    first = np.array([number("expiry", expiry)])
    last = first if maturity is None else np.array([number("maturity", maturity)])
    if not 0 <= first[0] <= last[0]:
        raise InputError(
            f"The option's expiry ({first[0]:g} years) must lie from 0 to the future's maturity "
            f"({last[0]:g} years). Shorten the expiry, or choose a later future."
        )
    forward = model.futures_price(state, last, date)
    pricer = european(
        Dynamics(model, state).fixings(first, last), np.ones(1), forward, sign, fine=True
    )
    values = np.reshape([pricer(forward, k, 1.0).value for k in strikes.flat], strikes.shape)
    values = np.exp(-number("rate", rate) * first[0]) * np.maximum(values, 0)
    return values if strikes.ndim else float(values)
