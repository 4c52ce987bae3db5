"""The lines of Python that reproduce a fit and its report."""

from pdsim.data.origin import call
from pdsim.estimation.optimiser.space import MOST_CORRELATION
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.reporting.review import Review

# What a named model takes anyway.
_USUAL = {
    "factors": 2,
    "degree": 2,
    "effort": "normal",
    "method": "auto",
    "errors": "independent",
    "bad_ticks": "keep",
    "max_correlation": MOST_CORRELATION,
}


def script(review: Review) -> str:
    """To run beside the data. It names the model that "auto" chose, which gives the same fit."""
    origin, settings = review.panel.origin, review.fit.settings
    files = f"{origin.stem}_prices.csv", f"{origin.stem}_maturities.csv"
    reading = origin.code or f"{call('pdsim.read_panel', *files)}  # The data, saved as CSV."
    options = {
        name: value
        for name, value in settings.arguments().items()
        if value and value != _USUAL.get(name)
    }
    if settings.method == "kf":
        del options["method"]
    fitting = call("pdsim.fit", options.pop("model"), **options).replace("(", "(panel, ", 1)
    if not review.own_data:
        fitting = f"{call('pdsim.load_fit', 'fit.json')}  # The saved fit."
    choice = ', volatility="history"' * (review.market.volatility == HISTORY)
    return (
        f"import pdsim\n\npanel = {reading}\nfit = {fitting}\n"
        f"pdsim.write_report(fit, panel, {f'{origin.stem}_report.html'!r}{choice})"
    )
