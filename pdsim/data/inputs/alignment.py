"""Labelled input in the order of the contracts, factors or rows that it belongs to."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.containers import as_table, unwrap
from pdsim.data.labels.row_labels import check_rising, counts_rows, row_name
from pdsim.errors import InputError

_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def by_name(name: str, data: Any, names: Any, kind: str, axis: int = -1) -> Any:
    """`data` with one axis in the order of `names`, if both sides have names.

    Case and surrounding spaces do not count, and labels to spare are dropped. Wholly different
    names go by position, unless they show another order. `kind` is what they name: contract.
    """
    if type(data) is np.ndarray:  # Each `loglik` comes this way, and must be quick.
        return data
    data = unwrap(name, data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data
    axis %= data.ndim
    labels = data.axes[axis]
    ours, theirs = ([str(label) for label in list(side)] for side in (names, labels))
    numbered = isinstance(names, pd.RangeIndex) or isinstance(labels, pd.RangeIndex)
    if numbered or ours == theirs:
        return data
    found = _matches(ours, theirs)
    if not any(found):
        _check_order(name, ours, theirs, kind)
        return data
    for own, places in zip(ours, found, strict=True):
        if len(places) != 1 or found.count(places) > 1:
            spare = [label for n, label in enumerate(theirs) if [n] not in found]
            odd = [theirs[n] for n in places] or spare
            raise InputError(
                f"There is no single {kind} {own} in the {name}"
                + (f", but there is {_listed(odd)}" if odd else "")
                + f". Give one for each of {_listed(ours)}, or a plain array to go by position.",
                kind="mismatch",
                place=name,
            )
    return data.take([place for (place,) in found], axis=axis)


def by_row(name: str, data: Any, index: pd.Index) -> Any:
    """`data` with its rows in the order of `index`, if both sides have dates or other labels."""
    data = unwrap(name, data)
    if not isinstance(data, pd.Series | pd.DataFrame) or data.empty or data.index.equals(index):
        return data
    table = as_table(name, data)
    data = table if data.ndim == 2 else data
    ours, theirs = index, table.index
    dated = [isinstance(side, pd.DatetimeIndex) for side in (ours, theirs)]
    if dated == [False, True]:
        check_rising(theirs)  # These dates alone show which way the rows run.
        return data
    numbered = isinstance(ours, pd.RangeIndex) or isinstance(theirs, pd.RangeIndex)
    if numbered or ours.equals(theirs) or (dated[0] and counts_rows(theirs)):
        return data
    if not all(dated):
        ours, theirs = (pd.Index(map(str, side)) for side in (ours, theirs))
    single = np.flatnonzero(~theirs.duplicated(keep=False))
    places = theirs[single].get_indexer(ours)
    if (places < 0).any():
        label = row_name(index[places.argmin()])
        raise InputError(
            f"There is no single {'date ' * dated[0]}{label} in the {name}, though the prices "
            "have it. Give both the same row labels, or a plain array to go by position.",
            kind="mismatch",
            place=name,
        )
    return data.take(single[places])


def by_cell(name: str, data: Any, index: pd.Index, contracts: pd.Index) -> Any:
    """A value for each contract, or a table of dates × contracts, in the order of the prices."""
    data = unwrap(name, data)
    if isinstance(data, pd.DataFrame):
        data = by_row(name, data if data.index.equals(index) else as_table(name, data), index)
    return by_name(name, data, contracts, "contract")


def in_order_of(table: Any, data: Any) -> Any:
    """`data` with its rows in the order of `table`, if both have just the same row labels."""
    if isinstance(table, pd.DataFrame) and isinstance(data, pd.Series | pd.DataFrame):
        ours, theirs = table.index, data.index
        labelled = not isinstance(ours, pd.RangeIndex) and not isinstance(theirs, pd.RangeIndex)
        if labelled and theirs.is_unique and len(ours) == len(theirs) and theirs.isin(ours).all():
            return data.loc[ours]
    return data


def has_name(data: Any, name: Any) -> bool:
    """Whether `data` is a Series with that name among its labels, other than as a row number."""
    named = isinstance(data, pd.Series) and not isinstance(data.index, pd.RangeIndex)
    return named and any(_matches([str(name)], list(map(str, data.index))))


def _matches(ours: Sequence[str], theirs: Sequence[str]) -> list[list[int]]:
    """For each of ours, the places of theirs that are spelt the same, or failing that, nearly."""
    near: dict[str, list[int]] = {}
    for place, label in enumerate(theirs):
        near.setdefault(_plain(label), []).append(place)
    found = [near.get(_plain(own), []) for own in ours]
    return [
        [place for place in places if theirs[place] == own] or places
        for own, places in zip(ours, found, strict=True)
    ]


def _plain(label: str) -> str:
    return label.strip().casefold()


def _check_order(name: str, ours: Sequence[str], theirs: Sequence[str], kind: str) -> None:
    if len(ours) != len(theirs):
        return
    partners = _by_number(ours, theirs) or _by_part(ours, theirs)
    for place, partner in enumerate(partners):
        if partner != place:
            raise InputError(
                f"By position, {theirs[place]!r} in the {name} would go to the {kind} "
                f"{ours[place]}, but the names pair that with {theirs[partner]!r}. Use the labels "
                f"{_listed(ours)}, or a plain array to go by position.",
                kind="mismatch",
                place=name,
            )


def _by_number(ours: Sequence[str], theirs: Sequence[str]) -> list[int]:
    """The partners of F1, F2 among T2, T1, or none if the numbers do not rank both sides."""
    sides = [[tuple(map(float, _NUMBER.findall(x))) for x in side] for side in (ours, theirs)]
    if any(len(set(numbers)) < len(numbers) for numbers in sides):
        return []
    # 6m, 1y are in order though their numbers are not, and so are 12/2024, 01/2025.
    counted = all(
        len({_NUMBER.sub("#", _plain(label)) for label in side}) == 1
        and sum(len(set(part)) > 1 for part in zip(*numbers, strict=True)) == 1
        for side, numbers in zip((ours, theirs), sides, strict=True)
    )
    if not counted and set(sides[0]) != set(sides[1]):
        return []
    partner = dict(zip(sorted(sides[0]), sorted(sides[1]), strict=True))
    return [sides[1].index(partner[number]) for number in sides[0]]


def _by_part(ours: Sequence[str], theirs: Sequence[str]) -> list[int]:
    """The partners of near, far among far_years, near_years, or none."""
    ours, theirs = ([_plain(label) for label in side] for side in (ours, theirs))
    # A lone letter or digit turns up inside other names by chance.
    if min(map(len, (*ours, *theirs))) < 2:
        return []
    found = [[n for n, label in enumerate(theirs) if own in label or label in own] for own in ours]
    return (
        [places[0] for places in found] if sorted(found) == [[n] for n in range(len(ours))] else []
    )


def _listed(labels: Sequence[str], most: int = 6) -> str:
    return ", ".join(map(repr, labels[:most])) + ", ..." * (len(labels) > most)
