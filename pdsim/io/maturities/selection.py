"""Which contracts the long table holds, and which of them are wanted."""

import shlex
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from pdsim.data.labels import headers
from pdsim.data.labels.contracts import Life, identify
from pdsim.data.labels.names import Label
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.markets import settled_by, suggested_by
from pdsim.errors import InputError, offer
from pdsim.io.choices import Options, some
from pdsim.io.quotes.long_table import Quotes
from pdsim.io.tables.grid import check_size

Labels = dict[str, Label | None]
_MOST_NAMES = 50_000  # An exchange's whole daily report, before one market is chosen from it.


def select(
    quotes: Quotes, options: Options, keep: Collection[str], notes: list[str]
) -> tuple[Quotes, Labels]:
    """The quotes that are wanted, and what each name stands for. `keep`: known to be contracts."""
    quotes, own, product_of = _with_full_names(quotes)
    if len(own) > _MOST_NAMES:
        check_size(1, len(own))
    lives = _lives(quotes)
    labels = _identified(own, product_of, lives, options)
    if options.columns:
        chosen = _matching(labels, own, product_of, options.columns)
        quotes = _only(quotes, labels, chosen, "not chosen", notes)
        labels = _identified({name: own[name] for name in chosen}, product_of, lives, options)
    if not keep:
        quoted = [name for name in labels if name in lives]
        if not quoted:
            raise InputError(
                "Every price is missing. Check that this is the right file.", kind="no-quotes"
            )
        quotes = _only(quotes, labels, quoted, "no quotes", notes)
        spreads = {name for name in quoted if (label := labels[name]) and label.kind == "spread"}
        outrights = [name for name in quoted if name not in spreads] or quoted
        quotes = _only(quotes, quoted, outrights, "spreads", notes)
        labels = {name: labels[name] for name in outrights}
    if len({settled_by(name) for name in labels} - {None}) > 1:  # Columns CL, HO and NG.
        raise InputError(
            f"{some(list(labels), 6)} are different markets, and a curve needs several contracts "
            "of one. Give a file with the prices of one market's contracts.",
            kind="several-markets",
        )
    if len(products := Counter(product_of[name] for name in labels if product_of[name])) > 1:
        raise several_markets([name for name, _ in products.most_common()], options)
    quotes = replace(quotes, titles=" ".join([quotes.titles, *products]))
    if any(own[name] != name for name in labels) and len({own[name] for name in labels}) == len(
        labels
    ):
        quotes = replace(quotes, contract=pd.Series(quotes.contract).map(own).to_numpy(object))
        labels = {own[name]: label for name, label in labels.items()}
    return quotes, labels


def in_curve_order(labels: Labels) -> Labels:
    """Nearest first, where the names show that. A shell lists CL10 before CL2."""
    values = {name: label.value for name, label in labels.items() if label}
    if len({label and label.kind for label in labels.values()}) > 1 or not values:
        return labels
    return {name: labels[name] for name in sorted(values, key=values.__getitem__)}


def check_one_market(labels: Labels, options: Options) -> None:
    """Refuse two curves at once: two known markets, or two roots at the same place."""
    found = [(name, label) for name, label in labels.items() if label]
    roots = Counter(label.root.upper() for _, label in found if label.root)
    markets = {label.market for _, label in found} - {None}
    seen: dict[tuple[str, float, int], tuple[str, str]] = {}
    for name, label in found:
        other, root = seen.setdefault((label.kind, label.value, label.cycle), (name, label.root))
        if len(markets) > 1 or (root != label.root and len(roots) > 1):
            raise several_markets([root for root, _ in roots.most_common()], options)
        if other != name:
            raise InputError(
                f"{other} and {name} are the same place on the curve. Delete or rename one.",
                kind="duplicates",
                place=name,
                offers=[options.offer("Or name those to keep (--columns).", "columns")],
            )


def several_markets(names: list[str], options: Options) -> InputError:
    """The error that asks for one of them."""
    patterns = [name.replace(",", "?") for name in names]  # A comma would part two patterns.
    remedy = options.offer(f"Choose one, like --columns {shlex.quote(patterns[0])}.", "columns")
    return InputError(
        f"The data hold several markets: {some(names, 30)}.",
        kind="several-markets",
        offers=[remedy or offer("Narrow the choice to one.")],
        answers=patterns if remedy else [],
    )


def _with_full_names(quotes: Quotes) -> tuple[Quotes, dict[str, str], dict[str, str]]:
    """Where products differ, they become part of the names. Also, by name, each one's two parts."""
    contract, contracts = pd.factorize(quotes.contract)
    product, products = pd.factorize(quotes.product)
    pair, pairs = pd.factorize(product.astype(np.int64) * len(contracts) + contract)
    parts = [(products[n // len(contracts)], contracts[n % len(contracts)]) for n in pairs]
    several = len(products) > 1
    names = [
        f"{owner} {name}" if several and not name.lower().startswith(owner.lower()) else name
        for owner, name in parts
    ]
    return (
        replace(quotes, contract=np.array(names, dtype=object)[pair]),
        {full: name for full, (_, name) in zip(names, parts, strict=True)},
        {full: owner for full, (owner, _) in zip(names, parts, strict=True)},
    )


def _lives(quotes: Quotes) -> dict[str, Life | None]:
    """For each contract that has a quote; None where the rows have no dates."""
    quoted = ~np.isnan(quotes.price)
    contract, names = pd.factorize(quotes.contract[quoted])
    if not quotes.dated or not len(names):
        return dict.fromkeys(names)
    order = np.lexsort((quotes.date[quoted], contract))
    contract, price = contract[order], quotes.price[quoted][order]
    begins = np.diff(contract, prepend=-1) != 0
    fresh = begins | (np.diff(price, prepend=np.nan) != 0)
    months = month_numbers(quotes.date[quoted][order][fresh]).astype(int)
    first = np.flatnonzero(begins[fresh])
    last, end = np.append(first[1:], len(months)) - 1, months.max()
    return {n: Life(months[a], months[b], end) for n, a, b in zip(names, first, last, strict=True)}


def _identified(
    own: dict[str, str], product_of: dict[str, str], lives: dict[str, Life | None], options: Options
) -> Labels:
    """A product such as CL is the root of a name such as Mar-24, which has none of its own."""
    found = identify(own.values(), [lives.get(name) for name in own], options.names)
    labels = dict(zip(own, found, strict=True))
    for name, label in labels.items():
        # The c of c1 only counts contracts, though alone it might be corn.
        counts = label and label.kind == "rank" and len(label.root) == 1
        if label and (counts or not suggested_by(label.root)) and suggested_by(product_of[name]):
            labels[name] = replace(label, root=headers.words(product_of[name]))
    return labels


def _matching(
    labels: Labels, own: dict[str, str], product_of: dict[str, str], patterns: Collection[str]
) -> list[str]:
    """The names that fit a pattern; or, failing any, whose product or root does."""
    chosen = set()
    for pattern in patterns:
        wanted = pattern.lower()
        hits = {name for name in labels if name == pattern or fnmatchcase(name.lower(), wanted)}
        for part in (product_of, own):
            hits = hits or {name for name in labels if fnmatchcase(part[name].lower(), wanted)}
        hits = hits or {name for name, label in labels.items() if label and label.root == wanted}
        if not hits:
            choices = sorted({product_of[name] for name in labels} - {""})
            raise InputError(
                f"No price column is named {pattern!r:.60}. Choose from "
                f"{some(choices if len(choices) > 1 else list(labels), 30)}.",
                kind="not-found",
                place="columns",
            )
        chosen |= hits
    return [name for name in labels if name in chosen]


def _only(
    quotes: Quotes, names: Collection[str], kept: list[str], reason: str, notes: list[str]
) -> Quotes:
    if len(kept) == len(names):
        return quotes
    wanted = set(kept)
    notes.append(f"Left out: {some([name for name in names if name not in wanted], 40)} ({reason})")
    return quotes.where(pd.Series(quotes.contract, dtype=object).isin(wanted).to_numpy())
