"""Fit a model to a futures file by maximum likelihood, and print the summary."""

import argparse
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pdsim.cli import console, outputs
from pdsim.cli.data import add_data_options, load_panel
from pdsim.errors import FitWarning, InputError
from pdsim.estimation.fit_result import load_fit
from pdsim.estimation.fitting import fit
from pdsim.estimation.noise import NOISE_KINDS
from pdsim.estimation.optimiser.runner import Progress
from pdsim.estimation.optimiser.search import EFFORTS
from pdsim.estimation.settings import ERROR_KINDS, FIT_METHODS, FIT_MODELS, TICK_RULES
from pdsim.estimation.specs import assignments, ranges
from pdsim.forward.volatility.multiplier import CURRENT, VOLATILITIES
from pdsim.models.curves import SchwartzSmith


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `pdsim fit`."""
    add = parser.add_argument_group("the model and the search").add_argument
    add(
        "--model",
        choices=FIT_MODELS,
        default=SchwartzSmith.name,
        help="auto suits real prices, and chooses whatever you do not; default: %(default)s",
    )
    add("--method", choices=FIT_METHODS, default="auto", help="the filter; default: %(default)s")
    add("--noise", choices=NOISE_KINDS, default="auto", help="default: %(default)s")
    add("--factors", type=int, metavar="N", help="1 to 4; default: 2")
    add("--degree", type=int, metavar="N", help="of the polynomial, 1 to 4; default: 2")
    add("--seasonality", type=int, metavar="N", help="yearly harmonics, 0 to 6; default: 0")
    add("--errors", choices=ERROR_KINDS, help="the pricing errors; default: independent")
    add("--bad-ticks", choices=TICK_RULES, help="default: drop for auto, else keep")
    add("--max-correlation", type=float, metavar="R", help="keep the factors apart, like 0.9")
    add("--fix", action="append", metavar="NAME=VALUE", help="hold a parameter, like gamma=0")
    add("--bound", action="append", metavar="NAME=LOW:HIGH", help="like kappa=0.5:3 or rho=0:")
    add("--start", action="append", metavar="NAME=VALUE", help="add a start, like kappa=1.5")
    add("--start-from", metavar="FIT.json", help="add a saved fit as a start")
    add("--effort", choices=EFFORTS, default="normal", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="of the starts; default: %(default)s")
    add("--workers", type=int, metavar="N", help="threads; default: one for each core")
    add("--out", metavar="FIT.json", help="save the fit")
    add("--report", metavar="REPORT.html", help="write a report, to print or to send on")
    add("--workbook", metavar="TABLES.xlsx", help="write all the tables, for Excel")
    text = "of the ranges in those two files; default: %(default)s"
    add("--volatility", choices=VOLATILITIES, default=CURRENT, help=text)
    add_data_options(parser)


def run(args: argparse.Namespace) -> int:
    """Fit, and return the exit code. Ctrl-C stops the search and keeps the best point so far."""
    if args.start and args.start_from:
        raise InputError(
            "Give --start or --start-from, not both.", kind="argument", place="--start"
        )
    outputs.check_places(args)
    with outputs.preparing(args):
        return _fit_and_write(args)


def _fit_and_write(args: argparse.Namespace) -> int:
    panel = load_panel(args)
    console.say(panel.describe(), "")
    # The summary opens with what the warning would say.
    quietly = warnings.catch_warnings(action="ignore", category=FitWarning)
    with _cancel_on_interrupt() as cancel, quietly:
        result = fit(
            panel,
            args.model,
            method=args.method,
            factors=args.factors,
            degree=args.degree,
            seasonality=args.seasonality,
            noise=args.noise,
            errors=args.errors,
            bad_ticks=args.bad_ticks,
            max_correlation=args.max_correlation,
            fix=assignments("--fix", args.fix),
            bounds=ranges("--bound", args.bound),
            start=load_fit(args.start_from)
            if args.start_from
            else assignments("--start", args.start),
            effort=args.effort,
            seed=args.seed,
            workers=args.workers,
            progress=_draw if sys.stderr.isatty() else None,
            cancel=cancel,
        )
    if cancel.is_set():
        return outputs.keep_unfinished(result, args)
    return outputs.write_all(result, panel, args)


@contextmanager
def _cancel_on_interrupt() -> Iterator[threading.Event]:
    cancel = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield cancel
        return
    previous = signal.signal(signal.SIGINT, lambda *_: cancel.set())
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous)


def _draw(progress: Progress) -> None:
    bar = ("#" * round(24 * progress.fraction)).ljust(24, ".")
    line = "" if progress.fraction == 1 else f"[{bar}] {progress.fraction:4.0%} {progress}"
    print(f"\r{line:<79.79}\r", end="", file=sys.stderr, flush=True)
