"""The library, through caches that are bounded in entries and in bytes.

Whatever derives from a user's file is cached for that session alone.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import streamlit as st

import pdsim
from pdsim.filters.coverage import Coverage
from pdsim.filters.filter_result import FilterResult
from pdsim.io.tables.preview import Preview, preview
from pdsim.models.simulation import Simulation
from pdsim.reporting.review import Review
from pdsim.ui.shared.sim_settings import Values, model_of, noise_of, start_of

MAX_COVERAGE_QUOTES = 20_000_000
Function = TypeVar("Function", bound=Callable[..., Any])


def bounded(entries: int, megabytes: int, scope: Any = "global") -> Callable[[Function], Function]:
    """`st.cache_data` with both limits. Arguments that start with _ are not part of the key."""
    cache = st.cache_data(
        max_entries=entries, max_size=f"{megabytes}MB", ttl=3600, show_spinner=False, scope=scope
    )
    return cast(Callable[[Function], Function], cache)


@bounded(16, 6)
def simulation(values: Values) -> Simulation:
    """The panel that the settings give."""
    sizes = values["days"], values["contracts"], values["seed"]
    return pdsim.simulate(
        model_of(values),
        *sizes,
        noise=noise_of(values),
        x0=start_of(values),
        noise_half_life=values["noise_half_life"],
    )


@bounded(8, 20)
def filtered(values: Values, method: str, half_life: float) -> FilterResult:
    """That panel, filtered with its true parameters and any `half_life`."""
    return _filter(values, method, half_life, simulation(values))


@bounded(4, 4)
def extreme(values: Values, method: str, half_life: float, count: int, best: bool) -> FilterResult:
    """The best or the worst trajectory of the coverage test, filtered in the same way."""
    result = coverage(values, method, half_life, count)
    return _filter(values, method, half_life, result.best if best else result.worst)


def _filter(values: Values, method: str, half_life: float, sim: Simulation) -> FilterResult:
    return pdsim.run_filter(
        model_of(values), sim.panel, sim.noise, method, start_of(values), noise_half_life=half_life
    )


@bounded(8, 6)
def coverage(values: Values, method: str, half_life: float, count: int) -> Coverage:
    """The coverage test of the settings."""
    quotes = values["days"] * values["contracts"]
    if count * quotes > MAX_COVERAGE_QUOTES:
        raise pdsim.InputError(
            f"Trajectories × days × contracts may be at most {MAX_COVERAGE_QUOTES:,} here. "
            f"Set the trajectories to {MAX_COVERAGE_QUOTES // quotes:,} or fewer.",
            kind="too-large",
        )
    return pdsim.coverage_test(
        model_of(values),
        count,
        values["seed"],
        n_days=values["days"],
        n_contracts=values["contracts"],
        noise=noise_of(values),
        method=method,
        x0=start_of(values),
        noise_half_life=values["noise_half_life"],
        filter_half_life=half_life,
    )


@bounded(2, 24, "session")
def reading(
    key: str, _prices: dict[str, bytes], _second: dict[str, bytes], _options: dict[str, Any]
) -> pdsim.Panel:
    """Uploads, by name, as a panel. `key` stands for all the other arguments."""
    return pdsim.read_panel(_prices, _second or None, **_options)


@bounded(2, 1, "session")
def raw_rows(
    key: str, _prices: dict[str, bytes], sheet: str | None, encoding: str | None
) -> Preview:
    """The top of the first upload."""
    return preview(_prices, sheet, encoding)


@bounded(2, 32, "session")
def reviewed(key: str, _compute: Callable[[], Review]) -> Review:
    """A fit held against its panel."""
    return _compute()


@bounded(1, 32, "session")
def calibrated(key: str, _compute: Callable[[], pdsim.Market]) -> pdsim.Market:
    """A market that agrees with a file of options."""
    return _compute()


@bounded(64, 4, "session")
def derived(key: tuple[Any, ...], _compute: Callable[[], Any]) -> Any:
    """A small table that follows from a fit; `key` must name the fit and every input."""
    return _compute()
