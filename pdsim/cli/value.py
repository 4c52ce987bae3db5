"""Value a book on the last prices, with its risk, its hedge and what changed since the row before.

Exit codes: 0, all is well; 2, a file or a line of the book could not be read; 3, the report lacks
its charts; 4, a check or --as-of failed. Figures and files are still given where they can be.
"""

import argparse
import datetime
import warnings
from dataclasses import replace
from pathlib import Path

import pdsim
from pdsim.cli import console, outputs
from pdsim.cli.data import add_data_options, load_panel
from pdsim.data.labels.dates import to_date
from pdsim.data.panel import Panel
from pdsim.data.terms import HUNDREDTHS, LISTED_STYLES, SETTLEMENTS
from pdsim.errors import FitWarning, InputError, offer
from pdsim.forward.volatility.multiplier import VOLATILITIES
from pdsim.instruments.book import Book
from pdsim.instruments.book_reader import read_book
from pdsim.io.chain_reader import VOLATILITY_UNITS
from pdsim.io.tables.files import gather
from pdsim.reporting.report import book_sections
from pdsim.reporting.report.document import save_report
from pdsim.reporting.report.sections import Section
from pdsim.reporting.report.spreadsheet import save_workbook
from pdsim.reporting.review import Review
from pdsim.reporting.statement import Statement
from pdsim.work import Choices, Work, is_work, load_work, part_in_use

_CHOSEN = ("rate", "volatility", "level", "horizon", "using")
_READING = ("volatility_unit", "decimal", "date_order", "encoding")
_TERMS = {
    "market": {"metavar": "CODE", "help": "a known one, like NG"},
    "lot": {"type": float, "metavar": "UNITS", "help": "like 1000"},
    "unit": {"help": "like bbl"},
    "currency": {"help": "like USD"},
    "quoted_in": {"choices": (*HUNDREDTHS, ""), "metavar": "cents|pence|''"},
    "option_days": {"type": int, "metavar": "N", "help": "business days before the future"},
    "option_style": {"choices": LISTED_STYLES},
    "swaps": {"choices": SETTLEMENTS},
    "delivery_lag": {"type": int, "metavar": "N", "help": "months from expiry to delivery"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `pdsim value`."""
    add, usual = parser.add_argument, Choices()
    add("book", metavar="BOOK", help="a table of trades, or the work saved from Price and Hedge")
    add("--fit", metavar="FIT.json", help="default: the saved work's, or else an automatic fit")
    add("--rate", type=float, help=f"of interest, like 0.03; default: {usual.rate}")
    add("--volatility", choices=VOLATILITIES, help=f"default: {usual.volatility}")
    add("--options", metavar="FILE", help="quoted options, whose volatilities are used instead")
    text = "of those, if a message asks"
    add("--volatility-unit", choices=VOLATILITY_UNITS, help=text)
    add("--options-contract", metavar="CONTRACT", help="what they are all on, if they do not say")
    add("--level", type=float, help=f"of the value at risk; default: {usual.level}")
    add("--horizon", type=int, metavar="ROWS", help=f"of that; default: {usual.horizon}")
    add("--using", nargs="+", metavar="CONTRACT", help="to hedge with; default: the best")
    text = "fail the run unless the last prices and options are of this date, or of today"
    add("--as-of", metavar="DATE", help=text)
    add("--report", metavar="REPORT.html", help="write a report, to print or to send on")
    add("--workbook", metavar="TABLES.xlsx", help="write all the tables, for Excel")
    group = parser.add_argument_group("the market's terms, if pdsim does not know them")
    for name, options in _TERMS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **options)  # type: ignore[arg-type]
    add_data_options(parser, "--prices")


def run(args: argparse.Namespace) -> int:
    """Print the book's figures, write its files, and return the exit code."""
    outputs.check_places(args, kept=[args.book, args.fit, args.options])
    # Every doubt is printed beside its figure.
    with warnings.catch_warnings(action="ignore", category=FitWarning), outputs.preparing(args):
        book, work = _book_and_work(args.book)
        choices = _choices(args, work.choices if work else Choices())
        fit = pdsim.load_fit(args.fit) if args.fit else work.fit if work else None
        panel = _panel(args, work, fit)
        reviewed = pdsim.review(
            fit or pdsim.fit(panel, "auto"), panel, volatility=choices.volatility
        )
        if work:
            work.check_market(reviewed.market)
        market = _market(args, choices, reviewed.market, work)
        reviewed = reviewed.priced_on(market)
        if args.using:
            choices = replace(choices, using=_codes(args.using, market))
        statement = Statement(market, book, choices)
        sections = book_sections.all_sections(statement, reviewed)
        if stale := _staleness(args.as_of, market):
            sections[0].warnings.insert(0, stale)
        console.say(*_text(sections))
        code = outputs.write_each(
            (args.workbook, lambda to: save_workbook(reviewed, sections, to)),
            (args.report, lambda to: save_report(reviewed, sections, to)),
        )
    return min(filter(None, [code, *_failures(statement, reviewed, stale)]), default=0)


def _book_and_work(path: str) -> tuple[Book, Work | None]:
    content = gather(Path(path), [])[0].content
    if isinstance(content, bytes) and is_work(content):
        work = load_work(content)
        return read_book(work.book), work
    return read_book(Path(path)), None


def _choices(args: argparse.Namespace, saved: Choices) -> Choices:
    chosen, terms = (
        {name: getattr(args, name) for name in names if getattr(args, name) is not None}
        for names in (_CHOSEN, _TERMS)
    )
    return replace(saved, **chosen, terms=saved.terms | terms)


def _panel(args: argparse.Namespace, work: Work | None, fit: pdsim.Fit | None) -> Panel:
    """Unless --from says otherwise, it begins where the fit did: it knows no earlier market."""
    panel = load_panel(args, work.reading if work else {})
    first = fit.sample.first if fit and (args.fit or not work) else work and work.first
    last = str(panel.prices.index[-1])
    if args.first or not first or "-" not in first or first > last:
        first = None
    return part_in_use(panel, first, work.contracts if work else [])


def _market(
    args: argparse.Namespace, choices: Choices, market: pdsim.Market, work: Work | None
) -> pdsim.Market:
    """The flags for dates, decimals and encoding serve the options as well as the prices."""
    if not args.options:  # The saved work's options give way to any volatility that is asked for.
        saved = work.chain.encode() if work and work.chain and not args.volatility else None
        return choices.applied_to(market, saved)
    reading = {name: getattr(args, name) for name in _READING}
    try:
        return choices.applied_to(
            market, Path(args.options), contract=args.options_contract, **reading
        )
    except InputError as error:
        flag = [offer("Add a column of contracts, or give --options-contract.", "contract")]
        error = error.reworded(offers=flag if error.option == "contract" else None)
        raise error.within(args.options) from None


def _codes(names: list[str], market: pdsim.Market) -> list[str]:
    quoted = market.curve(names)["contract"].tolist()
    if "" in quoted:
        raise InputError(
            f"--using {names[quoted.index('')]:.40} has no quote. Choose one that has.",
            kind="not-found",
            place="--using",
        )
    return market.contracts["code"][quoted].tolist()


def _staleness(as_of: str | None, market: pdsim.Market) -> str:
    if as_of is None:
        return ""
    wanted = datetime.date.today() if as_of == "today" else to_date("--as-of", as_of).date()
    dates = {"last prices": market.date}
    dates |= {"options": market.calibration.date} if market.calibration else {}
    for what, date in dates.items():
        if (found := "no date" if date is None else date.date()) != wanted:
            return f"The {what} are of {found}, and not of {wanted}. Check that it is the new file."
    return ""


def _text(sections: list[Section]) -> list[str]:
    lines = []
    for section in sections:
        lines += [section.title, "-" * len(section.title)]
        lines += [*(f"Warning: {text}" for text in section.warnings), *section.sentences, ""]
        lines += [f"{table.reset_index().to_string(index=False)}\n" for table in section.tables]
        lines += [*section.notes, ""] * bool(section.notes)
    return lines


def _failures(statement: Statement, reviewed: Review, stale: str) -> list[int]:
    """The exit codes that the book and the checks call for, each said on standard error."""
    codes = []
    for problem in statement.valuation.left_out:
        console.complain(f"Left out of the book. {problem}")
        codes.append(console.BAD_INPUT)
    for name in reviewed.failed:
        check = reviewed.checks.loc[name]
        console.complain(f"The {name} check failed. {check['finding']} {check['remedy']}")
        codes.append(console.FAILED_CHECK)
    if stale:
        console.complain(stale)
        codes.append(console.FAILED_CHECK)
    return codes
