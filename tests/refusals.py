"""An error's wording is free to change, so tests hold it to its fields."""

from contextlib import contextmanager

import pytest

import pdsim


@contextmanager
def refused(kind, place=None, option=None, naming=None):
    """Expect an `InputError` of that kind, and with that place and option if they are given.

    `naming` is a pattern for a fact that no field holds, such as which limit was passed.
    """
    with pytest.raises(pdsim.InputError, match=naming) as raised:
        yield raised
    error = raised.value
    assert (error.kind, error.place, error.option) == (
        kind,
        error.place if place is None else place,
        option or error.option,
    )
