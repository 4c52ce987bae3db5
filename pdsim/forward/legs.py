"""Contracts as places on a curve: single ones, and the months that make up a delivery period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places


@dataclass(frozen=True, eq=False)
class Legs:
    """Contracts by their `maturities` (n,) and `columns` among the quotes, −1 if unquoted."""

    maturities: Array
    columns: Places


@dataclass(frozen=True, eq=False)
class Baskets:
    """k contracts as weighted means of n `legs`. Only a delivery period has more than one.

    Attributes
    ----------
    weights : (n,) array
        Of each leg in its contract's price.
    counts : (k,) array
        How many of the legs, in turn, each contract has.
    """

    legs: Legs
    weights: Array
    counts: Places

    @classmethod
    def singles(cls, legs: Legs) -> "Baskets":
        """Return each of the `legs` as a contract by itself."""
        return cls(legs, np.ones(len(legs.columns)), np.ones(len(legs.columns), np.intp))

    @classmethod
    def joined(cls, parts: Sequence["Baskets"]) -> "Baskets":
        """Return the contracts of one or more `parts`, in turn."""
        fields = [(own.legs.maturities, own.legs.columns, own.weights, own.counts) for own in parts]
        maturities, columns, weights, counts = map(np.concatenate, zip(*fields, strict=True))
        return cls(Legs(maturities, columns), weights, counts)

    @property
    def firsts(self) -> Legs:
        """Each contract's first leg, with which it expires."""
        places = self.counts.cumsum() - self.counts
        return Legs(self.legs.maturities[places], self.legs.columns[places])

    @property
    def shares(self) -> Array:
        """The (k, n) weight of each leg in each contract."""
        return np.eye(len(self.counts)).repeat(self.counts, axis=1) * self.weights

    def means(self, values: Array) -> Array:
        """Turn `values` (n,) of the legs into those (k,) of the contracts."""
        owners = np.arange(len(self.counts)).repeat(self.counts)
        return np.bincount(owners, self.weights * values).astype(float)
