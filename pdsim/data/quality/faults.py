"""The first fault of either kind, for a fit's checks and its remedies."""

from typing import Any, TypeAlias

from pdsim.data.panel import Panel
from pdsim.data.quality.lags import Lag, find_lag
from pdsim.data.quality.neighbours import by_length
from pdsim.data.quality.unit_changes import UnitChange, find_unit_change

Fault: TypeAlias = UnitChange | Lag


def find_fault(panel: Panel) -> Fault | None:
    """A change of unit, or else a column that is out of step."""
    return find_unit_change(panel) or next(filter(None, map(find_lag, by_length(panel))), None)


def sound_part(panel: Panel, fault: Fault) -> dict[str, Any]:
    """The arguments of `Panel.select` that leave the fault out.

    If all prices change their unit, that is the longer side of the change.
    """
    index, names = panel.prices.axes
    if isinstance(fault, UnitChange) and fault.everywhere:
        resumes = fault.row if fault.back is None else fault.back
        before, after = index.get_loc(fault.row), len(index) - index.get_loc(resumes)
        return {"start": resumes} if before <= after else {"end": index[before - 1]}
    return {"contracts": [name for name in names if name not in fault.contracts]}
