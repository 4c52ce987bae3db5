"""The session's data as they now stand: the uploads or the example, read and cut to size."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import pdsim
from pdsim.data.origin import Origin
from pdsim.data.panel import with_origin
from pdsim.io.choices import SOURCES
from pdsim.io.roles import MATURITIES, PRICES
from pdsim.ui.fits import examples, read_form
from pdsim.ui.fits.inbox import by_name, digest
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.shared import cached, state

_ROWS_COMPARED = 5  # The last of them may have been provisional.


def whole() -> Data | None:
    """Return all that was read, or None if there are no prices. A fault is an `InputError`."""
    space = workspace()
    if space.example == examples.SIMULATED:
        try:
            panel = cached.simulation(state.simulated()).panel
        except pdsim.InputError as error:
            raise error.reworded(f"On the Simulate page: {error.cause}") from None
        key = digest(state.simulated())
        return Data(with_origin(panel, Origin("Your simulation", "simulation")), key, key)
    if space.example is not None:
        return Data(examples.example(space.example), space.example, space.example)
    if not (prices := space.files.holding(PRICES)):
        return None
    options, seconds = read_form.arguments(), space.files.holding(MATURITIES)
    if options.keys() & {*SOURCES, "expiry_column", "maturity_column"}:
        seconds = []
    source = digest([file.digest for file in prices])
    key = digest(source, [file.digest for file in seconds], options)
    panel = cached.reading(key, by_name(prices), by_name(seconds), options)
    if panel.delivery_months is None and options.get("periods") == "all":
        del options["periods"]  # It made no difference, so saved work need not hold it.
    return Data(panel, source, key, options)


def readable() -> Data | None:
    """Return the same, or None if the files cannot be read as they stand."""
    with suppress(pdsim.InputError):
        return whole()
    return None


def selected(data: Data) -> Data:
    """Return the dates and contracts of the `whole` data that the user chose."""
    chosen = selection(data.panel)
    ends, contracts = (chosen.get("from"), chosen.get("to")), chosen.get("contracts") or []
    if ends == (None, None) and not contracts:
        return data
    panel, key = data.panel.select(*ends, contracts or None), digest(data.key, ends, contracts)
    return replace(data, panel=panel, key=key, contracts=contracts)


def selection(panel: pdsim.Panel) -> dict[str, Any]:
    """Return the choice of dates and contracts. New prices keep all of it that they have."""
    chosen = workspace().selection
    first, last = ends_of(panel)
    for name in ("from", "to"):
        end = chosen.get(name)
        if end is not None and (
            isinstance(end, int) != (panel.dates is None) or not first <= end <= last
        ):
            chosen[name] = None
    chosen["contracts"] = [n for n in chosen.get("contracts", []) if n in panel.prices.columns]
    return chosen


def ends_of(panel: pdsim.Panel) -> tuple[Any, Any]:
    """Return the first and the last row, as the page asks for them."""
    first, last = panel.prices.index[[0, -1]]
    return (first, last) if panel.dates is None else (first.date(), last.date())


def continues(old: pdsim.Panel, new: pdsim.Panel) -> bool:
    """Return whether the `new` prices go on from the `old`, as the last rows of those show."""
    shared = old.prices.index[-_ROWS_COMPARED:].intersection(new.prices.index)
    before, after = (panel.prices.loc[shared].to_numpy() for panel in (old, new))
    before = before[~np.isnan(before)]
    return bool(len(before) and np.isin(before, after).mean() > 0.5)
