"""Which contracts a set of names stands for, and the one place that gives a contract its year."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels.names import OPEN_FORMS, Label, readings
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.markets import is_root

KINDS = {
    "rank": "nearby ranks",
    "tenor": "tenors",
    "delivery": "delivery months",
    "expiry": "expiry dates",
    "number": "numbers",
}
# Month letters that people also count with: M1, F1, and the X1 and V1 of R.
_COUNTING_LETTERS = ("m", "f", "x", "v", "n")
_MOST_MONTHS_AHEAD = 15 * 12  # Gas, the longest strip, is listed for 13 years.
_MOST_MONTHS_AHEAD_YYMM = 4 * 12  # Chinese markets list 3 years; 2012 is seldom December 2020.
_MOST_MONTHS_LATE = 2  # A final settlement may be dated in the month after delivery.
_STALE_SHARE = 20  # A stray quote may be 1/20 of a cycle late: 6 months for a one-digit year.


@dataclass(frozen=True)
class Life:
    """The months, from January 1970, of a contract's `first` quote, of its `last` new price, and
    of the `end` of the data."""

    first: int
    last: int
    end: int


def identify(
    names: Collection[str], lives: Sequence[Life | None] | None = None, prefer: str | None = None
) -> list[Label | None]:
    """The contract in each name, or None. They are read together, in the form that explains most.

    NG12 is a rank beside NG1, and Z25 a December contract beside Z24, if it is quoted before then.
    prefer: "ranks" or "months", where a name may be either.
    """
    options = [readings(name) for name in names]
    known = list(lives or [None] * len(options))
    groups = {
        form: [
            (found[form], life) for found, life in zip(options, known, strict=True) if form in found
        ]
        for form in (*OPEN_FORMS, "number")
    }
    groups["yymm"] = [pair for pair in groups["yymm"] if _may_be_yymm(*pair)]
    order = ["strip", "tenor", "year first", *_delivery_forms(groups), "number", "rank"]
    if groups["code"] and not _are_codes(groups["code"], groups["rank"]):
        order.append(order.pop(order.index("code")))
    # A series has one root, so CLF3, CLG3 and CLH3 are three codes and not three ranks.
    order.sort(key=lambda form: -_largest_series(groups[form]))
    if prefer:
        wanted = ("rank", "number") if prefer == "ranks" else ("code", "year first", "yymm")
        order.sort(key=lambda form: form not in wanted)
    chosen = []
    for found, life in zip(options, known, strict=True):
        fitting = (
            found[form]
            for form in ("plain", *order)
            if form in found and (form != "yymm" or prefer or _may_be_yymm(found[form], life))
        )
        label = next(fitting, None)
        chosen.append(None if label and label.kind == "strip" else label)
    return chosen


def main_kind(labels: Sequence[Label | None]) -> str | None:
    """The commonest kind of label, if at least half of the names have one. Spreads do not count."""
    outrights = [label for label in labels if not label or label.kind != "spread"]
    kinds = Counter(label.kind for label in outrights if label)
    return kinds.most_common(1)[0][0] if kinds and 2 * kinds.total() >= len(outrights) else None


def delivery_month(label: Label, month: Array | int) -> Array:
    """A short year is the first such that is not well past in `month`. Both count from 1970."""
    earliest = np.asarray(month) - label.cycle // _STALE_SHARE
    if not label.cycle:
        return np.full(earliest.shape, label.value)
    return earliest + (label.value - earliest) % label.cycle


def delivery_months(label: Label, days: Array, prices: Array) -> Array:
    """(dates,) the delivery month that a name stands for on each of the sorted `days`.

    Exchanges use a code such as CLZ5 again every ten years, so the year can change down a column.
    Only new prices count, because vendors repeat the last one long after expiry.
    """
    quoted = np.flatnonzero(~np.isnan(prices))
    fresh = quoted[np.diff(prices[quoted], prepend=np.nan) != 0] if len(quoted) else [len(days) - 1]
    if label.cycle == 12:
        return delivery_month(label, month_numbers(days))
    months = month_numbers(days[fresh])
    found = delivery_month(label, months)
    for step in np.flatnonzero(np.diff(found)):
        # Trading that ran on through the earlier delivery was in the later contract all along.
        if months[step] > found[step] + _MOST_MONTHS_LATE:
            found[found == found[step]] = found[step + 1]
    latest = np.searchsorted(fresh, np.arange(len(days)), side="right") - 1
    return found[latest.clip(0)]


Group = list[tuple[Label, Life | None]]


def _largest_series(group: Group) -> int:
    return max(Counter(label.root for label, _ in group).values(), default=0)


def _months_ahead(label: Label, life: Life) -> float:
    """From the first quote to delivery; infinite if prices go on moving after it."""
    month = float(delivery_month(label, life.first))
    return month - life.first if life.last <= month + _MOST_MONTHS_LATE else np.inf


def _may_be_yymm(label: Label, life: Life | None) -> bool:
    if life is None:
        return bool(label.root)
    ahead = float(delivery_month(label, life.first)) - life.first
    return (
        -_MOST_MONTHS_LATE
        <= ahead
        <= (_MOST_MONTHS_AHEAD if label.root else _MOST_MONTHS_AHEAD_YYMM)
    )


def _delivery_forms(groups: dict[str, Group]) -> list[str]:
    """cu2005 is May 2020, and CU2005 September 2005: whichever is nearer to its quotes is first."""

    def distance(form: str) -> float:
        ahead = [_months_ahead(label, life) for label, life in groups[form] if life]
        return min(ahead, default=np.inf)

    return sorted(("code", "yymm"), key=distance)


def _are_codes(codes: Group, ranks: Group) -> bool:
    """For names such as Z25, BZ25 or NG12, whether the last letter is a month."""
    if not ranks:
        return True
    root = Counter(label.root for label, _ in codes).most_common(1)[0][0]
    stem = Counter(label.root for label, _ in ranks).most_common(1)[0][0]
    if is_root(stem) != is_root(root) and (is_root(stem) or len(root) > 1):
        return is_root(root)  # NG12 is a rank, and CLZ1 a code.
    lives = [(label, life) for label, life in codes if life]
    counts = stem in _COUNTING_LETTERS
    fits_dates = all(_months_ahead(*pair) <= _MOST_MONTHS_AHEAD for pair in lives)
    fits_dates &= bool(lives) or not counts
    if fits_dates and any(_ends_at_delivery(*pair) for pair in lives):
        return True
    from_one = min(label.value for label, _ in ranks) <= 1
    if any(
        label.has_one_digit_year for label, _ in codes
    ):  # A year of one digit fits almost any dates.
        return fits_dates and not from_one and not counts
    if fits_dates:
        return not (from_one and (counts or is_root(stem)))
    # Nobody starts counting at Z21. As a code it is then refused, which is better than a guess.
    return not (from_one or counts or is_root(stem))


def _ends_at_delivery(label: Label, life: Life) -> bool:
    """Whether the quotes stop as the contract expires, which a rank's never do."""
    to_go = float(delivery_month(label, life.first)) - life.last
    return life.last < life.end - 1 and 0 <= to_go <= _MOST_MONTHS_LATE


def is_month_number(text: str) -> bool:
    """Whether a cell is a contract number such as 202305 or 20230500."""
    return re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(00)?(\.0)?", text) is not None
