"""Checks of plain arguments, each with a message that names the argument."""

from collections.abc import Collection
from math import isfinite
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.errors import InputError

_HUGE = 1e300  # Anything smaller is finite, and is so as a float.


def numbers(name: str, value: ArrayLike) -> Array:
    """A read-only float copy of `value`, which must hold finite numbers only."""
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise _bad(name, f"must be numeric, but is {value!r:.60}") from None
    # Plain floats are several times faster for the few numbers of a model.
    finite = (
        all(map(isfinite, array.ravel().tolist())) if array.size < 50 else np.isfinite(array).all()
    )
    if not finite:
        raise _bad(name, f"must be finite, but holds {array[~np.isfinite(array)][0]}")
    array.setflags(write=False)
    return array


def whole(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an integer from `low` to `high`."""
    if isinstance(value, Integral) and int(value) >= low and (high is None or int(value) <= high):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise _bad(name, f"must be a whole number {span}, but is {value!r:.60}")


def number(name: str, value: ArrayLike) -> float:
    """`value` as one finite number."""
    if isinstance(value, (float, int)) and abs(value) < _HUGE:  # Spares each `loglik` an array.
        return float(value)
    if (array := numbers(name, value)).size != 1:
        raise _bad(name, f"must be one number, but holds {array.size}")
    return array.item()


def listed(items: Any) -> list[Any]:
    """One item, several or None, as a list."""
    return [] if items is None else list(items) if pd.api.types.is_list_like(items) else [items]


def expect(value: object, kind: type, source: str) -> None:
    """Refuse an argument of the wrong kind, saying where the right kind comes from."""
    if not isinstance(value, kind):
        raise InputError(
            f"Expected a {kind.__name__}, not a {type(value).__name__}. Use {source}.",
            kind="argument",
        )


def one_of(name: str, value: object, options: Collection[str]) -> str:
    """`value`, which must be among `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise _bad(name, f"must be one of {', '.join(options)}, but is {value!r:.60}")


def _bad(name: str, fault: str) -> InputError:
    return InputError(f"{name} {fault}.", kind="argument", place=name)
