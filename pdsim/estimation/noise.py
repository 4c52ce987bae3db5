"""Which quotes share a noise level: a contract's, a maturity band's, or all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdsim.data.delivery import mean_maturities
from pdsim.data.inputs.arguments import numbers, one_of
from pdsim.data.overlaps import informative
from pdsim.data.panel import Panel
from pdsim.errors import InputError

NOISE_KINDS = ("auto", "per-contract", "shared", "bands")
_MOST_OWN_LEVELS = 20
# Closer together at the front, where pricing errors change fastest.
_BAND_QUANTILES = (0.05, 0.15, 0.3, 0.5, 0.75)
# Years. Delivery periods reach ten years out, and each further year is traded less than the last.
# So after the front, each of Y+1, Y+2 and so on has a band, which its middle leaves at New Year.
_PERIOD_EDGES = (0.08, 0.25, *(year + 0.46 for year in range(10)))


@dataclass(frozen=True)
class NoiseGroups:
    """`edges` part the bands, in years; a maturity on an edge belongs to the band below.

    A delivery period has the mean maturity of its months.
    """

    kind: str
    names: tuple[str, ...]
    edges: tuple[float, ...] = ()

    @property
    def argument(self) -> str | tuple[float, ...]:
        """The `noise` argument of `fit` that gives these groups."""
        return self.edges if self.kind == "bands" else self.kind

    def of(self, panel: Panel) -> NDArray[np.intp]:
        """(dates, contracts): the place in `names` of each quote's level."""
        if self.kind != "per-contract":
            return np.searchsorted(self.edges, np.nan_to_num(mean_maturities(panel)))
        place = {name: n for n, name in enumerate(self.names)}
        for contract in panel.prices.columns[informative(panel).any(axis=0)]:
            if f"noise_{contract}" not in place:
                known = ", ".join(name.removeprefix("noise_") for name in self.names)
                raise InputError(
                    f"The fit has a noise level for each of {known}, but none for {contract}. "
                    "Rename or leave out that contract, or use the fit as the start of a refit.",
                    kind="not-found",
                    place=str(contract),
                )
        columns = [place.get(f"noise_{contract}", 0) for contract in panel.prices.columns]
        return np.broadcast_to(columns, panel.prices.shape)


def choose_groups(panel: Panel, noise: str | Sequence[float]) -> NoiseGroups:
    """The groups for a kind of noise, or for a list of band edges."""
    quoted = pd.DataFrame(informative(panel), *panel.prices.axes)
    years = mean_maturities(panel)[quoted.to_numpy()]
    if isinstance(noise, str):
        if one_of("noise", noise, NOISE_KINDS) == "auto":
            # A listed contract passes through all maturities, so a level of its own means little.
            series = quoted.shape[1] <= _MOST_OWN_LEVELS and quoted.mean().median() > 0.5
            # Nor can a quarter have one, as it is fitted only while its months are not all quoted.
            noise = "per-contract" if series and panel.delivery_months is None else "bands"
        if noise == "shared":
            return NoiseGroups(noise, ("noise",))
        if noise == "per-contract":
            return NoiseGroups(noise, tuple(f"noise_{c}" for c in quoted.columns[quoted.any()]))
        usual = _PERIOD_EDGES if panel.delivery_months else np.quantile(years, _BAND_QUANTILES)
        edges = np.unique(np.round(usual, 2))
        counts = np.bincount(np.searchsorted(edges, years), minlength=len(edges) + 1)
        edges = edges[(counts[:-1] > 0) & (edges < years.max())]
    else:
        edges = np.unique(numbers("The edges of the noise bands", noise))
        if len(np.unique(np.searchsorted(edges, years))) <= len(edges):
            raise InputError(
                "A noise band holds no quote. Put the edges between the maturities, which run "
                f"from {years.min():.3g} to {years.max():.3g} years.",
                kind="argument",
                place="noise",
            )
    names = tuple(f"noise_band{n + 1}" for n in range(len(edges) + 1))
    return NoiseGroups("bands", names, tuple(edges.tolist()))
