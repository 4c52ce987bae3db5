"""Simulate, filter and fit commodity futures curves, then value and hedge trades on them.

The usual path is `read_panel` → `fit` → `Fit.filter` → `Market`, which prices one trade or a whole
book from `read_book`. `review` says whether a fit can be trusted, `backtest` how it did out of
sample, and `pdsim.plot` draws each result. Times are in years, and prices are never logs. Every
result shows itself in a notebook, and can be pickled.

The names in `__all__` are the public interface, and are kept from release to release. Other modules
below the package are internal.

Examples
--------
A panel is a table of futures prices by date and contract, with each one's time to expiry. This one
is made up. For your own, use ``panel = pdsim.read_panel("prices.csv")``.

>>> import pdsim
>>> factors = pdsim.Factors.two_factor(1.5, 0.3, 1.2, 0.3, 0.2, 0.3)
>>> model = pdsim.SchwartzSmith(factors)
>>> panel = pdsim.simulate(model, 300, 12, seed=1, noise=0.003, start="2024-01-02").panel
>>> fit = pdsim.fit(panel, "auto")
>>> filtered = fit.filter(panel)
>>> market = pdsim.Market(filtered, volatility="current").with_terms("CL")
>>> book = pdsim.read_book("type,contract,lots,strike\\nphysical,Q4-25,10\\nput,Q4-25,8,40")
>>> market.value(book, rate=0.04).total > 0
True

The examples of other functions go on from here, with these names.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pdsim.version import __version__ as __version__

if TYPE_CHECKING:
    from pdsim import plot as plot
    from pdsim.calibration.outcome import Calibration as Calibration
    from pdsim.data.panel import Panel as Panel
    from pdsim.data.terms import Terms as Terms
    from pdsim.errors import FitWarning as FitWarning
    from pdsim.errors import InputError as InputError
    from pdsim.estimation.fit_result import Fit as Fit
    from pdsim.estimation.fit_result import compare as compare
    from pdsim.estimation.fit_result import load_fit as load_fit
    from pdsim.estimation.fitting import fit as fit
    from pdsim.estimation.optimiser.runner import Progress as Progress
    from pdsim.estimation.remedies import Remedy as Remedy
    from pdsim.filters.coverage import Coverage as Coverage
    from pdsim.filters.coverage import coverage_test as coverage_test
    from pdsim.filters.custom import CustomModel as CustomModel
    from pdsim.filters.custom import CustomResult as CustomResult
    from pdsim.filters.filter_result import FilterResult as FilterResult
    from pdsim.filters.run import loglik as loglik
    from pdsim.filters.run import run_filter as run_filter
    from pdsim.filters.volatility import volatility_curve as volatility_curve
    from pdsim.forward.forecasts import Forecast as Forecast
    from pdsim.forward.forecasts import forecast as forecast
    from pdsim.instruments.book import Book as Book
    from pdsim.instruments.book_reader import read_book as read_book
    from pdsim.io.export import write_panel as write_panel
    from pdsim.io.reader import read_panel as read_panel
    from pdsim.market import Market as Market
    from pdsim.models.curves import PolynomialDiffusion as PolynomialDiffusion
    from pdsim.models.curves import SchwartzSmith as SchwartzSmith
    from pdsim.models.factors import Factors as Factors
    from pdsim.models.simulation import Simulation as Simulation
    from pdsim.models.simulation import simulate as simulate
    from pdsim.pricing.book_value import BookValuation as BookValuation
    from pdsim.pricing.options import option_price as option_price
    from pdsim.pricing.valuation import Valuation as Valuation
    from pdsim.reporting.report.document import write_report as write_report
    from pdsim.reporting.report.spreadsheet import write_workbook as write_workbook
    from pdsim.reporting.review import Review as Review
    from pdsim.reporting.review import review as review
    from pdsim.risk.backtesting import Backtest as Backtest
    from pdsim.risk.backtesting import backtest as backtest
    from pdsim.risk.evidence import Evidence as Evidence
    from pdsim.risk.hedging import Hedge as Hedge
    from pdsim.risk.risk_backtest import RiskBacktest as RiskBacktest
    from pdsim.risk.value_at_risk import Risk as Risk
    from pdsim.risk.volatility_record import VolatilityRecord as VolatilityRecord

# Each name is imported when it is first used, so that reading a file loads no compiler, and fitting
# no charts.
_HOMES = {
    "Backtest": "risk.backtesting",
    "Book": "instruments.book",
    "BookValuation": "pricing.book_value",
    "Calibration": "calibration.outcome",
    "Coverage": "filters.coverage",
    "CustomModel": "filters.custom",
    "CustomResult": "filters.custom",
    "Evidence": "risk.evidence",
    "Factors": "models.factors",
    "FilterResult": "filters.filter_result",
    "Fit": "estimation.fit_result",
    "FitWarning": "errors",
    "Forecast": "forward.forecasts",
    "Hedge": "risk.hedging",
    "InputError": "errors",
    "Market": "market",
    "Panel": "data.panel",
    "PolynomialDiffusion": "models.curves",
    "Progress": "estimation.optimiser.runner",
    "Remedy": "estimation.remedies",
    "Review": "reporting.review",
    "Risk": "risk.value_at_risk",
    "RiskBacktest": "risk.risk_backtest",
    "SchwartzSmith": "models.curves",
    "Simulation": "models.simulation",
    "Terms": "data.terms",
    "Valuation": "pricing.valuation",
    "VolatilityRecord": "risk.volatility_record",
    "backtest": "risk.backtesting",
    "compare": "estimation.fit_result",
    "coverage_test": "filters.coverage",
    "fit": "estimation.fitting",
    "forecast": "forward.forecasts",
    "load_fit": "estimation.fit_result",
    "loglik": "filters.run",
    "option_price": "pricing.options",
    "read_book": "instruments.book_reader",
    "read_panel": "io.reader",
    "review": "reporting.review",
    "run_filter": "filters.run",
    "simulate": "models.simulation",
    "volatility_curve": "filters.volatility",
    "write_panel": "io.export",
    "write_report": "reporting.report.document",
    "write_workbook": "reporting.report.spreadsheet",
}
__all__ = [*_HOMES, "plot"]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("pdsim.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'pdsim' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(f"pdsim.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
