"""What `fit` and `value` write. One file that fails does not cost the others, or the summary."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import pdsim
from pdsim.cli import console
from pdsim.cli.data import input_paths
from pdsim.data.panel import Panel
from pdsim.errors import FitWarning, IncompleteWarning, InputError
from pdsim.estimation.fit_result import Fit
from pdsim.reporting.report import svg
from pdsim.saving import check_writable

_USUAL_NAMES = {"out": "fit.json", "report": "report.html", "workbook": "tables.xlsx"}


def check_places(args: argparse.Namespace, kept: Iterable[str | None] = ()) -> None:
    """Refuse a bad place to write to now, and not after the fit. `kept` are further inputs."""
    # The reader passes over an earlier run's fit and report in a folder of prices.
    taken = {path for path in input_paths(args) if path.suffix not in (".json", ".html")}
    taken |= {Path(name).resolve() for name in kept if name}
    for flag, usual in _USUAL_NAMES.items():
        if not (name := getattr(args, flag, None)):
            continue
        if (path := Path(name).resolve()).is_dir() or name.endswith(("/", os.sep)):
            raise InputError(
                f"--{flag} {name} is a folder. Name a file, like {Path(name, usual)}.",
                kind="argument",
                place=f"--{flag}",
            )
        if path in taken:
            raise InputError(
                f"--{flag} would overwrite {name}, which is in use. Choose another name.",
                kind="argument",
                place=f"--{flag}",
            )
        taken.add(path)
        with console.saving_to(name):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            check_writable(name)


def preparing(args: argparse.Namespace) -> AbstractContextManager[None]:
    """Within this, an idle core gets the report's renderer ready, if a report is asked for."""
    return svg.started_early() if args.report else nullcontext()


def write_all(fit: Fit, panel: Panel, args: argparse.Namespace) -> int:
    """Print the summary and write each file that was asked for. Returns the exit code."""
    saved, chosen = _write(args.out, fit.save), {"volatility": args.volatility}
    console.say(fit.summary())
    # The report comes last, as only it waits for another process.
    return write_each(
        (args.workbook, lambda to: pdsim.write_workbook(fit, panel, to, **chosen)),
        (args.report, lambda to: pdsim.write_report(fit, panel, to, **chosen)),
        done={args.out: saved},
    )


def write_each(
    *writers: tuple[str | None, Callable[[str], None]], done: Mapping[str | None, int] = {}
) -> int:
    """Call each writer that has a path, name all the files, and return the gravest exit code."""
    codes = dict(done) | {path: _write(path, writer) for path, writer in writers}
    if written := [name for name, code in codes.items() if name and code != console.BAD_INPUT]:
        console.say("", f"Wrote {', '.join(written)}")
    return min(filter(None, codes.values()), default=0)


def keep_unfinished(fit: Fit, args: argparse.Namespace) -> int:
    """After Ctrl-C: save the best point so far, but never over a fit that is there."""
    path = args.out
    if path and Path(path).is_file():
        path = str(Path(path).with_suffix(f".unfinished{Path(path).suffix}"))
    saved = path and not _write(path, fit.save)
    console.say(fit.summary())
    message = "Stopped before the end."
    if saved:
        message += f" The best point so far is in {path}; --start-from goes on from it."
    asked = filter(None, (args.out if path != args.out else None, args.report, args.workbook))
    if skipped := ", ".join(asked):
        message += f" Not written: {skipped}."
    console.complain(message)
    return console.INTERRUPTED


def _write(path: str | None, writer: Callable[[str], None]) -> int:
    """Returns the exit code that this file calls for, having said what is missing and why."""
    if not path:
        return 0
    try:
        with console.saving_to(path), warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("ignore", FitWarning)  # The summary or the file itself has it.
            warnings.simplefilter("always", IncompleteWarning)
            writer(path)
    except InputError as error:
        console.complain(error)
        return console.BAD_INPUT
    gaps = [found.message for found in raised if found.category is IncompleteWarning]
    for gap in gaps:
        console.complain(gap)
    return console.INCOMPLETE if gaps else 0
