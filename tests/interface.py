"""What a program can rely on: names, signatures, flags, and the labels of what calls return.

To pin a new release: python tests/interface.py > tests/fixtures/interface_VERSION.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import warnings

import pandas as pd

import pdsim
from pdsim.cli import COMMANDS, main

# The package's own helpers on objects that users hold. The manual does not offer them.
INTERNAL = {
    "InputError": {"reworded", "within"},
    "Origin": {"then"},
    "Sample": {"starts"},
    "Settings": {"filter_method", "half_life_of", "layout", "model_of", "noise_of", "x0_of"},
}
# Users build these. The other classes are results, which are handed to them.
BUILT = ("CustomModel", "Factors", "Market", "Panel", "PolynomialDiffusion", "SchwartzSmith")


def signature(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*dir(kind), *fields} - INTERNAL.get(kind.__name__, set())
    return sorted(name for name in names if not name.startswith("_"))


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([command, "--help"])
    usage = out.getvalue().partition("\n\n")[0]
    return sorted(
        {*re.findall(r"--[a-z-]+", usage), *re.findall(r"(?<=[{,])[a-z-]+(?=[,}])", usage)}
    )


def results():
    """One of each kind of object that users are handed, and the tables that calls return."""
    model = pdsim.SchwartzSmith(pdsim.Factors.two_factor())
    sim = pdsim.simulate(model, 80, 4, seed=1, start="2024-01-02")
    panel, reports = sim.panel, []
    fit = pdsim.fit(panel, effort="quick", progress=reports.append)
    filtered, check = fit.filter(panel), pdsim.backtest(panel, effort="quick", steps=[1])
    market, forecast = pdsim.Market(filtered), pdsim.forecast(filtered)
    option, evidence = market.option("C3"), check.evidence({"C4": 1}, ["C2"])
    spoilt = panel.select()
    spoilt.prices.iloc[40, 2] *= 100
    review, coverage = pdsim.review(fit, spoilt), pdsim.coverage_test(model, 2, 1)
    book = pdsim.read_book("type,contract,lots,strike\nphysical,Q3-24,10\nput,Jul-24,8,40")
    quoted = market.with_terms("CL").calibrated({"contract": "C3", "iv": 1.2})
    custom = pdsim.CustomModel(lambda x, t: 0.9 * x, lambda x, t: x, [[0.01]], 0.5)
    objects = [
        *(sim, panel, panel.origin, fit, fit.settings, fit.sample, reports[-1], filtered, check),
        *(market, option, market.risk({"C2": 1}), evidence, forecast, coverage),
        *(review, review.remedy("quotes"), model, model.factors, custom),
        pdsim.PolynomialDiffusion(model.factors, [50, 10, 10]),
        custom.filter(panel.prices[["C1"]], [0], [[1]]),
        *(check.risk({"C4": 1}, ["C2"]), check.volatility, market.hedge({"C4": 1}, ["C2"])),
        *(book, quoted.value(book), quoted.calibration, quoted.terms),
    ]
    tables = {
        "compare": pdsim.compare([fit]),
        "volatility_curve": pdsim.volatility_curve(filtered),
        "FilterResult.diagnostics": filtered.diagnostics(),
        "FilterResult.surprises": filtered.surprises(),
        "FilterResult.largest_innovations": filtered.largest_innovations(),
        "Forecast.spot": forecast.spot([0.5]),
        "Forecast.curve": forecast.curve([0.5]),
        "Market.curve": market.curve(),
        "Market.fan": market.fan("C3"),
        "Market.scenarios": market.scenarios([0.1], 2, seed=1),
        "Market.hedge": market.hedge({"C4": 1}, ["C2"]),
        "Market.volatility_by_expiry": market.volatility_by_expiry(),
        "Market.volatility_history": market.volatility_history(),
        "Market.stress": quoted.stress(book),
        "Market.explain": quoted.explain(book),
        "Market.cash_flows": quoted.cash_flows(book),
        "Book.to_frame": book.to_frame(),
        "Review.history": review.history("C3", 1.0),
        "Valuation.summary": option.summary(),
        "Valuation.profile": option.profile(),
    }
    for thing in objects:
        values = {name: getattr(thing, name) for name in members(type(thing))}
        tables |= {
            f"{type(thing).__name__}.{name}": value
            for name, value in values.items()
            if isinstance(value, pd.DataFrame | pd.Series)
        }
    return objects, tables


def labels(table):
    """The names by which a program picks from a table. Dates and numbers are data, not names."""
    rows = [] if table.index.name == "date" else table.index
    found = {*getattr(table, "columns", []), *rows, *table.index.names, *table.attrs}
    return sorted(label for label in found if isinstance(label, str))


def interface():
    with warnings.catch_warnings(action="ignore", category=pdsim.FitWarning):
        objects, tables = results()
    named = {name: getattr(pdsim, name) for name in pdsim.__all__ if name != "plot"}
    named |= {f"plot.{name}": getattr(pdsim.plot, name) for name in pdsim.plot.__all__}
    found = {"calls": {}, "members": {}, "labels": {k: labels(v) for k, v in tables.items()}}
    for name, thing in (named | {type(r).__name__: type(r) for r in objects}).items():
        if inspect.isclass(thing):
            found["members"][name] = members(thing)
            for member in found["members"][name]:
                method = getattr(thing, member, None)
                if inspect.isfunction(method) or inspect.ismethod(method):
                    found["calls"][f"{name}.{member}"] = signature(method)
        if name in named and (name in BUILT or not inspect.isclass(thing)):
            found["calls"][name] = signature(thing)
    return found | {"flags": {name: flags(name) for name in COMMANDS}}


if __name__ == "__main__":
    lines = [
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in table.items()) + "\n}"
        for part, table in interface().items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
